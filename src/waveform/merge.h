/* Puts the frames of several channels in order, and keeps one of those that show on several. */
#ifndef TAP485_WAVEFORM_MERGE_H
#define TAP485_WAVEFORM_MERGE_H

#include "tap485/model/frame.h"

struct held_frame;

/* Start from {0}, and end with merge_free. */
struct merge {
    struct held_frame **frames; /* by their start */
    size_t first, count, capacity;
    struct held_frame *given;
};

void merge_free(struct merge *merge);

/* Keeps a copy. `uses` stands for the channel, and counts the frames of it that are given out. */
void merge_add(struct merge *merge, const struct frame *frame, uint64_t *uses);

/* The first frame, if it has ended by `settled_ns` or too many wait. It lasts to the next call. */
const struct frame *merge_next(struct merge *merge, int64_t settled_ns);

static inline int64_t frame_start_ns(const struct frame *frame)
{
    return frame->spans[0].time_ns - line_char_ns(&frame->line);
}

static inline int64_t frame_end_ns(const struct frame *frame)
{
    return frame->spans[frame->span_count - 1].time_ns;
}

#endif
