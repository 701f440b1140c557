/* What the files of this folder share. */
#ifndef TAP485_OUTPUT_FORMATS_H
#define TAP485_OUTPUT_FORMATS_H

#include "tap485/base/time_words.h"
#include "tap485/output/output.h"

void text_row(struct text *text, const struct row *row, const struct decoded *decoded);
void json_row(struct text *text, const struct row *row, const struct decoded *decoded);
void csv_heading(struct text *text, bool with_host);
void csv_row(struct text *text, const struct row *row, const struct decoded *decoded);

void report_text(struct text *text, const char *source, const struct pipeline *pipeline,
                 const struct findings *findings);
void report_json(struct text *text, const char *source, const struct pipeline *pipeline,
                 const struct findings *findings);

/* Each works on the column that began at `start`. Padding also adds the space between columns. */
void pad_column(struct text *text, size_t start, size_t width);
void align_right(struct text *text, size_t start, size_t width);

/* A time or a duration in units of `unit_ns`, to the microsecond, with no zeros trailing. */
void json_time(struct text *text, int64_t time_ns, int64_t unit_ns);

#endif
