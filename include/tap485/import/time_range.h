/* --from and --to: as they were typed, and as times of one recording. */
#ifndef TAP485_IMPORT_TIME_RANGE_H
#define TAP485_IMPORT_TIME_RANGE_H

#include "tap485/base/clock.h"
#include "tap485/base/option.h"

enum bound_kind {
    BOUND_NONE,
    BOUND_SECONDS, /* as in the rows; in a dated recording, a small number counts from its start */
    BOUND_CLOCK,   /* since midnight, on a day that the recording decides */
    BOUND_DAY,     /* a date alone; `ns` is its start */
    BOUND_DATED,
};

struct time_bound {
    enum bound_kind kind;
    int64_t ns;
};

option_parser option_time_bound; /* struct time_bound */

/* `to_ns` itself is outside. */
struct time_range {
    int64_t from_ns, to_ns;
};

#define TIME_RANGE_ALL ((struct time_range){INT64_MIN, INT64_MAX})

static inline bool time_range_has(const struct time_range *range, int64_t time_ns)
{
    return time_ns >= range->from_ns && time_ns < range->to_ns;
}

/* Whether the recording goes on until that time. */
typedef bool time_reached(void *context, int64_t time_ns);

/* For a recording that starts at `first_ns`. It fails if that has no times, or lacks the dates. */
bool time_range_resolve(struct time_range *range, struct time_bound from, struct time_bound to,
                        int64_t first_ns, time_reached *reached, void *context,
                        struct error *error);

#endif
