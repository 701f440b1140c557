#include "ledger.h"

#include <stdlib.h>

#include "tap485/alloc.h"

/* Without it a spreadsheet garbles the ° of a unit. */
#define UTF8_MARK "\xef\xbb\xbf"

void ledger_free(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->column_count; i++)
        free(ledger->headings[i]);
    free(ledger->cells);
    text_free(&ledger->strings);
}

/* Makes the column if it is new. Returns the count of columns if there can be none. */
static size_t find_column(struct ledger *ledger, const char *name, const char *unit)
{
    struct text heading = {0};
    size_t column = 0;

    text_add(&heading, name ? name : "value");
    if (unit)
        text_printf(&heading, " (%s)", unit);
    while (column < ledger->column_count &&
           strcmp(ledger->headings[column], text_string(&heading)) != 0)
        column++;
    if (column == ledger->column_count && column < LEDGER_COLUMNS_MAX && !ledger->headed)
        ledger->headings[ledger->column_count++] = xstrdup(text_string(&heading));
    ledger->left_out += column == ledger->column_count;
    text_free(&heading);
    return column;
}

/* The cell's text follows in `strings`, and then its terminator. */
static void begin_cell(struct ledger *ledger, size_t column)
{
    ledger->cells = xgrow(ledger->cells, &ledger->cell_capacity, ledger->cell_count + 1,
                          sizeof(*ledger->cells));
    ledger->cells[ledger->cell_count++] = (struct ledger_cell){column, ledger->strings.length};
}

static void add_row(struct ledger *ledger, const struct value *values, const struct record *record)
{
    begin_cell(ledger, find_column(ledger, "time", NULL));
    text_append(&ledger->strings, record->time, strlen(record->time) + 1);
    for (const struct value *value = values; value < values + record->count; value++) {
        begin_cell(ledger,
                   find_column(ledger, value->name, value->unscaled ? "unscaled" : value->unit));
        if (value->text)
            csv_cell(&ledger->strings, value->text);
        else
            value_number(&ledger->strings, value);
        text_char(&ledger->strings, '\0');
    }
}

void ledger_add(struct ledger *ledger, int addr, const struct decoded *decoded,
                const struct record *record)
{
    struct text *line = &ledger->strings;

    if (ledger->format != OUTPUT_JSON) {
        add_row(ledger, decoded->values + record->first, record);
        return;
    }
    text_char(line, '{');
    if (*record->time)
        text_printf(line, "\"time\":\"%s\",", record->time);
    if (addr != ADDR_VC26H)
        text_printf(line, "\"addr\":%d,", addr);
    text_add(line, "\"device\":");
    json_string(line, decoded->device);
    text_char(line, ',');
    json_values(line, decoded->values + record->first, record->count);
    text_add(line, "}\n");
}

/* Returns where the next row starts. */
static size_t write_row(const struct ledger *ledger, size_t first, struct text *lines)
{
    size_t end = first + 1;

    while (end < ledger->cell_count && ledger->cells[end].column)
        end++;
    for (size_t column = 0; column < ledger->column_count; column++) {
        size_t cell = first;

        while (cell < end && ledger->cells[cell].column != column)
            cell++;
        text_add(lines, column ? "," : "");
        text_add(lines, cell < end ? ledger->strings.data + ledger->cells[cell].at : "");
    }
    text_char(lines, '\n');
    return end;
}

void ledger_flush(struct ledger *ledger, struct text *lines)
{
    if (ledger->format == OUTPUT_JSON) {
        text_add(lines, text_string(&ledger->strings));
    } else if (ledger->cell_count && !ledger->headed) {
        for (size_t column = 0; column < ledger->column_count; column++) {
            text_add(lines, column ? "," : UTF8_MARK);
            csv_cell(lines, ledger->headings[column]);
        }
        text_char(lines, '\n');
        ledger->headed = true;
    }
    for (size_t cell = 0; cell < ledger->cell_count;)
        cell = write_row(ledger, cell, lines);
    ledger->cell_count = 0;
    text_truncate(&ledger->strings, 0);
}
