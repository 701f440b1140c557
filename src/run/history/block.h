/* A run of rows that owns their bytes, and its packed form. Start from {0}; end with block_free. */
#ifndef TAP485_RUN_HISTORY_BLOCK_H
#define TAP485_RUN_HISTORY_BLOCK_H

#include "tap485/base/text.h"
#include "tap485/model/row.h"

enum { BLOCK_ROWS = 256 };

/* Where a row's parts lie, since the arrays move as they grow. */
struct block_place {
    uint32_t bytes, spans;
    uint32_t signal, signal_size; /* the size is 0 if it has none */
    bool flagged;                 /* then the flags follow the bytes */
};

struct block {
    size_t count;
    struct row rows[BLOCK_ROWS]; /* with NULL for every pointer */
    struct block_place places[BLOCK_ROWS];
    struct text bytes, signals;
    struct span *spans;
    size_t span_count, span_capacity;
};

void block_free(struct block *block);
void block_clear(struct block *block);
void block_add(struct block *block, const struct row *row);

/* The row borrows from the block and from `scratch`. */
void block_get(const struct block *block, size_t index, struct row *row,
               uint8_t scratch[FRAME_MAX]);

/* The packed form is for this process alone: it follows the layout of `struct row` in memory. */
void block_pack(const struct block *block, struct text *packed);
bool block_unpack(struct block *block, const uint8_t *packed, size_t length);

#endif
