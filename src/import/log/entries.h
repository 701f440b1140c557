/*
 * The traffic that a log's lines gave, on its way to becoming chunks. It waits here a moment, so
 * that a wrapped line can be joined on, and bytes that the log prints twice can count once.
 */
#ifndef TAP485_IMPORT_LOG_ENTRIES_H
#define TAP485_IMPORT_LOG_ENTRIES_H

#include "../source.h"

/* Where some bytes came from. */
struct origin {
    int64_t time_ns;
    bool coarse; /* in whole seconds */
    enum side side;
    bool firm_side;
    uint32_t side_word;
    uint32_t family;
    bool retry;
    bool arbitrary;
};

struct entries;

struct entries *entries_new(struct source *source);
void entries_free(struct entries *entries);

/* Bytes go to the entry last begun, even after a flush. */
void entries_begin(struct entries *entries, const struct origin *origin);
void entries_add(struct entries *entries, const uint8_t *bytes, const uint8_t *flags,
                 size_t length);

/* Whether the last entry has bytes, and they are not just one frame. */
bool entries_unfinished(const struct entries *entries);

void entries_flush(struct entries *entries);
uint64_t entries_repeats(const struct entries *entries);

#endif
