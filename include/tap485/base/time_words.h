/* Times as people read them, in the local zone. */
#ifndef TAP485_BASE_TIME_WORDS_H
#define TAP485_BASE_TIME_WORDS_H

#include <stdbool.h>

#include "tap485/base/clock.h"
#include "tap485/base/text.h"

/* How far local time is ahead of UTC at that moment. */
int64_t local_offset_s(int64_t unix_s);

/* The local day, counted from 1970; -1 for a time without a date. */
int64_t time_day(int64_t time_ns);

/* By a format of strftime. A time without a date is taken as counted from midnight. */
void time_format(struct text *text, const char *format, int64_t time_ns);

/* "2026-12-24 10:42:07", "10:42:07" or "12.345 s": as much as the source knows. */
void time_words(struct text *text, int64_t time_ns);

/* An undated time of an hour or more is mostly a log's time of day, and reads best as one. */
static inline bool time_has_clock(int64_t time_ns)
{
    return time_ns >= TIME_DATED_NS || (time_ns >= NS_PER_HOUR && time_ns < NS_PER_DAY);
}

#endif
