/* Opens any capture, log or dump, recognised by its content, and yields its chunks. */
#ifndef TAP485_IMPORT_READER_H
#define TAP485_IMPORT_READER_H

#include "tap485/model/chunk.h"

struct reader;
struct waveform_options;

enum read_status { READ_CHUNK, READ_END, READ_FAILED };

/* `path` "-" is standard input; `format` is NULL, or what --format said. The caller closes. */
struct reader *reader_open(const char *path, const char *format,
                           const struct waveform_options *waveform, struct error *error);
void reader_close(struct reader *reader);

/*
 * The chunk lasts until the next call. On a pipe this blocks, but never while it holds a whole line
 * or record. A file that is cut short ends with READ_END and a warning; one with no traffic fails.
 */
enum read_status reader_next(struct reader *reader, struct chunk *chunk, struct error *error);

/* Called before each read of a pipe, in place of blocking on it. False ends the input there. */
void reader_on_wait(struct reader *reader, bool (*wait)(void *context, int fd), void *context);

/* 0 to 1, or negative on a pipe. */
double reader_progress(const struct reader *reader);

/* What it was taken for and what was skipped, such as "socat log, 3 lines skipped". */
const char *reader_summary(struct reader *reader);

/* The warnings so far, by index; NULL after the last. */
const char *reader_warning(const struct reader *reader, size_t index);

/* The names that --format takes, by index, for the help. False after the last. */
bool reader_format(size_t index, const char **name, const char **about);

#endif
