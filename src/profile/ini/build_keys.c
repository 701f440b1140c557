/* Keys and code tables: what all the kinds of section have in common. */
#include "build.h"
#include "tap485/base/text.h"
#include "tap485/profile/types.h"

bool key_is_bit_field(const char *key)
{
    return name_starts(key, "bit") || name_starts(key, "bits");
}

static bool refuse_key(struct build *build, const struct section *section, const struct pair *pair,
                       const struct ini_key *keys, size_t count)
{
    struct text names = {0};

    for (size_t i = 0; i < count; i++)
        text_printf(&names, "%s%s", i ? ", " : "", keys[i].name);
    error_set(build->error, "\"%s\" is not a key of [%s], which has: %s", pair->key, section->kind,
              text_string(&names));
    text_free(&names);
    return build_blame(build, pair->line);
}

bool build_check_keys(struct build *build, const struct section *section,
                      const struct ini_key *keys, size_t count)
{
    if (section_is_register(section) && section->pair_count > SECTION_PAIRS_MAX) {
        error_set(build->error, "the section has more than %d keys", SECTION_PAIRS_MAX);
        return build_blame(build, section->line);
    }
    for (const struct pair *pair = section->pairs; pair; pair = pair->next) {
        size_t i = 0;

        while (i < count && name_compare(keys[i].name, pair->key) != 0)
            i++;
        if (i == count && !(section_is_register(section) && key_is_bit_field(pair->key)))
            return refuse_key(build, section, pair, keys, count);
        const struct pair *first =
            i < count && keys[i].repeats ? pair : section_pair(section, pair->key);

        if (first != pair) {
            error_set(build->error, "%s was given on line %u already", pair->key, first->line);
            return build_blame(build, pair->line);
        }
    }
    return true;
}

bool build_apply_keys(struct build *build, const struct section *section,
                      const struct section *like, const struct ini_key *keys, size_t count,
                      void *target)
{
    for (const struct ini_key *key = keys; key < keys + count; key++) {
        const struct pair *pair = section_pair(section, key->name);

        if (!pair && like)
            pair = section_pair(like, key->name);
        for (; pair && key->apply; pair = pair->next)
            if (name_compare(pair->key, key->name) == 0 && *pair->value &&
                !key->apply(build, target, pair->value))
                return build_blame(build, pair->line);
    }
    return true;
}

const struct code_table *build_table(struct build *build, const char *name, bool of_scales)
{
    const struct code_table *tables = of_scales ? build->scales : build->codes;
    size_t count = of_scales ? build->scale_table_count : build->code_table_count;

    for (size_t i = 0; i < count; i++)
        if (name_compare(tables[i].name, name) == 0)
            return &tables[i];
    error_set(build->error, "there is no section [%s %s]", of_scales ? "scales" : "codes", name);
    return NULL;
}

/* "0.1 °C" */
static bool read_scale(const char *value, struct scale *scale, struct error *error)
{
    char word[WORD_SIZE];

    word_next(&value, word);
    scale->unit = *value ? value : NULL;
    return scale_parse(word, scale, error);
}

static bool read_code(struct build *build, struct code_table *table, const struct pair *pair,
                      bool of_scales)
{
    struct code code = {.text = pair->value};

    if (!*pair->value)
        return error_set(build->error, "%s has no text after the =", pair->key);
    if (!of_scales && name_compare(pair->key, "other") == 0) {
        table->other = pair->value;
        return true;
    }
    if (!integer_parse(pair->key, INT32_MIN, UINT32_MAX, &code.number, build->error))
        return false;
    if (code_find(table, code.number))
        return error_set(build->error, "%s is in this table already", pair->key);
    if (of_scales && !read_scale(pair->value, &code.scale, build->error))
        return false;
    table->codes[table->count++] = code;
    return true;
}

static bool read_table(struct build *build, const struct section *section, struct code_table *table,
                       bool of_scales)
{
    if (section->pair_count > CODES_MAX) {
        error_set(build->error, "the table has more than %d entries", CODES_MAX);
        return build_blame(build, section->line);
    }
    table->name = section->argument;
    table->codes = build_take(build, section->pair_count, sizeof(*table->codes));
    for (const struct pair *pair = section->pairs; pair; pair = pair->next)
        if (!read_code(build, table, pair, of_scales))
            return build_blame(build, pair->line);
    return true;
}

static bool may_add_table(struct build *build, const char *name, bool of_scales)
{
    struct build quiet = *build;
    struct error not_found;

    quiet.error = &not_found;
    if (!*name || strpbrk(name, " ,"))
        return error_set(build->error, "a table needs a name of one word, as in [codes on_off]");
    if (build->code_table_count + build->scale_table_count == TABLES_MAX)
        return error_set(build->error, "the profile has more than %d tables", TABLES_MAX);
    return !build_table(&quiet, name, of_scales) ||
           error_set(build->error, "there is a table named %s already", name);
}

bool build_tables(struct build *build)
{
    size_t room = 0;

    for (const struct section *section = build->draft->sections; section; section = section->next)
        room += name_among(section->kind, "codes|scales") && room < TABLES_MAX;
    build->codes = build_take(build, room, sizeof(struct code_table));
    build->scales = build_take(build, room, sizeof(struct code_table));

    for (const struct section *section = build->draft->sections; section; section = section->next) {
        bool of_scales = name_compare(section->kind, "scales") == 0;
        struct code_table *table;

        if (name_compare(section->kind, "exceptions") == 0) {
            build->profile->exceptions = table = build_take(build, 1, sizeof(*table));
        } else if (!of_scales && name_compare(section->kind, "codes") != 0) {
            continue;
        } else if (may_add_table(build, section->argument, of_scales)) {
            table = of_scales ? &build->scales[build->scale_table_count++]
                              : &build->codes[build->code_table_count++];
        } else {
            return build_blame(build, section->line);
        }
        if (!read_table(build, section, table, of_scales))
            return false;
    }
    return true;
}
