/* Numbers in a register list, with a decimal point or comma and perhaps thousands set apart. */
#include <string.h>

#include "map.h"
#include "tap485/base/alloc.h"

#define DIGITS "0123456789"

enum { MARK_NONE = 0, MARK_UNCLEAR = '?' };

/* What a number shows of the decimal mark. 1,000 shows nothing; 0,001 and 1.000,5 do. */
static int mark_shown(const char *number)
{
    const char *digits = number + strcspn(number, DIGITS ".,");
    size_t length = strspn(digits, DIGITS ".,' "), whole = strspn(digits, DIGITS "' ");
    const char *last = NULL;

    for (const char *at = digits; at < digits + length; at++)
        if (*at == '.' || *at == ',')
            last = at;
    if (!last)
        return MARK_NONE;
    if (last != digits + whole)
        return *last != digits[whole] ? *last : *last == '.' ? ',' : '.';
    bool like_thousands = whole >= 1 && whole <= 3 && *digits != '0' &&
                          strspn(last + 1, DIGITS) == 3 && !strpbrk(last, "eE");

    return like_thousands ? MARK_UNCLEAR : *last;
}

void map_survey_numbers(struct map *map)
{
    static const enum column numeric[] = {COLUMN_SCALE,  COLUMN_DIVISOR, COLUMN_GAIN,
                                          COLUMN_OFFSET, COLUMN_MIN,     COLUMN_MAX};
    bool points = false, commas = false;

    for (const struct sheet_row *row = map->header + 1; row < map->sheet->rows + map->sheet->count;
         row++) {
        for (size_t i = 0; i < COUNT_OF(numeric); i++) {
            int mark = mark_shown(map_cell(map, row, numeric[i]));

            points |= mark == '.';
            commas |= mark == ',';
        }
    }
    /* A spreadsheet that writes decimal commas does not separate its cells by commas. */
    points |= !commas && map->sheet->separator == ',';
    map->decimal_mark = points == commas ? MARK_NONE : points ? '.' : ',';
}

bool map_number(const struct map *map, const char *cell, double *number, struct error *error)
{
    int mark = mark_shown(cell);
    char plain[WORD_SIZE];
    size_t length = 0;
    bool sound = strlen(cell) < WORD_SIZE;

    *number = 0;
    if (mark == MARK_UNCLEAR)
        mark = map->decimal_mark;
    if (mark_shown(cell) && !mark)
        return error_set(error, "%s may have decimals or thousands: write it as 1.5 or as 1500",
                         cell);
    for (const char *at = cell; sound && *at; at++) {
        if (*at == mark)
            plain[length++] = '.';
        else if (strchr(".,' ", *at))
            sound = strspn(at + 1, DIGITS) == 3 || (at == cell + 1 && *cell == '-');
        else
            plain[length++] = *at;
    }
    plain[length] = '\0';
    return (sound && number_parse(plain, number)) ||
           error_set(error, "\"%s\" is not a number", cell);
}

static const char *after(const char *cell, const char *start)
{
    if (strncmp(cell, start, strlen(start)) != 0)
        return NULL;
    return cell + strlen(start) + strspn(cell + strlen(start), " ");
}

bool map_factor(const struct map *map, const char *cell, double *factor, struct error *error)
{
    static const struct {
        const char *start;
        bool divides;
    } forms[] = {{"1/", true}, {"/", true},  {"÷", true},  {"x", false},
                 {"X", false}, {"*", false}, {"×", false}, {"", false}};
    size_t form = 0;

    while (!after(cell, forms[form].start))
        form++;
    if (!map_number(map, after(cell, forms[form].start), factor, error))
        return false;
    if (*factor == 0)
        return error_set(error, "a scale cannot be 0 (leave the cell empty for none)");
    if (forms[form].divides)
        *factor = 1 / *factor;
    return true;
}

bool map_range(const struct map *map, const char *cell, double *least, double *most,
               struct error *error)
{
    static const char *const separators[] = {"...", "..", "…", "~", " to ", " - ", "-"};
    char first[WORD_SIZE];

    for (size_t i = 0; *cell && i < COUNT_OF(separators); i++) {
        const char *middle = strstr(cell + 1, separators[i]);
        size_t length = middle ? (size_t)(middle - cell) : WORD_SIZE;

        if (length >= WORD_SIZE)
            continue;
        memcpy(first, cell, length);
        first[length - (first[length - 1] == ' ')] = '\0';
        return map_number(map, first, least, error) &&
               map_number(map, after(middle, separators[i]), most, error);
    }
    return error_set(error, "\"%s\" is not a range (write 0 to 100)", cell);
}
