/* Seeded random numbers, and readings that drift. */
#ifndef TAP485_SIM_RANDOM_H
#define TAP485_SIM_RANDOM_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* SplitMix64, whose every seed is a good one. */
static inline uint64_t random_next(uint64_t *seed)
{
    uint64_t mixed = *seed += UINT64_C(0x9e3779b97f4a7c15);

    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
    return mixed ^ mixed >> 31;
}

/* From `low` to `high`, both included. */
static inline int64_t random_between(uint64_t *seed, int64_t low, int64_t high)
{
    return low + (int64_t)(random_next(seed) % (uint64_t)(high - low + 1));
}

static inline unsigned random_below(uint64_t *seed, size_t limit)
{
    return (unsigned)(random_next(seed) % limit);
}

static inline bool random_chance(uint64_t *seed, double share)
{
    return (double)(random_next(seed) >> 11) < share * 0x1p53;
}

/* Wanders between -1 and 1. It depends on the time alone, so a log agrees with the live reading. */
static inline double drift(uint64_t seed, unsigned signal, double time_s)
{
    uint64_t own = seed * 65599 + signal;
    double phase = (double)random_between(&own, 0, 6283) / 1000;
    double quick_s = (double)random_between(&own, 6, 14);

    return 0.4 * sin(time_s / 13751 + phase) + 0.45 * sin(time_s / quick_s + 2 * phase) +
           0.15 * sin(time_s / 1.7 + 3 * phase);
}

#endif
