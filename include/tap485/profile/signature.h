/* What a profile's [recognise] section says. The profile owns it. */
#ifndef TAP485_PROFILE_SIGNATURE_H
#define TAP485_PROFILE_SIGNATURE_H

#include "tap485/profile/profile.h"

enum { TESTS_MAX = 60, INTERVALS_MAX = 16 };

/* Points for a name once three polls agree, and for a name at once. */
enum { POINTS_LIKELY = 10, POINTS_SURE = 16 };

enum { DEW_TEMPERATURE, DEW_HUMIDITY, DEW_POINT, DEW_INPUTS };

enum test_kind {
    TEST_VALUES, /* one of the intervals */
    TEST_TEXT,   /* printable characters; as a clue, ones that could be a version or model */
    TEST_DEW,    /* the dew point that temperature and humidity give, within a tolerance */
};

/* With points it is a clue; with none, something that always holds. */
struct test {
    enum test_kind kind;
    const struct profile_register *reg;
    unsigned points;
    struct interval {
        double least, most; /* as on the wire */
    } * intervals;
    size_t interval_count;
    double tolerance_c;
};

struct signature {
    struct test tests[TESTS_MAX]; /* in the order of their registers */
    size_t count;
    const struct profile_register *dew[DEW_INPUTS]; /* or NULLs */
    unsigned longest_read;
    uint32_t ends[TABLE_COUNT]; /* one past the last number in the profile */
};

#endif
