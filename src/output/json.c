/* A row as one line of JSON. Scripts rely on these keys: add to them, and change none. */
#include "formats.h"
#include "tap485/model/protocol.h"

void json_string(struct text *text, const char *string)
{
    text_char(text, '"');
    while (*string) {
        const char *plain = string;

        while ((unsigned char)*string >= ' ' && *string != '"' && *string != '\\' &&
               *string != 0x7f)
            string++;
        text_append(text, plain, (size_t)(string - plain));
        if (*string == '"' || *string == '\\') {
            text_char(text, '\\');
            text_char(text, *string++);
        } else if (*string) {
            text_add(text, "\\u00");
            text_hex(text, (const uint8_t *)string++, 1, 0);
        }
    }
    text_char(text, '"');
}

void json_time(struct text *text, int64_t time_ns, int64_t unit_ns)
{
    int64_t us = (time_ns + (time_ns < 0 ? -NS_PER_US : NS_PER_US) / 2) / NS_PER_US;
    unsigned decimals = unit_ns == NS_PER_S ? 6 : 3;

    for (; decimals > 1 && us % 10 == 0; decimals--)
        us /= 10;
    text_fixed(text, us, decimals);
}

/* Each key is given with its comma, quotes and colon, so that it is copied in one piece. */
static inline void add_string(struct text *text, const char *key, const char *string)
{
    if (string) {
        text_add(text, key);
        json_string(text, string);
    }
}

static inline void add_int(struct text *text, const char *key, int64_t number)
{
    text_add(text, key);
    text_int(text, number);
}

static void add_value(struct text *text, const struct value *value)
{
    size_t brace = text->length;

    if (value->reg != REG_NONE)
        add_int(text, ",\"reg\":", value->reg);
    add_string(text, ",\"name\":", value->name);
    if (value->kind != NUMBER_NONE) {
        text_add(text, ",\"value\":");
        value_number(text, value);
    }
    add_string(text, ",\"unit\":", value->unit);
    add_string(text, ",\"text\":", value->text);
    if (value->unscaled)
        text_add(text, ",\"unscaled\":true");
    if (text->length == brace)
        text_char(text, ',');
    text->data[brace] = '{';
    text_char(text, '}');
}

void json_values(struct text *text, const struct value *values, size_t count)
{
    text_add(text, "\"values\":[");
    for (size_t i = 0; i < count; i++) {
        if (i)
            text_char(text, ',');
        add_value(text, &values[i]);
    }
    text_char(text, ']');
}

static void add_records(struct text *text, const struct decoded *decoded)
{
    text_add(text, ",\"records\":[");
    for (size_t i = 0; i < decoded->record_count; i++) {
        const struct record *record = &decoded->records[i];

        text_add(text, i ? ",{" : "{");
        if (*record->time) {
            add_string(text, "\"time\":", record->time);
            text_char(text, ',');
        }
        json_values(text, decoded->values + record->first, record->count);
        text_char(text, '}');
    }
    text_char(text, ']');
}

static void add_meaning(struct text *text, const struct decoded *decoded)
{
    add_string(text, ",\"device\":", decoded->device);
    if (decoded->device)
        text_add(text, decoded->guessed ? ",\"guessed\":true" : ",\"guessed\":false");
    if (decoded->own_count) {
        text_char(text, ',');
        json_values(text, decoded->values, decoded->own_count);
    }
    if (decoded->record_count)
        add_records(text, decoded);
    if (decoded->refused) {
        text_add(text, ",\"error\":{");
        if (decoded->error_code >= 0) {
            add_int(text, "\"code\":", decoded->error_code);
            text_char(text, ',');
        }
        add_string(text, "\"text\":", decoded->error_text ? decoded->error_text : "refused");
        text_char(text, '}');
    }
}

static void add_marks(struct text *text, const struct row *row)
{
    char problems[ROW_PROBLEMS_MAX][ROW_PROBLEM_SIZE];
    size_t count = row_problems(row, problems);

    if (row->frame.side == SIDE_OURS)
        text_add(text, ",\"ours\":true");
    if (row->marks & ROW_BROADCAST)
        text_add(text, ",\"broadcast\":true");
    if (row->marks & ROW_RETRY)
        text_add(text, ",\"retry\":true");
    if (row->marks & ROW_TIMED_OUT)
        text_add(text, ",\"timeout\":true");
    if (row->unanswered)
        add_int(text, ",\"unanswered\":", (int64_t)row->unanswered);
    for (size_t i = 0; i < count; i++)
        add_string(text, i ? "," : ",\"problems\":[", problems[i]);
    if (count)
        text_char(text, ']');
}

void json_row(struct text *text, const struct row *row, const struct decoded *decoded)
{
    add_int(text, "{\"n\":", (int64_t)row->n);
    if (row->start_ns != TIME_UNKNOWN) {
        text_add(text, ",\"time\":");
        json_time(text, row->start_ns, NS_PER_S);
    }
    add_string(text, ",\"proto\":", row_protocol_name(row));
    text_add(text, ",\"hex\":\"");
    text_hex(text, row->frame.bytes, row->frame.length, 0);
    text_add(text, row_ok(row) ? "\",\"ok\":true" : "\",\"ok\":false");
    add_string(text, ",\"dir\":", direction_name(row->dir));
    if (row->addr != ADDR_NONE)
        add_int(text, ",\"addr\":", row->addr);
    if (row->frame.host)
        add_string(text, ",\"host\":", row->frame.host);
    if (row->fc != FC_NONE)
        add_int(text, ",\"fc\":", row->fc);
    add_string(text, ",\"command\":", decoded->command);
    if (row->request)
        add_int(text, ",\"request\":", (int64_t)row->request);
    if (row->latency_ns != TIME_UNKNOWN) {
        text_add(text, ",\"latency_ms\":");
        json_time(text, row->latency_ns, NS_PER_MS);
    }
    if (row->dir == DIR_REQUEST && decoded->count) {
        add_int(text, ",\"first\":", decoded->first);
        add_int(text, ",\"count\":", decoded->count);
    }
    add_meaning(text, decoded);
    add_marks(text, row);
    text_add(text, "}\n");
}
