/* Counts, times and names, as every view spells them. */
#include "screens.h"

void words_count(struct text *text, uint64_t count)
{
    uint64_t group = 1;

    while (count / group >= 1000)
        group *= 1000;
    text_uint(text, count / group);
    while (group /= 1000)
        text_printf(text, ",%03u", (unsigned)(count / group % 1000));
}

void words_plural(struct text *text, uint64_t count, const char *noun)
{
    words_count(text, count);
    text_printf(text, " %s%s", noun, count == 1 ? "" : "s");
}

void words_duration(struct text *text, int64_t length_ns)
{
    static const struct {
        int64_t below_ns, unit_ns;
        const char *name;
    } units[] = {
        {NS_PER_MS, NS_PER_US, "µs"},      {NS_PER_S, NS_PER_MS, "ms"},
        {120 * NS_PER_S, NS_PER_S, "s"},   {7200 * NS_PER_S, 60 * NS_PER_S, "min"},
        {INT64_MAX, 3600 * NS_PER_S, "h"},
    };
    size_t i = 0;

    if (length_ns == TIME_UNKNOWN)
        return;
    while (i + 1 < COUNT_OF(units) && length_ns >= units[i].below_ns - units[i].below_ns / 2000)
        i++; /* early enough that rounding never gives 1e+03 */
    double number = (double)length_ns / (double)units[i].unit_ns;

    text_printf(text, i && number < 100 ? "%.3g %s" : "%.0f %s", number, units[i].name);
}

void words_age(struct text *text, int64_t now_ns, int64_t then_ns)
{
    if (now_ns == TIME_UNKNOWN || then_ns == TIME_UNKNOWN)
        return;
    long long seconds = clamped((now_ns - then_ns) / NS_PER_S, 0, INT64_MAX);

    if (seconds < 120)
        text_printf(text, "%lld s", seconds);
    else if (seconds < 7200)
        text_printf(text, "%lld min", seconds / 60);
    else
        text_printf(text, "%lld h", seconds / 3600);
}

void words_device(struct text *text, const struct devices *devices, const struct station *station)
{
    const char *reason = NULL;
    const char *name = devices_name(devices, station, &reason);

    if (name)
        text_printf(text, "%s%s", name, reason ? "?" : "");
}

void words_register(struct text *text, const struct reading *reading)
{
    if (reading->reg == REG_NONE)
        return;
    if (reading->table != TABLE_HOLDING)
        text_printf(text, "%s:", table_name(reading->table));
    text_int(text, reading->reg);
}

void words_raw(struct text *text, const struct reading *reading)
{
    const struct observation *seen = &reading->seen;

    if (reading->table == TABLE_COIL || reading->table == TABLE_DISCRETE)
        return;
    for (size_t at = 0; at < seen->raw_length && at < READING_RAW_MAX; at++)
        text_printf(text, "%s%02x", at && at % 2 == 0 ? " " : "", seen->raw[at]);
    if (seen->raw_length > READING_RAW_MAX)
        text_add(text, "...");
}
