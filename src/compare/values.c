/*
 * Values whose byte order or scale has changed. No profile is needed: a register is tried as each
 * kind of number, and only a reading that is steady in both recordings is evidence. A value that
 * has merely moved is no change.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "parts.h"
#include "tap485/base/alloc.h"
#include "tap485/device/devices.h"
#include "tap485/profile/profile.h"
#include "tap485/run/pipeline.h"

#define STEADY 0.25       /* the spread of a steady reading, as a share of it */
#define SAME_READING 0.25 /* how far it may have moved between the recordings */
#define SAME_SCALED                                                              \
    0.08 /* the same, after a change of scale, which chance imitates more easily \
          */

/* With few samples nothing shows that a reading is steady, so the two must be nearly equal. */
enum { ENOUGH_SAMPLES = 3, FEW_SAMPLES_STRICTER = 25 };

struct view {
    enum value_type type;
    enum word_order order;
};

struct reading {
    double median;
    size_t count; /* 0 unless it is believable and steady */
};

struct word_pair {
    const struct comparing *comparing;
    const struct pair *pair;
    const struct word *words[SIDES];
};

static bool is_believable(enum value_type type, double number)
{
    if (type == TYPE_F32)
        return fabs(number) >= 1e-3 && fabs(number) < 1e7;
    return fabs(number) >= 10 && fabs(number) < 1e7;
}

static int compare_numbers(const void *a, const void *b)
{
    double left = *(const double *)a, right = *(const double *)b;

    return (left > right) - (left < right);
}

static double sample_number(const struct word_sample *sample, struct view view)
{
    struct profile_register reg = register_plain(TABLE_HOLDING, 0, view.type, view.order);
    uint32_t bits = (uint32_t)register_join(&reg, (uint16_t[]){sample->value, sample->next});
    float real;

    memcpy(&real, &bits, sizeof(real));
    return view.type == TYPE_F32   ? (double)real
           : view.type == TYPE_S32 ? (double)(int32_t)bits
                                   : (double)(int16_t)bits;
}

static struct reading read_as(const struct word *word, struct view view)
{
    double numbers[WORD_SAMPLES];
    size_t count = 0;

    for (size_t i = 0; i < MIN(word->seen, WORD_SAMPLES); i++) {
        if (view.type != TYPE_S16 && !word->samples[i].has_next)
            continue;
        numbers[count] = sample_number(&word->samples[i], view);
        if (!is_believable(view.type, numbers[count++]))
            return (struct reading){0};
    }
    if (!count)
        return (struct reading){0};
    qsort(numbers, count, sizeof(*numbers), compare_numbers);

    double median = numbers[count / 2];
    return (struct reading){median,
                            numbers[count - 1] - numbers[0] <= STEADY * fabs(median) ? count : 0};
}

static bool agree(struct reading a, struct reading b, double factor, double tolerance)
{
    if (MIN(a.count, b.count) < ENOUGH_SAMPLES)
        tolerance /= FEW_SAMPLES_STRICTER;
    return a.count && b.count && fabs(b.median / (a.median * factor) - 1) <= tolerance;
}

static bool is_unchanged(const struct word_pair *at, struct view view)
{
    struct reading a = read_as(at->words[A], view), b = read_as(at->words[B], view);

    return a.count && b.count && fabs(b.median / a.median - 1) <= SAME_READING;
}

static void report(const struct word_pair *at, unsigned words, const char *what)
{
    const struct word *word = at->words[A];
    const struct station *station = at->pair->parties[A]->station;
    const struct profile *profile =
        devices_profile(pipeline_devices(at->comparing->sides[A]->pipeline), station);
    uint32_t number = word_number(word);
    const struct profile_register *reg =
        profile ? profile_at(profile, word_table(word), number) : NULL;
    struct text name = {0};

    text_printf(&name, "%s %u", table_name(word_table(word)), number);
    if (words > 1)
        text_printf(&name, "-%u", number + words - 1);
    if (reg)
        text_printf(&name, " (%s)", reg->name);
    change_add(&at->comparing->result->changes,
               (struct change){CHANGE_VALUE, station, word_table(word), (int32_t)number, NULL},
               ": %s%s %s", word_is_written(word) ? "what is written to " : "", name.data, what);
    text_free(&name);
}

/* A single bit that moves is more likely a flag than a number. */
static bool is_one_bit(struct reading reading)
{
    int exponent;

    return frexp(fabs(reading.median), &exponent) == 0.5;
}

/* Two registers with values of one size would pass for an integer in either order. */
static bool first_word_leaps(const struct word_pair *at)
{
    int a = abs((int16_t)at->words[A]->last), b = abs((int16_t)at->words[B]->last);

    return MAX(a, b) > 4 * MIN(a, b) || !MAX(a, b);
}

static bool find_order(const struct word_pair *at, struct view view)
{
    static const char *const swaps[ORDER_COUNT] = {
        [ORDER_CDAB] = "words", [ORDER_BADC] = "bytes", [ORDER_DCBA] = "words and bytes"};
    struct reading a = read_as(at->words[A], view);
    char what[200];

    if (view.type != TYPE_F32 && (is_one_bit(a) || !first_word_leaps(at)))
        return false;
    for (unsigned swap = ORDER_CDAB; swap < ORDER_COUNT; swap++) {
        enum word_order order = (enum word_order)(view.order ^ swap);
        struct reading b = read_as(at->words[B], (struct view){view.type, order});

        if (is_unchanged(at, (struct view){view.type, order}))
            continue;

        /* Two bytes alone are swapped by chance too easily, so they must also be nearly equal. */
        if (view.type == TYPE_S16 ? swap != ORDER_BADC || MIN(a.count, b.count) < ENOUGH_SAMPLES ||
                                        fabs(a.median) > 4095 || !agree(a, b, 1, SAME_SCALED)
                                  : !agree(a, b, 1, SAME_READING))
            continue;
        snprintf(what, sizeof(what), "has its %s swapped: %.6g as %s %s in A, and %.6g as %s in B",
                 swaps[swap], a.median, value_type_name(view.type), word_order_name(view.order),
                 b.median, word_order_name(order));
        report(at, view.type == TYPE_S16 ? 1 : 2, what);
        return true;
    }
    return false;
}

/* The low word of a counter passes through every value. */
static bool counts_up(const struct word *word)
{
    return word->rose && !word->fell && word->seen > ENOUGH_SAMPLES;
}

static bool find_scale(const struct word_pair *at, struct view view)
{
    struct reading a = read_as(at->words[A], view), b = read_as(at->words[B], view);
    char what[200];

    if (view.type == TYPE_S16 && counts_up(at->words[A]) && counts_up(at->words[B]))
        return false;
    for (int exponent = -3; exponent <= 3; exponent++) {
        if (!exponent || !agree(a, b, pow(10, exponent), SAME_SCALED))
            continue;
        snprintf(what, sizeof(what),
                 "is %.0f times %s in B, as if its scale changed: %.6g in A, and %.6g in B",
                 pow(10, abs(exponent)), exponent > 0 ? "larger" : "smaller", a.median, b.median);
        report(at, view.type == TYPE_S16 ? 1 : 2, what);
        return true;
    }
    return false;
}

static bool is_constant(const struct word *word)
{
    return !word->rose && !word->fell;
}

/* A master that writes one value again and again, and another master that writes a different one.
 */
static void find_other_constant(const struct word_pair *at)
{
    const struct word *a = at->words[A], *b = at->words[B];
    char what[80];

    if (!word_is_written(a) || !is_constant(a) || !is_constant(b) || a->last == b->last ||
        MIN(a->seen, b->seen) < ENOUGH_SAMPLES)
        return;
    snprintf(what, sizeof(what), "is always %u in A, and always %u in B", a->last, b->last);
    report(at, 1, what);
}

/* Returns how many registers it has dealt with. */
static unsigned compare_word(const struct word_pair *at)
{
    static const struct view single = {TYPE_S16, ORDER_ABCD}, swapped = {TYPE_S16, ORDER_BADC};
    static const enum value_type types[] = {TYPE_F32, TYPE_S32};

    /* The low word of a real number is noise, and must not be judged by itself. */
    for (enum word_order order = ORDER_ABCD; order <= ORDER_CDAB; order++)
        if (is_unchanged(at, (struct view){TYPE_F32, order}) &&
            (order == ORDER_ABCD || !is_unchanged(at, single)))
            return 2;
    if (is_unchanged(at, single))
        return 1;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        for (enum word_order order = ORDER_ABCD; order < ORDER_COUNT; order++) {
            struct view view = {types[i], order};

            if (is_unchanged(at, view))
                continue;
            if (find_order(at, view) ||
                (view.type == TYPE_F32 && order <= ORDER_CDAB && find_scale(at, view)))
                return 2;
        }
    }
    if (!find_order(at, single) && !find_order(at, swapped))
        find_scale(at, single);
    return 1;
}

void compare_values(const struct comparing *comparing, const struct pair *pair)
{
    const struct party *party = pair->parties[A];
    uint32_t next_key = 0; /* the registers before it were part of a number that has been judged */

    for (size_t i = 0; i < party->word_count; i++) {
        const struct word *word = &party->words[i];
        struct word_pair at = {comparing, pair, {word, party_word(pair->parties[B], word->key)}};
        size_t reported = comparing->result->changes.count;

        if (!at.words[B] || word->key < next_key)
            continue;
        next_key = word->key + compare_word(&at);
        if (comparing->result->changes.count == reported)
            find_other_constant(&at);
    }
}
