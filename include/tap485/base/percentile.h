/* Medians and limits, for measurements that are held in an array. */
#ifndef TAP485_BASE_PERCENTILE_H
#define TAP485_BASE_PERCENTILE_H

#include <math.h>
#include <stddef.h>

/* The value that has `share` of them below it, or NAN if there are none. It reorders them. */
double percentile(double *values, size_t count, double share);

static inline double median(double *values, size_t count)
{
    return percentile(values, count, 0.5);
}

/* NAN gives `low`. */
static inline double clamp(double value, double low, double high)
{
    return value > high ? high : value > low ? value : low;
}

#endif
