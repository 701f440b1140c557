/* Asks every protocol whether a frame starts at some bytes. No I/O, no state. */
#ifndef TAP485_FRAMING_MATCH_H
#define TAP485_FRAMING_MATCH_H

#include "tap485/model/protocol.h"

struct match match_frame(const uint8_t *bytes, size_t have, const struct match_context *context);

/* Whether the frame has a protocol, and the checksum or the ends that the protocol calls for. */
bool frame_is_valid(const struct frame *frame);

/*
 * Readers of files use these two to choose between readings of a file, never to cut frames: what
 * fails here still reaches the framer.
 */

/* Whether the bytes are exactly one frame. */
bool match_is_frame(const uint8_t *bytes, size_t length);

/* How many of the bytes lie in frames, wherever those start. */
size_t match_framed_bytes(const uint8_t *bytes, size_t length);

#endif
