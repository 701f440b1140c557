/*
 * An address in a register list. 100 and 0x64 are numbers on the wire. 40101, 400101 and 4x0101 are
 * references: a digit for the table, and then the number counted from 1.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "map.h"

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define WAY_OUT "write it in hex, or head the column \"wire address\""

struct address {
    unsigned long number;
    size_t digits;
    bool hex;
    int prefix; /* of 4x0101, or -1 */
};

static size_t separator_length(const char *at)
{
    size_t length = strspn(at, " -~.");

    return at[length] && length && (strpbrk(at, "-~") || strstr(at, "..")) ? length : 0;
}

/* A spreadsheet may have formatted it as a quantity: 40,101 or 100.00. */
static const char *read_decimal(const char *at, struct address *address)
{
    for (;; at++) {
        size_t run = strspn(at, DIGITS);

        for (size_t i = 0; i < run && address->digits++ < 9; i++)
            address->number = address->number * 10 + (unsigned long)(at[i] - '0');
        at += run;
        if (!*at || !strchr(",.' ", *at) || address->digits > 3 || strspn(at + 1, DIGITS) != 3)
            break;
    }
    size_t zeros = *at == '.' || *at == ',' ? strspn(at + 1, "0") : 0;

    return zeros && !at[1 + zeros] ? at + 1 + zeros : at;
}

/* Returns where it ends, or NULL. */
static const char *read_address(const char *at, bool hex, struct address *address)
{
    bool marked = at[0] == '0' && tolower((unsigned char)at[1]) == 'x';

    *address = (struct address){.prefix = -1};
    if (at[0] && strchr("134", at[0]) && at[1] && strchr("xX:", at[1])) {
        address->prefix = at[0] - '0';
        at = read_decimal(at + 2, address);
        return address->digits ? at : NULL;
    }
    at += marked ? 2 : 0;
    size_t run = strspn(at, HEX_DIGITS);
    bool suffixed = tolower((unsigned char)at[run]) == 'h';

    address->hex = hex || marked || suffixed;
    if (!address->hex) {
        at = read_decimal(at, address);
        return address->digits ? at : NULL;
    }
    address->number = strtoul(at, NULL, 16);
    return run && run <= 8 ? at + run + suffixed : NULL;
}

/* One address, or a first and a last. */
static bool read_cell(const char *cell, bool hex, struct address *first, unsigned *span)
{
    const char *end = read_address(cell, hex, first);
    struct address last;

    *span = 0;
    if (!end || !*end)
        return end;
    size_t gap = separator_length(end);

    end = gap ? read_address(end + gap, first->hex, &last) : NULL;
    if (!end || *end || last.number < first->number || last.number - first->number > UINT16_MAX)
        return false;
    *span = (unsigned)(last.number - first->number + 1);
    return true;
}

bool map_has_address(const struct map *map, const struct sheet_row *row)
{
    struct address address;
    unsigned span;

    return read_cell(map_cell(map, row, COLUMN_ADDRESS), map->hex, &address, &span);
}

static bool is_register_reference(unsigned long number)
{
    return number > 30000 && number < 50000 && number != 40000;
}

void map_survey_addresses(struct map *map)
{
    size_t lettered = 0, padded = 0, count = 0;

    for (const struct sheet_row *row = map->header + 1; row < map->sheet->rows + map->sheet->count;
         row++) {
        const char *cell = map_cell(map, row, COLUMN_ADDRESS);
        bool four = strlen(cell) == 4 && strspn(cell, HEX_DIGITS) == 4;
        struct address address;
        unsigned span;
        bool read = read_cell(cell, map->hex, &address, &span);

        count += four || read;
        padded += four;
        lettered += four && strspn(cell, DIGITS) < 4;
        if (read && !address.hex && address.prefix < 0 && address.number >= 20000 &&
            address.number <= UINT16_MAX && !is_register_reference(address.number))
            map->high_line = row->line;
    }
    /* 0009, 000A, 000B: one stray letter among decimals is a mistake, but this is hex. */
    map->hex |= lettered && padded == count;
}

/* By name, or by a function that reads or writes it: "3", "03/06", "FC4", "0x04". */
static bool read_table(const char *cell, enum table *table, struct error *error)
{
    static const enum table by_function[] = {
        [1] = TABLE_COIL, [2] = TABLE_DISCRETE, [3] = TABLE_HOLDING, [4] = TABLE_INPUT,
        [5] = TABLE_COIL, [6] = TABLE_HOLDING,  [15] = TABLE_COIL,   [16] = TABLE_HOLDING};
    const char *digits = cell + strspn(cell, "FCfc ");

    if (table_parse(cell, table, error))
        return true;
    unsigned long fc = strtoul(digits, NULL, strncasecmp(digits, "0x", 2) == 0 ? 16 : 10);

    if (!fc || (fc > 6 && fc != 15 && fc != 16))
        return false;
    *table = by_function[fc];
    return true;
}

/* Splits off the table's digit where the number is a reference. */
static bool find_prefix(const struct map *map, const enum value_type *type,
                        const struct place *place, struct address *address, struct error *error)
{
    bool bit = place->table_stated ? table_holds_bits(place->table) : type && *type == TYPE_BIT;
    unsigned long base = address->digits == 6 ? 100000 : 10000, prefix = address->number / base;

    if (address->prefix >= 0 || address->hex || map->wire || address->digits < 5 ||
        address->digits > 6)
        return true;
    if (prefix == 1 && base == 10000 && !bit && !type && !place->table_stated)
        return error_set(error, "%lu may be a register or a discrete input: give it a type",
                         address->number);
    if (address->digits == 5 && (address->number == 30000 || address->number == 40000))
        return error_set(error, "%lu is no reference, since those count from 1: " WAY_OUT,
                         address->number);
    if (address->digits == 5 && is_register_reference(address->number) && map->high_line)
        return error_set(error,
                         "%lu looks like a reference, but the address on line %u cannot be one: "
                         "" WAY_OUT,
                         address->number, map->high_line);
    if (prefix == 3 || prefix == 4 || (prefix <= 1 && bit) || (prefix == 1 && base > 10000)) {
        address->prefix = (int)prefix;
        address->number %= base;
    }
    return true;
}

bool map_place(const struct map *map, const struct sheet_row *row, const enum value_type *type,
               struct place *place, struct error *error)
{
    static const enum table by_prefix[] = {
        [0] = TABLE_COIL, [1] = TABLE_DISCRETE, [3] = TABLE_INPUT, [4] = TABLE_HOLDING};
    const char *cell = map_cell(map, row, COLUMN_ADDRESS);
    const char *table = map_cell(map, row, COLUMN_TABLE);
    struct address address;

    *place = (struct place){.table = type && *type == TYPE_BIT ? TABLE_COIL : TABLE_HOLDING,
                            .table_stated = *table};
    if (!read_cell(cell, map->hex, &address, &place->span))
        return *cell ? error_set(error, "\"%s\" is not an address (write 100, 0x64 or 40101)", cell)
                     : error_set(error, "the address is missing");
    if ((*table && !read_table(table, &place->table, error)) ||
        !find_prefix(map, type, place, &address, error))
        return false;
    if (address.prefix >= 0) {
        if (*table && place->table != by_prefix[address.prefix])
            return error_set(error, "%s is in the %s table, but the row says \"%s\": " WAY_OUT,
                             cell, table_name(by_prefix[address.prefix]), table);
        place->table = by_prefix[address.prefix];
        place->table_stated = true;
    }
    if ((address.prefix >= 0 || map->from_one) && !address.number--)
        return error_set(error, "%s is too low for an address that counts from 1", cell);
    place->number = (uint16_t)address.number;
    return address.number <= UINT16_MAX ||
           error_set(error, "the address %s is beyond the last register, 65535", cell);
}
