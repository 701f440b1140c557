/* The steps that turn a draft into a profile. All that they allocate is in the draft's arena. */
#ifndef TAP485_PROFILE_INI_BUILD_H
#define TAP485_PROFILE_INI_BUILD_H

#include "../draft.h"
#include "tap485/base/words.h"

enum { TABLES_MAX = 2000, CODES_MAX = 2000, SECTION_PAIRS_MAX = 200 };

/* A register's section, and what has been made of it. */
struct register_item {
    const struct section *section;
    const struct section *like; /* whose keys it takes where it has none, or NULL */
    const char *name;
    struct profile_register draft;
    struct profile_register *placed; /* in the profile */
};

struct build {
    struct draft *draft;
    struct profile *profile;
    struct error *error;

    /* What [device] sets for all registers. */
    enum word_order order;
    int zone_minutes;

    struct code_table *codes, *scales;
    size_t code_table_count, scale_table_count;
    struct register_item *items; /* by name */
    size_t item_count;
};

static inline bool build_blame(const struct build *build, unsigned line)
{
    return draft_blame(build->draft, line, build->error);
}

static inline void *build_take(const struct build *build, size_t count, size_t size)
{
    return arena_take(&build->draft->arena, count, size);
}

/* One key of a section. `target` is what the section describes. */
struct ini_key {
    const char *name;
    bool (*apply)(struct build *build, void *target, const char *value);
    bool repeats;
};

/* Refuses a key that is not in the list, or is there twice. Bit fields are let through. */
bool build_check_keys(struct build *build, const struct section *section,
                      const struct ini_key *keys, size_t count);

/* Applies the section's keys in the list's order. `like` may be NULL. */
bool build_apply_keys(struct build *build, const struct section *section,
                      const struct section *like, const struct ini_key *keys, size_t count,
                      void *target);

/* Each gives NULL, and a message, for a name that the profile lacks. */
const struct code_table *build_table(struct build *build, const char *name, bool of_scales);
struct register_item *build_item(struct build *build, const char *name);

bool build_tables(struct build *build);
bool build_registers(struct build *build);
bool build_signature(struct build *build, const struct section *section);

/* Reads the keys of one register, and later those that name other registers. */
bool item_read(struct build *build, struct register_item *item);
bool item_link(struct build *build, struct register_item *item);
const struct pair *item_pair(const struct register_item *item, const char *key);

bool section_is_register(const struct section *section);
bool key_is_bit_field(const char *key);

#endif
