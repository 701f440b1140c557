/* Names and numbers as people write them, in a profile or at a prompt. Nothing here allocates. */
#ifndef TAP485_BASE_WORDS_H
#define TAP485_BASE_WORDS_H

#include <stddef.h>
#include <stdint.h>

#include "tap485/base/error.h"

enum { WORD_SIZE = 200 };

/*
 * Undoes, in place, what word processors and Chinese keyboards make of spaces, minus signs, letters
 * and digits. It trims, and makes each run of white space one space.
 */
void string_make_plain(char *string);

/* Like strcmp, but case does not count, and space, '-' and '_' are one character. */
int name_compare(const char *a, const char *b);

/* Whether `start` is the first word or words of `name`, compared in the same way. */
bool name_starts(const char *name, const char *start);

/* The place of `name` in a list such as "u16|uint16|word", from 1; 0 if it is not there. */
int name_among(const char *name, const char *list);

/* How many characters must be added, dropped, changed or swapped to make one name of the other. */
size_t name_distance(const char *a, const char *b);

/* The search for the name that was meant. Start from {.typed = ...}, and offer each known name. */
struct nearest {
    const char *typed;
    char name[WORD_SIZE]; /* empty while none is near enough to suggest */
    size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *name, size_t length);

/* Copies the next word, or comma, and moves past it. False at the end. */
bool word_next(const char **at, char word[WORD_SIZE]);

/* Moves past the next word if it is this one. */
bool word_is(const char **at, const char *expected);

/*
 * Copies a number and what follows it, with a decimal comma made a point: "26,5 °C" is "26.5 °C".
 * It fails on "1,500", which may be either of two numbers.
 */
bool decimal_point(const char *typed, char copy[WORD_SIZE], struct error *error);

/* The whole string must be a finite number, decimal or 0x hex. */
bool number_parse(const char *string, double *number);
bool integer_parse(const char *string, int64_t least, int64_t most, int64_t *integer,
                   struct error *error);

/* Reads "5" or "-1.5 to 20", and moves past it. */
bool interval_next(const char **at, double *least, double *most, struct error *error);

/* "3", or "7-4" in either order. */
bool bits_parse(const char *string, unsigned word_bits, unsigned *shift, unsigned *width,
                struct error *error);

bool yes_parse(const char *string, bool *yes, struct error *error);

/* "+08:00", "-0330" or "Z". */
bool zone_parse(const char *string, int *minutes);

/* Up to 18. */
int64_t power_of_ten(unsigned exponent);

#endif
