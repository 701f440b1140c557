#include "sieve.h"

#include <stdlib.h>
#include <string.h>

#include "tap485/alloc.h"

void sieve_free(struct sieve *sieve)
{
    if (sieve->filter)
        filter_free(sieve->filter);
    free(sieve->expression);
    free(sieve->words);
    decoded_free(&sieve->decoded);
    *sieve = (struct sieve){0};
}

void sieve_set(struct sieve *sieve, struct filter *filter, const char *expression)
{
    char *kept = filter ? xstrdup(expression) : NULL;
    struct sieve fresh = {filter, kept, .now_ns = sieve->now_ns, .ended = sieve->ended};

    sieve_free(sieve);
    *sieve = fresh;
}

void sieve_restart(struct sieve *sieve)
{
    sieve->first = sieve->last = sieve->passed = sieve->first_word = 0;
    sieve->word_count = 0;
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

static enum reply_state look_ahead(const struct sieve *sieve, struct history *history,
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
    bool by_rows = sieve->ended && sieve->now_ns == TIME_UNKNOWN;

    return reply_state_at(request, by_rows ? last_ns : sieve->now_ns, sieve->ended);
}

const struct row *sieve_row(struct sieve *sieve, struct history *history,
                            const struct filter *filter, uint64_t n, bool *awaited)
{
    const struct row *row = history_row(history, n);
    enum reply_state state = REPLY_SETTLED;

    if (row && filter && filter_needs_replies(filter)) {
        struct row request = *row; /* looking ahead reuses the history's own */

        state = look_ahead(sieve, history, &request);
        row = history_row(history, n);
    }
    if (awaited)
        *awaited = state == REPLY_AWAITED;
    if (!row || state != REPLY_MISSED)
        return row;
    sieve->timed_out = *row;
    sieve->timed_out.marks |= ROW_TIMED_OUT;
    return &sieve->timed_out;
}

/* The bits of row `n` and of its neighbours. */
static uint64_t word_of(const struct sieve *sieve, uint64_t n)
{
    return sieve->filter ? sieve->words[n / 64 - sieve->first_word] : UINT64_MAX;
}

static void forget_before(struct sieve *sieve, uint64_t first)
{
    if (first > sieve->last) {
        sieve_restart(sieve);
        sieve->first = first;
        sieve->last = first - 1;
        sieve->first_word = first / 64;
    }
    if (sieve->first >= first)
        return;
    for (; sieve->first < first; sieve->first++)
        sieve->passed -= word_of(sieve, sieve->first) >> sieve->first % 64 & 1;

    size_t gone = first / 64 - sieve->first_word;
    sieve->word_count -= gone;
    sieve->first_word += gone;
    memmove(sieve->words, sieve->words + gone, sieve->word_count * sizeof(*sieve->words));
}

/* False if the next row is a request whose reply may still come. */
static bool judge_next(struct sieve *sieve, struct history *history, const struct devices *devices)
{
    uint64_t n = sieve->last + 1;
    bool awaited;
    const struct row *row = sieve_row(sieve, history, sieve->filter, n, &awaited);

    if (row && awaited) {
        sieve->due_ns = row->end_ns == TIME_UNKNOWN ? 0 : row->end_ns + REPLY_WAIT_NS;
        return false;
    }
    sieve->last = n;
    if (n / 64 - sieve->first_word == sieve->word_count) {
        sieve->words =
            xgrow(sieve->words, &sieve->capacity, sieve->word_count + 1, sizeof(*sieve->words));
        sieve->words[sieve->word_count++] = 0;
    }
    if (row_passes(row, sieve->filter, devices, &sieve->decoded)) {
        sieve->words[sieve->word_count - 1] |= UINT64_C(1) << n % 64;
        sieve->passed++;
    }
    return true;
}

uint64_t sieve_work(struct sieve *sieve, struct history *history, const struct devices *devices,
                    uint64_t last, unsigned count)
{
    uint64_t first = history_first(history);

    if (!sieve->filter) {
        sieve->first = first;
        sieve->last = last < first ? first - 1 : last;
        sieve->passed = sieve->last + 1 - first;
        return 0;
    }
    forget_before(sieve, first);
    sieve->due_ns = 0;
    for (; count && sieve->last < last; count--)
        if (!judge_next(sieve, history, devices))
            return 0;
    return last > sieve->last ? last - sieve->last : 0;
}

uint64_t sieve_after(const struct sieve *sieve, uint64_t n)
{
    for (n = n < sieve->first ? sieve->first : n + 1; n && n <= sieve->last; n = (n | 63) + 1) {
        uint64_t bits = word_of(sieve, n) >> n % 64;

        if (bits)
            return n + (uint64_t)__builtin_ctzll(bits);
    }
    return 0;
}

uint64_t sieve_before(const struct sieve *sieve, uint64_t n)
{
    for (n = n > sieve->last ? sieve->last + 1 : n; n > sieve->first; n = (n - 1) / 64 * 64) {
        uint64_t bits = word_of(sieve, n - 1) << (63 - (n - 1) % 64);

        if (bits) {
            n -= 1 + (uint64_t)__builtin_clzll(bits);
            return n >= sieve->first ? n : 0;
        }
    }
    return 0;
}
