/* A profile's registers as a whole: their names, their order, and the copies for each bank. */
#include <stdlib.h>

#include "build.h"
#include "tap485/base/text.h"
#include "tap485/profile/settings.h"
#include "tap485/profile/types.h"

bool section_is_register(const struct section *section)
{
    return name_among(section->kind, "holding|input|coil|discrete");
}

static int by_name(const void *one, const void *other)
{
    const struct register_item *a = one, *b = other;

    return name_compare(a->name, b->name);
}

static int by_place(const void *one, const void *other)
{
    const struct register_item *a = *(struct register_item *const *)one,
                               *b = *(struct register_item *const *)other;

    if (a->draft.table != b->draft.table)
        return a->draft.table < b->draft.table ? -1 : 1;
    if (a->draft.number != b->draft.number)
        return a->draft.number - b->draft.number;
    return a->section->line < b->section->line ? -1 : a->section->line > b->section->line;
}

struct register_item *build_item(struct build *build, const char *name)
{
    struct register_item wanted = {.name = name};
    struct register_item *item =
        bsearch(&wanted, build->items, build->item_count, sizeof(wanted), by_name);

    if (!item)
        error_set(build->error, "there is no register named %s", name);
    return item;
}

static bool start_item(struct build *build, const struct section *section)
{
    const struct pair *name = section_pair(section, "name");
    enum table table = TABLE_HOLDING;
    int64_t number;
    double as_number;

    if (!table_parse(section->kind, &table, build->error) ||
        !integer_parse(section->argument, 0, UINT16_MAX, &number, build->error))
        return error_prefix(build->error, "the register's number: ");
    if (!name || !*name->value)
        return error_set(build->error, "the register has no name");
    if (number_parse(name->value, &as_number))
        return error_set(build->error, "the name \"%s\" would be taken for a register's number",
                         name->value);
    build->items[build->item_count++] = (struct register_item){
        .section = section,
        .name = name->value,
        .draft = register_plain(table, (uint16_t)number, TYPE_U16, build->order),
    };
    return true;
}

static bool collect(struct build *build)
{
    size_t count = 0;

    for (const struct section *section = build->draft->sections; section; section = section->next)
        count += section_is_register(section);
    if (!count || count > PROFILE_REGISTERS_MAX) {
        if (count)
            error_set(build->error, "it has more than %d registers", PROFILE_REGISTERS_MAX);
        else
            error_set(build->error, "it has no registers (add a section such as [holding 0])");
        return build_blame(build, 0);
    }
    build->items = build_take(build, count, sizeof(*build->items));
    for (const struct section *section = build->draft->sections; section; section = section->next)
        if (section_is_register(section) && !start_item(build, section))
            return build_blame(build, section->line);

    qsort(build->items, count, sizeof(*build->items), by_name);
    for (const struct register_item *item = build->items + 1; item < build->items + count; item++) {
        unsigned one = item[-1].section->line, other = item->section->line;

        if (by_name(item - 1, item) != 0)
            continue;
        error_set(build->error, "the name %s is used on line %u already", item->name,
                  one < other ? one : other);
        return build_blame(build, one < other ? other : one);
    }
    return true;
}

static bool find_like(struct build *build, struct register_item *item)
{
    const struct pair *pair = section_pair(item->section, "like");
    const struct register_item *like = pair ? build_item(build, pair->value) : NULL;

    if (!pair)
        return true;
    if (like && !section_pair(like->section, "like")) {
        item->like = like->section;
        return true;
    }
    if (like)
        error_set(build->error, "%s is itself like another register: name that one", like->name);
    return build_blame(build, pair->line);
}

static bool check_place(struct build *build, const struct register_item *item,
                        const struct register_item *before)
{
    const struct profile_register *reg = &item->draft;

    if (reg->number + reg->words - 1 > UINT16_MAX)
        return error_set(build->error, "%s runs past register 65535", item->name);
    if (!before || before->draft.table != reg->table ||
        before->draft.number + before->draft.words <= reg->number)
        return true;
    if (before->draft.number == reg->number)
        return error_set(build->error, "%s %u is %s on line %u already", table_name(reg->table),
                         reg->number, before->name, before->section->line);
    return error_set(build->error, "%s %u lies inside %s (line %u), which takes %u words",
                     table_name(reg->table), reg->number, before->name, before->section->line,
                     before->draft.words);
}

/* Leaves NULL for a register that has no banks. */
static bool find_selector(struct build *build, const struct register_item *item,
                          struct register_item **selector)
{
    const struct pair *pair = item_pair(item, "bank");

    *selector = pair ? build_item(build, pair->value) : NULL;
    if (!pair || (*selector && (*selector)->draft.codes))
        return true;
    if (*selector)
        error_set(build->error, "%s needs codes, to name its banks", pair->value);
    return build_blame(build, pair->line);
}

/* Lays the registers out in order, with room after each for its copies. */
static bool place(struct build *build, struct register_item **order)
{
    struct profile *profile = build->profile;
    size_t count = 0;

    for (size_t i = 0; i < build->item_count; i++) {
        struct register_item *selector;

        if (!check_place(build, order[i], i ? order[i - 1] : NULL))
            return build_blame(build, order[i]->section->line);
        if (!find_selector(build, order[i], &selector))
            return false;
        order[i]->draft.copy_count = selector ? selector->draft.codes->count : 0;
        count += 1 + order[i]->draft.copy_count;
    }
    if (count > PROFILE_REGISTERS_MAX) {
        error_set(build->error, "with its banks it has over %d registers", PROFILE_REGISTERS_MAX);
        return build_blame(build, 0);
    }
    profile->registers = build_take(build, count, sizeof(*profile->registers));
    for (size_t i = 0; i < build->item_count; i++) {
        order[i]->placed = &profile->registers[profile->register_count];
        *order[i]->placed = order[i]->draft;
        profile->register_count += 1 + order[i]->draft.copy_count;
    }
    return true;
}

static const char *copy_name(struct build *build, const char *name, const char *bank)
{
    char *joined = build_take(build, strlen(name) + strlen(bank) + 2, 1);
    char *suffix = stpcpy(stpcpy(joined, name), ".");

    stpcpy(suffix, bank);
    while ((suffix = strchr(suffix, ' ')))
        *suffix = '_';
    return joined;
}

/* In a copy, whatever the selector decides is decided once and for all. */
static void make_copy(struct build *build, const struct profile_register *reg,
                      const struct code *bank, struct profile_register *copy)
{
    const struct profile_register *selector = reg->selector;
    struct profile_register decided = *reg;
    struct settings selected = {.count = 0};

    *copy = *reg;
    copy->name = copy_name(build, reg->name, bank->text);
    copy->label = NULL;
    copy->bank = (uint16_t)bank->number;
    copy->copy_count = 0;
    for (size_t role = 0; role < SOURCE_COUNT; role++)
        *(reg->sources[role].reg == selector ? &copy->sources[role] : &decided.sources[role]) =
            (struct scale_source){0};
    settings_put(&selected, (struct setting){(uint16_t)selector->table, selector->number,
                                             word_in_order((uint16_t)copy->bank, selector->order)});
    register_scale(&decided, &selected, &copy->scale);
}

static bool link_item(struct build *build, struct register_item *item)
{
    struct profile_register *reg = item->placed;
    struct register_item *selector;

    if (!item_link(build, item) || !find_selector(build, item, &selector))
        return false;
    if (!selector)
        return true;
    for (size_t role = 0; role < SOURCE_COUNT; role++) {
        if (reg->sources[role].choices && reg->sources[role].reg == selector->placed) {
            error_set(build->error, "%s cannot both select the bank and choose the scale",
                      selector->name);
            return build_blame(build, item->section->line);
        }
    }
    selector->placed->scales_others = true;
    reg->selector = selector->placed;
    for (size_t i = 0; i < reg->copy_count; i++)
        make_copy(build, reg, &selector->draft.codes->codes[i], &reg[1 + i]);
    return true;
}

static bool check_scaling_registers(struct build *build)
{
    size_t count = 0;

    for (const struct register_item *item = build->items; item < build->items + build->item_count;
         item++) {
        const struct profile_register *reg = item->placed;

        if (!reg->scales_others)
            continue;
        if (reg->words != 1 || reg->type == TYPE_TEXT || table_holds_bits(reg->table) ||
            reg->selector)
            error_set(build->error,
                      "to select a bank or give a scale or unit, %s must be a 16-bit register "
                      "outside any bank",
                      reg->name);
        else if (++count > PROFILE_SOURCES_MAX)
            error_set(build->error, "more than %d registers select a bank or give a scale or unit",
                      PROFILE_SOURCES_MAX);
        else
            continue;
        return build_blame(build, item->section->line);
    }
    return true;
}

bool build_registers(struct build *build)
{
    if (!collect(build))
        return false;
    struct register_item **order =
        build_take(build, build->item_count, sizeof(struct register_item *));

    for (size_t i = 0; i < build->item_count; i++)
        order[i] = &build->items[i];
    qsort(order, build->item_count, sizeof(struct register_item *), by_place);
    for (size_t i = 0; i < build->item_count; i++)
        if (!find_like(build, order[i]) || !item_read(build, order[i]))
            return false;
    if (!place(build, order))
        return false;
    for (size_t i = 0; i < build->item_count; i++)
        if (!link_item(build, order[i]))
            return false;
    return check_scaling_registers(build);
}
