/* The keys of a register's section. */
#include <math.h>

#include "build.h"
#include "tap485/base/alloc.h"
#include "tap485/base/text.h"
#include "tap485/profile/types.h"

static struct profile_register *reg_of(void *item)
{
    return &((struct register_item *)item)->draft;
}

const struct pair *item_pair(const struct register_item *item, const char *key)
{
    const struct pair *pair = section_pair(item->section, key);

    if (!pair && item->like)
        pair = section_pair(item->like, key);
    return pair && *pair->value ? pair : NULL;
}

static bool set_type(struct build *build, void *item, const char *value)
{
    struct profile_register *reg = reg_of(item);
    enum value_type type;

    if (!value_type_parse(value, &type, build->error))
        return false;
    if (table_holds_bits(reg->table) && type != TYPE_BIT)
        return error_set(build->error, "a coil or discrete input is a bit, not %s", value);
    *reg = register_plain(reg->table, reg->number, type, build->order);
    return true;
}

static bool set_words(struct build *build, void *item, const char *value)
{
    struct profile_register *reg = reg_of(item);
    int64_t words;

    if (!integer_parse(value, 1, REGISTER_WORDS_MAX, &words, build->error))
        return error_prefix(build->error, "the number of words: ");
    if (words != reg->words && reg->type != TYPE_TEXT)
        return error_set(build->error, "the type %s takes %u word%s, not %s",
                         value_type_name(reg->type), reg->words, reg->words == 1 ? "" : "s", value);
    reg->words = (uint16_t)words;
    return true;
}

static bool set_order(struct build *build, void *item, const char *value)
{
    return word_order_parse(value, &reg_of(item)->order, build->error);
}

static bool set_access(struct build *build, void *item, const char *value)
{
    struct profile_register *reg = reg_of(item);
    unsigned access = access_named(value);

    if (!access)
        return error_set(build->error, "\"%s\" is not an access (use read, write or read-write)",
                         value);
    if (access & ~reg->access)
        return error_set(build->error, "nothing in the %s table can be written",
                         table_name(reg->table));
    reg->access = access;
    return true;
}

static bool takes_scale(struct build *build, void *item)
{
    enum value_type type = reg_of(item)->type;

    return (type != TYPE_TEXT && type != TYPE_TIME && type != TYPE_HEX && type != TYPE_BIT) ||
           error_set(build->error, "the type %s cannot be scaled", value_type_name(type));
}

static bool set_scale(struct build *build, void *item, const char *value)
{
    struct scale *scale = &reg_of(item)->scale;

    return scale_parse(value, scale, build->error) &&
           ((scale->factor == 1 && !scale->decimals) || takes_scale(build, item));
}

/* The scale gains decimals until the offset is a whole number of its last place. */
static bool set_offset(struct build *build, void *item, const char *value)
{
    struct profile_register *reg = reg_of(item);
    struct scale fineness;

    if (!number_parse(value, &reg->offset))
        return error_set(build->error, "the offset \"%s\" is not a number", value);
    if (reg->offset == 0)
        return true;
    bool fits = scale_parse(value, &fineness, build->error);

    for (; fits && reg->scale.decimals < fineness.decimals; reg->scale.decimals++)
        fits = !__builtin_mul_overflow(reg->scale.factor, 10, &reg->scale.factor);
    if (!fits || fabs(reg->offset) * (double)power_of_ten(reg->scale.decimals) > 1e18)
        return error_set(build->error, "the offset %s has too many digits for this scale", value);
    return takes_scale(build, item);
}

static bool set_unit(struct build *build, void *item, const char *value)
{
    (void)build;
    reg_of(item)->scale.unit = value;
    return true;
}

static double unscale(const struct profile_register *reg, double number)
{
    double raw =
        (number - reg->offset) * (double)power_of_ten(reg->scale.decimals) / reg->scale.factor;

    return type_is_float(reg->type) || fabs(raw - round(raw)) > 1e-4 ? raw : round(raw);
}

static bool set_range(struct build *build, void *item, const char *value)
{
    struct profile_register *reg = reg_of(item);
    double least, most;

    if (!interval_next(&value, &least, &most, build->error))
        return false;
    reg->ranged = true;
    reg->least = fmin(unscale(reg, least), unscale(reg, most));
    reg->most = fmax(unscale(reg, least), unscale(reg, most));
    if (!type_is_float(reg->type)) {
        reg->least = ceil(reg->least);
        reg->most = floor(reg->most);
    }
    return !*value || error_set(build->error, "\"%s\" follows the range", value);
}

static bool set_doubted(struct build *build, void *item, const char *value)
{
    return yes_parse(value, &reg_of(item)->doubted, build->error);
}

static bool set_resets(struct build *build, void *item, const char *value)
{
    return yes_parse(value, &reg_of(item)->resets, build->error);
}

static bool is_integer(struct build *build, const struct profile_register *reg, const char *what)
{
    return (!type_is_float(reg->type) && reg->type != TYPE_TEXT && reg->type != TYPE_TIME) ||
           error_set(build->error, "the type %s cannot have %s", value_type_name(reg->type), what);
}

static bool set_codes(struct build *build, void *item, const char *value)
{
    reg_of(item)->codes = build_table(build, value, false);
    return reg_of(item)->codes && is_integer(build, reg_of(item), "codes");
}

static bool set_safe(struct build *build, void *item, const char *value)
{
    struct profile_register *reg = reg_of(item);
    char word[WORD_SIZE];

    reg->safe = build_take(build, strlen(value), sizeof(*reg->safe));
    while (word_next(&value, word)) {
        if (!integer_parse(word, INT32_MIN, UINT32_MAX, &reg->safe[reg->safe_count++],
                           build->error))
            return false;
        word_is(&value, ",");
    }
    return is_integer(build, reg, "safe values");
}

/* Reads "using TABLE", if it is there, and wants nothing after it. */
static bool read_using(struct build *build, const char *at, bool of_scales,
                       const struct code_table **table)
{
    if (word_is(&at, "using"))
        return (*table = build_table(build, at, of_scales));
    return !*at || error_set(build->error, "\"%s\" was not expected here", at);
}

static bool find_choice(struct build *build, const char *name, const struct profile_register **reg)
{
    const struct register_item *item = build_item(build, name);

    if (!item)
        return false;
    item->placed->scales_others = true;
    *reg = item->placed;
    return true;
}

/* The texts of the table's codes are the names of registers. */
static bool read_choices(struct build *build, struct scale_source *source, const char *table_name)
{
    const struct code_table *table = build_table(build, table_name, false);

    if (!table)
        return false;
    if (!table->count)
        return error_set(build->error, "the table %s names no register", table_name);
    source->choices = build_take(build, table->count, sizeof(*source->choices));
    source->choice_count = table->count;
    for (size_t i = 0; i < table->count; i++) {
        source->choices[i].code = table->codes[i].number;
        if (!find_choice(build, table->codes[i].text, &source->choices[i].reg))
            return false;
    }
    return !table->other || find_choice(build, table->other, &source->otherwise);
}

/* "NAME [bits 7-4] [using TABLE]", or for decimals or an exponent "... [choosing TABLE]" */
static bool set_source(struct build *build, struct register_item *item, enum source_role role,
                       const char *value)
{
    struct scale_source *source = &item->placed->sources[role];
    char word[WORD_SIZE];

    word_next(&value, word);
    const struct register_item *from = build_item(build, word);

    if (!from || !takes_scale(build, item))
        return false;
    *source = (struct scale_source){.reg = from->placed, .width = 16};
    from->placed->scales_others = true;
    if (word_is(&value, "bits") || word_is(&value, "bit")) {
        word_next(&value, word);
        if (!bits_parse(word, 16, &source->shift, &source->width, build->error))
            return false;
    }
    if (role == SOURCE_UNIT)
        source->table = from->placed->codes;
    if (role <= SOURCE_EXPONENT && word_is(&value, "choosing")
            ? !read_choices(build, source, value)
            : !read_using(build, value, role == SOURCE_SCALE, &source->table))
        return false;
    if ((role == SOURCE_SCALE || role == SOURCE_UNIT) && !source->table)
        return error_set(build->error, "say what the codes of %s mean: add \"using TABLE\"",
                         from->name);
    for (enum source_role other = 0; role != SOURCE_UNIT && other < role; other++)
        if (item->placed->sources[other].reg)
            return error_set(build->error, "only one register can give the scale");
    return role == SOURCE_UNIT || !(item_pair(item, "scale") || item_pair(item, "offset")) ||
           error_set(build->error, "it has a scale or offset of its own already");
}

static bool set_decimals_from(struct build *build, void *item, const char *value)
{
    return set_source(build, item, SOURCE_DECIMALS, value);
}

static bool set_exponent_from(struct build *build, void *item, const char *value)
{
    return set_source(build, item, SOURCE_EXPONENT, value);
}

static bool set_scale_from(struct build *build, void *item, const char *value)
{
    return set_source(build, item, SOURCE_SCALE, value);
}

static bool set_unit_from(struct build *build, void *item, const char *value)
{
    return set_source(build, item, SOURCE_UNIT, value);
}

/* In the order in which they apply. The last LINK_COUNT name other registers. */
enum { LINK_COUNT = SOURCE_COUNT };
static const struct ini_key keys[] = {
    {.name = "name"},
    {.name = "like"},
    {.name = "label"},
    {.name = "description"},
    {.name = "danger"},
    {.name = "assumed"},
    {.name = "bank"},
    {.name = "type", .apply = set_type},
    {.name = "words", .apply = set_words},
    {.name = "order", .apply = set_order},
    {.name = "access", .apply = set_access},
    {.name = "scale", .apply = set_scale},
    {.name = "offset", .apply = set_offset},
    {.name = "unit", .apply = set_unit},
    {.name = "range", .apply = set_range},
    {.name = "doubted", .apply = set_doubted},
    {.name = "codes", .apply = set_codes},
    {.name = "safe", .apply = set_safe},
    {.name = "resets", .apply = set_resets},
    {.name = "decimals_from", .apply = set_decimals_from},
    {.name = "exponent_from", .apply = set_exponent_from},
    {.name = "scale_from", .apply = set_scale_from},
    {.name = "unit_from", .apply = set_unit_from},
};

/* "bits 3-2 = NAME [using TABLE]" */
static bool read_bit_field(struct build *build, struct profile_register *reg,
                           const struct pair *pair)
{
    struct bit_field *field = &reg->fields[reg->field_count++];
    const char *bits = pair->key, *using = strstr(pair->value, " using ");
    char word[WORD_SIZE];

    word_next(&bits, word);
    field->name = pair->value;
    if (using)
        field->name = arena_copy(&build->draft->arena, pair->value, (size_t)(using - pair->value));
    if (!*field->name)
        return error_set(build->error, "the bit field has no name");
    return is_integer(build, reg, "bit fields") &&
           bits_parse(bits, reg->words * 16U, &field->shift, &field->width, build->error) &&
           (!using || read_using(build, using, false, &field->codes));
}

static bool read_bit_fields(struct build *build, struct profile_register *reg,
                            const struct section *section)
{
    for (const struct pair *pair = section->pairs; pair; pair = pair->next) {
        if (!key_is_bit_field(pair->key))
            continue;
        if (!reg->fields)
            reg->fields = build_take(build, section->pair_count, sizeof(*reg->fields));
        if (!read_bit_field(build, reg, pair))
            return build_blame(build, pair->line);
    }
    return true;
}

static const char *text_of(const struct pair *pair)
{
    return pair && *pair->value ? pair->value : NULL;
}

bool item_read(struct build *build, struct register_item *item)
{
    struct profile_register *reg = &item->draft;

    if (!build_check_keys(build, item->section, keys, COUNT_OF(keys)) ||
        !build_apply_keys(build, item->section, item->like, keys, COUNT_OF(keys) - LINK_COUNT,
                          item) ||
        !read_bit_fields(build, reg, item->section) ||
        (!reg->fields && item->like && !read_bit_fields(build, reg, item->like)))
        return false;
    reg->name = item->name;
    reg->label = text_of(section_pair(item->section, "label"));
    reg->description = text_of(item_pair(item, "description"));
    reg->danger = text_of(item_pair(item, "danger"));
    reg->assumed = text_of(item_pair(item, "assumed"));
    reg->zone_minutes = build->zone_minutes;
    return true;
}

bool item_link(struct build *build, struct register_item *item)
{
    return build_apply_keys(build, item->section, item->like, keys + COUNT_OF(keys) - LINK_COUNT,
                            LINK_COUNT, item);
}
