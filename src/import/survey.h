/* A first look at the files of one recording: when each begins, and how they belong together. */
#ifndef TAP485_IMPORT_SURVEY_H
#define TAP485_IMPORT_SURVEY_H

#include "tap485/import/files.h"

enum arrangement {
    FILES_BY_TIME,      /* one after another */
    FILES_AS_GIVEN,     /* the same, where the times cannot be looked at or there are none */
    FILES_DIRECTIONS,   /* two whose times overlap */
    FILES_PIPED_AS_TWO, /* taken for two directions, since a pipe cannot be looked at */
};

/* Sorts `paths` if they go by time. It fails if they can be arranged in no way. */
bool survey_arrange(const char **paths, size_t count, const struct files_options *options,
                    enum arrangement *arrangement, struct error *error);

/* Whether a file has traffic at that time or later. It reads only as far as it must. */
bool survey_reaches(const char *path, const struct files_options *options, int64_t time_ns);

bool survey_is_pipe(const char *path);

struct reader *survey_open(const char *path, const struct files_options *options,
                           struct error *error);

#endif
