#include "tap485/import/files.h"

#include <stdlib.h>
#include <string.h>

#include "tap485/base/alloc.h"
#include "tap485/model/frame.h"

struct open_file {
    struct reader *reader;
    struct chunk next;  /* read ahead, when two are merged */
    struct frame frame; /* see own_frame */
    bool has_next, ended;
};

struct files {
    struct files_options options;
    struct open_file inputs[FILES_MAX];
    size_t count;
    bool line_pending;
    bool cut; /* the last chunk has been given */
    enum read_status last_status;
    struct error failure;
};

struct files *files_open(const struct files_options *options, struct error *error)
{
    struct files *files = xcalloc(1, sizeof(*files));

    files->options = *options;
    files->line_pending = options->line.baud != 0;
    for (size_t i = 0; i < FILES_MAX && options->paths[i]; i++) {
        files->inputs[i].reader =
            reader_open(options->paths[i], options->format, &options->waveform, error);
        if (!files->inputs[i].reader) {
            files_close(files);
            return NULL;
        }
        files->count++;
    }
    return files;
}

struct files *files_open_again(const struct files *files, struct error *error)
{
    for (size_t i = 0; i < files->count; i++) {
        if (reader_progress(files->inputs[i].reader) < 0 || !strcmp(files->options.paths[i], "-")) {
            error_set(error, "cannot read %s twice (save it with -w, and open that)",
                      files_name(files, i));
            return NULL;
        }
    }
    return files_open(&files->options, error);
}

void files_close(struct files *files)
{
    for (size_t i = 0; files && i < files->count; i++)
        reader_close(files->inputs[i].reader);
    free(files);
}

/* Gives the chunk a copy of its frame, which can be changed. */
static struct frame *own_frame(struct open_file *input, struct chunk *chunk)
{
    input->frame = *chunk->frame;
    chunk->frame = &input->frame;
    return &input->frame;
}

/* The next chunk, with the user's own line settings in place of the file's. */
static enum read_status read_input(struct files *files, struct open_file *input,
                                   struct chunk *chunk)
{
    enum read_status status = reader_next(input->reader, chunk, &files->failure);

    if (status != READ_CHUNK || !files->options.line.baud)
        return status;
    chunk->line = files->options.line;
    if (chunk->kind == CHUNK_FRAME)
        own_frame(input, chunk)->line = files->options.line;
    return status;
}

/* Makes the chunk that was read ahead one direction of a link. */
static bool take_side(struct files *files, size_t index)
{
    struct open_file *input = &files->inputs[index];
    struct chunk *chunk = &input->next;

    chunk->stream = (uint16_t)index;
    chunk->side = index ? SIDE_RECEIVED : SIDE_SENT;
    if (chunk->kind == CHUNK_FRAME) {
        struct frame *frame = own_frame(input, chunk);

        frame->stream = chunk->stream;
        frame->side = chunk->side;
        chunk->time_ns = frame->spans[frame->span_count - 1].time_ns;
    }
    if (chunk->time_ns == TIME_UNKNOWN &&
        (chunk->kind == CHUNK_BYTES || chunk->kind == CHUNK_FRAME))
        return error_set(&files->failure, "cannot merge %s: it has no times (open it alone)",
                         files_name(files, index));
    return true;
}

static enum read_status read_merged(struct files *files, struct chunk *chunk)
{
    struct open_file *earliest = NULL;

    for (size_t i = 0; i < files->count; i++) {
        struct open_file *input = &files->inputs[i];

        if (!input->has_next && !input->ended) {
            enum read_status status = read_input(files, input, &input->next);

            if (status == READ_FAILED || (status == READ_CHUNK && !take_side(files, i)))
                return READ_FAILED;
            input->has_next = status == READ_CHUNK;
            input->ended = status == READ_END;
        }
        if (input->has_next && (!earliest || input->next.time_ns < earliest->next.time_ns))
            earliest = input;
    }
    if (!earliest)
        return READ_END;
    *chunk = earliest->next;
    earliest->has_next = false;
    return READ_CHUNK;
}

enum read_status files_next(struct files *files, struct chunk *chunk, struct error *error)
{
    if (files->line_pending) {
        files->line_pending = false;
        *chunk = (struct chunk){
            .kind = CHUNK_LINE, .time_ns = TIME_UNKNOWN, .line = files->options.line};
        return READ_CHUNK;
    }
    if (files->cut) {
        if (files->last_status == READ_FAILED)
            *error = files->failure;
        return files->last_status;
    }

    files->last_status =
        files->count == 1 ? read_input(files, files->inputs, chunk) : read_merged(files, chunk);
    if (files->last_status != READ_CHUNK) {
        files->cut = true;
        *chunk = CHUNK_END_OF_INPUT;
    }
    return READ_CHUNK;
}

void files_on_wait(struct files *files, bool (*wait)(void *context, int fd), void *context)
{
    for (size_t i = 0; i < files->count; i++)
        reader_on_wait(files->inputs[i].reader, wait, context);
}

double files_progress(const struct files *files)
{
    double least = 1;

    for (size_t i = 0; i < files->count; i++) {
        double progress = reader_progress(files->inputs[i].reader);

        least = progress < least ? progress : least;
    }
    return least;
}

const char *files_name(const struct files *files, size_t index)
{
    if (index >= files->count)
        return NULL;
    const char *path = files->options.paths[index];
    return strcmp(path, "-") != 0 ? path : "standard input";
}

void files_describe(struct files *files,
                    void (*tell)(void *context, const char *line, bool warning), void *context)
{
    for (size_t i = 0; i < files->count; i++) {
        struct reader *reader = files->inputs[i].reader;
        const char *warning;
        struct error line;

        error_set(&line, "%s: %s", files_name(files, i), reader_summary(reader));
        tell(context, line.text, false);
        for (size_t j = 0; (warning = reader_warning(reader, j)); j++) {
            error_set(&line, "%s: %s", files_name(files, i), warning);
            tell(context, line.text, true);
        }
    }
}
