#include "tap485/base/encoding.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>

#include "tap485/base/alloc.h"

#define REPLACEMENT "\xef\xbf\xbd"

static const struct {
    const char *name;
    const char *iconv_name;
    const char *mark;
    size_t unit;
} encodings[ENCODING_COUNT] = {
    [ENCODING_UTF8] = {"UTF-8", "UTF-8", "\xef\xbb\xbf", 1},
    [ENCODING_UTF16_LE] = {"UTF-16", "UTF-16LE", "\xff\xfe", 2},
    [ENCODING_UTF16_BE] = {"UTF-16", "UTF-16BE", "\xfe\xff", 2},
    [ENCODING_GBK] = {"GBK", "GB18030", "\x84\x31\x95\x33", 1},
    [ENCODING_WINDOWS_1252] = {"Windows-1252", "WINDOWS-1252", "", 1},
};

struct transcoder {
    iconv_t converter;
    size_t unit;
};

const char *encoding_name(enum encoding encoding)
{
    return encodings[encoding].name;
}

/* ENCODING_COUNT if there is no mark. */
static enum encoding marked_encoding(const uint8_t *bytes, size_t length)
{
    for (enum encoding encoding = 0; encoding < ENCODING_COUNT; encoding++) {
        size_t size = strlen(encodings[encoding].mark);

        if (size && size <= length && memcmp(bytes, encodings[encoding].mark, size) == 0)
            return encoding;
    }
    return ENCODING_COUNT;
}

size_t encoding_mark_length(const uint8_t *bytes, size_t length)
{
    enum encoding encoding = marked_encoding(bytes, length);

    return encoding == ENCODING_COUNT ? 0 : strlen(encodings[encoding].mark);
}

/* Even a Chinese table has many digits and separators, whose high byte in UTF-16 is 0. */
static bool is_utf16(const uint8_t *bytes, size_t length, size_t high)
{
    size_t plain = 0;
    size_t control = 0;

    for (size_t i = 0; i + 1 < length; i += 2) {
        uint8_t low = bytes[i + 1 - high];

        if (bytes[i + high] == 0 && (low >= ' ' || (low >= '\t' && low <= '\r') || low == 0x1b))
            plain++;
        else if (bytes[i + high] == 0)
            control++;
    }
    return plain * 6 > length && control * 50 < plain;
}

/* Allows a few bad bytes: text in a code page forms far fewer valid UTF-8 characters. */
static bool is_utf8(const uint8_t *bytes, size_t length)
{
    size_t whole = 0;
    size_t broken = 0;

    for (size_t i = 0; i < length;) {
        uint8_t lead = bytes[i++];
        int more = lead < 0xc2 || lead > 0xf4 ? -1 : 1 + (lead >= 0xe0) + (lead >= 0xf0);

        if (lead < 0x80)
            continue;
        for (; more > 0 && i < length && (bytes[i] & 0xc0) == 0x80; i++)
            more--;
        whole += more == 0;
        broken += more < 0 || (more > 0 && (i < length || !whole)); /* the end may be a cut */
    }
    return whole >= 3 * broken;
}

static bool is_lower(uint8_t byte)
{
    return byte >= 'a' && byte <= 'z';
}

/*
 * Nearly any bytes are valid in both code pages, so count what is usual. Chinese comes in pairs of
 * high bytes. An accent or a degree sign stands alone, and the pair in "Größe" is inside a word.
 */
static bool is_gbk(const uint8_t *bytes, size_t length)
{
    size_t chinese = 0;
    size_t western = 0;

    for (size_t i = 0; i + 1 < length; i++) {
        if (bytes[i] < 0x80)
            continue;
        if (bytes[i + 1] < 0xa1) {
            western++;
            i += bytes[i + 1] >= 0x80;
            continue;
        }
        bool accents = bytes[i] >= 0xc0 && bytes[i + 1] >= 0xdf;
        bool alone = (i == 0 || bytes[i - 1] < 0x80) && (i + 2 == length || bytes[i + 2] < 0x80);
        bool in_word = (i && is_lower(bytes[i - 1])) || (i + 2 < length && is_lower(bytes[i + 2]));

        if (accents && alone && in_word)
            western++;
        else
            chinese++;
        i++;
    }
    return chinese > western;
}

enum encoding encoding_detect(const uint8_t *bytes, size_t length)
{
    enum encoding marked = marked_encoding(bytes, length);

    if (marked != ENCODING_COUNT)
        return marked;
    if (is_utf16(bytes, length, 1))
        return ENCODING_UTF16_LE;
    if (is_utf16(bytes, length, 0))
        return ENCODING_UTF16_BE;
    if (is_utf8(bytes, length))
        return ENCODING_UTF8;
    return is_gbk(bytes, length) ? ENCODING_GBK : ENCODING_WINDOWS_1252;
}

static struct transcoder *open_named(const char *name, size_t unit, struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", name);

    if ((intptr_t)converter == -1) {
        error_set(error, "this system's iconv cannot read %s (save the file as UTF-8)", name);
        return NULL;
    }
    struct transcoder *transcoder = xcalloc(1, sizeof(*transcoder));

    *transcoder = (struct transcoder){converter, unit};
    return transcoder;
}

struct transcoder *transcoder_open(enum encoding encoding, struct error *error)
{
    return open_named(encodings[encoding].iconv_name, encodings[encoding].unit, error);
}

void transcoder_close(struct transcoder *transcoder)
{
    if (transcoder)
        iconv_close(transcoder->converter);
    free(transcoder);
}

size_t transcoder_feed(struct transcoder *transcoder, struct text *text, const uint8_t *bytes,
                       size_t length)
{
    union { /* iconv's prototype lacks the const */
        const uint8_t *bytes;
        char *chars;
    } in = {bytes};
    size_t left = length;

    while (left >= transcoder->unit) {
        char block[4096];
        char *out = block;
        size_t room = sizeof(block);
        bool stopped = iconv(transcoder->converter, &in.chars, &left, &out, &room) == (size_t)-1;
        int cause = stopped ? errno : 0;

        text_append(text, block, sizeof(block) - room);
        if (cause == EINVAL)
            break;
        if (cause == EILSEQ) {
            text_add(text, REPLACEMENT);
            in.bytes += transcoder->unit;
            left -= transcoder->unit;
        }
    }
    return length - left;
}

/* Closes the transcoder, which is NULL if it could not be opened. */
static bool convert_all(struct transcoder *transcoder, struct text *text, const uint8_t *bytes,
                        size_t length)
{
    size_t mark = encoding_mark_length(bytes, length);

    if (!transcoder)
        return false;
    if (transcoder_feed(transcoder, text, bytes + mark, length - mark) < length - mark)
        text_add(text, REPLACEMENT);
    transcoder_close(transcoder);
    return true;
}

bool encoding_to_utf8(struct text *text, const uint8_t *bytes, size_t length, struct error *error)
{
    return !length ||
           convert_all(transcoder_open(encoding_detect(bytes, length), error), text, bytes, length);
}

bool encoding_convert(struct text *text, const char *name, const uint8_t *bytes, size_t length,
                      struct error *error)
{
    return convert_all(open_named(name, 1, error), text, bytes, length);
}
