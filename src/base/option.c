/* The kinds of value that options take. */
#include "tap485/base/option.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tap485/base/alloc.h"
#include "tap485/base/clock.h"
#include "tap485/base/words.h"

struct option_unit {
    const char *name;
    double factor;
};

/* A number from 0 on, followed by one of the units or, for `bare`, by none. */
static bool parse_quantity(const char *typed, const struct option_unit *units, size_t unit_count,
                           double bare, double *quantity)
{
    char value[WORD_SIZE], *end;
    struct error unclear;

    if (!decimal_point(typed, value, &unclear))
        return false;
    size_t digits = strspn(value, "0123456789.");

    *quantity = strtod(value, &end);
    if (!digits || end != value + digits)
        return false;
    for (size_t i = 0; i < unit_count; i++) {
        if (!strcasecmp(end, units[i].name)) {
            *quantity *= units[i].factor;
            return true;
        }
    }
    *quantity *= bare;
    return !*end;
}

bool option_flag(void *field, const char *value, struct error *error)
{
    (void)value;
    (void)error;
    *(bool *)field = true;
    return true;
}

bool option_string(void *field, const char *value, struct error *error)
{
    (void)error;
    *(const char **)field = value;
    return true;
}

bool option_append(void *field, const char *value, struct error *error)
{
    struct option_list *list = field;

    if (list->count == OPTION_REPEATS_MAX)
        return error_set(error, "it can be given at most %d times", OPTION_REPEATS_MAX);
    list->items[list->count++] = value;
    return true;
}

bool option_number(void *field, const char *value, struct error *error)
{
    char *end;

    errno = 0;
    *(uint64_t *)field = strtoull(value, &end, strncasecmp(value, "0x", 2) ? 10 : 16);
    return (isdigit((unsigned char)*value) && !*end && !errno) ||
           error_set(error, "'%s' is not a whole number", value);
}

bool option_count(void *field, const char *value, struct error *error)
{
    return (option_number(field, value, error) && *(uint64_t *)field) ||
           error_set(error, "'%s' is not a whole number from 1 up", value);
}

bool option_factor(void *field, const char *value, struct error *error)
{
    static const struct option_unit units[] = {{"x", 1}};
    double *factor = field;

    return (parse_quantity(value, units, COUNT_OF(units), 1, factor) && *factor >= 1e-6 &&
            *factor <= 1e9) ||
           error_set(error, "'%s' is not a number above 0, such as 10 or 0.5", value);
}

bool option_megabytes(void *field, const char *value, struct error *error)
{
    static const struct option_unit units[] = {{"k", 1e3},  {"kB", 1e3}, {"M", 1e6},
                                               {"MB", 1e6}, {"G", 1e9},  {"GB", 1e9}};
    double bytes;

    if (!parse_quantity(value, units, COUNT_OF(units), 1e6, &bytes) || bytes < 1 || bytes > 1e18)
        return error_set(error, "'%s' is not a size, such as 100 (megabytes), 500k or 2G", value);
    *(uint64_t *)field = (uint64_t)(bytes + 0.5);
    return true;
}

static bool parse_duration(int64_t *ns, const char *value, double bare_ns, struct error *error)
{
    static const struct option_unit units[] = {{"us", 1e3},   {"ms", 1e6},   {"s", 1e9},
                                               {"m", 60e9},   {"min", 60e9}, {"h", 3600e9},
                                               {"d", 86400e9}};
    double quantity;

    if (!parse_quantity(value, units, COUNT_OF(units), bare_ns, &quantity) ||
        quantity > (double)TIME_MAX_NS)
        return error_set(error, "'%s' is not a time, such as 200ms, 1.5s, 10m or 2h", value);
    *ns = (int64_t)(quantity + 0.5);
    return true;
}

bool option_seconds(void *field, const char *value, struct error *error)
{
    return parse_duration(field, value, NS_PER_S, error);
}

bool option_ms(void *field, const char *value, struct error *error)
{
    return parse_duration(field, value, NS_PER_MS, error);
}

bool option_period(void *field, const char *value, struct error *error)
{
    return option_seconds(field, value, error) &&
           (*(int64_t *)field || error_set(error, "the time must be above 0"));
}
