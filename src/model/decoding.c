#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "store.h"
#include "tap485/base/alloc.h"

void decoded_free(struct decoded *decoded)
{
    if (decoded->store) {
        text_free(&decoded->store->summary);
        text_free(&decoded->store->scratch);
        arena_free(&decoded->store->strings);
    }
    free(decoded->store);
    free(decoded->values);
    free(decoded->records);
    free(decoded->fields);
    *decoded = (struct decoded){0};
}

static void start_over(struct decoding *decoding)
{
    struct decoded *decoded = decoding->decoded;

    decoded->command = decoded->error_text = NULL;
    decoded->table = TABLE_HOLDING;
    decoded->first = decoded->count = 0;
    decoded->refused = false;
    decoded->error_code = -1;
    decoded->value_count = decoded->record_count = decoded->field_count = 0;
    decoding->cursor = cursor_over(decoding->row->pdu, decoding->row->pdu_length);
    text_truncate(decoding->summary, 0);
    text_truncate(decoding->scratch, 0);
}

void decoding_begin(struct decoding *decoding, const struct row *row, enum decode_depth depth,
                    struct decoded *decoded)
{
    if (!decoded->store)
        decoded->store = xcalloc(1, sizeof(*decoded->store));
    arena_reset(&decoded->store->strings);
    decoded->device = NULL;
    decoded->guessed = false;

    decoding->row = row;
    decoding->decoded = decoded;
    decoding->reply = row->dir == DIR_REPLY;
    decoding->with_fields = depth == DECODE_FIELDS;
    decoding->summary = &decoded->store->summary;
    decoding->scratch = &decoded->store->scratch;
    start_over(decoding);
}

void decoding_end(struct decoding *decoding)
{
    struct decoded *decoded = decoding->decoded;
    size_t end = decoded->value_count;

    for (size_t i = decoded->record_count; i-- > 0; end = decoded->records[i].first)
        decoded->records[i].count = end - decoded->records[i].first;
    decoded->own_count = end;
    decoded->summary = text_string(decoding->summary);
    if (decoding->with_fields)
        fields_complete(decoding);
}

bool decoding_fits(struct decoding *decoding)
{
    if (!decoding->cursor.failed && !cursor_left(&decoding->cursor))
        return true;
    start_over(decoding);
    return false;
}

const char *decoding_keep(struct decoding *decoding)
{
    const char *kept = arena_copy(&decoding->decoded->store->strings,
                                  text_string(decoding->scratch), decoding->scratch->length);

    text_truncate(decoding->scratch, 0);
    return kept;
}

void decoding_byte_count(struct decoding *decoding, size_t size)
{
    uint32_t count = decoding_number(decoding, size, "byte count");

    decoding_require(decoding, count == cursor_left(&decoding->cursor));
}

struct value *decoding_values(struct decoding *decoding, size_t count)
{
    struct decoded *decoded = decoding->decoded;
    size_t *capacity = &decoded->store->value_capacity;

    decoded->value_count += count;
    if (decoded->value_count >= *capacity)
        decoded->values =
            xgrow(decoded->values, capacity, decoded->value_count + 1, sizeof(struct value));
    return decoded->values + decoded->value_count - count;
}

struct value *decoding_value(struct decoding *decoding, size_t size, const char *name)
{
    struct value *value = decoding_values(decoding, 1);

    *value = (struct value){.reg = REG_NONE,
                            .name = name,
                            .offset = (uint16_t)(decoding->cursor.at - size),
                            .size = (uint16_t)size};
    return value;
}

struct value *decoding_unsigned(struct decoding *decoding, size_t size, const char *name)
{
    int64_t number = (int64_t)cursor_number(&decoding->cursor, size);
    struct value *value = decoding_value(decoding, size, name);

    value->kind = NUMBER_FIXED;
    value->fixed = number;
    return value;
}

static struct value *scratch_value(struct decoding *decoding, size_t size, const char *name)
{
    struct value *value = decoding_value(decoding, size, name);

    value->text = decoding_keep(decoding);
    return value;
}

struct value *decoding_hex(struct decoding *decoding, size_t size, const char *name)
{
    const uint8_t *bytes = cursor_take(&decoding->cursor, size);

    text_hex(decoding->scratch, bytes, bytes ? size : 0, ' ');
    return scratch_value(decoding, size, name);
}

struct value *decoding_string(struct decoding *decoding, size_t size, const char *name)
{
    const uint8_t *bytes = cursor_take(&decoding->cursor, size);

    text_escaped(decoding->scratch, bytes, bytes ? size : 0);
    return scratch_value(decoding, size, name);
}

struct record *decoding_record(struct decoding *decoding)
{
    struct decoded *decoded = decoding->decoded;

    decoded->records = xgrow(decoded->records, &decoded->store->record_capacity,
                             decoded->record_count + 1, sizeof(struct record));
    decoded->records[decoded->record_count] = (struct record){.first = decoded->value_count};
    return &decoded->records[decoded->record_count++];
}

void decoding_refusal(struct decoding *decoding, int code, const char *text)
{
    decoding->decoded->refused = true;
    decoding->decoded->error_code = code;
    decoding->decoded->error_text = text;
}

void iso_time(char time[ISO_TIME_SIZE], uint32_t unix_s, int zone_minutes)
{
    time_t shifted = (time_t)unix_s + (time_t)zone_minutes * 60;
    unsigned minutes = (unsigned)abs(zone_minutes);
    struct tm parts;

    gmtime_r(&shifted, &parts);
    size_t length = strftime(time, ISO_TIME_SIZE, "%Y-%m-%dT%H:%M:%S", &parts);

    snprintf(time + length, ISO_TIME_SIZE - length, "%c%02u:%02u", zone_minutes < 0 ? '-' : '+',
             minutes / 60 % 24, minutes % 60);
}
