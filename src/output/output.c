#include "formats.h"

void output_heading(struct text *text, enum output_format format, bool with_host)
{
    if (format == OUTPUT_CSV)
        csv_heading(text, with_host);
}

void output_row(struct text *text, enum output_format format, const struct row *row,
                const struct decoded *decoded)
{
    switch (format) {
    case OUTPUT_TEXT:
        text_row(text, row, decoded);
        break;
    case OUTPUT_JSON:
        json_row(text, row, decoded);
        break;
    case OUTPUT_CSV:
        csv_row(text, row, decoded);
        break;
    }
}

void output_report(struct text *text, enum output_format format, const char *source,
                   const struct pipeline *pipeline, const struct findings *findings)
{
    struct text name = {0};

    text_add(&name, source);
    if (name.data)
        string_make_printable(name.data);
    if (format == OUTPUT_JSON)
        report_json(text, text_string(&name), pipeline, findings);
    else
        report_text(text, text_string(&name), pipeline, findings);
    text_free(&name);
}
