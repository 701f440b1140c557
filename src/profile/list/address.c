/* The forms of an address in a register list. numbering.c decides what it means on the wire. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cells.h"
#include "tap485/base/alloc.h"

/* A spreadsheet may have formatted it as a quantity: 40,101 or 100.00. */
static const char *read_decimal(const char *at, struct address *address)
{
    for (;; at++) {
        size_t run = strspn(at, DIGITS);

        for (size_t i = 0; i < run && address->digits++ < 9; i++)
            address->number = address->number * 10 + (uint32_t)(at[i] - '0');
        at += run;
        if (!*at || !strchr(",.' ", *at) || address->digits > 3 || strspn(at + 1, DIGITS) != 3)
            break;
    }
    size_t zeros = *at == '.' || *at == ',' ? strspn(at + 1, "0") : 0;

    return !address->digits ? NULL : zeros && !at[1 + zeros] ? at + 1 + zeros : at;
}

static size_t hex_mark_length(const char *at)
{
    static const char *const marks[] = {"0x", "x", "$", "16#", "&h"};

    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strncasecmp(at, marks[i], strlen(marks[i])) == 0)
            return strlen(marks[i]);
    return 0;
}

/* Returns where it ends, or NULL. */
static const char *read_number(const char *at, bool hex, struct address *address)
{
    *address = (struct address){.prefix = -1, .bit = NO_BIT};
    if (at[0] && strchr("134", at[0]) &&
        (tolower((unsigned char)at[1]) == 'x' || (at[1] == ':' && strspn(at + 2, DIGITS)))) {
        address->prefix = at[0] - '0';
        return read_decimal(at + 2, address);
    }
    size_t mark = hex_mark_length(at), run = strspn(at += mark, HEX_DIGITS);
    bool suffixed = tolower((unsigned char)at[run]) == 'h';
    bool bytes = run == 2 && at[2] == ' ' && strspn(at + 3, HEX_DIGITS) == 2 && !at[5]; /* 00 0A */

    address->hex = hex || mark || suffixed || bytes;
    if (!address->hex)
        return read_decimal(at, address);
    address->number = (uint32_t)strtoul(at, NULL, 16);
    if (bytes) {
        address->number = address->number << 8 | (uint32_t)strtoul(at + 3, NULL, 16);
        return at + 5;
    }
    return run && run <= 8 ? at + run + suffixed : NULL;
}

bool cell_bits(const char *cell, int *bit, unsigned *bits)
{
    char *end;

    if (strncasecmp(cell, "bit", 3) == 0)
        cell += 3 + strspn(cell + 3, "s ");
    else
        cell += tolower((unsigned char)*cell) == 'b';
    if (!isdigit((unsigned char)*cell))
        return false;
    unsigned long one = strtoul(cell, &end, 10), other = one;
    size_t gap = strspn(end, " -~.:b");

    if (gap && isdigit((unsigned char)end[gap]))
        other = strtoul(end + gap, &end, 10);
    if (*end || one > 31 || other > 31)
        return false;
    *bit = (int)(one < other ? one : other);
    *bits = one == other ? 0 : (unsigned)(one < other ? other - one : one - other) + 1;
    return true;
}

/* The rest of "100-103", or of "100/101". */
static bool read_last(const char *at, struct address *first)
{
    size_t gap = strspn(at, " -~.");
    bool range = memchr(at, '-', gap) || memchr(at, '~', gap) || strstr(at, "..");
    struct address last;

    if (strncmp(at, " to ", 4) == 0) {
        range = true;
        gap = 4;
    }
    for (first->span = 1; *at; first->span = last.number - first->number + 1) {
        gap = range ? gap : strspn(at, " ,/+&");
        at = gap ? read_number(at + gap, first->hex, &last) : NULL;
        if (!at || last.number < first->number || last.number - first->number > UINT16_MAX ||
            (range ? *at != '\0' : last.number != first->number + first->span))
            return false;
    }
    return true;
}

bool cell_address(const char *cell, bool hex, struct address *address)
{
    const char *rest = read_number(cell, hex, address);
    struct address same;

    if (!rest || !*rest || strcmp(rest, ".") == 0)
        return rest;
    const char *word = rest + strspn(rest, " ");

    if (*word == '(') { /* the same address in another form */
        rest = read_number(word + 1, false, &same);
        return rest && strcmp(rest, ")") == 0;
    }
    if (*rest == '.' || *rest == ':' ? cell_bits(rest + 1, &address->bit, &address->bits)
                                     : tolower((unsigned char)*word) == 'b' &&
                                           cell_bits(word, &address->bit, &address->bits))
        return true;
    return read_last(rest, address);
}
