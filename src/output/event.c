/* The line that --events prints when a finding starts or ends. */
#include <inttypes.h>

#include "formats.h"
#include "tap485/base/time_words.h"
#include "tap485/diagnose/events.h"

static void add_addrs(struct text *text, const struct finding *finding)
{
    for (size_t i = 0; i < finding->addr_count; i++)
        text_printf(text, i ? ",%d" : "%d", finding->addrs[i]);
}

static void event_text(struct text *text, const struct finding_event *event)
{
    const struct finding *finding = event->finding;

    if (event->time_ns != TIME_UNKNOWN)
        time_words(text, event->time_ns);
    else
        text_printf(text, "row %" PRIu64, event->row);
    text_printf(text, "  %-5s  %s  %s  ", event->change == FINDING_STARTS ? "start" : "end",
                severity_name(finding->severity), finding_name(finding->id));
    text_add(text, finding->title);
    if (event->change == FINDING_WITHDRAWN)
        text_add(text, " (withdrawn: later traffic does not fit it)");
    else if (event->change == FINDING_STARTS)
        text_printf(text, " (%s confidence)", confidence_name(finding->confidence));
    else if (event->length_ns != TIME_UNKNOWN)
        text_printf(text, " (after %.1f s)", (double)event->length_ns / NS_PER_S);
}

static void add_string(struct text *text, const char *key, const char *string)
{
    if (string && *string) {
        text_printf(text, ",\"%s\":", key);
        json_string(text, string);
    }
}

static void add_seconds(struct text *text, const char *key, int64_t time_ns)
{
    if (time_ns != TIME_UNKNOWN) {
        text_printf(text, ",\"%s\":", key);
        json_time(text, time_ns, NS_PER_S);
    }
}

static void event_json(struct text *text, const struct finding_event *event)
{
    const struct finding *finding = event->finding;

    text_printf(text, "{\"event\":\"%s\"", event->change == FINDING_STARTS ? "start" : "end");
    add_seconds(text, "time", event->time_ns);
    if (event->row)
        text_printf(text, ",\"row\":%" PRIu64, event->row);
    add_seconds(text, "duration_s", event->length_ns);
    if (event->change == FINDING_WITHDRAWN)
        text_add(text, ",\"withdrawn\":true");
    add_string(text, "id", finding_name(finding->id));
    add_string(text, "severity", severity_name(finding->severity));
    if (finding->addr != ADDR_NONE)
        text_printf(text, ",\"addr\":%d", finding->addr);
    add_string(text, "host", finding->host);
    if (finding->addr_count) {
        text_add(text, ",\"addrs\":[");
        add_addrs(text, finding);
        text_char(text, ']');
    }
    add_string(text, "confidence", confidence_name(finding->confidence));
    add_string(text, "title", finding->title);
    add_string(text, "advice", finding->advice);
    text_char(text, '}');
}

void output_event(struct text *text, enum output_format format, const struct finding_event *event)
{
    (format == OUTPUT_JSON ? event_json : event_text)(text, event);
    text_char(text, '\n');
}
