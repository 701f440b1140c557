/*
 * Whether bytes look like our protocols. Readers use it to choose between readings of a file, never
 * to cut frames: that is the framer's job, and what fails here still reaches it.
 */
#ifndef TAP485_FRAMING_SNIFF_H
#define TAP485_FRAMING_SNIFF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Exactly one frame, in any framing. */
bool sniff_is_frame(const uint8_t *bytes, size_t length);

/* How many of the bytes lie in frames, wherever those start. */
size_t sniff_framed_bytes(const uint8_t *bytes, size_t length);

#endif
