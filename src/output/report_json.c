/* The report as one JSON object. Scripts rely on these keys: add to them, and change none. */
#include <math.h>

#include "formats.h"
#include "tap485/device/devices.h"
#include "tap485/output/signal_text.h"
#include "tap485/run/pipeline.h"

/* Starts a member or an element, with a comma unless it is the first. `key` is NULL in an array. */
static void begin(struct text *text, const char *key)
{
    if (!strchr("{[", text->data[text->length - 1]))
        text_char(text, ',');
    if (key)
        text_printf(text, "\"%s\":", key);
}

static void add_raw(struct text *text, const char *key, const char *json)
{
    begin(text, key);
    text_add(text, json);
}

static void add_string(struct text *text, const char *key, const char *string)
{
    if (string && *string) {
        begin(text, key);
        json_string(text, string);
    }
}

static void add_count(struct text *text, const char *key, uint64_t count)
{
    begin(text, key);
    text_uint(text, count);
}

static void add_time(struct text *text, const char *key, int64_t time_ns, int64_t unit_ns)
{
    if (time_ns != TIME_UNKNOWN) {
        begin(text, key);
        json_time(text, time_ns, unit_ns);
    }
}

static void add_spread(struct text *text, const char *key, const struct histogram *histogram)
{
    if (!histogram->count)
        return;
    add_raw(text, key, "{");
    add_time(text, "min", histogram->min_ns, NS_PER_MS);
    add_time(text, "median", histogram_percentile(histogram, 50), NS_PER_MS);
    add_time(text, "p99", histogram_percentile(histogram, 99), NS_PER_MS);
    add_time(text, "max", histogram->max_ns, NS_PER_MS);
    text_char(text, '}');
}

static void add_line(struct text *text, const struct line *line)
{
    static const char *const origins[] = {"given", "trying", "found"};
    char name[LINE_NAME_SIZE];

    add_raw(text, "line", "{");
    if (line->baud) {
        add_count(text, "baud", line->baud);
        add_string(text, "format", line_format_name(line, name));
        add_string(text, "origin", origins[line->origin]);
    }
    text_char(text, '}');
}

static void add_device(struct text *text, const struct station *station,
                       const struct station_stats *stats, const struct devices *devices)
{
    const char *reason = NULL;
    const char *name = devices_name(devices, station, &reason);

    add_raw(text, NULL, "{");
    if (station->addr != ADDR_NONE)
        add_count(text, "addr", (uint64_t)station->addr);
    add_string(text, "host", station->host);
    add_string(text, "device", name);
    if (name)
        add_raw(text, "guessed", reason ? "true" : "false");
    add_string(text, "reason", name ? reason : NULL);
    add_count(text, "requests", stats->requests);
    add_count(text, "replies", stats->replies);
    add_count(text, "timeouts", stats->timeouts);
    add_count(text, "refusals", stats->refusals);
    add_count(text, "bad", stats->bad);
    add_spread(text, "latency_ms", &stats->latency);
    add_time(text, "period_ms", histogram_percentile(&stats->period, 50), NS_PER_MS);
    add_time(text, "jitter_ms", station_stats_jitter_ns(stats), NS_PER_MS);
    text_char(text, '}');
}

static void add_timing(struct text *text, const struct bus *bus, const struct frame_timing *timing)
{
    add_raw(text, "timing", "{");
    add_count(text, "frames", bus->frames);
    add_count(text, "bytes", bus->bytes);
    add_count(text, "bad_bytes", bus->junk_bytes);
    add_time(text, "start", bus->first_ns, NS_PER_S);
    if (bus->first_ns != TIME_UNKNOWN)
        add_time(text, "duration_s", bus->last_ns - bus->first_ns, NS_PER_S);
    if (bus->unread_ns)
        add_time(text, "unread_s", bus->unread_ns, NS_PER_S);
    if (bus_load(bus) >= 0) {
        begin(text, "load");
        text_fixed(text, lround(bus_load(bus) * 1000), 3);
    }
    add_time(text, "resolution_ms", timing->resolution_ns, NS_PER_MS);
    add_raw(text, "gaps_measurable", timing->exact ? "true" : "false");
    add_spread(text, "gap_ms", &bus->gaps);
    text_char(text, '}');
}

static void add_spells(struct text *text, const struct finding *finding)
{
    add_raw(text, "spells", "[");
    for (const struct spell *spell = finding->spells;
         spell < finding->spells + finding->spell_count; spell++) {
        add_raw(text, NULL, "{");
        add_time(text, "start", spell->start_ns, NS_PER_S);
        add_time(text, "end", spell->end_ns, NS_PER_S);
        add_count(text, "first_row", spell->first_row);
        add_count(text, "last_row", spell->last_row);
        text_char(text, '}');
    }
    text_char(text, ']');
    if (finding->spell_total > finding->spell_count)
        add_count(text, "spell_total", finding->spell_total);
}

static void add_alternatives(struct text *text, const struct finding *finding)
{
    add_raw(text, "alternatives", "[");
    for (size_t i = 0; i < finding->alternative_count; i++) {
        add_raw(text, NULL, "{");
        add_string(text, "id", finding_name(finding->alternatives[i].id));
        add_string(text, "test", finding->alternatives[i].test);
        text_char(text, '}');
    }
    text_char(text, ']');
}

/* Nothing if it was not measured. */
static void add_measure(struct text *text, const char *key, double value, unsigned decimals)
{
    if (fabs(value) < 1e13) {
        begin(text, key);
        text_fixed(text, llround(value * pow(10, decimals)), decimals);
    }
}

static void add_sender(struct text *text, const struct sender_signal *sender)
{
    struct signal typical;
    const float *value = typical.value;

    signals_typical(sender, &typical);
    add_raw(text, NULL, "{");
    if (sender->is_master)
        add_raw(text, "master", "true");
    else if (sender->station && sender->station->addr != ADDR_NONE)
        add_count(text, "addr", (uint64_t)sender->station->addr);
    add_count(text, "frames", sender->frames);
    add_measure(text, "baud", value[MEASURE_BAUD], 0);
    add_measure(text, "skew", value[MEASURE_SKEW], 3);
    add_measure(text, "high_v", value[MEASURE_HIGH_V], 2);
    add_measure(text, "low_v", value[MEASURE_LOW_V], 2);
    add_measure(text, "rise_us", value[MEASURE_RISE_S] * 1e6, 3);
    if (signal_rise_is_limit(&typical))
        add_raw(text, "rise_is_limit", "true");
    add_measure(text, "overshoot", value[MEASURE_OVERSHOOT], 3);
    add_measure(text, "echo", value[MEASURE_ECHO], 3);
    add_measure(text, "echo_us", value[MEASURE_ECHO_S] * 1e6, 3);
    text_char(text, '}');
}

static void add_signal(struct text *text, const struct signals *signals)
{
    static const char *const probes[] = {"logic", "wire", "differential", "pair"};
    struct text summary = {0};
    struct signal bus;

    if (!signals->count)
        return;
    signals_of_bus(signals, &bus);
    signal_summary(&summary, signals);
    add_raw(text, "signal", "{");
    add_string(text, "probe", probes[bus.probe]);
    add_measure(text, "sample_rate", bus.value[MEASURE_SAMPLE_RATE], 0);
    add_measure(text, "idle_v", bus.value[MEASURE_IDLE_V], 2);
    add_measure(text, "common_min_v", bus.value[MEASURE_COMMON_MIN_V], 2);
    add_measure(text, "common_max_v", bus.value[MEASURE_COMMON_MAX_V], 2);
    add_string(text, "summary", summary.data);
    add_raw(text, "senders", "[");
    for (size_t i = 0; i < signals->count; i++)
        add_sender(text, &signals->senders[i]);
    text_add(text, "]}");
    text_free(&summary);
}

static void add_finding(struct text *text, const struct finding *finding)
{
    add_raw(text, NULL, "{");
    add_string(text, "id", finding_name(finding->id));
    add_string(text, "severity", severity_name(finding->severity));
    if (finding->addr != ADDR_NONE)
        add_count(text, "addr", (uint64_t)finding->addr);
    add_string(text, "host", finding->host);
    if (finding->addr_count) {
        add_raw(text, "addrs", "[");
        for (size_t i = 0; i < finding->addr_count; i++)
            add_count(text, NULL, finding->addrs[i]);
        text_char(text, ']');
    }
    add_string(text, "confidence", confidence_name(finding->confidence));
    if (finding->explained)
        add_string(text, "explained_by", finding_name(finding->explained_by));
    if (finding->distance_m > 0)
        add_count(text, "distance_m", (uint64_t)lround(finding->distance_m));
    if (finding->over)
        add_raw(text, "over", "true");
    add_string(text, "title", finding->title);
    add_string(text, "evidence", finding->evidence);
    add_string(text, "advice", finding->advice);
    add_string(text, "suggest", finding->suggest);
    add_string(text, "when", finding->when);
    add_spells(text, finding);
    add_alternatives(text, finding);
    add_raw(text, "frames", "[");
    for (size_t i = 0; i < finding->frame_count; i++)
        add_count(text, NULL, finding->frames[i]);
    text_add(text, "]}");
}

void report_json(struct text *text, const char *source, const struct pipeline *pipeline,
                 const struct findings *findings)
{
    const struct bus *bus = pipeline_bus(pipeline);

    text_char(text, '{');
    add_string(text, "source", source);
    add_line(text, pipeline_line(pipeline));
    add_raw(text, "devices", "[");
    for (const struct station *station = devices_first(pipeline_devices(pipeline)); station;
         station = station->next)
        if (bus_stats(bus, station))
            add_device(text, station, bus_stats(bus, station), pipeline_devices(pipeline));
    text_char(text, ']');
    add_timing(text, bus, pipeline_timing(pipeline));
    add_signal(text, &bus->signals);
    add_raw(text, "findings", "[");
    for (size_t i = 0; i < findings->count; i++)
        add_finding(text, &findings->items[i]);
    text_add(text, "]}\n");
}
