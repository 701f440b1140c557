/*
 * What is read from files: one, or two that hold the directions of a link and are merged by time.
 * The chunks end with a cut of all streams. The names are borrowed, and the caller closes.
 */
#ifndef TAP485_FILES_H
#define TAP485_FILES_H

#include "tap485/reader.h"

struct files;

struct files_options {
    const char *paths[2]; /* the second may be NULL */
    const char *format;   /* --format, or NULL */
    struct line line;     /* unless its rate is 0, it overrides what the files say */
};

struct files *files_open(const struct files_options *options, struct error *error);
void files_close(struct files *files);

/* As reader_next. */
enum read_status files_next(struct files *files, struct chunk *chunk, struct error *error);

#endif
