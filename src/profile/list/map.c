/* From the rows of a register list to a draft, whose builder then checks them. */
#include "map.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "tap485/base/alloc.h"
#include "tap485/base/text.h"
#include "tap485/profile/types.h"

enum { CELL_KEPT_MAX = DRAFT_LINE_MAX - 30 };

struct converter {
    struct map map;
    struct draft *draft;
    struct section *device;
    struct section **registers; /* the first pair of each is its name */
    size_t register_count;
    bool tables_stated;
    struct error *error;

    /* The row in hand. */
    const struct sheet_row *row;
    struct section *section;
    struct place place;
    enum value_type type;
};

static const char *cell_of(const struct converter *converter, enum column column)
{
    return map_cell(&converter->map, converter->row, column);
}

/* Keeps to what an INI line can hold, so that the draft can be printed and read again. */
static void add_pair(struct converter *converter, struct section *section, const char *key,
                     const char *value)
{
    char kept[CELL_KEPT_MAX + 1];
    size_t length = strnlen(value, CELL_KEPT_MAX);

    while (length > 1 && ((unsigned char)value[length] & 0xc0) == 0x80)
        length--;
    memcpy(kept, value, length);
    kept[length] = '\0';
    for (size_t i = 0; i < length; i++) {
        bool after_space = !i || kept[i - 1] == ' ';

        if (after_space && kept[i] == ';')
            kept[i] = ',';
        if (after_space && kept[i] == '#' && kept[i + 1] == ' ')
            kept[i + 1] = '_';
    }
    if (length)
        draft_pair(converter->draft, section, key, kept, converter->row->line);
}

static void add(struct converter *converter, const char *key, const char *value)
{
    add_pair(converter, converter->section, key, value);
}

static void add_number(struct converter *converter, const char *key, double number)
{
    char digits[32];

    snprintf(digits, sizeof(digits), "%.15g", number);
    add(converter, key, digits);
}

static int by_name(const void *one, const void *other)
{
    const struct section *a = *(struct section *const *)one, *b = *(struct section *const *)other;
    int order = name_compare(a->pairs->value, b->pairs->value);

    return order ? order : a->line < b->line ? -1 : a->line > b->line;
}

/* Lists use a name such as "Status" again and again; the later ones get their place added. */
static void make_names_unique(struct converter *converter)
{
    struct text unique = {0};
    const char *first = "";

    qsort(converter->registers, converter->register_count, sizeof(struct section *), by_name);
    for (size_t i = 0; i < converter->register_count; i++) {
        struct section *section = converter->registers[i];

        if (name_compare(section->pairs->value, first) != 0) {
            first = section->pairs->value;
            continue;
        }
        bool holding = strcmp(section->kind, table_name(TABLE_HOLDING)) == 0;

        text_truncate(&unique, 0);
        text_printf(&unique, "%s_%s%s", section->pairs->value, holding ? "" : section->kind,
                    section->argument);
        section->pairs->value = arena_string(&converter->draft->arena, text_string(&unique));
    }
    text_free(&unique);
}

/* "float", but also "float32 CDAB" and "string(16)". */
static bool read_type(struct converter *converter, const char *cell, char rest[WORD_SIZE])
{
    char first[WORD_SIZE];
    size_t length = strcspn(cell, " _([");

    *rest = '\0';
    if (value_type_find(cell, &converter->type))
        return true;
    snprintf(first, sizeof(first), "%.*s", (int)length, cell);
    cell += length + strspn(cell + length, " _([");
    snprintf(rest, WORD_SIZE, "%.*s", (int)strcspn(cell, ")]"), cell);
    return value_type_parse(first, &converter->type, converter->error);
}

/* A length is in registers, unless only bytes fit the type. An "int" of 2 could be either. */
static bool add_words(struct converter *converter, bool typed, const char *characters)
{
    const char *cell = cell_of(converter, COLUMN_WORDS);
    const char *heading = sheet_cell(converter->map.header, converter->map.columns[COLUMN_WORDS]);
    unsigned own = register_plain(converter->place.table, 0, converter->type, ORDER_ABCD).words;
    bool sized =
        converter->type != TYPE_TEXT && (own > 1 || strstr(cell_of(converter, COLUMN_TYPE), "16"));
    double words = converter->place.span;

    if (*cell && !map_number(&converter->map, cell, &words, converter->error))
        return false;
    if (*cell && (strcasestr(heading, "byte") || (sized && words == 2 * own)))
        words = ceil(words / 2);
    if (words == 0 && number_parse(characters, &words))
        words = ceil(words / 2);
    if (words == 0 && converter->type == TYPE_TEXT)
        return error_set(converter->error, "the text's length is missing: add a column \"words\"");
    if (words > 1 && !typed)
        return error_set(converter->error, "a value of %g words needs a type, such as u32 or f32",
                         words);
    if (words != 0)
        add_number(converter, "words", words);
    return true;
}

static bool read_factor(struct converter *converter, enum column column, double *factor)
{
    const char *cell = cell_of(converter, column);
    int64_t decimals;

    if (column == COLUMN_DECIMALS) {
        if (!integer_parse(cell, 0, DECIMALS_MAX, &decimals, converter->error))
            return error_prefix(converter->error, "the decimals: ");
        *factor = 1 / (double)power_of_ten((unsigned)decimals);
        return true;
    }
    if (!map_factor(&converter->map, cell, factor, converter->error))
        return error_prefix(converter->error, "the scale: ");
    if (column == COLUMN_GAIN && *factor > 1)
        return error_set(converter->error,
                         "a gain of %s may multiply or divide: head the column \"scale\" or "
                         "\"divisor\"",
                         cell);
    if (column == COLUMN_DIVISOR)
        *factor = 1 / *factor;
    return true;
}

/* A list with no scale may give the unit as "0.1 V". Returns the rest. */
static const char *split_unit(const char *unit, double *factor)
{
    if (strncmp(unit, "0.", 2) != 0 && strncmp(unit, "0,", 2) != 0)
        return unit;
    size_t zeros = strspn(unit + 2, "0");
    const char *one = unit + 2 + zeros;

    if (zeros >= DECIMALS_MAX || *one != '1' || strspn(one, "0123456789") != 1)
        return unit;
    *factor = 1 / (double)power_of_ten((unsigned)zeros + 1);
    return one + 1 + (one[1] == ' ');
}

/* The first of the columns for a scale that is filled decides. */
static bool add_scale(struct converter *converter)
{
    const char *offset = cell_of(converter, COLUMN_OFFSET);
    const char *unit = cell_of(converter, COLUMN_UNIT);
    enum column column = COLUMN_SCALE;
    double number = 1;

    while (column <= COLUMN_DECIMALS && !*cell_of(converter, column))
        column++;
    if (column <= COLUMN_DECIMALS && !read_factor(converter, column, &number))
        return false;
    add(converter, "unit", column > COLUMN_DECIMALS ? split_unit(unit, &number) : unit);
    if (number != 1)
        add_number(converter, "scale", number);
    if (!*offset)
        return true;
    if (!map_number(&converter->map, offset, &number, converter->error))
        return error_prefix(converter->error, "the offset: ");
    /* Beside 40101, a column of that name may well hold 100. */
    if (number != 0 && number != converter->place.number)
        add_number(converter, "offset", number);
    return true;
}

static bool add_range(struct converter *converter)
{
    const char *min = cell_of(converter, COLUMN_MIN), *max = cell_of(converter, COLUMN_MAX);
    const struct map *map = &converter->map;
    double least = -1e19, most = 1e20;
    struct error prose;
    char range[80];

    if (*min || *max) {
        if ((*min && !map_number(map, min, &least, converter->error)) ||
            (*max && !map_number(map, max, &most, converter->error)))
            return error_prefix(converter->error, "the range: ");
    } else if (!map_range(map, cell_of(converter, COLUMN_RANGE), &least, &most, &prose)) {
        return true; /* such a column often holds words */
    }
    snprintf(range, sizeof(range), "%.15g to %.15g", least, most);
    add(converter, "range", range);
    return true;
}

/* Where the next "3 =" or "3:" starts, after a separator; else the end. */
static const char *next_code(const char *at, const char *start)
{
    for (; *at; at++) {
        char *end;

        if (at != start && !strchr(" ,;|", at[-1]))
            continue;
        strtol(at, &end, strncmp(at, "0x", 2) == 0 ? 16 : 10);
        if (end != at && *at != ' ' && end[strspn(end, " ")] && strchr("=:", end[strspn(end, " ")]))
            break;
    }
    return at;
}

/* "0 = off; 1 = on". A cell that does not start so is prose. */
static void add_codes(struct converter *converter)
{
    const char *cell = cell_of(converter, COLUMN_CODES);
    char name[32], number[WORD_SIZE], text[WORD_SIZE];

    if (!*cell || next_code(cell, cell) != cell)
        return;
    snprintf(name, sizeof(name), "line_%u", converter->row->line);
    add(converter, "codes", name);
    struct section *table = draft_section(converter->draft, "codes", name, converter->row->line);

    for (const char *at = cell, *end; *at; at = end) {
        const char *meaning = at + strcspn(at, "=:") + 1;

        meaning += strspn(meaning, " ");
        end = next_code(meaning, cell);
        size_t length = (size_t)(end - meaning);

        while (length && strchr(" ,;|", meaning[length - 1]))
            length--;
        snprintf(number, sizeof(number), "%.*s", (int)strcspn(at, " =:"), at);
        snprintf(text, sizeof(text), "%.*s", (int)length, meaning);
        add_pair(converter, table, number, text);
    }
}

static void add_spare(struct converter *converter)
{
    const struct place *place = &converter->place;
    char stretch[48];

    snprintf(stretch, sizeof(stretch), "%s %u to %u", table_name(place->table), place->number,
             place->number + (place->span ? place->span - 1 : 0));
    add_pair(converter, converter->device, "spare", stretch);
}

static bool add_register(struct converter *converter, bool typed, const char *type_rest)
{
    const char *order = cell_of(converter, COLUMN_ORDER);
    bool counts_characters = converter->type == TYPE_TEXT;
    char number[8];

    snprintf(number, sizeof(number), "%u", converter->place.number);
    converter->section = draft_section(converter->draft, table_name(converter->place.table), number,
                                       converter->row->line);
    converter->registers[converter->register_count++] = converter->section;
    add(converter, "name", cell_of(converter, COLUMN_NAME));
    add(converter, "description", cell_of(converter, COLUMN_DESCRIPTION));
    add(converter, "type", typed ? value_type_name(converter->type) : "");
    add(converter, "order", *order || counts_characters ? order : type_rest);
    add(converter, "access", cell_of(converter, COLUMN_ACCESS));
    add(converter, "danger", cell_of(converter, COLUMN_DANGER));
    if (!add_words(converter, typed, counts_characters ? type_rest : "") || !add_scale(converter) ||
        !add_range(converter))
        return false;
    add_codes(converter);
    return true;
}

/* A title between the registers, a footnote, a second row of headings, or the first again. */
static bool is_aside(const struct converter *converter)
{
    const struct map *map = &converter->map;
    const char *address = cell_of(converter, COLUMN_ADDRESS);
    const char *name = cell_of(converter, COLUMN_NAME);
    size_t filled = 0;

    for (size_t i = 0; i < converter->row->count; i++)
        filled += *converter->row->cells[i] != '\0';
    if (map_has_address(map, converter->row))
        return false;
    if (converter->row == map->header + 1 && (!*address || strchr("([", *address)) &&
        (!*name || strchr("([-", *name)))
        return true;
    return filled == 1 || *converter->row->cells[0] == '#' ||
           name_compare(address, map_cell(map, map->header, COLUMN_ADDRESS)) == 0;
}

static bool convert_row(struct converter *converter)
{
    const char *type = cell_of(converter, COLUMN_TYPE), *name = cell_of(converter, COLUMN_NAME);
    bool spare = name_among(name, "reserved|spare|unused|not used|-|保留|备用|预留");
    bool typed = *type && !spare;
    char type_rest[WORD_SIZE] = "";

    if (is_aside(converter))
        return true;
    if (converter->row->count > converter->map.header->count)
        return error_set(converter->error, "the row has more cells than there are headings%s",
                         converter->map.sheet->separator == ','
                             ? " (a decimal comma, or a comma in a text, needs quotes around it)"
                             : "");
    converter->type = TYPE_U16;
    if ((typed && !read_type(converter, type, type_rest)) ||
        !map_place(&converter->map, converter->row, typed ? &converter->type : NULL,
                   &converter->place, converter->error))
        return false;
    converter->tables_stated |= converter->place.table_stated;
    if (spare)
        add_spare(converter);
    else if (!*name)
        return error_set(converter->error, "the name is missing (write \"reserved\" for none)");
    return spare || add_register(converter, typed, type_rest);
}

static bool convert(struct converter *converter)
{
    struct map *map = &converter->map;
    const struct sheet_row *end = map->sheet->rows + map->sheet->count;
    bool sound = true;

    converter->registers = xcalloc(map->sheet->count, sizeof(struct section *));
    map_survey_addresses(map);
    map_survey_numbers(map);
    converter->device = draft_section(converter->draft, "device", "", map->header->line);
    draft_pair(converter->draft, converter->device, "format", "1", map->header->line);
    for (converter->row = map->header + 1; sound && converter->row < end; converter->row++)
        sound = convert_row(converter) ||
                draft_blame(converter->draft, converter->row->line, converter->error);
    make_names_unique(converter);
    free(converter->registers);
    if (sound && !converter->register_count) {
        error_set(converter->error, "no register is listed below these headings");
        return draft_blame(converter->draft, map->header->line, converter->error);
    }
    /* A list that never says which table it means is of use with either read function. */
    if (!converter->tables_stated)
        draft_pair(converter->draft, converter->device, "mirror", "yes", map->header->line);
    return sound;
}

bool draft_read_csv(struct draft *draft, const char *utf8, struct error *error)
{
    for (const char *separator = ",;\t|"; *separator; separator++) {
        struct sheet sheet = {0};
        struct converter converter = {.map.sheet = &sheet, .draft = draft, .error = error};
        unsigned line;
        bool sound = sheet_read(&sheet, utf8, *separator, &line, error);

        if (!map_find_header(&converter.map, error)) {
            sound = false;
            line = converter.map.header->line;
        }
        bool found = converter.map.header;

        if (found)
            sound = sound ? convert(&converter) : draft_blame(draft, line, error);
        sheet_free(&sheet);
        if (found)
            return sound;
    }
    error_set(error,
              "no row has the headings \"address\" and \"name\", which a register list needs");
    return draft_blame(draft, 1, error);
}
