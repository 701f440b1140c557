/*
 * The last value of every register, with its extremes and its trend. The store reads the history a
 * part at a time, and reads a device's rows anew when the device is named or its words are viewed
 * another way. It owns its readings, which last until the next call that is not given a const
 * store.
 */
#ifndef TAP485_RUN_REGISTERS_H
#define TAP485_RUN_REGISTERS_H

#include "tap485/profile/register.h"

struct devices;
struct history;
struct registers;

enum { READINGS_MAX = 100000, READING_RAW_MAX = 8, READING_TREND = 32 };

/* What the bus has shown of one register. All zeros until it has been seen. */
struct observation {
    uint64_t row;
    int64_t time_ns;
    int64_t changed_ns; /* TIME_UNKNOWN until it differs from the time before */
    bool written;       /* the value is that of an accepted write, and has not been read since */

    struct value value;
    struct value least, most; /* NUMBER_NONE until there has been a number */
    uint8_t raw[READING_RAW_MAX];
    size_t raw_length; /* may be more than `raw` holds */

    float trend[READING_TREND]; /* a ring: the newest is at (samples - 1) % READING_TREND */
    uint64_t samples;
};

struct reading {
    enum table table;
    int32_t reg;                               /* or REG_NONE, for what a vendor function gives */
    char *name;                                /* NULL for a plain word or bit */
    const struct profile_register *definition; /* or NULL */
    enum value_type type;                      /* how a plain word is viewed */
    enum word_order order;
    struct observation seen;
    char *unit, *text; /* what `seen.value` points to */
};

/* Both are borrowed. */
struct registers *registers_new(struct history *history, const struct devices *devices);
void registers_free(struct registers *registers);

/* Reads at most `count` more rows, none past `last`. Returns how many are still to be read. */
uint64_t registers_follow(struct registers *registers, uint64_t last, unsigned count);

/* Forgets extremes and trends, and from now on ignores the rows up to `last`. */
void registers_clear(struct registers *registers, uint64_t last);

/* By table and number. A known device has all its registers, seen or not, and one for each bank. */
size_t registers_count(const struct registers *registers, const struct station *station);
const struct reading *registers_at(const struct registers *registers, const struct station *station,
                                   size_t index);

/* Whether a register has been left out for READINGS_MAX. */
bool registers_full(const struct registers *registers);

/* Whether the reading is a word that no profile explains, so that it can be viewed in many ways. */
bool reading_is_plain(const struct reading *reading);

/* A plain word, and those after it, as some type. False if one of them has not been seen. */
bool registers_try_view(const struct registers *registers, const struct station *station,
                        size_t index, enum value_type type, enum word_order order,
                        struct value *value, char room[VALUE_TEXT_SIZE]);
void registers_set_view(struct registers *registers, const struct station *station, size_t index,
                        enum value_type type, enum word_order order);

#endif
