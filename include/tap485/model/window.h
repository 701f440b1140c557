/* The bytes of a stream that are not yet in a frame, and the reads that brought them. */
#ifndef TAP485_MODEL_WINDOW_H
#define TAP485_MODEL_WINDOW_H

#include "tap485/model/frame_timing.h"

struct window_read {
    size_t start, end;
    int64_t time_ns;
    bool arbitrary;
};

/* Positions index `bytes`, and hold until the next window_compact. */
struct window {
    uint8_t *bytes, *flags;
    size_t head, end;
    size_t capacity, flags_capacity;
    struct window_read *reads;
    size_t first_read, read_count, read_capacity;
    struct span *spans;
    size_t span_capacity;

    size_t packet_length; /* what this adapter hands over when it is full, or 0 */
    const struct frame_timing *timing;
};

/* What is known of the line just before a byte. */
enum window_pause {
    PAUSE_NONE, /* none, or none that shows */
    PAUSE_LINE, /* a line of a log ended, and no time says more */
    PAUSE_SURE, /* a silence that the source's own delays do not explain */
};

void window_free(struct window *window);
void window_append(struct window *window, const struct chunk *chunk);

/* Drops what has been taken, and returns how far all positions have moved down. */
size_t window_compact(struct window *window);

/* Takes `length` bytes from the head, and fills in the frame's bytes, flags and spans. */
void window_take(struct window *window, size_t length, struct frame *frame);

const struct window_read *window_read_at(const struct window *window, size_t at);
enum window_pause window_pause(const struct window *window, size_t at);

/* The first position after `from` with a pause before it, or else `limit`. */
size_t window_next_pause(const struct window *window, size_t from, size_t limit);

/* Skips up to `most` bytes that an idle line could have made. */
size_t window_skip_glitches(const struct window *window, size_t at, size_t limit, size_t most);

#endif
