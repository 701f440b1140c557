#include "tap485/model/line.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tap485/base/clock.h"
#include "tap485/base/words.h"

const uint32_t usual_rates[] = {9600,   19200,  115200, 38400, 4800,  57600, 2400, 1200,   230400,
                                460800, 921600, 14400,  28800, 76800, 600,   300,  250000, 0};

static const char parity_letters[] = "NEO";
static const char separators[] = " ,-/:;\t\r\n";

enum { FORMAT_LENGTH = 3 };

/* "8N1", or "N81" as Windows orders it. */
static bool parse_format(struct line *line, const char format[FORMAT_LENGTH])
{
    bool letter_first = isalpha((unsigned char)format[0]);
    char data_bits = format[letter_first], stop_bits = format[2];
    const char *letter = strchr(parity_letters, toupper((unsigned char)format[!letter_first]));

    if (!letter || !strchr("78", data_bits) || !strchr("12", stop_bits))
        return false;
    line->data_bits = (uint8_t)(data_bits - '0');
    line->parity = (enum parity)(letter - parity_letters);
    line->stop_bits = (uint8_t)(stop_bits - '0');
    return true;
}

bool parity_parse(enum parity *parity, const char *word)
{
    int place = name_among(word, "none|even|odd|n|e|o");

    if (place)
        *parity = (enum parity)((place - 1) % 3);
    return place;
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

/* The words other than the rate are joined, so that "8,none,1" is the same as "8N1". */
static bool parse_words(struct line *line, const char *word)
{
    char format[FORMAT_LENGTH + 1] = "";
    size_t joined = 0;
    bool has_rate = false;

    for (size_t length; *word; word += length + strspn(word + length, separators)) {
        char part[sizeof("none")];
        enum parity parity;

        length = strcspn(word, separators);
        if (parse_rate(line, word, length)) {
            has_rate = true;
            continue;
        }
        if (!length || length >= sizeof(part))
            return false;
        snprintf(part, sizeof(part), "%.*s", (int)length, word);
        size_t kept = parity_parse(&parity, part) ? 1 : length;

        if (joined + kept > FORMAT_LENGTH)
            return false;
        memcpy(format + joined, part, kept);
        joined += kept;
    }
    if (joined == FORMAT_LENGTH)
        return parse_format(line, format);
    return has_rate && (!joined || (joined == 1 && parity_parse(&line->parity, format)));
}

bool line_parse(struct line *line, const char *string, struct error *error)
{
    struct line parsed = *line;

    if (!parse_words(&parsed, string + strspn(string, " ,\t\r\n")))
        return error_set(error,
                         "'%s' is not a line setting (give a rate from %d to %d, as in "
                         "9600 or 9600,8E1)",
                         string, LINE_BAUD_MIN, LINE_BAUD_MAX);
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
