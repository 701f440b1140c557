/* A distribution of durations in fixed memory: 16 buckets to the octave, from 1 µs to an hour. */
#ifndef TAP485_BASE_HISTOGRAM_H
#define TAP485_BASE_HISTOGRAM_H

#include <stdint.h>

enum { HISTOGRAM_BUCKETS = 464 };

struct histogram {
    uint64_t count;
    int64_t min_ns;
    int64_t max_ns;
    uint32_t buckets[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *histogram, int64_t value_ns);

/* Good to about 3%, and never outside the minimum and maximum. TIME_UNKNOWN when empty. */
int64_t histogram_percentile(const struct histogram *histogram, unsigned percent);

/* Where a bucket starts. It ends where the next starts. */
int64_t histogram_bucket_ns(unsigned bucket);

#endif
