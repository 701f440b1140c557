/*
 * Cuts one stream of reads into frames, by length, checksum, silence and the expected reply.
 * Every byte reaches the sink in exactly one frame, in order.
 */
#ifndef TAP485_FRAMING_FRAMER_H
#define TAP485_FRAMING_FRAMER_H

#include "tap485/model/frame_timing.h"

/* A live source sends a CHUNK_TICK this long after its last bytes, for each of these in turn. */
enum { FRAMER_TICK_SOON_MS = 22, FRAMER_TICK_LAST_MS = 600 };

struct framer;

/* `timing` and `line` are borrowed, and read whenever a frame is cut. */
struct framer *framer_new(uint16_t stream, const struct frame_timing *timing,
                          const struct line *line, frame_sink *sink, void *context);
void framer_free(struct framer *framer);

/* Takes a CHUNK_BYTES. Without ticks it waits for as many bytes as it needs to be sure. */
void framer_feed(struct framer *framer, const struct chunk *chunk);

/* Time has passed on a live line: stops waiting for what is overdue. */
void framer_tick(struct framer *framer, int64_t now_ns);

/* The other end of a full-duplex link has sent: emits complete frames, and keeps the rest. */
void framer_yield(struct framer *framer);

/* No frame spans this point: emits everything. */
void framer_cut(struct framer *framer);

#endif
