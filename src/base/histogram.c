#include "tap485/base/histogram.h"

#include <sys/param.h>

#include "tap485/base/clock.h"

enum { OCTAVE_BITS = 4, PER_OCTAVE = 1 << OCTAVE_BITS };

/* As in a floating-point number: the top bit picks the octave, and the next four the bucket. */
static unsigned bucket_of(int64_t value_ns)
{
    uint64_t us = value_ns < 0 ? 0 : (uint64_t)value_ns / NS_PER_US;

    if (us < PER_OCTAVE)
        return (unsigned)us;
    unsigned shift = 63U - (unsigned)__builtin_clzll(us) - OCTAVE_BITS;
    unsigned bucket = shift * PER_OCTAVE + (unsigned)(us >> shift);

    return bucket < HISTOGRAM_BUCKETS ? bucket : HISTOGRAM_BUCKETS - 1;
}

int64_t histogram_bucket_ns(unsigned bucket)
{
    if (bucket < PER_OCTAVE)
        return bucket * NS_PER_US;
    return ((int64_t)(PER_OCTAVE + bucket % PER_OCTAVE) << (bucket / PER_OCTAVE - 1)) * NS_PER_US;
}

void histogram_add(struct histogram *histogram, int64_t value_ns)
{
    if (!histogram->count || value_ns < histogram->min_ns)
        histogram->min_ns = value_ns;
    if (!histogram->count || value_ns > histogram->max_ns)
        histogram->max_ns = value_ns;
    histogram->count++;
    histogram->buckets[bucket_of(value_ns)]++;
}

int64_t histogram_percentile(const struct histogram *histogram, unsigned percent)
{
    if (!histogram->count)
        return TIME_UNKNOWN;
    uint64_t rank = (histogram->count * percent + 99) / 100;
    unsigned bucket = bucket_of(histogram->min_ns);
    uint64_t seen = histogram->buckets[bucket];

    while (seen < rank && bucket < HISTOGRAM_BUCKETS - 1)
        seen += histogram->buckets[++bucket];

    /* Take the bucket's values to be spread evenly over as much of it as any value reaches. */
    int64_t low_ns = MAX(histogram_bucket_ns(bucket), histogram->min_ns);
    int64_t high_ns = MIN(histogram_bucket_ns(bucket + 1), histogram->max_ns);
    double count = histogram->buckets[bucket];
    double within = count > 0 ? 1 - ((double)(seen - MIN(rank, seen)) + 0.5) / count : 0;

    return high_ns > low_ns ? low_ns + (int64_t)((double)(high_ns - low_ns) * within)
                            : MIN(low_ns, histogram->max_ns);
}
