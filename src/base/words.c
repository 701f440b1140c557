#include "tap485/base/words.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "tap485/base/alloc.h"

/* Writes the plain form of the character at `*in`, which is never longer, and moves past both. */
static void copy_plain(const char **in, char **out)
{
    static const char *const forms[][2] = {
        {"\u00a0", " "}, {"\u202f", " "}, {"\u3000", " "}, {"\ufeff", ""},
        {"\u200b", ""},  {"\u2212", "-"}, {"\u2013", "-"}, {"\u2103", "°C"},
    };
    const unsigned char *at = (const unsigned char *)*in;

    for (size_t i = 0; *at >= 0x80 && i < COUNT_OF(forms); i++) {
        if (strncmp(*in, forms[i][0], strlen(forms[i][0])) == 0) {
            *in += strlen(forms[i][0]);
            *out = mempcpy(*out, forms[i][1], strlen(forms[i][1]));
            return;
        }
    }
    /* U+FF01 to U+FF5E are the full-width forms of '!' to '~'. */
    int wide = at[0] == 0xef && (at[1] | 1) == 0xbd && at[2] >= 0x80
                   ? ' ' + (at[1] & 1) * 64 + (at[2] & 0x3f)
                   : 0;
    bool narrowed = wide > ' ' && wide <= '~';

    *(*out)++ = (char)(narrowed ? wide : strchr("\t\r\n", *at) ? ' ' : *at);
    *in += narrowed ? 3 : 1;
}

void string_make_plain(char *string)
{
    char *out = string;

    for (const char *in = string; *in;) {
        char *start = out;

        copy_plain(&in, &out);
        if (out > start && *start == ' ' && (start == string || start[-1] == ' '))
            out = start;
    }
    out[out > string && out[-1] == ' ' ? -1 : 0] = '\0';
}

static int fold(char c)
{
    return c == ' ' || c == '-' ? '_' : c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : (unsigned char)c;
}

static size_t common_length(const char *a, const char *b)
{
    size_t length = 0;

    while (a[length] && fold(a[length]) == fold(b[length]))
        length++;
    return length;
}

int name_compare(const char *a, const char *b)
{
    size_t length = common_length(a, b);

    return fold(a[length]) - fold(b[length]);
}

bool name_starts(const char *name, const char *start)
{
    size_t length = common_length(name, start);

    return length && !start[length] && (!name[length] || strchr(" ,", name[length]));
}

int name_among(const char *name, const char *list)
{
    for (int place = 1; *list; place++) {
        size_t length = strcspn(list, "|");

        if (common_length(name, list) >= length && !name[length])
            return place;
        list += length + (list[length] == '|');
    }
    return 0;
}

/* Levenshtein's distance with swaps of neighbours, over the start of each name. */
size_t name_distance(const char *a, const char *b)
{
    enum { COMPARED_MAX = 64 };
    size_t a_length = strnlen(a, COMPARED_MAX), b_length = strnlen(b, COMPARED_MAX);
    size_t rows[3][COMPARED_MAX + 1] = {{0}};

    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];

        for (size_t j = 0; j <= b_length; j++) {
            if (!i || !j) {
                row[j] = i + j;
                continue;
            }
            row[j] = MIN(above[j], row[j - 1]) + 1;
            row[j] = MIN(row[j], above[j - 1] + (fold(a[i - 1]) != fold(b[j - 1])));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = MIN(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

/*
 * A name is near with one typing mistake in three characters, or if one of the two starts with the
 * other.
 */
void nearest_offer(struct nearest *nearest, const char *name, size_t length)
{
    enum { START_MIN = 3, CHARACTERS_PER_TYPO = 3 };
    char offered[WORD_SIZE];

    snprintf(offered, sizeof(offered), "%.*s", (int)length, name);
    size_t shorter = MIN(length, strlen(nearest->typed));
    size_t distance = name_distance(nearest->typed, offered);
    bool near = distance <= shorter / CHARACTERS_PER_TYPO ||
                (shorter >= START_MIN && common_length(nearest->typed, offered) == shorter);

    if (near && (!*nearest->name || distance < nearest->distance)) {
        memcpy(nearest->name, offered, sizeof(offered));
        nearest->distance = distance;
    }
}

bool word_next(const char **at, char word[WORD_SIZE])
{
    const char *start = *at + strspn(*at, " \t");
    size_t length = *start == ',' ? 1 : strcspn(start, " \t,");
    size_t kept = length < WORD_SIZE ? length : WORD_SIZE - 1;

    memcpy(word, start, kept);
    word[kept] = '\0';
    *at = start + length + strspn(start + length, " \t");
    return length;
}

bool word_is(const char **at, const char *expected)
{
    const char *ahead = *at;
    char word[WORD_SIZE];

    if (!word_next(&ahead, word) || name_compare(word, expected) != 0)
        return false;
    *at = ahead;
    return true;
}

bool decimal_point(const char *typed, char copy[WORD_SIZE], struct error *error)
{
    static const char digits[] = "0123456789";

    if (snprintf(copy, WORD_SIZE, "%s", typed) >= WORD_SIZE)
        return error_set(error, "\"%.20s...\" is too long for a number", typed);
    char *whole = copy + strspn(copy, "+-");
    char *comma = whole + strspn(whole, digits);

    if (*comma != ',' || !isdigit((unsigned char)comma[1]))
        return true;
    *comma = '.';
    if (comma == whole || comma - whole > 3 || *whole == '0' || strspn(comma + 1, digits) != 3)
        return true;
    return error_set(error,
                     "the comma in \"%s\" may mark decimals or thousands: write %s or %.*s%s",
                     typed, copy, (int)(comma - copy), copy, comma + 1);
}

bool number_parse(const char *string, double *number)
{
    char *end;

    *number = strtod(string, &end);
    return end != string && !*end && isfinite(*number);
}

bool integer_parse(const char *string, int64_t least, int64_t most, int64_t *integer,
                   struct error *error)
{
    double number;

    *integer = least;
    if (!number_parse(string, &number) || number != floor(number) || number < (double)least ||
        number > (double)most)
        return error_set(error, "\"%s\" is not a whole number from %lld to %lld", string,
                         (long long)least, (long long)most);
    *integer = (int64_t)number;
    return true;
}

static bool number_next(const char **at, double *number, struct error *error)
{
    char word[WORD_SIZE];

    word_next(at, word);
    return number_parse(word, number) ||
           error_set(error, "\"%s\" is not a number (write 5, or -1.5 to 20)", word);
}

bool interval_next(const char **at, double *least, double *most, struct error *error)
{
    if (!number_next(at, least, error))
        return false;
    *most = *least;
    if (word_is(at, "to") && !number_next(at, most, error))
        return false;
    return *least <= *most || error_set(error, "%g to %g runs backwards", *least, *most);
}

bool bits_parse(const char *string, unsigned word_bits, unsigned *shift, unsigned *width,
                struct error *error)
{
    char *end;
    unsigned long one = strtoul(string, &end, 10), other = one;

    if (end[0] == '-' && isdigit((unsigned char)end[1]))
        other = strtoul(end + 1, &end, 10);
    if (end == string || *end || one >= word_bits || other >= word_bits)
        return error_set(error, "\"%s\" is not a bit from 0 to %u, or two such as 7-4", string,
                         word_bits - 1);
    *shift = (unsigned)(one < other ? one : other);
    *width = (unsigned)(one < other ? other : one) - *shift + 1;
    return true;
}

bool yes_parse(const char *string, bool *yes, struct error *error)
{
    *yes = name_among(string, "yes|true|on|1");
    return *yes || name_among(string, "no|false|off|0") ||
           error_set(error, "\"%s\" is neither yes nor no", string);
}

bool zone_parse(const char *string, int *minutes)
{
    struct tm parts = {0};
    const char *end = strptime(string, "%z", &parts);

    *minutes = (int)(parts.tm_gmtoff / 60);
    return end && !*end && abs(*minutes) < 24 * 60;
}

int64_t power_of_ten(unsigned exponent)
{
    int64_t power = 1;

    while (exponent--)
        power *= 10;
    return power;
}
