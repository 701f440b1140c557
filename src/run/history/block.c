/*
 * Requests and replies alternate, so a row is much like the last but one. It is packed as a mask of
 * the 64-bit words in which the two differ, and those differences in as few bytes as they need.
 * No member of `struct row` is named for that, so a new one is kept without a change here.
 */
#include "block.h"

#include <stdlib.h>

#include "tap485/base/alloc.h"
#include "tap485/base/varint.h"
#include "tap485/model/protocol.h"
#include "tap485/model/signal.h"

enum { ROW_WORDS = (sizeof(struct row) + 7) / 8 };

_Static_assert(ROW_WORDS < 62, "the mask has a bit for each word, the flags and the signal");

void block_free(struct block *block)
{
    text_free(&block->bytes);
    text_free(&block->signals);
    free(block->spans);
}

void block_clear(struct block *block)
{
    block->count = 0;
    block->span_count = 0;
    text_truncate(&block->bytes, 0);
    text_truncate(&block->signals, 0);
}

static struct span *extend_spans(struct block *block, size_t count)
{
    block->span_count += count;
    block->spans =
        xgrow(block->spans, &block->span_capacity, block->span_count, sizeof(*block->spans));
    return block->spans + block->span_count - count;
}

/* To the row that was added last. */
static void add_signal(struct block *block, const void *signal, size_t size)
{
    block->places[block->count - 1].signal = (uint32_t)block->signals.length;
    block->places[block->count - 1].signal_size = (uint32_t)size;
    text_append(&block->signals, signal, size);
}

void block_add(struct block *block, const struct row *row)
{
    const struct frame *frame = &row->frame;
    struct row *kept = &block->rows[block->count];

    block->places[block->count++] = (struct block_place){.bytes = (uint32_t)block->bytes.length,
                                                         .spans = (uint32_t)block->span_count,
                                                         .flagged = frame->flags != NULL};
    text_append(&block->bytes, frame->bytes, frame->length);
    if (frame->flags)
        text_append(&block->bytes, frame->flags, frame->length);
    memcpy(extend_spans(block, frame->span_count), frame->spans,
           frame->span_count * sizeof(*frame->spans));
    if (frame->signal)
        add_signal(block, frame->signal, signal_size(frame->signal));

    *kept = *row;
    kept->frame.signal = NULL;
    kept->frame.bytes = kept->frame.flags = kept->pdu = NULL;
    kept->frame.spans = NULL;
}

void block_get(const struct block *block, size_t index, struct row *row, uint8_t scratch[FRAME_MAX])
{
    const struct block_place *place = &block->places[index];

    *row = block->rows[index];
    row->frame.bytes = (const uint8_t *)block->bytes.data + place->bytes;
    row->frame.flags = place->flagged ? row->frame.bytes + row->frame.length : NULL;
    row->frame.spans = block->spans + place->spans;
    if (place->signal_size)
        row->frame.signal = (const void *)(block->signals.data + place->signal);
    row_find_pdu(row, scratch);
}

/* The sign goes in the lowest bit, so that small differences are short. */
static void put_number(struct text *packed, uint64_t difference)
{
    varint_put(packed, difference << 1 ^ -(difference >> 63));
}

static uint64_t take_number(struct cursor *cursor)
{
    uint64_t number = varint_take(cursor);

    return number >> 1 ^ -(number & 1);
}

static void pack_row(const struct block *block, size_t index, uint64_t before[ROW_WORDS],
                     struct text *packed)
{
    const struct row *row = &block->rows[index];
    const struct block_place *place = &block->places[index];
    uint64_t words[ROW_WORDS] = {0};
    uint64_t mask = 0;

    memcpy(words, row, sizeof(*row));
    for (unsigned i = 0; i < ROW_WORDS; i++)
        mask |= (uint64_t)(words[i] != before[i]) << i;
    put_number(packed, mask << 2 | (place->signal_size ? 2U : 0U) | place->flagged);
    for (; mask; mask &= mask - 1) {
        int i = __builtin_ctzll(mask);

        put_number(packed, words[i] - before[i]);
        before[i] = words[i];
    }
    text_append(packed, block->bytes.data + place->bytes, row->frame.length << place->flagged);
    if (place->signal_size) {
        put_number(packed, place->signal_size);
        text_append(packed, block->signals.data + place->signal, place->signal_size);
    }
    for (size_t i = 0; i < row->frame.span_count; i++) {
        const struct span *span = &block->spans[place->spans + i];

        put_number(packed, (uint64_t)span->time_ns - (uint64_t)row->end_ns);
        put_number(packed, (uint64_t)span->rest << 16 | span->length);
    }
}

void block_pack(const struct block *block, struct text *packed)
{
    uint64_t before[2][ROW_WORDS] = {{0}};

    for (size_t i = 0; i < block->count; i++)
        pack_row(block, i, before[i % 2], packed);
}

static bool unpack_row(struct block *block, struct cursor *cursor, uint64_t words[ROW_WORDS])
{
    struct row *row = &block->rows[block->count];
    uint64_t mask = take_number(cursor);
    bool flagged = mask & 1;
    bool measured = mask & 2;

    for (mask = mask >> 2 & ((UINT64_C(1) << ROW_WORDS) - 1); mask; mask &= mask - 1)
        words[__builtin_ctzll(mask)] += take_number(cursor);
    memcpy(row, words, sizeof(*row));

    const uint8_t *bytes = cursor_take(cursor, row->frame.length << flagged);
    if (!bytes || row->frame.length > FRAME_MAX || row->frame.span_count > row->frame.length)
        return false;
    block->places[block->count++] = (struct block_place){.bytes = (uint32_t)block->bytes.length,
                                                         .spans = (uint32_t)block->span_count,
                                                         .flagged = flagged};
    text_append(&block->bytes, bytes, row->frame.length << flagged);
    if (measured) {
        size_t size = take_number(cursor);
        const uint8_t *signal = cursor_take(cursor, size);

        add_signal(block, signal, signal ? size : 0);
    }

    struct span *spans = extend_spans(block, row->frame.span_count);
    for (size_t i = 0; i < row->frame.span_count; i++) {
        uint64_t time_ns = take_number(cursor) + (uint64_t)row->end_ns;
        uint64_t sizes = take_number(cursor);

        spans[i] = (struct span){(int64_t)time_ns, (uint16_t)sizes, (uint16_t)(sizes >> 16)};
    }
    return !cursor->failed;
}

bool block_unpack(struct block *block, const uint8_t *packed, size_t length)
{
    struct cursor cursor = cursor_over(packed, length);
    uint64_t words[2][ROW_WORDS] = {{0}};

    block_clear(block);
    while (cursor_left(&cursor) && block->count < BLOCK_ROWS) {
        if (!unpack_row(block, &cursor, words[block->count % 2]))
            return false;
    }
    return true;
}
