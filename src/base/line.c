#include "tap485/line.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tap485/clock.h"

static const char parity_letters[] = "NEO";

static bool parse_format(struct line *line, const char *word, size_t length)
{
    if (length != 3 || !strchr("78", word[0]) || !strchr("12", word[2]))
        return false;
    const char *letter = strchr(parity_letters, toupper((unsigned char)word[1]));
    if (!letter)
        return false;
    line->data_bits = (uint8_t)(word[0] - '0');
    line->parity = (enum parity)(letter - parity_letters);
    line->stop_bits = (uint8_t)(word[2] - '0');
    return true;
}

static bool parse_rate(struct line *line, const char *word, size_t length)
{
    if (strspn(word, "0123456789") != length)
        return false;
    unsigned long baud = strtoul(word, NULL, 10);
    if (baud < LINE_BAUD_MIN || baud > LINE_BAUD_MAX)
        return false;
    line->baud = (uint32_t)baud;
    return true;
}

bool line_parse(struct line *line, const char *string, struct error *error)
{
    static const char separators[] = " ,\t\r\n";
    struct line parsed = *line;
    const char *word = string + strspn(string, separators);

    do {
        size_t length = strcspn(word, separators);

        if (!parse_format(&parsed, word, length) && !parse_rate(&parsed, word, length))
            return error_set(error,
                             "'%s' is not a line setting (give a rate from %d to %d, as in "
                             "9600 or 9600,8E1)",
                             string, LINE_BAUD_MIN, LINE_BAUD_MAX);
        word += length + strspn(word + length, separators);
    } while (*word);
    *line = parsed;
    return true;
}

char *line_format_name(const struct line *line, char name[LINE_NAME_SIZE])
{
    snprintf(name, LINE_NAME_SIZE, "%u%c%u", line->data_bits, parity_letters[line->parity],
             line->stop_bits);
    return name;
}

char *line_name(const struct line *line, char name[LINE_NAME_SIZE])
{
    char format[LINE_NAME_SIZE];

    if (line->baud)
        snprintf(name, LINE_NAME_SIZE, "%" PRIu32 " %.3s", line->baud,
                 line_format_name(line, format));
    else
        snprintf(name, LINE_NAME_SIZE, "unknown rate");
    return name;
}

unsigned line_char_bits(const struct line *line)
{
    return 1U + line->data_bits + (line->parity != PARITY_NONE) + line->stop_bits;
}

int64_t line_char_ns(const struct line *line)
{
    return line->baud ? line_char_bits(line) * NS_PER_S / line->baud : 0;
}
