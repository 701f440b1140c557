#include "filter_index.h"

#include <stdlib.h>
#include <string.h>

#include "tap485/base/alloc.h"

void filter_index_free(struct filter_index *filter_index)
{
    if (filter_index->filter)
        filter_free(filter_index->filter);
    free(filter_index->expression);
    free(filter_index->words);
    decoded_free(&filter_index->decoded);
    *filter_index = (struct filter_index){0};
}

void filter_index_set(struct filter_index *filter_index, struct filter *filter,
                      const char *expression)
{
    char *kept = filter ? xstrdup(expression) : NULL;
    struct filter_index fresh = {filter, kept, .now_ns = filter_index->now_ns,
                                 .ended = filter_index->ended};

    filter_index_free(filter_index);
    *filter_index = fresh;
}

void filter_index_restart(struct filter_index *filter_index)
{
    filter_index->first = filter_index->last = filter_index->passed = filter_index->first_word = 0;
    filter_index->word_count = 0;
}

bool row_passes(const struct row *row, struct filter *filter, const struct devices *devices,
                struct decoded *decoded)
{
    if (!row)
        return false;
    if (!filter_needs_decoding(filter))
        return filter_match(filter, row, NULL);
    devices_decode(devices, row, DECODE_VALUES, decoded);
    return filter_match(filter, row, decoded);
}

static enum reply_state look_ahead(const struct filter_index *filter_index, struct history *history,
                                   const struct row *request)
{
    enum reply_state state = reply_state_of(request);
    int64_t last_ns = TIME_UNKNOWN;

    for (uint64_t n = request->n + 1; state == REPLY_AWAITED && n <= history_last(history); n++) {
        const struct row *later = history_row(history, n);

        if (!later)
            return REPLY_SETTLED;
        state = reply_state_after(request, later);
        last_ns = later->end_ns;
    }
    if (state != REPLY_AWAITED)
        return state;
    bool by_rows = filter_index->ended && filter_index->now_ns == TIME_UNKNOWN;

    return reply_state_at(request, by_rows ? last_ns : filter_index->now_ns, filter_index->ended);
}

const struct row *filter_index_row(struct filter_index *filter_index, struct history *history,
                                   const struct filter *filter, uint64_t n, bool *awaited)
{
    const struct row *row = history_row(history, n);
    enum reply_state state = REPLY_SETTLED;

    if (row && filter && filter_needs_replies(filter)) {
        struct row request = *row; /* looking ahead reuses the history's own */

        state = look_ahead(filter_index, history, &request);
        row = history_row(history, n);
    }
    if (awaited)
        *awaited = state == REPLY_AWAITED;
    if (!row || state != REPLY_MISSED)
        return row;
    filter_index->timed_out = *row;
    filter_index->timed_out.marks |= ROW_TIMED_OUT;
    return &filter_index->timed_out;
}

/* The bits of row `n` and of its neighbours. */
static uint64_t word_of(const struct filter_index *filter_index, uint64_t n)
{
    return filter_index->filter ? filter_index->words[n / 64 - filter_index->first_word]
                                : UINT64_MAX;
}

static void forget_before(struct filter_index *filter_index, uint64_t first)
{
    if (first > filter_index->last) {
        filter_index_restart(filter_index);
        filter_index->first = first;
        filter_index->last = first - 1;
        filter_index->first_word = first / 64;
    }
    if (filter_index->first >= first)
        return;
    for (; filter_index->first < first; filter_index->first++)
        filter_index->passed -=
            word_of(filter_index, filter_index->first) >> filter_index->first % 64 & 1;

    size_t gone = first / 64 - filter_index->first_word;
    filter_index->word_count -= gone;
    filter_index->first_word += gone;
    memmove(filter_index->words, filter_index->words + gone,
            filter_index->word_count * sizeof(*filter_index->words));
}

/* False if the next row is a request whose reply may still come. */
static bool judge_next(struct filter_index *filter_index, struct history *history,
                       const struct devices *devices)
{
    uint64_t n = filter_index->last + 1;
    bool awaited;
    const struct row *row =
        filter_index_row(filter_index, history, filter_index->filter, n, &awaited);

    if (row && awaited) {
        filter_index->due_ns = row->end_ns == TIME_UNKNOWN ? 0 : row->end_ns + REPLY_WAIT_NS;
        return false;
    }
    filter_index->last = n;
    if (n / 64 - filter_index->first_word == filter_index->word_count) {
        filter_index->words = xgrow(filter_index->words, &filter_index->capacity,
                                    filter_index->word_count + 1, sizeof(*filter_index->words));
        filter_index->words[filter_index->word_count++] = 0;
    }
    if (row_passes(row, filter_index->filter, devices, &filter_index->decoded)) {
        filter_index->words[filter_index->word_count - 1] |= UINT64_C(1) << n % 64;
        filter_index->passed++;
    }
    return true;
}

uint64_t filter_index_work(struct filter_index *filter_index, struct history *history,
                           const struct devices *devices, uint64_t last, unsigned count)
{
    uint64_t first = history_first(history);

    if (!filter_index->filter) {
        filter_index->first = first;
        filter_index->last = last < first ? first - 1 : last;
        filter_index->passed = filter_index->last + 1 - first;
        return 0;
    }
    forget_before(filter_index, first);
    filter_index->due_ns = 0;
    for (; count && filter_index->last < last; count--)
        if (!judge_next(filter_index, history, devices))
            return 0;
    return last > filter_index->last ? last - filter_index->last : 0;
}

uint64_t filter_index_after(const struct filter_index *filter_index, uint64_t n)
{
    for (n = n < filter_index->first ? filter_index->first : n + 1; n && n <= filter_index->last;
         n = (n | 63) + 1) {
        uint64_t bits = word_of(filter_index, n) >> n % 64;

        if (bits)
            return n + (uint64_t)__builtin_ctzll(bits);
    }
    return 0;
}

uint64_t filter_index_before(const struct filter_index *filter_index, uint64_t n)
{
    for (n = n > filter_index->last ? filter_index->last + 1 : n; n > filter_index->first;
         n = (n - 1) / 64 * 64) {
        uint64_t bits = word_of(filter_index, n - 1) << (63 - (n - 1) % 64);

        if (bits) {
            n -= 1 + (uint64_t)__builtin_clzll(bits);
            return n >= filter_index->first ? n : 0;
        }
    }
    return 0;
}
