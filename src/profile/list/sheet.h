/* A spreadsheet's CSV as rows of trimmed cells. Start from {0}, and end with sheet_free. */
#ifndef TAP485_PROFILE_LIST_SHEET_H
#define TAP485_PROFILE_LIST_SHEET_H

#include "tap485/base/arena.h"
#include "tap485/base/error.h"

enum { SHEET_ROWS_MAX = 100000, SHEET_COLUMNS_MAX = 256 };

/* Never empty, and its last cell is not. */
struct sheet_row {
    unsigned line; /* where it starts */
    const char **cells;
    size_t count;
};

struct sheet {
    struct sheet_row *rows;
    size_t count, capacity;
    char separator;
    struct arena arena;
};

/* On failure `line` says where, and the rows before it are there. */
bool sheet_read(struct sheet *sheet, const char *utf8, char separator, unsigned *line,
                struct error *error);
void sheet_free(struct sheet *sheet);

/* "" past the end of the row, and for a negative column. */
static inline const char *sheet_cell(const struct sheet_row *row, int column)
{
    return column >= 0 && (size_t)column < row->count ? row->cells[column] : "";
}

#endif
