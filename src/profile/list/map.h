/* A register list in a spreadsheet, on its way to becoming a draft. It borrows the sheet. */
#ifndef TAP485_PROFILE_LIST_MAP_H
#define TAP485_PROFILE_LIST_MAP_H

#include "../draft.h"
#include "sheet.h"
#include "tap485/base/words.h"

enum column {
    COLUMN_ADDRESS,
    COLUMN_NAME,
    COLUMN_DESCRIPTION,
    COLUMN_TABLE,
    COLUMN_TYPE,
    COLUMN_WORDS,
    COLUMN_ORDER,
    COLUMN_ACCESS,
    COLUMN_SCALE,
    COLUMN_DIVISOR,
    COLUMN_GAIN, /* some makers multiply by it, and others divide */
    COLUMN_DECIMALS,
    COLUMN_OFFSET,
    COLUMN_UNIT,
    COLUMN_MIN,
    COLUMN_MAX,
    COLUMN_RANGE,
    COLUMN_CODES,
    COLUMN_DANGER,
    COLUMN_COUNT,
};

struct map {
    const struct sheet *sheet;
    const struct sheet_row *header;
    int columns[COLUMN_COUNT]; /* or -1 */

    /* How the sheet as a whole writes its numbers. */
    bool hex;           /* addresses are hex, with or without a mark */
    bool wire;          /* no address is a reference such as 40101 */
    bool from_one;      /* plain addresses count from 1 */
    unsigned high_line; /* of an address that is too high to be a reference, or 0 */
    int decimal_mark;   /* or 0 if nothing shows it */
};

struct place {
    enum table table;
    bool table_stated;
    uint16_t number;
    unsigned span; /* of an address such as 100-103, or 0 */
};

static inline const char *map_cell(const struct map *map, const struct sheet_row *row,
                                   enum column column)
{
    const char *cell = sheet_cell(row, map->columns[column]);

    /* People fill cells that do not apply. */
    return column != COLUMN_NAME && name_among(cell, "-|--|/|\u2014|n/a|none") ? "" : cell;
}

/* Finds the row of headings. With none, `header` stays NULL; false means that it is ambiguous. */
bool map_find_header(struct map *map, struct error *error);

/* Looks over all rows for how addresses and decimals are written. */
void map_survey_addresses(struct map *map);
void map_survey_numbers(struct map *map);

bool map_has_address(const struct map *map, const struct sheet_row *row);

/* `type` is NULL if the row gives none. */
bool map_place(const struct map *map, const struct sheet_row *row, const enum value_type *type,
               struct place *place, struct error *error);

bool map_number(const struct map *map, const char *cell, double *number, struct error *error);

/* "0.1", "x0.1", "/10" or "1/10". */
bool map_factor(const struct map *map, const char *cell, double *factor, struct error *error);

/* "0 to 100", "0..100", "0~100" or "-40 - 125". */
bool map_range(const struct map *map, const char *cell, double *least, double *most,
               struct error *error);

#endif
