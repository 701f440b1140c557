#include "layout.h"

#include <stdlib.h>
#include <string.h>

#include "../sniff.h"
#include "columns.h"
#include "tap485/alloc.h"

enum {
    FAMILIES = 512,
    PROBES = 8,
    STREAM_SIZE = 600,
    LONG_RUN = 4,
};

struct family {
    uint32_t key;
    enum notation notation;
    uint64_t lines, frames;
    uint64_t proof; /* bytes that lay in frames */
    uint32_t separator;
    size_t longest;
    uint64_t longest_lines;
    bool hexish;

    unsigned fewest_numbers;      /* before a long run */
    uint64_t lines_by_tail[2][2]; /* by whether the run is long, and whether anything follows it */

    struct columns columns;

    uint8_t stream[STREAM_SIZE]; /* its latest bytes, for frames that span lines */
    size_t stream_length;
};

struct layout {
    struct family families[FAMILIES];
    struct family *last; /* that of the line before, which a bare line may continue */
    uint32_t separators[NOTATION_COUNT];
    bool proven[NOTATION_COUNT];
    bool seen[WORD_SIDE_CLASSES][SIDE_OURS];
    uint64_t frames[2]; /* on lines with labels, and on bare ones */
    bool dropped_column;
};

struct layout *layout_new(void)
{
    return xcalloc(1, sizeof(struct layout));
}

void layout_free(struct layout *layout)
{
    free(layout);
}

static uint32_t family_key(const struct candidate *candidate)
{
    return hash_step(hash_step(candidate->before.label, candidate->run.notation), 0) | 1;
}

/* Prose makes families without end, so the least promising one nearby makes way. */
static struct family *find_family(struct layout *layout, const struct candidate *candidate)
{
    uint32_t key = family_key(candidate);
    struct family *weakest = NULL;

    for (uint32_t i = 0; i < PROBES; i++) {
        struct family *family = &layout->families[((key >> 8) + i) % FAMILIES];

        if (family->key == key)
            return family;
        if (!weakest || family->proof + family->lines < weakest->proof + weakest->lines)
            weakest = family;
    }
    *weakest = (struct family){
        .key = key, .notation = candidate->run.notation, .fewest_numbers = UINT32_MAX};
    return weakest;
}

static void prove(struct layout *layout, struct family *family, size_t bytes)
{
    family->proof += bytes;
    if (family->notation >= NOTATION_FIRST_WEAK && family->longest < LONG_RUN)
        return; /* a byte or two reads the same in a plainer notation */
    layout->proven[family->notation] = true;
    layout->separators[family->notation] = family->separator;
}

static void sift_stream(struct layout *layout, struct family *family)
{
    size_t framed = sniff_framed_bytes(family->stream, family->stream_length);

    size_t share = family->notation < NOTATION_FIRST_WEAK ? 8 : 2;

    if (framed && framed * share >= family->stream_length)
        prove(layout, family, framed);
    if (framed || family->stream_length == STREAM_SIZE)
        family->stream_length = 0;
}

static void add_to_stream(struct layout *layout, struct family *family, const uint8_t *bytes,
                          size_t length)
{
    for (size_t i = 0; i < length && family->proof < STREAM_SIZE; i++) {
        family->stream[family->stream_length++] = bytes[i];
        if (family->stream_length == STREAM_SIZE)
            sift_stream(layout, family);
    }
}

/* Of a line's candidates in one family, the longest speaks for it; of equals, the last. */
static bool speaks_for_family(const struct scan *scan, const struct candidate *candidate)
{
    for (const struct candidate *other = scan->candidates; other < scan->candidates + scan->count;
         other++)
        if (family_key(other) == family_key(candidate) &&
            other->run.length + (other > candidate) > candidate->run.length)
            return false;
    return true;
}

static bool is_bare(const struct scan *scan, const struct candidate *candidate)
{
    return !candidate->before.label && !context_has_side(&candidate->before) &&
           scan->stamp.kind == STAMP_NONE;
}

static void learn_candidate(struct layout *layout, struct family *family,
                            const struct candidate *candidate, const uint8_t *bytes)
{
    const struct run *run = &candidate->run;

    family->lines++;
    family->hexish |= run->hexish;
    family->lines_by_tail[run->length >= LONG_RUN][candidate->has_tail]++;
    if (run->length > family->longest) {
        family->longest = run->length;
        family->longest_lines = 0;
    }
    family->longest_lines += run->length == family->longest;
    if (candidate->is_frame || (!family->frames && run->length == family->longest))
        family->separator = run->separator;
    if (run->length >= LONG_RUN && candidate->before.numbers < family->fewest_numbers)
        family->fewest_numbers = candidate->before.numbers;
    columns_learn(&family->columns, candidate, bytes);
    if (candidate->is_frame) {
        family->frames++;
        prove(layout, family, run->length);
    } else {
        add_to_stream(layout, family, bytes, run->length);
    }
}

static void learn_sides(struct layout *layout, const struct context *context)
{
    for (size_t i = 0; i < WORD_SIDE_CLASSES; i++)
        layout->seen[i][context->sides[i]] = true;
}

void layout_learn(struct layout *layout, const struct scan *scan)
{
    struct family *previous = layout->last;
    size_t longest = 0;

    layout->last = NULL;
    for (size_t i = 0; i < scan->count; i++) {
        const struct candidate *candidate = &scan->candidates[i];
        const uint8_t *bytes = run_bytes(&scan->store, &candidate->run);

        if (candidate->run.length >= LONG_RUN || !candidate->has_tail)
            learn_sides(layout, &candidate->before);
        if (!speaks_for_family(scan, candidate))
            continue;
        struct family *family = find_family(layout, candidate);
        bool continues = is_bare(scan, candidate) && !candidate->is_frame && previous &&
                         previous != family && previous->notation == family->notation;

        learn_candidate(layout, family, candidate, bytes);
        layout->frames[is_bare(scan, candidate)] += candidate->is_frame;
        if (continues)
            add_to_stream(layout, previous, bytes, candidate->run.length);
        if (candidate->run.length > longest) {
            longest = candidate->run.length;
            bool may_wrap =
                longest >= 2 * (size_t)LONG_RUN && !candidate->is_frame && !candidate->has_tail;

            layout->last = !may_wrap ? NULL : continues ? previous : family;
        }
    }
    if (longest < LONG_RUN && (scan->stamp.kind != STAMP_NONE || scan->whole.words <= 2))
        learn_sides(layout, &scan->whole);
}

void layout_conclude(struct layout *layout)
{
    for (size_t i = 0; i < FAMILIES; i++)
        if (layout->families[i].stream_length)
            sift_stream(layout, &layout->families[i]);
}

bool layout_is_proven(const struct layout *layout)
{
    return memchr(layout->proven, true, sizeof(layout->proven)) != NULL;
}

bool layout_dropped_column(const struct layout *layout)
{
    return layout->dropped_column;
}

/* An arrow that always points one way is a prompt or a quotation, and likewise a role. */
enum side layout_side(const struct layout *layout, const struct context *context, bool *firm)
{
    for (int both_ways = 1; both_ways >= 0; both_ways--) {
        for (size_t i = 0; i < (both_ways ? WORD_SIDE_CLASSES : WORD_ARROW); i++) {
            if (context->sides[i] &&
                (!both_ways || (layout->seen[i][SIDE_SENT] && layout->seen[i][SIDE_RECEIVED]))) {
                *firm = i == WORD_VERB || i == WORD_ARROW;
                return context->sides[i];
            }
        }
    }
    *firm = false;
    enum side vague = context->sides[WORD_VAGUE];
    const bool *verbs = layout->seen[WORD_VERB];

    /* "Written" and "read" make a pair, though only the first is sure by itself. */
    return vague && !verbs[vague] && verbs[SIDE_SENT + SIDE_RECEIVED - vague] ? vague
                                                                              : SIDE_UNKNOWN;
}

/* The row of column numbers above a dump. */
static bool is_ruler(const struct candidate *candidate, const uint8_t *bytes)
{
    size_t same = 0;

    while (same < candidate->run.length && bytes[same] == same)
        same++;
    return same == candidate->run.length && same % 8 == 0 && !candidate->before.numbers;
}

static bool has_tails(const struct family *family)
{
    const uint64_t *lines = family->lines_by_tail[family->longest >= LONG_RUN];

    return lines[true] * 4 > lines[false];
}

/* A byte or three could be anything. They must stand where their family's bytes do. */
static bool fits_family(const struct family *family, const struct candidate *candidate)
{
    const struct run *run = &candidate->run;

    if (run->length >= LONG_RUN)
        return run->hexish || run->separator == family->separator;
    if (run->separator && family->separator && run->separator != family->separator)
        return false;
    if (family->longest >= LONG_RUN &&
        candidate->before.numbers + run->length <= family->fewest_numbers)
        return false;
    return !candidate->has_tail || has_tails(family) || *run->start == '<';
}

/* For a family that no checksum has vouched for: the replies may all be garbled. */
static bool is_plausible(const struct layout *layout, const struct scan *scan,
                         const struct family *family, const struct candidate *candidate,
                         bool awaited)
{
    const struct context *before = &candidate->before;
    const struct run *run = &candidate->run;
    bool sided = context_has_side(before);
    bool alone = !before->label && (!candidate->has_tail || run->length >= LONG_RUN);
    bool long_run = run->length >= LONG_RUN && run->hexish;

    if (before->not_data)
        return false;
    if (layout_is_proven(layout)) {
        bool alike = !run->separator || run->separator == layout->separators[run->notation];

        if (!layout->proven[run->notation] || (!alike && (!long_run || !(sided || alone))))
            return run->notation == NOTATION_PAIRS && long_run && (sided || alone);
        if (alone && !sided && !long_run)
            return !candidate->has_tail && (awaited || family->hexish);
        if (long_run)
            return sided || alone || before->traffic || scan->stamp.kind != STAMP_NONE;
        return sided && run->hexish &&
               (family->longest >= LONG_RUN ? fits_family(family, candidate)
                                            : alone && !candidate->has_tail);
    }
    if (run->notation >= NOTATION_FIRST_WEAK)
        return long_run && run->separator == ' ' &&
               (run->notation == NOTATION_GROUPS
                    ? sided
                    : run->notation == NOTATION_UNPADDED && (sided || alone));
    if (!family->hexish || !fits_family(family, candidate))
        return false;
    if (run->notation == NOTATION_PACKED || run->notation >= NOTATION_STRING)
        return family->longest >= LONG_RUN && (sided || alone) &&
               (!candidate->has_tail || run->notation != NOTATION_PACKED ||
                scan->stamp.kind != STAMP_NONE);
    if (family->longest >= LONG_RUN)
        return sided || alone || before->traffic || family->lines > 1;
    return !candidate->has_tail &&
           (alone || (sided && family->lines >= LONG_RUN && before->words <= 2));
}

/*
 * Where the traffic has labels, a few bare bytes belong to a header or a wrapped line, or to prose.
 */
static bool is_out_of_place(const struct layout *layout, const struct scan *scan,
                            const struct candidate *candidate, bool awaited)
{
    const struct run *run = &candidate->run;
    return run->length < LONG_RUN && is_bare(scan, candidate) && !candidate->before.numbers &&
           !awaited && layout->frames[false] > layout->frames[true];
}

/* 0 if it is not traffic. A frame beats all else, and then the better proven family wins. */
static uint64_t merit(struct layout *layout, const struct scan *scan,
                      const struct candidate *candidate, bool awaited)
{
    const struct family *family = find_family(layout, candidate);
    uint64_t length = candidate->run.length < 0xffff ? candidate->run.length : 0xffff;
    uint64_t weight = (family->proof < STREAM_SIZE ? family->proof : STREAM_SIZE) *
                      (length < LONG_RUN ? length : LONG_RUN);

    bool as_text = candidate->run.notation == NOTATION_STRING; /* which editors and mail spoil */

    if (candidate->is_frame)
        return UINT64_C(1) << (62 - as_text) | (family->frames & UINT32_MAX) << 16 | length;
    if (is_ruler(candidate, run_bytes(&scan->store, &candidate->run)))
        return 0;
    if (is_out_of_place(layout, scan, candidate, awaited))
        return 0;
    if (family->proof)
        return fits_family(family, candidate) ? weight << (16 - as_text) | length : 0;
    return is_plausible(layout, scan, family, candidate, awaited) ? length : 0;
}

static struct pick make_pick(struct layout *layout, const struct scan *scan,
                             const struct candidate *candidate)
{
    const struct family *family = find_family(layout, candidate);
    struct pick pick = {.candidate = candidate,
                        .offset = candidate->run.offset,
                        .length = candidate->run.length,
                        .family = family->key};

    pick.side = layout_side(layout, &candidate->before, &pick.firm_side);
    if (!pick.side && !scan->whole.both_sides)
        pick.side = layout_side(layout, &scan->whole, &pick.firm_side);
    pick.bare = !candidate->before.label && !pick.side && scan->stamp.kind == STAMP_NONE;
    pick.folded = !candidate->is_frame && pick.length == family->longest &&
                  family->longest_lines * 4 >= family->lines * 3 && family->longest_lines > 1 &&
                  family->proof;
    size_t lead = columns_before(&family->columns, candidate);
    const uint8_t *rest = run_bytes(&scan->store, &candidate->run) + lead;

    pick.offset += lead;
    pick.length -= lead;
    pick.length -= columns_after(&family->columns, candidate, rest, pick.length);
    layout->dropped_column |= pick.length < candidate->run.length;
    return pick;
}

/* A second run counts if the line turns it the other way, or if it is another frame beside. */
static bool is_other_half(const struct pick *best, const struct pick *other)
{
    const struct candidate *a = best->candidate;
    const struct candidate *b = other->candidate;

    if (best->side && other->side && best->side != other->side)
        return true;
    return b->is_frame && a->before.label == b->before.label;
}

size_t layout_choose(struct layout *layout, const struct scan *scan, bool awaited,
                     struct pick picks[2])
{
    const struct candidate *best = NULL;
    uint64_t most = 0;

    for (size_t i = 0; i < scan->count; i++) {
        uint64_t points = merit(layout, scan, &scan->candidates[i], awaited);

        /* Of equals the first frame is the traffic, but the last short number. */
        if (points > most || (points && points == most && best->run.length < LONG_RUN &&
                              scan->candidates[i].run.start > best->run.start)) {
            most = points;
            best = &scan->candidates[i];
        }
    }
    if (!best)
        return 0;
    picks[0] = make_pick(layout, scan, best);
    for (const struct candidate *other = scan->candidates; other < scan->candidates + scan->count;
         other++) {
        if (other == best || other->run.length < LONG_RUN ||
            other->run.notation != best->run.notation)
            continue;
        struct pick pick = make_pick(layout, scan, other);

        if (is_other_half(&picks[0], &pick)) {
            picks[1] = other > best ? pick : picks[0];
            picks[0] = other > best ? picks[0] : pick;
            return 2;
        }
    }
    return picks[0].length > 0;
}
