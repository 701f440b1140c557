/*
 * Too fast a receiver still sees the width of the sender's bits, while too slow a one loses them.
 * So whenever the garbage does not name a setting, the hunt goes up, to where it will.
 */
#include "tap485/hunt.h"

#include <stdlib.h>

#include "garbage.h"
#include "tap485/alloc.h"
#include "tap485/pipeline.h"

enum {
    LOCK_FRAMES = 2,
    PARITY_FRAMES = 4,
    PARITY_TRIES = 3,
    PROOF_BYTES = 16, /* enough to try a proof on */
    GUESS_BYTES = 40, /* or so many bursts, before a setting is given up without one */
    GUESS_BURSTS = 4,
    LOST_BURSTS = 8, /* without a frame, before a lock is doubted */
    LOW_BAUD = 9600,
    HIGH_BAUD = 115200,
    RATES_MAX = 24,
};

struct hunt {
    struct sample sample; /* since the last good frame, or change of setting */
    size_t judged;        /* bytes of it that there were when it was last looked at */
    size_t heard;
    int64_t last_read_ns;
    bool just_moved;
    bool by_proof; /* to a setting that the garbage named */
    bool paused;   /* a burst has just ended */

    struct parity_evidence parity; /* of the latest good frames */
    unsigned parity_tries;
    uint8_t visits[RATES_MAX];
};

struct hunt *hunt_new(void)
{
    return xcalloc(1, sizeof(struct hunt));
}

void hunt_free(struct hunt *hunt)
{
    free(hunt);
}

static void forget_garbage(struct hunt *hunt, const struct line *line)
{
    sample_reset(&hunt->sample, line);
    hunt->judged = hunt->heard = 0;
}

void hunt_add_read(struct hunt *hunt, const struct line *line, const struct chunk *chunk)
{
    int64_t char_ns = line_char_ns(line);
    int64_t silence_ns = 4 * char_ns + (chunk->length > 1 ? 17 : 2) * NS_PER_MS;

    if (chunk->side == SIDE_OURS || chunk->time_ns == TIME_UNKNOWN || chunk->stream)
        return;
    if (!line_equal(line, &hunt->sample.line)) {
        forget_garbage(hunt, line);
        hunt->parity = (struct parity_evidence){0};
    }
    bool after_silence =
        chunk->time_ns - hunt->last_read_ns > (int64_t)chunk->length * char_ns + silence_ns;

    hunt->last_read_ns = chunk->time_ns;
    hunt->paused = false;

    /* The first read after a change may hold bytes from before it. */
    if (hunt->just_moved) {
        hunt->just_moved = false;
        if (chunk->length > 1)
            return;
    }
    sample_add(&hunt->sample, chunk->bytes, chunk->flags, chunk->length, chunk->time_ns,
               after_silence);
    hunt->heard += chunk->length;
}

void hunt_tick(struct hunt *hunt, int64_t now_ns)
{
    hunt->paused = now_ns - hunt->last_read_ns >= (PIPELINE_TICK_SOON_MS - 2) * NS_PER_MS;
}

void hunt_add_row(struct hunt *hunt, const struct row *row)
{
    if (!row_ok(row) || row->frame.side == SIDE_OURS ||
        !line_equal(&row->frame.line, &hunt->sample.line))
        return;
    if (hunt->parity.frames >= PARITY_FRAMES)
        hunt->parity = (struct parity_evidence){0};
    parity_add(&hunt->parity, &row->frame);
    forget_garbage(hunt, &row->frame.line);
}

static uint8_t *visits_to(struct hunt *hunt, uint32_t baud)
{
    size_t i = 0;

    while (usual_rates[i] && usual_rates[i] != baud)
        i++;
    return &hunt->visits[i];
}

/* The likeliest of the rates that have been tried least. */
static uint32_t least_tried(struct hunt *hunt, uint32_t other_than)
{
    uint32_t best = 0;

    for (const uint32_t *rate = usual_rates; *rate; rate++)
        if (*rate != other_than && (!best || *visits_to(hunt, *rate) < *visits_to(hunt, best)))
            best = *rate;
    return best;
}

static uint32_t guess_rate(struct hunt *hunt, const struct line *line,
                           const struct garbage *garbage)
{
    uint32_t guess = line->baud < HIGH_BAUD ? HIGH_BAUD : line->baud * 8;

    /* All zeros say only that the bus is nine times slower or more: go down by about that. */
    if (garbage->kind == GARBAGE_TOO_FAST)
        guess = line->baud > HIGH_BAUD  ? HIGH_BAUD
                : line->baud > LOW_BAUD ? LOW_BAUD
                                        : LOW_BAUD / 8;
    else if (garbage->kind == GARBAGE_TOO_SLOW && garbage->ratio >= 0.5)
        guess = line->baud * 2;
    for (const uint32_t *rate = usual_rates; *rate; rate++)
        if (*rate == guess &&
            *visits_to(hunt, guess) <= *visits_to(hunt, line->baud) + (guess == HIGH_BAUD))
            return guess;
    return least_tried(hunt, line->baud);
}

static bool move(struct hunt *hunt, const struct line *line, struct line *next, bool by_proof)
{
    uint8_t *visits = visits_to(hunt, line->baud);

    if (next->baud != line->baud)
        *visits = (uint8_t)(*visits + (*visits < UINT8_MAX));
    next->origin = LINE_TRYING;
    hunt->just_moved = true;
    hunt->by_proof = by_proof;
    forget_garbage(hunt, line);
    hunt->parity = (struct parity_evidence){0};
    return true;
}

static bool lock(struct hunt *hunt, const struct line *line, struct line *next)
{
    *next = *line;
    next->origin = LINE_FOUND;
    forget_garbage(hunt, line);
    for (size_t i = 0; i < RATES_MAX; i++)
        hunt->visits[i] = 0;
    return line->origin != LINE_FOUND;
}

static bool follow_frames(struct hunt *hunt, const struct line *line, struct line *next)
{
    bool sure;

    if (!hunt->parity.flagged_frames) {
        hunt->parity_tries = 0;
    } else if (hunt->parity.frames < PARITY_FRAMES) {
        return false;
    } else if (hunt->parity_tries < PARITY_TRIES &&
               parity_explain(&hunt->parity, line, next, &sure)) {
        hunt->parity_tries++;
        return move(hunt, line, next, true);
    }
    return line->origin != LINE_FOUND && lock(hunt, line, next);
}

/* The right rate can be joined in mid-frame: be patient with one that is named or tried again. */
static bool has_heard_enough(struct hunt *hunt, const struct line *line)
{
    size_t visits =
        *visits_to(hunt, line->baud) + (size_t)(hunt->parity.frames || hunt->by_proof) * 3;
    size_t patience = line->origin == LINE_FOUND ? 3 : 1 + (visits < 8 ? visits * 2 : 16);

    return hunt->heard >= GUESS_BYTES * patience ||
           sample_count_bursts(&hunt->sample) >= GUESS_BURSTS * patience + !hunt->paused;
}

static bool follow_garbage(struct hunt *hunt, const struct line *line, struct line *next)
{
    struct garbage garbage = garbage_explain(&hunt->sample);
    bool enough = has_heard_enough(hunt, line);

    hunt->judged = hunt->heard;
    *next = garbage.line;
    if (garbage.kind == GARBAGE_FOREIGN && !garbage.protocol && hunt->heard < SAMPLE_MAX / 4)
        return false; /* text: the rate is right, and a line of ours may yet end */

    /* One recovered frame is enough in a paste, but here we can wait for a second. */
    if (garbage.kind == GARBAGE_RECOVERED && garbage.recovery.frames < 2 && garbage.ratio <= 0)
        garbage.proven = false;
    if (garbage.proven && next->baud && (garbage.kind != GARBAGE_TOO_FAST || garbage.ratio > 0)) {
        bool only_inverted = garbage.recovery.inverted && next->baud == line->baud &&
                             (next->parity == line->parity || hunt->parity_tries++ >= PARITY_TRIES);

        return line_equal(next, line) || only_inverted ? lock(hunt, line, next)
                                                       : move(hunt, line, next, true);
    }
    if (!enough)
        return false;
    *next = LINE_8N1(guess_rate(hunt, line, &garbage));
    return move(hunt, line, next, false);
}

/* One long frame on its way is not garbage, but it has no silences in it and no line errors. */
static bool doubts_lock(const struct hunt *hunt)
{
    size_t bursts = sample_count_bursts(&hunt->sample);

    return hunt->heard > FRAME_MAX || bursts >= LOST_BURSTS ||
           (bursts >= 3 && sample_count_flagged(&hunt->sample) >= GUESS_BYTES);
}

bool hunt_next(struct hunt *hunt, const struct line *line, struct line *next)
{
    if (!line_equal(line, &hunt->sample.line))
        return false;
    if (hunt->parity.frames >= LOCK_FRAMES && follow_frames(hunt, line, next))
        return true;

    /* The proofs cost too much to try on every byte. */
    size_t fresh = hunt->heard - hunt->judged;
    bool due = hunt->paused ? fresh > hunt->judged / 8 &&
                                  (hunt->heard >= PROOF_BYTES || has_heard_enough(hunt, line))
                            : fresh >= GUESS_BYTES + hunt->judged / 4;

    return due && (line->origin != LINE_FOUND || doubts_lock(hunt)) &&
           follow_garbage(hunt, line, next);
}
