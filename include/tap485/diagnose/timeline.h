/*
 * How the bus and each station fared over a whole recording, in fixed memory: when the recording
 * outgrows the buckets, each two become one. Rows without a time are not counted.
 */
#ifndef TAP485_DIAGNOSE_TIMELINE_H
#define TAP485_DIAGNOSE_TIMELINE_H

#include "tap485/model/row.h"

/* Stations after the first TIMELINE_LANES count only for the bus. */
enum { TIMELINE_BUCKETS = 1024, TIMELINE_LANES = 512 };

struct timeline;

struct timeline_extent {
    int64_t start_ns, end_ns; /* TIME_UNKNOWN while nothing has had a time */
    int64_t bucket_ns;        /* the finest detail that is still kept */
};

struct timeline_counts {
    uint64_t good;     /* a station's replies; for the bus, all good frames */
    uint64_t bad;      /* damaged rows */
    uint64_t timeouts; /* at the time when the master gave up */
    uint64_t row;      /* the bus's first row in that time, or 0 */
    bool read;         /* false if nobody was listening, which is not silence */
};

struct timeline *timeline_new(void);
void timeline_free(struct timeline *timeline);

void timeline_add(struct timeline *timeline, const struct row *row);

/* The source was still being read at `now_ns`. */
void timeline_tick(struct timeline *timeline, int64_t now_ns);

/* Nothing is read from now until the next row or tick. */
void timeline_pause(struct timeline *timeline);

struct timeline_extent timeline_extent(const struct timeline *timeline);

/*
 * The sum of the buckets that start in [from_ns, to_ns), so that neighbouring ranges count nothing
 * twice. A range in which none starts gets the bucket that it lies in. A NULL station is the whole
 * bus.
 */
struct timeline_counts timeline_sum(const struct timeline *timeline, const struct station *station,
                                    int64_t from_ns, int64_t to_ns);

#endif
