/* The report as one page of plain text, to be pasted into a ticket. */
#include <inttypes.h>

#include "formats.h"
#include "tap485/device/devices.h"
#include "tap485/output/signal_text.h"
#include "tap485/run/pipeline.h"

enum { PAGE_WIDTH = 78, LABEL_WIDTH = 8, DEVICES_LISTED = 40 };

/* A label, and beside it a paragraph folded at its spaces. */
static void add_paragraph(struct text *text, const char *label, const char *words)
{
    size_t room = PAGE_WIDTH - LABEL_WIDTH - 2;

    for (; *words; label = "") {
        size_t length = strlen(words);

        if (length > room) {
            for (length = room; length && words[length] != ' ';)
                length--;
            length = length ? length : strcspn(words, " ");
        }
        size_t shown = length;

        while (shown && words[shown - 1] == ' ')
            shown--;
        text_printf(text, "%-*s  %.*s\n", LABEL_WIDTH, label, (int)shown, words);
        words += length + strspn(words + length, " ");
    }
}

static void add_line(struct text *text, const struct line *line)
{
    static const char *const origins[] = {"", " (still looking)", " (found by listening)"};
    char name[LINE_NAME_SIZE];

    text_printf(text, "%-*s  %s%s\n", LABEL_WIDTH, "Line", line_name(line, name),
                origins[line->origin]);
}

static void add_traffic(struct text *text, const struct bus *bus)
{
    struct text words = {0};

    text_printf(&words, "%" PRIu64 " good frame%s", bus->frames, bus->frames == 1 ? "" : "s");
    if (bus->last_ns > bus->first_ns)
        text_printf(&words, " in %.1f s", (double)(bus->last_ns - bus->first_ns) / NS_PER_S);
    text_printf(&words, "; %" PRIu64 " bytes", bus->bytes);
    if (bus->junk_bytes)
        text_printf(&words, ", %" PRIu64 " of them bad", bus->junk_bytes);
    if (bus_load(bus) >= 0)
        text_printf(&words, "; load %.0f%%", bus_load(bus) * 100);
    add_paragraph(text, "Traffic", words.data);
    text_free(&words);
}

static void add_times(struct text *text, const struct bus *bus, const struct frame_timing *timing)
{
    struct text words = {0};

    if (bus->first_ns == TIME_UNKNOWN) {
        text_add(&words, "none, so latency and gaps cannot be measured");
    } else {
        if (timing->resolution_ns == TIME_UNKNOWN)
            text_add(&words, "of unknown accuracy. ");
        else
            text_printf(&words, "good to about %.2g ms. ",
                        timing->resolution_ns < 10 * NS_PER_US ? 0.01
                        : timing->resolution_ns > 99 * NS_PER_MS
                            ? 99
                            : (double)timing->resolution_ns / NS_PER_MS);
        if (timing->exact)
            text_add(&words, "The 1.5 and 3.5 character limits were checked.");
        else if (!timing->line.baud)
            text_add(&words, "Gaps cannot be measured in characters without the rate (-b).");
        else
            text_add(&words, "The 1.5 and 3.5 character gaps cannot be measured: that takes a time "
                             "for each byte, as from a logic analyser.");
    }
    add_paragraph(text, "Times", words.data);
    text_free(&words);
}

static void add_ms(struct text *text, int64_t duration_ns, size_t width)
{
    size_t start = text->length;

    if (duration_ns == TIME_UNKNOWN)
        text_char(text, '-');
    else if (duration_ns >= NS_PER_S)
        text_int(text, duration_ns / NS_PER_MS);
    else
        output_ms(text, duration_ns);
    align_right(text, start, width);
}

/* In a network capture, the stations of each server stand under its name. */
static void add_who(struct text *text, const struct station *station, const char **host)
{
    if (station->host != *host)
        text_printf(text, "On %s\n", station->host);
    *host = station->host;
    text_printf(text, "%4s  ", station->name);
}

static void add_counts(struct text *text, const struct station *station,
                       const struct station_stats *stats, const struct devices *devices)
{
    const char *reason = NULL;
    const char *name = devices_name(devices, station, &reason);
    size_t start;

    start = text->length;
    text_printf(text, "%s%s", name ? name : "-", name && reason ? "?" : "");
    pad_column(text, start, 14);
    text_printf(text, "%9" PRIu64 " %9" PRIu64 " %9" PRIu64 " %9" PRIu64 " %9" PRIu64 "\n",
                stats->requests, stats->replies, stats->timeouts, stats->refusals, stats->bad);
}

static void add_timing(struct text *text, const struct station_stats *stats)
{
    const struct histogram *latency = &stats->latency;

    add_ms(text, latency->count ? latency->min_ns : TIME_UNKNOWN, 15);
    add_ms(text, histogram_percentile(latency, 50), 10);
    add_ms(text, histogram_percentile(latency, 99), 10);
    add_ms(text, latency->count ? latency->max_ns : TIME_UNKNOWN, 10);
    add_ms(text, histogram_percentile(&stats->period, 50), 10);
    add_ms(text, station_stats_jitter_ns(stats), 10);
    text_char(text, '\n');
}

/* After a scan, the addresses that never answered would fill the page. */
static void add_devices(struct text *text, const struct bus *bus, const struct devices *devices)
{
    struct text timing = {0};
    size_t count = 0;
    size_t left_out = 0;
    const char *counts_host = NULL, *timing_host = NULL;

    for (const struct station *station = devices_first(devices); station; station = station->next)
        count += bus_stats(bus, station) != NULL;
    if (!count)
        return;
    text_printf(text, "\nAddr  %-14s  %9s %9s %9s %9s %9s\n", "Device", "Requests", "Replies",
                "Timeouts", "Refusals", "Bad");
    for (const struct station *station = devices_first(devices); station; station = station->next) {
        const struct station_stats *stats = bus_stats(bus, station);

        if (stats && count > DEVICES_LISTED && !stats->replies) {
            left_out++;
        } else if (stats) {
            add_who(text, station, &counts_host);
            add_counts(text, station, stats, devices);
        }
        if (stats && stats->latency.count) {
            add_who(&timing, station, &timing_host);
            add_timing(&timing, stats);
        }
    }
    if (left_out)
        text_printf(text, "      and %zu addresses that never answered\n", left_out);
    if (timing.length)
        text_printf(text, "\nAddr  %15s %9s %9s %9s %9s %9s\n%s", "Latency ms: min", "median",
                    "99%", "max", "Period ms", "Jitter ms", timing.data);
    text_free(&timing);
}

static void add_signals(struct text *text, const struct signals *signals)
{
    static const size_t widths[FIGURE_COUNT] = {9, 6, 9, 9, 10, 11, 13};
    struct text words = {0};
    struct signal typical;
    size_t figures;

    if (!signals->count)
        return;
    signals_of_bus(signals, &typical);
    figures = typical.probe == PROBE_LOGIC ? FIGURE_HIGH : FIGURE_COUNT;
    signal_summary(&words, signals);
    text_char(text, '\n');
    add_paragraph(text, "Signal", words.data);
    text_free(&words);
    text_add(text, "\n Sender");
    for (enum figure figure = 0; figure < figures; figure++)
        text_printf(text, "%*s", (int)widths[figure], figure_headings[figure]);
    for (size_t i = 0; i < signals->count; i++) {
        text_char(text, '\n');
        size_t start = text->length;

        signal_sender(text, &signals->senders[i]);
        align_right(text, start, 7);
        signals_typical(&signals->senders[i], &typical);
        for (enum figure figure = 0; figure < figures; figure++) {
            start = text->length;
            if (!signal_figure(text, &typical, figure))
                text_char(text, '-');
            align_right(text, start, widths[figure]);
        }
    }
    text_char(text, '\n');
}

static void add_finding(struct text *text, const struct finding *finding)
{
    static const char *const severities[] = {"Note", "WARNING", "FAULT"};
    struct text words = {0};

    text_char(text, '\n');
    text_printf(&words, "%s (%s)", finding->title, finding_name(finding->id));
    add_paragraph(text, finding->over ? "Over" : severities[finding->severity], words.data);
    add_paragraph(text, "  When", finding->when);
    add_paragraph(text, "  Why", finding->evidence);
    add_paragraph(text, "  Try", finding->advice);
    for (size_t i = 0; i < finding->alternative_count && finding->severity != SEVERITY_INFO; i++) {
        text_truncate(&words, 0);
        text_printf(&words, "%s: %s", finding_name(finding->alternatives[i].id),
                    finding->alternatives[i].test);
        add_paragraph(text, "  Or", words.data);
    }
    text_truncate(&words, 0);
    for (size_t i = 0; i < finding->frame_count; i++)
        text_printf(&words, "%s%" PRIu64, i ? ", " : "", finding->frames[i]);
    add_paragraph(text, "  Rows", words.data);
    text_free(&words);
}

void report_text(struct text *text, const char *source, const struct pipeline *pipeline,
                 const struct findings *findings)
{
    const struct bus *bus = pipeline_bus(pipeline);
    size_t faults = findings_count(findings, SEVERITY_FAULT);
    size_t warnings = findings_count(findings, SEVERITY_WARNING) - faults;
    size_t over = findings->count - findings_count(findings, SEVERITY_INFO);

    text_printf(text, "tap485 report: %s\n\n", source);
    add_line(text, pipeline_line(pipeline));
    add_traffic(text, bus);
    if (bus->rows)
        add_times(text, bus, pipeline_timing(pipeline));
    text_printf(text, "%-*s  ", LABEL_WIDTH, "Result");
    if (faults || warnings)
        text_printf(text, "%zu fault%s, %zu warning%s", faults, faults == 1 ? "" : "s", warnings,
                    warnings == 1 ? "" : "s");
    else
        text_add(text, over ? "nothing is wrong now" : "nothing wrong was found");
    if (over)
        text_printf(text, "; %zu over", over);
    text_char(text, '\n');
    for (size_t i = 0; i < findings->count; i++)
        if (!findings->items[i].explained)
            add_finding(text, &findings->items[i]);
    add_devices(text, bus, pipeline_devices(pipeline));
    add_signals(text, &bus->signals);
}
