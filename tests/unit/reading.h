/* Runs the reader on bytes in memory, and writes down what it yields in a form to compare. */
#ifndef TAP485_TESTS_READING_H
#define TAP485_TESTS_READING_H

#include "tap485/base/text.h"
#include "tap485/import/reader.h"

/*
 * `chunks` has "TIME SIDE BYTES;" for each, as in "0.25 > 0103!02;". A stream other than 0 comes
 * first, as "#2 ". An arbitrary end is '~' in place of the ';', and other kinds read "cut;",
 * "lost;" or "9600 8N1;".
 */
struct reading {
    struct text chunks;
    struct text bytes; /* all of them, in hex */
    struct text notes; /* the summary, the warnings and any error */
    bool failed;
};

struct reading reading_of(const void *file, size_t length, const char *format);
struct reading reading_of_path(const char *path, const char *format);
void reading_free(struct reading *reading);

/* `note`, unless NULL, is a part of the notes. */
void assert_reads(const char *file, const char *chunks, const char *note);
void assert_refused(const void *file, size_t length, const char *note);

#endif
