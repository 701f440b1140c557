/* From a register's words to its value. */
#include <math.h>
#include <stdio.h>

#include "tap485/base/words.h"
#include "tap485/model/decoding.h"
#include "tap485/profile/settings.h"
#include "tap485/profile/types.h"

const struct code *code_find(const struct code_table *table, int64_t number)
{
    for (size_t i = 0; table && i < table->count; i++)
        if (table->codes[i].number == number)
            return &table->codes[i];
    return NULL;
}

static const char *code_text(const struct code_table *table, int64_t number)
{
    const struct code *code = code_find(table, number);

    return code ? code->text : table ? table->other : NULL;
}

const struct profile_register *register_selected(const struct profile_register *reg,
                                                 const struct settings *settings)
{
    uint16_t word;

    if (reg->copy_count && settings_get(settings, reg->selector, &word))
        for (size_t i = 1; i <= reg->copy_count; i++)
            if (reg[i].bank == word_in_order(word, reg->selector->order))
                return &reg[i];
    return reg;
}

static bool source_number(const struct scale_source *source, const struct settings *settings,
                          int64_t *number)
{
    uint16_t word = source->word ? *source->word : 0;

    if (!source->reg || (!source->word && !settings_get(settings, source->reg, &word)))
        return false;
    word = word_in_order(word, source->reg->order);
    *number = source->width == 16 ? register_integer(source->reg, word)
                                  : (int64_t)bits_at(word, source->shift, source->width);
    return true;
}

/* Of a source's choices, the one that holds now. NULL if it could be any of them. */
static const struct profile_register *chosen(const struct scale_source *source,
                                             const struct settings *settings)
{
    int64_t code;

    if (source_number(source, settings, &code))
        for (size_t i = 0; i < source->choice_count; i++)
            if (source->choices[i].code == code)
                return source->choices[i].reg;
    return source->otherwise;
}

const struct profile_register *register_needs(const struct profile_register *reg,
                                              const struct settings *settings)
{
    int64_t number;
    uint16_t word;

    for (const struct scale_source *source = reg->sources; source < reg->sources + SOURCE_COUNT;
         source++) {
        if (!source->reg)
            continue;
        if (!source_number(source, settings, &number))
            return source->reg;
        const struct profile_register *only = source->choices ? chosen(source, settings) : NULL;

        if (only && !settings_get(settings, only, &word))
            return only;
        for (size_t i = 0; !only && source->choices && i < source->choice_count; i++)
            if (!settings_get(settings, source->choices[i].reg, &word))
                return source->choices[i].reg;
    }
    return NULL;
}

static bool apply_source(enum source_role role, const struct scale_source *source,
                         const struct settings *settings, struct scale *scale)
{
    int64_t number;

    if (!source_number(source, settings, &number))
        return role == SOURCE_UNIT; /* the number is right, with or without its unit */
    if (role == SOURCE_UNIT) {
        scale->unit = code_text(source->table, number);
    } else if (role == SOURCE_SCALE) {
        const struct code *code = code_find(source->table, number);

        if (!code)
            return false;
        *scale = code->scale;
    } else {
        const struct profile_register *from = source->reg;
        int64_t decimals = role == SOURCE_DECIMALS ? number : -number;

        if (decimals > DECIMALS_MAX || decimals < (role == SOURCE_DECIMALS ? 0 : -DECIMALS_MAX) ||
            (from->ranged && source->width == 16 &&
             ((double)number < from->least || (double)number > from->most)))
            return false;
        scale->factor = decimals < 0 ? (int32_t)power_of_ten((unsigned)-decimals) : 1;
        scale->decimals = decimals < 0 ? 0 : (uint8_t)decimals;
    }
    return true;
}

/* While none is chosen, the scale is still known if all the choices give the same. */
static bool apply_choice(enum source_role role, const struct scale_source *source,
                         const struct settings *settings, struct scale *scale)
{
    const struct profile_register *only = chosen(source, settings);

    for (size_t i = 0; i < (only ? 1 : source->choice_count); i++) {
        struct scale_source direct = {.reg = only ? only : source->choices[i].reg, .width = 16};
        struct scale before = *scale;

        if (!apply_source(role, &direct, settings, scale) ||
            (i && (scale->factor != before.factor || scale->decimals != before.decimals)))
            return false;
    }
    return true;
}

bool register_scale(const struct profile_register *reg, const struct settings *settings,
                    struct scale *scale)
{
    *scale = reg->scale;
    for (enum source_role role = 0; role < SOURCE_COUNT; role++) {
        const struct scale_source *source = &reg->sources[role];

        if (source->reg &&
            !(source->choices ? apply_choice : apply_source)(role, source, settings, scale)) {
            *scale = (struct scale){.factor = 1};
            return false;
        }
    }
    return true;
}

/* Text ends at the first NUL, and trailing spaces are padding. */
static void write_text(const struct profile_register *reg, const uint16_t *words,
                       char room[VALUE_TEXT_SIZE])
{
    size_t length = 0;

    for (size_t i = 0; i < (size_t)reg->words * 2; i++) {
        unsigned byte = (unsigned)word_in_order(words[i / 2], reg->order) >> (i % 2 ? 0 : 8) & 0xff;

        if (!byte && length)
            break;
        if (byte >= ' ' && byte <= '~' && byte != '\\')
            room[length++] = (char)byte;
        else if (byte)
            length += (size_t)snprintf(room + length, sizeof("\\x00"), "\\x%02x", byte);
    }
    while (length && room[length - 1] == ' ')
        length--;
    room[length] = '\0';
}

/* Appends what fits, and leaves room for the raw word. */
static void add(char room[VALUE_TEXT_SIZE], size_t *length, const char *before, const char *string)
{
    if (*length + strlen(before) + strlen(string) + sizeof(" (0x0123456789abcdef)") <
        VALUE_TEXT_SIZE)
        *length = (size_t)(stpcpy(stpcpy(room + *length, before), string) - room);
}

/* "input open circuit, alarm2 (0x0011)". A field at 0 is left out unless 0 has a text. */
static void write_bits(const struct profile_register *reg, uint64_t bits, const char *meaning,
                       char room[VALUE_TEXT_SIZE])
{
    size_t length = 0;

    for (size_t i = 0; i < reg->field_count; i++) {
        const struct bit_field *field = &reg->fields[i];
        uint64_t number = bits_at(bits, field->shift, field->width);
        const char *text = code_text(field->codes, (int64_t)number);
        char digits[sizeof("18446744073709551615")];

        if (!number && !text)
            continue;
        add(room, &length, length ? ", " : "", field->name);
        if (!text && field->width > 1) {
            snprintf(digits, sizeof(digits), "%llu", (unsigned long long)number);
            text = digits;
        }
        if (text)
            add(room, &length, " ", text);
    }
    if (!length && meaning)
        add(room, &length, "", meaning);
    char *end = stpcpy(room + length, length ? " (0x" : "0x");

    for (unsigned digit = reg->words * 4U; digit-- > 0;)
        *end++ = "0123456789abcdef"[bits_at(bits, digit * 4, 4)];
    stpcpy(end, length ? ")" : "");
}

static void set_real(const struct profile_register *reg, const struct scale *scale, double raw,
                     struct value *value)
{
    double real = raw * scale->factor / (double)power_of_ten(scale->decimals) + reg->offset;

    if (!isfinite(real)) {
        value->text = isnan(real) ? "not a number" : real < 0 ? "-infinity" : "infinity";
        return;
    }
    value->kind = NUMBER_REAL;
    value->real = real;
    /* A float has seven good digits, but a meter's count is not to be rounded into an exponent. */
    value->decimals = reg->type != TYPE_F32 ? 15 : fabs(real) >= 1e7 && fabs(real) < 1e9 ? 9 : 7;
}

static bool set_fixed(const struct profile_register *reg, const struct scale *scale, uint64_t bits,
                      struct value *value)
{
    int64_t offset =
        reg->offset == 0 ? 0 : llround(reg->offset * (double)power_of_ten(scale->decimals));

    if (type_is_float(reg->type) || (reg->type == TYPE_U64 && bits > INT64_MAX) ||
        __builtin_mul_overflow(register_integer(reg, bits), scale->factor, &value->fixed) ||
        __builtin_add_overflow(value->fixed, offset, &value->fixed))
        return false;
    value->kind = NUMBER_FIXED;
    value->decimals = scale->decimals;
    return true;
}

void register_value(const struct profile_register *reg, const struct settings *settings,
                    const uint16_t *words, struct value *value, char room[VALUE_TEXT_SIZE])
{
    struct scale scale;

    reg = register_selected(reg, settings);
    *value = (struct value){
        .reg = reg->number, .table = reg->table, .name = reg->name, .definition = reg};
    if (reg->type == TYPE_TEXT) {
        write_text(reg, words, room);
        value->text = room;
        return;
    }
    uint64_t bits = register_join(reg, words);

    value->unscaled = !register_scale(reg, settings, &scale);
    value->unit = scale.unit;
    if (!set_fixed(reg, &scale, bits, value))
        set_real(reg, &scale, register_real(reg, bits), value);
    if (reg->codes)
        value->text = code_text(reg->codes, register_integer(reg, bits));
    if (reg->type == TYPE_TIME) {
        iso_time(room, (uint32_t)bits, reg->zone_minutes);
        value->text = room;
    } else if (reg->type == TYPE_HEX || reg->field_count) {
        write_bits(reg, bits, value->text, room);
        value->text = room;
    }
}
