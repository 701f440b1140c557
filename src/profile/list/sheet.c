#include "sheet.h"

#include <csv.h>
#include <stdlib.h>
#include <string.h>

#include "tap485/base/alloc.h"
#include "tap485/base/words.h"

struct sheet_reading {
    struct sheet *sheet;
    const char *cells[SHEET_COLUMNS_MAX];
    size_t column, filled;
    unsigned line, row_line;
    bool in_row, too_wide;
};

/* A spreadsheet keeps leading zeros by '0100 or ="0100". */
static const char *unguarded(char *cell)
{
    size_t length = strlen(cell);

    if (length > 2 && strncmp(cell, "=\"", 2) == 0 && cell[length - 1] == '"') {
        cell[length - 1] = '\0';
        return cell + 2;
    }
    return cell + (cell[0] == '\'' && cell[1] >= '0' && cell[1] <= '9');
}

static void take_cell(void *bytes, size_t length, void *context)
{
    struct sheet_reading *reading = context;
    size_t column = reading->column++;

    if (column >= SHEET_COLUMNS_MAX) {
        reading->too_wide |= length > 0;
        return;
    }
    reading->cells[column] = "";
    if (!length)
        return;
    char *cell = arena_copy(&reading->sheet->arena, bytes, length);

    string_make_plain(cell);
    reading->cells[column] = unguarded(cell);
    if (*reading->cells[column])
        reading->filled = reading->column;
}

static void take_row(int terminator, void *context)
{
    struct sheet_reading *reading = context;
    struct sheet *sheet = reading->sheet;

    (void)terminator;
    if (reading->filled) {
        const char **cells = arena_take(&sheet->arena, reading->filled, sizeof(*cells));

        memcpy(cells, reading->cells, reading->filled * sizeof(*cells));
        sheet->rows = xgrow(sheet->rows, &sheet->capacity, sheet->count + 1, sizeof(*sheet->rows));
        sheet->rows[sheet->count++] = (struct sheet_row){reading->row_line, cells, reading->filled};
    }
    reading->column = reading->filled = 0;
    reading->in_row = false;
}

/* libcsv would trim tabs as well, which may be the separator. */
static int is_space(unsigned char c)
{
    return c == ' ';
}

/* A line at a time, since libcsv does not count them. */
static void feed_lines(struct csv_parser *parser, struct sheet_reading *reading, const char *at)
{
    while (*at && !reading->too_wide && reading->sheet->count <= SHEET_ROWS_MAX) {
        size_t length = strcspn(at, "\r\n");

        reading->line++;
        if (!reading->in_row)
            reading->row_line = reading->line;
        reading->in_row = true;
        csv_parse(parser, at, length, take_cell, take_row, reading);
        csv_parse(parser, "\n", 1, take_cell, take_row, reading);
        at += length;
        at += at[0] == '\r' && at[1] == '\n' ? 2 : *at != '\0';
    }
}

bool sheet_read(struct sheet *sheet, const char *utf8, char separator, unsigned *line,
                struct error *error)
{
    struct sheet_reading reading = {.sheet = sheet};
    struct csv_parser parser;

    sheet->separator = separator;
    csv_init(&parser, CSV_REPALL_NL);
    csv_set_delim(&parser, (unsigned char)separator);
    csv_set_space_func(&parser, is_space);
    feed_lines(&parser, &reading, utf8);
    csv_free(&parser);

    *line = reading.row_line;
    if (reading.too_wide)
        return error_set(error, "the row has more than %d columns", SHEET_COLUMNS_MAX);
    if (sheet->count > SHEET_ROWS_MAX)
        return error_set(error, "the sheet has more than %d rows", SHEET_ROWS_MAX);
    return !reading.in_row || error_set(error, "a quotation mark opens here and is never closed");
}

void sheet_free(struct sheet *sheet)
{
    free(sheet->rows);
    arena_free(&sheet->arena);
    *sheet = (struct sheet){0};
}
