/*
 * What a decoder works with: a cursor over the pdu, and ways to fill in a `struct decoded`. A
 * decoder reads on without checking lengths, and decoding_fits says afterwards whether the layout
 * was right. Names and texts must outlive the result: use constants, or decoding_keep.
 */
#ifndef TAP485_MODEL_DECODING_H
#define TAP485_MODEL_DECODING_H

#include "tap485/base/cursor.h"
#include "tap485/base/text.h"
#include "tap485/model/decoded.h"

struct decoding {
    const struct row *row;
    struct decoded *decoded;
    struct cursor cursor;
    bool reply;
    bool with_fields;
    struct text *summary;
    struct text *scratch; /* for composing what decoding_keep returns */
};

void decoding_begin(struct decoding *decoding, const struct row *row, enum decode_depth depth,
                    struct decoded *decoded);

/* Adds the fields of the framing and of the values, and covers what is left. */
void decoding_end(struct decoding *decoding);

/* Whether the whole pdu was read, and no more. If not, all that was decoded is dropped. */
bool decoding_fits(struct decoding *decoding);

/* Marks the layout as wrong unless `condition` holds. */
static inline void decoding_require(struct decoding *decoding, bool condition)
{
    if (!condition)
        decoding->cursor.failed = true;
}

static inline bool decoding_more(const struct decoding *decoding)
{
    return !decoding->cursor.failed && cursor_left(&decoding->cursor);
}

/* Moves the scratch text to where it lasts as long as the result. */
const char *decoding_keep(struct decoding *decoding);

/* Describes the `size` bytes that were just read. It does nothing without DECODE_FIELDS. */
void decoding_field(struct decoding *decoding, size_t size, const char *name, const char *format,
                    ...) __attribute__((format(printf, 4, 5)));

/* Reads a number that belongs to the layout, such as a count, and is no value of its own. */
static inline uint32_t decoding_number(struct decoding *decoding, size_t size, const char *name)
{
    uint32_t number = (uint32_t)cursor_number(&decoding->cursor, size);

    if (decoding->with_fields)
        decoding_field(decoding, size, name, "%u", number);
    return number;
}

/* Reads a count of the bytes that follow, which must be all the rest. */
void decoding_byte_count(struct decoding *decoding, size_t size);

/* Room for `count` more values, to be filled in. Pointers to earlier values may go stale. */
struct value *decoding_values(struct decoding *decoding, size_t count);

/* A value for the `size` bytes that were just read, as yet with no number. */
struct value *decoding_value(struct decoding *decoding, size_t size, const char *name);

/* Read `size` bytes as a value: an unsigned number, hex bytes, or a string. */
struct value *decoding_unsigned(struct decoding *decoding, size_t size, const char *name);
struct value *decoding_hex(struct decoding *decoding, size_t size, const char *name);
struct value *decoding_string(struct decoding *decoding, size_t size, const char *name);

/* Starts a record, to which all later values belong. */
struct record *decoding_record(struct decoding *decoding);

void decoding_refusal(struct decoding *decoding, int code, const char *text);

/* "2023-10-28T13:14:14+08:00" */
enum { ISO_TIME_SIZE = 32 };
void iso_time(char time[ISO_TIME_SIZE], uint32_t unix_s, int zone_minutes);

#endif
