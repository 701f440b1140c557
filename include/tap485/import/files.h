/*
 * What is read from files: one, or two that hold the directions of a link and are merged by time.
 * The chunks end with a cut of all streams. The names are borrowed, and the caller closes.
 */
#ifndef TAP485_IMPORT_FILES_H
#define TAP485_IMPORT_FILES_H

#include "tap485/import/reader.h"
#include "tap485/waveform/waveform.h"

enum { FILES_MAX = 2 };

struct files;

struct files_options {
    const char *paths[FILES_MAX]; /* the second may be NULL */
    const char *format;           /* --format, or NULL */
    struct line line;             /* unless its rate is 0, it overrides what the files say */
    struct waveform_options waveform;
};

struct files *files_open(const struct files_options *options, struct error *error);
void files_close(struct files *files);

/* Opens the same files anew. It fails for a pipe. */
struct files *files_open_again(const struct files *files, struct error *error);

/* These three are as for a reader. */
enum read_status files_next(struct files *files, struct chunk *chunk, struct error *error);
void files_on_wait(struct files *files, bool (*wait)(void *context, int fd), void *context);
double files_progress(const struct files *files);

/* The path of each file, as people know it; NULL after the last. */
const char *files_name(const struct files *files, size_t index);

/* Tells, a line at a time, what each file was taken for and then its warnings. */
void files_describe(struct files *files,
                    void (*tell)(void *context, const char *line, bool warning), void *context);

#endif
