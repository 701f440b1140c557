#include "tap485/import/reader.h"

#include <inttypes.h>
#include <stdlib.h>

#include "source.h"
#include "tap485/base/alloc.h"

/* In the order in which they are tried. The binary ones come first, and the last takes any text. */
static const struct format *const formats[] = {
    &format_pcap,      &format_session,  &format_logic,  &format_raw,  &format_vcd, &format_samples,
    &format_timed_hex, &format_analyser, &format_sigrok, &format_dump, &format_log,
};

struct reader {
    char *name;
    char *asked;
    const struct format *format;
    void *state;
    bool ended;
    struct text summary;
    struct source source;
};

bool reader_format(size_t index, const char **name, const char **about)
{
    if (index >= COUNT_OF(formats))
        return false;
    *name = formats[index]->name;
    *about = formats[index]->about;
    return true;
}

static const struct format *find_format(const char *name, struct error *error)
{
    struct text names = {0};
    char word[32];

    snprintf(word, sizeof(word), " %s ", name);
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcmp(formats[i]->name, name) == 0 || strstr(formats[i]->aliases, word))
            return formats[i];
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        text_printf(&names, "%s%s", i ? ", " : "", formats[i]->name);
    error_set(error, "there is no format '%s' (choose from %s)", name, text_string(&names));
    text_free(&names);
    return NULL;
}

static bool prepare(struct source *source, const struct format *format)
{
    if (format->is_text && !source->lines.input)
        source->failed = !lines_open(&source->lines, &source->input, &source->error);
    return !source->failed;
}

static void start_format(struct reader *reader)
{
    struct source *source = &reader->source;

    input_gather(&source->input);
    while (source->input.length < 4 && input_more(&source->input))
        continue; /* a magic number's worth */
    if (!source->input.length) {
        source_fail(source, "it is empty");
        return;
    }
    for (size_t i = 0; !reader->format && prepare(source, formats[i]); i++)
        if (i + 1 == COUNT_OF(formats) || formats[i]->recognise(source))
            reader->format = formats[i];
    if (!reader->format || !prepare(source, reader->format))
        return;
    reader->state = xcalloc(1, reader->format->state_size);
    reader->format->start(reader->state, source);
}

/* Whether the reading has failed. An error of the disk's explains any other, so it comes first. */
static bool failed(struct reader *reader, struct error *error)
{
    struct source *source = &reader->source;

    if (source->input.failure)
        source_fail(source, "%s", strerror(source->input.failure));
    if (source->failed)
        error_set(error, "cannot read %s: %s", reader->name, source->error.text);
    return source->failed;
}

struct reader *reader_open(const char *path, const char *format,
                           const struct waveform_options *waveform, struct error *error)
{
    bool asked = format && strcmp(format, "auto") != 0;
    const struct format *chosen = asked ? find_format(format, error) : NULL;

    if (asked && !chosen)
        return NULL;
    struct reader *reader = xcalloc(1, sizeof(*reader));

    reader->name = xstrdup(strcmp(path, "-") == 0 ? "standard input" : path);
    reader->source.asked = reader->asked = xstrdup(asked ? format : "");
    reader->format = chosen;
    if (waveform)
        reader->source.waveform_options = *waveform;
    if (input_open(&reader->source.input, path, error)) {
        start_format(reader);
        if (!failed(reader, error))
            return reader;
    }
    reader_close(reader);
    return NULL;
}

void reader_close(struct reader *reader)
{
    if (!reader)
        return;
    if (reader->state && reader->format->stop)
        reader->format->stop(reader->state);
    lines_close(&reader->source.lines);
    input_close(&reader->source.input);
    backlog_free(&reader->source.backlog);
    text_free(&reader->summary);
    free(reader->state);
    free(reader->asked);
    free(reader->name);
    free(reader);
}

void reader_on_wait(struct reader *reader, bool (*wait)(void *context, int fd), void *context)
{
    reader->source.input.wait = wait;
    reader->source.input.wait_context = context;
}

static void judge_end(struct reader *reader)
{
    struct source *source = &reader->source;

    if (source->failed)
        return;
    if (source->lines.too_long)
        source_fail(source, "line %" PRIu64 " is longer than the limit of %d bytes (fold it)",
                    source->lines.too_long, LINES_LENGTH_MAX);
    else if (!source->has_traffic && source->may_be_silent)
        source_warn(source, "it holds no traffic");
    else if (!source->has_traffic)
        source_fail(source, "no traffic was found in it (%s; %s)", reader_summary(reader),
                    source->warning_count ? source->warnings[0].text
                                          : "see --format in tap485-formats(5)");
}

enum read_status reader_next(struct reader *reader, struct chunk *chunk, struct error *error)
{
    struct source *source = &reader->source;

    while (!backlog_pop(&source->backlog, chunk)) {
        if (reader->ended)
            return failed(reader, error) ? READ_FAILED : READ_END;
        if (!reader->format->step(reader->state, source)) {
            reader->ended = true;
            judge_end(reader);
        }
    }
    return READ_CHUNK;
}

double reader_progress(const struct reader *reader)
{
    const struct input *input = &reader->source.input;

    if (!input->size)
        return -1;
    if (reader->ended || input->received - input->length >= input->size)
        return 1;
    return (double)(input->received - input->length) / (double)input->size;
}

const char *reader_summary(struct reader *reader)
{
    const struct source *source = &reader->source;
    struct text *summary = &reader->summary;

    text_truncate(summary, 0);
    text_add(summary, source->kind);
    if (source->lines.encoding != ENCODING_UTF8)
        text_printf(summary, ", %s", encoding_name(source->lines.encoding));
    if (source->skipped)
        text_printf(summary, ", %" PRIu64 " %s%s skipped", source->skipped, reader->format->unit,
                    source->skipped == 1 ? "" : "s");
    return text_string(summary);
}

const char *reader_warning(const struct reader *reader, size_t index)
{
    return index < reader->source.warning_count ? reader->source.warnings[index].text : NULL;
}
