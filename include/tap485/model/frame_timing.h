/* Turns the times of reads into the times of frames, and learns how far those can be trusted. */
#ifndef TAP485_MODEL_FRAME_TIMING_H
#define TAP485_MODEL_FRAME_TIMING_H

#include "tap485/base/histogram.h"
#include "tap485/model/row.h"

/* Start from frame_timing_init. It owns no memory. */
struct frame_timing {
    struct line line;
    int64_t char_ns;       /* 0 if the rate is unknown, or the source is not held to it (a pty) */
    int64_t resolution_ns; /* how wrong a time may be; TIME_UNKNOWN until reads have shown it */
    bool exact;            /* good enough to judge the 1.5 and 3.5 character limits */

    /* The rest is private to frame_timing.c. */
    struct histogram intervals; /* between reads */
    struct histogram errors;    /* between reads within a good frame, less the bytes' own time */
    uint64_t reads, bytes, next_estimate;
    uint64_t fast_reads;   /* with more bytes than the rate allows */
    uint64_t shared_reads; /* with two good frames in them */
    bool read_continues;
    int64_t nominal_char_ns, last_read_ns, last_end_ns;
    bool last_ok;
    uint16_t last_stream;
};

void frame_timing_init(struct frame_timing *timing);

/* Starts afresh if the settings are new. */
void frame_timing_set_line(struct frame_timing *timing, const struct line *line);

/* Sets the row's start, end and gap, and the marks about gaps. */
void frame_timing_add(struct frame_timing *timing, struct row *row);

#endif
