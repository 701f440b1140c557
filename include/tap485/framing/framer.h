/*
 * Cuts one stream of reads into frames, by length, checksum, silence and the reply that is due.
 * Every byte reaches the sink in exactly one frame, in order.
 */
#ifndef TAP485_FRAMING_FRAMER_H
#define TAP485_FRAMING_FRAMER_H

#include "tap485/model/frame_timing.h"

enum { STRAYS_MAX = 3 }; /* bytes that an idle line is taken to put beside a frame */

struct framer;

/* `pace` and `line` are borrowed, and read whenever a frame is cut. */
struct framer *framer_new(uint16_t stream, const struct frame_timing *timing,
                          const struct line *line, frame_sink *sink, void *context);
void framer_free(struct framer *framer);

/* Takes a CHUNK_BYTES. Without ticks it waits for as many bytes as it needs to be sure. */
void framer_feed(struct framer *framer, const struct chunk *chunk);

/* Time has passed on a live line: stops waiting for what is overdue. */
void framer_tick(struct framer *framer, int64_t now_ns);

/* The other end of a full-duplex link has spoken: gives up what is whole, and keeps the rest. */
void framer_yield(struct framer *framer);

/* No frame spans this point: gives up everything. */
void framer_cut(struct framer *framer);

/* Whether the checksum or terminator is what the frame's protocol calls for. */
bool frame_is_sound(const struct frame *frame);

/* Whether one low pulse on an idle line reads as this byte: FF, FE, FC ... 80 or 00. */
static inline bool byte_is_glitch(uint8_t byte)
{
    unsigned low = ~byte & 0xffU;

    return (low & (low + 1)) == 0;
}

#endif
