/*
 * Text as Windows, spreadsheets and Chinese tools save it, turned into UTF-8 in the caller's text.
 */
#ifndef TAP485_BASE_ENCODING_H
#define TAP485_BASE_ENCODING_H

#include "tap485/base/error.h"
#include "tap485/base/text.h"

enum encoding {
    ENCODING_UTF8,
    ENCODING_UTF16_LE,
    ENCODING_UTF16_BE,
    ENCODING_GBK, /* read as GB18030, which contains it */
    ENCODING_WINDOWS_1252,
    ENCODING_COUNT
};

/* Judges by the byte-order mark, else by the bytes, which may stop in mid-character. */
enum encoding encoding_detect(const uint8_t *bytes, size_t length);

/* The length of the byte-order mark that the bytes start with, or 0. */
size_t encoding_mark_length(const uint8_t *bytes, size_t length);

const char *encoding_name(enum encoding encoding);

/*
 * Appends a whole file, without its mark. What cannot be decoded becomes U+FFFD; line ends and NUL
 * stay. It fails only where the C library lacks the converter.
 */
bool encoding_to_utf8(struct text *text, const uint8_t *bytes, size_t length, struct error *error);

/* The same from a code page that is given by its iconv name. */
bool encoding_convert(struct text *text, const char *name, const uint8_t *bytes, size_t length,
                      struct error *error);

/* The same, piece by piece, for an encoding that is known. The caller closes. */
struct transcoder;
struct transcoder *transcoder_open(enum encoding encoding, struct error *error);
void transcoder_close(struct transcoder *transcoder);

/* Returns how many bytes it took: all but a last character that is not yet whole. */
size_t transcoder_feed(struct transcoder *transcoder, struct text *text, const uint8_t *bytes,
                       size_t length);

#endif
