#include "rig.h"

#include <stdlib.h>

#include "tap485/base/alloc.h"
#include "tap485/device/devices.h"

static void keep_row(void *context, const struct row *row)
{
    struct rig *rig = context;

    rig->rows = xgrow(rig->rows, &rig->capacity, rig->count + 1, sizeof(*row));
    rig->rows[rig->count++] = *row;
    text_printf(&rig->hex, "%s%s", rig->hex.length ? " " : "", row_ok(row) ? "" : "[");
    text_hex(&rig->hex, row->frame.bytes, row->frame.length, 0);
    text_add(&rig->hex, row_ok(row) ? "" : "]");
}

struct rig *rig_new(const char *line)
{
    struct rig *rig = xcalloc(1, sizeof(*rig));
    struct chunk chunk = {.kind = CHUNK_LINE, .line = LINE_8N1(0)};
    struct error error;

    rig->devices = devices_new();
    rig->pipeline = pipeline_new(rig->devices);
    pipeline_listen(rig->pipeline, keep_row, rig);
    assert_true(!line || line_parse(&chunk.line, line, &error));
    rig_feed(rig, &chunk);
    return rig;
}

void rig_free(struct rig *rig)
{
    pipeline_free(rig->pipeline);
    devices_free(rig->devices);
    text_free(&rig->hex);
    findings_free(&rig->findings);
    free(rig->rows);
    free(rig);
}

void rig_feed(void *rig, const struct chunk *chunk)
{
    pipeline_feed(((struct rig *)rig)->pipeline, chunk);
}

static int64_t to_ns(double time_ms)
{
    return time_ms < 0 ? TIME_UNKNOWN : (int64_t)(time_ms * NS_PER_MS);
}

void rig_read(struct rig *rig, double time_ms, const char *hex)
{
    uint8_t bytes[FRAME_MAX];
    struct chunk chunk = {.time_ns = to_ns(time_ms), .bytes = bytes};

    if (*hex == '>' || *hex == '<')
        chunk.side = *hex++ == '>' ? SIDE_SENT : SIDE_RECEIVED;
    chunk.length = unit_bytes(bytes, hex);
    rig_feed(rig, &chunk);
}

double rig_exact(struct rig *rig, double start_ms, const char *hex)
{
    uint8_t bytes[FRAME_MAX];
    size_t length = unit_bytes(bytes, hex);

    for (size_t i = 0; i < length; i++) {
        start_ms += (double)line_char_ns(pipeline_line(rig->pipeline)) / NS_PER_MS;
        rig_feed(rig, &(struct chunk){.time_ns = to_ns(start_ms), .bytes = &bytes[i], .length = 1});
    }
    return start_ms;
}

void rig_tick(struct rig *rig, double time_ms)
{
    rig_feed(rig, &(struct chunk){.kind = CHUNK_TICK, .time_ns = to_ns(time_ms)});
}

void rig_end(struct rig *rig)
{
    rig_feed(rig, &CHUNK_END_OF_INPUT);
}

struct rig *rig_paste(const char *const *reads)
{
    struct rig *rig = rig_new(NULL);

    while (*reads)
        rig_read(rig, -1, *reads++);
    rig_end(rig);
    return rig;
}

const char *rig_findings(struct rig *rig)
{
    static char said[512];
    struct text text = {0};

    pipeline_findings(rig->pipeline, &rig->findings);
    for (size_t i = 0; i < rig->findings.count; i++) {
        const struct finding *finding = &rig->findings.items[i];

        assert_true(*finding->title && *finding->evidence && *finding->advice);
        if (finding->severity == SEVERITY_INFO)
            continue;
        text_printf(&text, "%s%s", text.length ? " " : "", finding_name(finding->id));
        if (finding->addr != ADDR_NONE)
            text_printf(&text, "@%d", finding->addr);
        text_add(&text, finding->over ? "(over)" : "");
    }
    assert_true(text.length < sizeof(said));
    memcpy(said, text_string(&text), text.length + 1);
    text_free(&text);
    return said;
}
