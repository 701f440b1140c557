/*
 * The last value of every register, with its extremes and its trend. The store reads the history a
 * part at a time, and reads a device's rows anew when the device is named or its guesses
 * change. It owns its readings, which last until the next call that is not given a const
 * store.
 */
#ifndef TAP485_RUN_REGISTERS_H
#define TAP485_RUN_REGISTERS_H

#include "tap485/profile/register.h"

struct devices;
struct guesser;
struct history;
struct registers;
struct curve;

enum { READINGS_MAX = 100000, READING_RAW_MAX = 8, READING_TREND = 32 };

/* What the bus has shown of one register. All zeros until it has been seen. */
struct observation {
    uint64_t row;
    int64_t time_ns;
    int64_t changed_ns; /* TIME_UNKNOWN until it differs from the time before */
    bool written;       /* the value is that of an accepted write, and has not been read since */

    uint64_t changes; /* since the mark */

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
    bool guessed;
    struct observation seen;
    char *unit, *text; /* what `seen.value` points to */
    char *was;         /* as it read at the mark, once it has changed; "" if it had not been seen */
};

/* All three are borrowed. */
struct registers *registers_new(struct history *history, const struct devices *devices,
                                const struct guesser *guesser);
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

/* Counts changes in the rows after this one. */
void registers_mark(struct registers *registers, uint64_t row);

/*
 * Collects a reading's numbers from all of the history, in registers_follow. Numbers in another
 * unit than its present one are left out. NULL stops, and the same reading again changes nothing.
 */
void registers_chart(struct registers *registers, const struct station *station,
                     const struct reading *reading);
const struct curve *registers_curve(const struct registers *registers);

#endif
