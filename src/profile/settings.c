#include "tap485/profile/settings.h"

#include <stdlib.h>
#include <string.h>

#include "tap485/base/alloc.h"

/* Under 2 MB in all. A real device has a few hundred states at most. */
enum { SNAPSHOTS_MAX = 1 << 15, SLOT_COUNT = 2 * SNAPSHOTS_MAX, POOL_MAX = 1 << 18 };

static uint32_t key_of(struct setting setting)
{
    return (uint32_t)setting.table << 16 | setting.number;
}

/* Whether the register is there, and in any case where it belongs. */
static bool locate(const struct settings *settings, struct setting setting, size_t *place)
{
    for (*place = 0; *place < settings->count; ++*place)
        if (key_of(settings->items[*place]) >= key_of(setting))
            return key_of(settings->items[*place]) == key_of(setting);
    return false;
}

bool settings_get(const struct settings *settings, const struct profile_register *reg,
                  uint16_t *word)
{
    struct setting wanted = {.table = (uint16_t)reg->table, .number = reg->number};
    size_t place;

    if (!settings || !locate(settings, wanted, &place))
        return false;
    *word = settings->items[place].word;
    return true;
}

bool settings_put(struct settings *settings, struct setting setting)
{
    size_t place;

    if (!locate(settings, setting, &place)) {
        if (settings->count == SETTINGS_MAX)
            return false;
        memmove(&settings->items[place + 1], &settings->items[place],
                (settings->count++ - place) * sizeof(setting));
    } else if (settings->items[place].word == setting.word) {
        return false;
    }
    settings->items[place] = setting;
    return true;
}

bool settings_drop(struct settings *settings, struct setting setting)
{
    size_t place;

    if (!locate(settings, setting, &place))
        return false;
    memmove(&settings->items[place], &settings->items[place + 1],
            (--settings->count - place) * sizeof(setting));
    return true;
}

static size_t first_slot(const struct settings *settings)
{
    uint64_t hash = 0;

    for (size_t i = 0; i < settings->count; i++)
        hash = (hash + ((uint64_t)key_of(settings->items[i]) << 16 | settings->items[i].word) + 1) *
               UINT64_C(0x9e3779b97f4a7c15);
    return (size_t)(hash >> 40) % SLOT_COUNT;
}

/* A snapshot's number is the place in the pool of its first setting, and so never 0. */
uint32_t snapshots_add(struct snapshots *snapshots, const struct settings *settings)
{
    size_t size = settings->count * sizeof(struct setting);
    size_t slot = first_slot(settings);

    if (!settings->count)
        return SNAPSHOT_EMPTY;
    if (!snapshots->slots)
        snapshots->slots = xcalloc(SLOT_COUNT, sizeof(*snapshots->slots));
    for (; snapshots->slots[slot]; slot = (slot + 1) % SLOT_COUNT) {
        const struct setting *kept = &snapshots->pool[snapshots->slots[slot]];

        if (kept[-1].word == settings->count && memcmp(kept, settings->items, size) == 0)
            return snapshots->slots[slot];
    }
    size_t first = snapshots->used + 1;

    if (snapshots->count == SNAPSHOTS_MAX || first + settings->count > POOL_MAX)
        return SNAPSHOT_NO_ROOM;
    snapshots->used = first + settings->count;
    snapshots->pool =
        xgrow(snapshots->pool, &snapshots->capacity, snapshots->used, sizeof(struct setting));
    snapshots->pool[first - 1] = (struct setting){.word = (uint16_t)settings->count};
    memcpy(&snapshots->pool[first], settings->items, size);
    snapshots->count++;
    return snapshots->slots[slot] = (uint32_t)first;
}

void snapshots_get(const struct snapshots *snapshots, uint32_t snapshot, struct settings *settings)
{
    settings->count = 0;
    if (snapshot == SNAPSHOT_EMPTY || snapshot >= snapshots->used)
        return;
    size_t count = snapshots->pool[snapshot - 1].word;

    if (count > SETTINGS_MAX || snapshot + count > snapshots->used)
        return;
    settings->count = count;
    memcpy(settings->items, &snapshots->pool[snapshot], count * sizeof(struct setting));
}

bool snapshots_half_full(const struct snapshots *snapshots)
{
    return snapshots->count >= SNAPSHOTS_MAX / 2 || snapshots->used >= POOL_MAX / 2;
}

void snapshots_free(struct snapshots *snapshots)
{
    free(snapshots->pool);
    free(snapshots->slots);
    *snapshots = (struct snapshots){0};
}
