/* A row's range and codes, which may give its unit and scale as well. */
#include <math.h>

#include "list.h"
#include "tap485/base/alloc.h"
#include "tap485/profile/types.h"

/* "50~350 (5,0~35,0 °C)" gives the scale too. */
static void read_scaled_range(const struct layout *layout, struct list_entry *entry,
                              const char *rest, struct arena *arena)
{
    double least, most;
    const char *unit;

    if (!strchr(rest, '~') && !strchr(rest, '-'))
        return;
    if (!cell_range(rest, layout->decimal_mark, &least, &most, &unit) || most <= 0 ||
        entry->most <= 0) {
        entry->assumed = "its scale";
        return;
    }
    double factor = pow(10, round(log10(most / entry->most)));

    if (fabs(entry->most * factor - most) + fabs(entry->least * factor - least) > factor / 2 ||
        factor < 1e-6 || factor > 1e6) {
        entry->assumed = "its scale";
        return;
    }
    entry->factor = factor;
    entry->least = least;
    entry->most = most;
    entry->unit = *entry->unit ? entry->unit : arena_copy(arena, unit, strcspn(unit, ")"));
}

/* 0.0 to 99.9 in a whole number needs a scale that the list does not give. */
static bool has_unreachable_decimals(const struct list_entry *entry)
{
    return entry->factor == 1 && entry->offset == 0 && !*entry->exponent_from &&
           !type_is_float(entry->type.type) && entry->most != floor(entry->most);
}

static void read_range(struct list *list, const struct layout *layout, struct list_entry *entry,
                       enum list_column column)
{
    const char *cell = layout_cell(layout, entry->row, column), *rest;

    if (!cell_range(cell, layout->decimal_mark, &entry->least, &entry->most, &rest))
        return;
    entry->ranged = true;
    entry->limits_doubted |=
        *rest || column != COLUMN_RANGE || !heading_rank(layout_heading(layout, column), column);
    if (entry->factor != 1 || *entry->assumed || *entry->exponent_from ||
        entry->type.type == TYPE_HEX || entry->type.type >= TYPE_TIME)
        return;
    if (*rest == '(')
        read_scaled_range(layout, entry, rest, &list->sheets.arena);
    else if (!*entry->unit && cell_fits(rest, COLUMN_UNIT))
        entry->unit = rest;
    if (has_unreachable_decimals(entry))
        entry->assumed = "its scale";
    if (*entry->assumed)
        list_note(list, NOTE_ASSUMED, entry->row,
                  "unscaled, though the range suggests a scale: \"%s\"", cell);
}

void entry_read_limits(struct list *list, const struct layout *layout, struct list_entry *entry)
{
    static const enum list_column with_codes[] = {COLUMN_CODES, COLUMN_RANGE, COLUMN_UNIT};
    const char *min = layout_cell(layout, entry->row, COLUMN_MIN), *unit;
    const char *max = layout_cell(layout, entry->row, COLUMN_MAX);

    if (entry->type.type == TYPE_TEXT)
        return;
    for (size_t i = 0; i < COUNT_OF(with_codes) && !*entry->codes; i++) {
        const char *cell = layout_cell(layout, entry->row, with_codes[i]);

        entry->codes = cell_fits(cell, COLUMN_CODES) ? cell : "";
        entry->limits_doubted = *entry->codes && with_codes[i] != COLUMN_CODES;
    }
    entry->least = -1e19;
    entry->most = 1e20;
    if (*min || *max) {
        entry->ranged = (!*min || cell_number(min, layout->decimal_mark, &entry->least, &unit)) &&
                        (!*max || cell_number(max, layout->decimal_mark, &entry->most, &unit));
        if (!entry->ranged || entry->least > entry->most)
            entry->ranged =
                list_note(list, NOTE_UNUSED, entry->row, "the range \"%s\" to \"%s\"", min, max);
        entry->ranged &= entry->least != 0 || entry->most != 0; /* how exports say "none" */
        if (mentions(layout_heading(layout, *max ? COLUMN_MAX : COLUMN_MIN), "raw") &&
            entry->factor > 0) {
            entry->least = entry->least * entry->factor + entry->offset;
            entry->most = entry->most * entry->factor + entry->offset;
        }
        if (entry->ranged && !*entry->assumed && has_unreachable_decimals(entry)) {
            entry->assumed = "its scale";
            list_note(list, NOTE_ASSUMED, entry->row,
                      "unscaled, though the maximum has decimals: %s", max);
        }
        return;
    }
    read_range(list, layout, entry, COLUMN_RANGE);
    if (!entry->ranged)
        read_range(list, layout, entry, COLUMN_CODES);
}
