#include "tap485/import/time_range.h"

#include <stdio.h>
#include <time.h>

#include "stamp.h"
#include "tap485/base/time_words.h"

/* "--from 10:00" means the first day, though the recording began a little after ten. */
#define LATE_START_NS (600 * NS_PER_S)

/* As a log's clock, but the seconds may be left out. */
static bool scan_clock(const char *at, struct stamp *stamp)
{
    size_t length = strspn(at, "0123456789:");
    char clock[64];

    snprintf(clock, sizeof(clock), "%.*s%s%s", (int)length, at, length <= 5 ? ":00" : "",
             at + length);
    const char *end = stamp_scan_clock(clock, stamp);

    return end && !*end && stamp->kind == STAMP_CLOCK;
}

static bool date_exists(const struct stamp *stamp)
{
    struct tm parts = {
        .tm_year = stamp->year - 1900, .tm_mon = stamp->month - 1, .tm_mday = stamp->day};

    return stamp->year && timegm(&parts) >= 0 && parts.tm_mday == stamp->day;
}

bool option_time_bound(void *field, const char *value, struct error *error)
{
    struct time_bound *bound = field;
    struct stamp stamp = {.kind = STAMP_CLOCK};
    const char *rest = stamp_scan_date(value, &stamp);

    if (rest && stamp.order == DATE_EITHER)
        return error_set(error, "'%s' may be either of two days (write it as 2026-12-24)", value);
    if (rest && date_exists(&stamp) &&
        (!*rest || (strchr(" T_", *rest) && scan_clock(rest + 1, &stamp)))) {
        *bound = (struct time_bound){*rest ? BOUND_DATED : BOUND_DAY,
                                     calendar_time(&(struct calendar){0}, &stamp)};
    } else if (!rest && strchr(value, ':') && scan_clock(value, &stamp) && !stamp.has_zone) {
        *bound = (struct time_bound){BOUND_CLOCK, stamp.ns};
    } else {
        /* A Unix time has more digits than a double keeps. */
        rest = stamp_scan_number(value, NS_PER_S, &bound->ns);
        bool number = (rest && !*rest) || option_seconds(&bound->ns, value, error);

        *bound = (struct time_bound){BOUND_SECONDS, number ? bound->ns : TIME_UNKNOWN};
    }
    return bound->ns != TIME_UNKNOWN ||
           error_set(error,
                     "'%s' is not a time (write 10:20, 2026-12-24, '2026-12-24 10:20:30', or "
                     "seconds)",
                     value);
}

/* When the clock shows `clock_ns`, so many days after the day of `base_ns`. */
static int64_t on_day(int64_t base_ns, int days, int64_t clock_ns)
{
    time_t seconds = (time_t)(base_ns / NS_PER_S);
    struct tm parts;

    if (base_ns < TIME_DATED_NS || !localtime_r(&seconds, &parts))
        return (base_ns / NS_PER_DAY + days) * NS_PER_DAY + clock_ns;
    int clock_s = (int)(clock_ns / NS_PER_S);

    parts.tm_mday += days;
    parts.tm_hour = clock_s / 3600;
    parts.tm_min = clock_s / 60 % 60;
    parts.tm_sec = clock_s % 60;
    parts.tm_isdst = -1;
    return mktime(&parts) * NS_PER_S + clock_ns % NS_PER_S;
}

/* A clock time is the first in the recording; one that is not in it is on the first day. */
static int64_t place(struct time_bound bound, int64_t first_ns, time_reached *reached,
                     void *context)
{
    if (bound.kind == BOUND_CLOCK) {
        int64_t today_ns = on_day(first_ns, 0, bound.ns), next_ns = on_day(first_ns, 1, bound.ns);

        return today_ns < first_ns - LATE_START_NS && reached(context, next_ns) ? next_ns
                                                                                : today_ns;
    }
    bool from_start = first_ns >= TIME_DATED_NS && bound.ns < TIME_DATED_NS;

    return from_start ? first_ns + bound.ns : bound.ns;
}

bool time_range_resolve(struct time_range *range, struct time_bound from, struct time_bound to,
                        int64_t first_ns, time_reached *reached, void *context, struct error *error)
{
    *range = TIME_RANGE_ALL;
    if (first_ns == TIME_UNKNOWN)
        return error_set(error, "--from and --to need times, and this recording has none");
    if (first_ns < TIME_DATED_NS && (from.kind >= BOUND_DAY || to.kind >= BOUND_DAY))
        return error_set(error, "this recording has no dates (give --from and --to a clock time or "
                                "seconds, as its rows show them)");

    /* The first frame began a little before its first read, and "--from 0" must keep it. */
    if (from.kind != BOUND_NONE && (from.kind != BOUND_SECONDS || from.ns))
        range->from_ns = place(from, first_ns, reached, context);

    if (to.kind == BOUND_DAY) {
        range->to_ns = on_day(to.ns, 1, 0);
    } else if (to.kind == BOUND_CLOCK && range->from_ns != INT64_MIN) {
        range->to_ns = on_day(range->from_ns, 0, to.ns);
        if (range->to_ns < range->from_ns && reached(context, on_day(range->from_ns, 1, 0)))
            range->to_ns = on_day(range->from_ns, 1, to.ns);
    } else if (to.kind != BOUND_NONE) {
        range->to_ns = place(to, first_ns, reached, context);
    }
    return range->from_ns < range->to_ns || error_set(error, "--to must be later than --from");
}
