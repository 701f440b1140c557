#include "tap485/run/registers.h"

#include <math.h>
#include <stdlib.h>

#include "tap485/base/alloc.h"
#include "tap485/base/text.h"
#include "tap485/device/devices.h"
#include "tap485/profile/profile.h"
#include "tap485/run/history.h"

/* One device's readings. */
struct register_list {
    const struct profile *profile;
    struct reading **readings;
    size_t count, capacity;
    size_t hint;       /* a frame's values come in order, so the next is usually here */
    uint64_t last_row; /* rows up to this have been read */
    bool viewed;       /* some word has a view other than unsigned */
};

struct registers {
    struct history *history;
    const struct devices *devices;
    struct register_list lists[STATIONS_MAX];
    uint64_t last_row, cleared_row;
    size_t total;
    bool full;
    struct decoded decoded;
};

struct registers *registers_new(struct history *history, const struct devices *devices)
{
    struct registers *registers = xcalloc(1, sizeof(*registers));

    registers->history = history;
    registers->devices = devices;
    return registers;
}

static void empty_list(struct registers *registers, struct register_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->readings[i]->name);
        free(list->readings[i]->unit);
        free(list->readings[i]->text);
        free(list->readings[i]);
    }
    free(list->readings);
    registers->total -= list->count;
    *list = (struct register_list){0};
}

void registers_free(struct registers *registers)
{
    if (!registers)
        return;
    for (size_t i = 0; i < STATIONS_MAX; i++)
        if (registers->lists[i].readings)
            empty_list(registers, &registers->lists[i]);
    decoded_free(&registers->decoded);
    free(registers);
}

/* ---- Finding a reading ---- */

static uint32_t rank_of(enum table table, int32_t reg)
{
    return reg == REG_NONE ? UINT32_MAX : (uint32_t)table << 24 | (uint32_t)reg;
}

static uint32_t rank_at(const struct register_list *list, size_t index)
{
    return rank_of(list->readings[index]->table, list->readings[index]->reg);
}

static bool same_string(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static size_t first_of_rank(const struct register_list *list, uint32_t rank)
{
    size_t low = 0;

    for (size_t high = list->count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (rank_at(list, middle) < rank)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct reading *insert(struct registers *registers, struct register_list *list, size_t index,
                              const struct value *value)
{
    if (registers->total == READINGS_MAX) {
        registers->full = true;
        return NULL;
    }
    struct reading *reading = xcalloc(1, sizeof(*reading));

    reading->table = value->table;
    reading->reg = value->reg;
    reading->name = value->name ? xstrdup(value->name) : NULL;
    reading->definition = value->name ? value->definition : NULL;

    list->readings =
        xgrow(list->readings, &list->capacity, list->count + 1, sizeof(struct reading *));
    memmove(list->readings + index + 1, list->readings + index,
            (list->count++ - index) * sizeof(struct reading *));
    registers->total++;
    return list->readings[index] = reading;
}

/* Bit fields and the copies for each bank share a number, and are told apart by their names. */
static struct reading *find_or_add(struct registers *registers, struct register_list *list,
                                   const struct value *value)
{
    uint32_t rank = rank_of(value->table, value->reg);
    size_t index = list->hint;

    if (index >= list->count || rank_at(list, index) != rank ||
        !same_string(list->readings[index]->name, value->name))
        index = first_of_rank(list, rank);
    for (; index < list->count && rank_at(list, index) == rank; index++) {
        if (same_string(list->readings[index]->name, value->name)) {
            list->hint = index + 1;
            return list->readings[index];
        }
    }
    return insert(registers, list, index, value);
}

/* ---- Taking in a value ---- */

static double number_of(const struct value *value)
{
    return value->kind == NUMBER_REAL ? value->real
                                      : (double)value->fixed / pow(10, value->decimals);
}

/* Both are of one kind and, if fixed, have the same decimals. */
static bool is_below(const struct value *a, const struct value *b)
{
    return a->kind == NUMBER_REAL ? a->real < b->real : a->fixed < b->fixed;
}

/* Returns whether the string differs from the one that was kept. */
static bool keep_string(char **kept, const char *string)
{
    if (same_string(*kept, string))
        return false;
    free(*kept);
    *kept = string ? xstrdup(string) : NULL;
    return true;
}

static void track_number(struct observation *seen, const struct value *value, bool new_unit)
{
    const struct value number = {.kind = value->kind,
                                 .decimals = value->decimals,
                                 .unscaled = value->unscaled,
                                 .fixed = value->fixed,
                                 .real = value->real};

    /* Numbers on another scale cannot be compared with those before. */
    if (new_unit || number.kind != seen->least.kind || number.unscaled != seen->least.unscaled ||
        (number.kind == NUMBER_FIXED && number.decimals != seen->least.decimals))
        seen->samples = 0;
    if (!seen->samples || is_below(&number, &seen->least))
        seen->least = number;
    if (!seen->samples || is_below(&seen->most, &number))
        seen->most = number;
    seen->trend[seen->samples++ % READING_TREND] = (float)number_of(&number);
}

static void take_value(struct reading *reading, const struct value *value)
{
    struct observation *seen = &reading->seen;
    bool had_value = seen->value.kind != NUMBER_NONE || seen->value.text;
    bool new_text = keep_string(&reading->text, value->text);
    bool new_unit = value->kind != NUMBER_NONE && keep_string(&reading->unit, value->unit);

    if (!had_value)
        seen->changed_ns = TIME_UNKNOWN;
    else if (new_text || value->kind != seen->value.kind || is_below(value, &seen->value) ||
             is_below(&seen->value, value))
        seen->changed_ns = seen->time_ns;
    if (value->kind != NUMBER_NONE)
        track_number(seen, value, new_unit);
    seen->value = *value;
    seen->value.name = reading->name;
    seen->value.unit = reading->unit;
    seen->value.text = reading->text;
}

static void take_raw(struct observation *seen, const struct row *row, const struct value *value)
{
    seen->row = row->n;
    seen->time_ns = row->start_ns;
    seen->written = row->dir == DIR_REQUEST;
    seen->raw_length = (size_t)value->offset + value->size <= row->pdu_length ? value->size : 0;
    memcpy(seen->raw, row->pdu + value->offset,
           seen->raw_length < READING_RAW_MAX ? seen->raw_length : READING_RAW_MAX);
}

/* A view may span several words, so it is worked out once the whole frame has been taken in. */
static void take_views(struct registers *registers, const struct row *row)
{
    struct register_list *list = &registers->lists[row->station->index];
    const struct decoded *decoded = &registers->decoded;
    char room[VALUE_TEXT_SIZE];
    struct value value;

    for (size_t i = first_of_rank(list, rank_of(decoded->values->table, decoded->values->reg));
         i < list->count && list->readings[i]->seen.row == row->n; i++) {
        struct reading *reading = list->readings[i];

        if (reading->type != TYPE_U16 &&
            registers_try_view(registers, row->station, i, reading->type, reading->order, &value,
                               room))
            take_value(reading, &value);
    }
}

static void take_row(struct registers *registers, const struct row *row)
{
    struct register_list *list = &registers->lists[row->station->index];
    struct decoded *decoded = &registers->decoded;

    devices_decode(registers->devices, row, DECODE_VALUES, decoded);
    if (!same_string(decoded->device, list->profile ? list->profile->name : NULL))
        return;
    for (size_t i = 0; i < decoded->own_count; i++) {
        struct reading *reading = find_or_add(registers, list, &decoded->values[i]);

        if (!reading)
            continue;
        take_raw(&reading->seen, row, &decoded->values[i]);
        if (reading->type == TYPE_U16)
            take_value(reading, &decoded->values[i]);
    }
    if (list->viewed && decoded->own_count)
        take_views(registers, row);
}

/* A write's values stand on its request, and count once the device has accepted them. */
static void take_exchange(struct registers *registers, uint64_t n)
{
    const struct row *row = history_row(registers->history, n);

    if (!row || !row_ok(row) || row->dir != DIR_REPLY || row->marks & ROW_REFUSAL ||
        n <= registers->lists[row->station->index].last_row)
        return;
    registers->lists[row->station->index].last_row = n;

    if (row->fc == 5 || row->fc == 6 || row->fc == 15 || row->fc == 16 || row->fc == 23) {
        const struct row *request = history_row(registers->history, row->request);

        if (request && row_ok(request))
            take_row(registers, request);
        row = history_row(registers->history, n);
    }
    if (row)
        take_row(registers, row);
}

/* ---- Following the history ---- */

static void list_profile(struct registers *registers, struct register_list *list,
                         const struct profile *profile)
{
    empty_list(registers, list);
    list->profile = profile;
    for (size_t i = 0; profile && i < profile->register_count; i++) {
        const struct profile_register *reg = &profile->registers[i];
        const struct value value = {
            .table = reg->table, .reg = reg->number, .name = reg->name, .definition = reg};

        if (!reg->copy_count)
            insert(registers, list, list->count, &value);
    }
    registers->last_row = 0;
}

uint64_t registers_follow(struct registers *registers, uint64_t last, unsigned count)
{
    for (const struct station *station = devices_first(registers->devices); station;
         station = station->next) {
        const struct profile *profile = devices_profile(registers->devices, station);

        if (profile != registers->lists[station->index].profile)
            list_profile(registers, &registers->lists[station->index], profile);
    }
    if (registers->last_row < registers->cleared_row)
        registers->last_row = registers->cleared_row;
    if (registers->last_row + 1 < history_first(registers->history))
        registers->last_row = history_first(registers->history) - 1;
    for (; count && registers->last_row < last; count--)
        take_exchange(registers, ++registers->last_row);
    return last > registers->last_row ? last - registers->last_row : 0;
}

void registers_clear(struct registers *registers, uint64_t last)
{
    registers->cleared_row = last;
    for (const struct station *station = devices_first(registers->devices); station;
         station = station->next) {
        for (size_t i = 0; i < registers->lists[station->index].count; i++) {
            struct observation *seen = &registers->lists[station->index].readings[i]->seen;

            seen->samples = 0;
            seen->least.kind = seen->most.kind = NUMBER_NONE;
        }
    }
}

size_t registers_count(const struct registers *registers, const struct station *station)
{
    return !station ? 0 : registers->lists[station->index].count;
}

const struct reading *registers_at(const struct registers *registers, const struct station *station,
                                   size_t index)
{
    return index < registers_count(registers, station)
               ? registers->lists[station->index].readings[index]
               : NULL;
}

bool registers_full(const struct registers *registers)
{
    return registers->full;
}

/* ---- Views of plain words ---- */

bool reading_is_plain(const struct reading *reading)
{
    return !reading->name && reading->reg != REG_NONE &&
           (reading->table == TABLE_HOLDING || reading->table == TABLE_INPUT);
}

bool registers_try_view(const struct registers *registers, const struct station *station,
                        size_t index, enum value_type type, enum word_order order,
                        struct value *value, char room[VALUE_TEXT_SIZE])
{
    const struct reading *first = registers_at(registers, station, index);
    struct profile_register plain = register_plain(first->table, (uint16_t)first->reg, type, order);
    uint16_t words[REGISTER_WORDS_MAX];

    for (unsigned i = 0; i < plain.words; i++) {
        const struct reading *each = registers_at(registers, station, index + i);

        if (!each || each->table != first->table || each->reg != first->reg + (int32_t)i ||
            each->seen.raw_length != 2)
            return false;
        words[i] = (uint16_t)(each->seen.raw[0] << 8 | each->seen.raw[1]);
    }
    register_value(&plain, NULL, words, value, room);
    return true;
}

void registers_set_view(struct registers *registers, const struct station *station, size_t index,
                        enum value_type type, enum word_order order)
{
    struct register_list *list = &registers->lists[station->index];

    list->readings[index]->type = type;
    list->readings[index]->order = order;
    list->viewed = true;
    if (!list->last_row)
        return;
    for (size_t i = 0; i < list->count; i++)
        list->readings[i]->seen = (struct observation){0};
    list->last_row = registers->last_row = 0;
}
