/*
 * One value over a whole recording, for a chart. Past CURVE_POINTS_MAX it keeps only the lowest
 * and highest of each run of readings, so that memory is bounded and no peak is lost. Start from
 * {0}, and end with curve_free.
 */
#ifndef TAP485_RUN_CURVE_H
#define TAP485_RUN_CURVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { CURVE_POINTS_MAX = 1 << 18 };

struct point {
    int64_t x; /* its time, or its row in a curve without times; it never falls */
    uint64_t row;
    double value;
};

struct curve {
    struct point *points;
    size_t count, capacity;
    uint64_t readings;
    bool timed; /* the first reading had a time */

    /* Each run of readings becomes two points at most; a length of 0 keeps them all. */
    uint64_t run_length, run_filled;
    size_t run_start;
};

void curve_add(struct curve *curve, uint64_t row, int64_t time_ns, double value);
void curve_free(struct curve *curve);

/* The first point at or after `x`; `count` if there is none. */
size_t curve_find(const struct curve *curve, int64_t x);

/* The lowest and highest of the points from `first` to before `end`, of which there must be one. */
void curve_extremes(const struct curve *curve, size_t first, size_t end, size_t *lowest,
                    size_t *highest);

#endif
