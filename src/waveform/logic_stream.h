/* The part of logic_stream.c that a session's samples use too. */
#ifndef TAP485_WAVEFORM_LOGIC_STREAM_H
#define TAP485_WAVEFORM_LOGIC_STREAM_H

#include "tap485/waveform/readers.h"

/* Channel 0 is the lowest bit of the first byte. Those past the 64th are left out. */
static inline uint64_t logic_levels(const uint8_t *sample, size_t unit)
{
    uint64_t levels = 0;

    for (size_t i = unit < sizeof(levels) ? unit : sizeof(levels); i--;)
        levels = levels << 8 | sample[i];
    return levels;
}

/* Hands on the changes in a whole number of samples. The stream's rate and unit are set. */
void logic_stream_scan(struct logic_stream *stream, const uint8_t *bytes, size_t length);

#endif
