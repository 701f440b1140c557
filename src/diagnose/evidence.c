#include "evidence.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "tap485/base/alloc.h"
#include "tap485/device/slots.h"

enum { PASTED_FRAMES = 12, OVER_CHANCES_MIN = 8, SPELL_GAP = 2000, SPELL_MIN = 5 };

void tally_add(struct tally *tally, uint64_t row, uint64_t chance, int64_t measure)
{
    if (!tally->count || chance > tally->latest.last_chance + SPELL_GAP)
        tally->latest = (struct cluster){.first_chance = chance};
    tally->latest.count++;
    tally->latest.last_chance = chance;
    if (!tally->count || tally->latest.count >= tally->worst.count)
        tally->worst = tally->latest;
    tally->rows[tally->count < FINDING_FRAMES ? tally->count : FINDING_FRAMES - 1] = row;
    tally->count++;
    if (__builtin_add_overflow(tally->sum, measure, &tally->sum))
        tally->sum = INT64_MAX;
}

/* Spells that meet become one. Of two that do not, `other` is kept if `prefer_other`. */
static void merge_spells(struct cluster *spell, const struct cluster *other, bool prefer_other)
{
    if (other->first_chance <= spell->last_chance + SPELL_GAP &&
        spell->first_chance <= other->last_chance + SPELL_GAP)
        *spell = (struct cluster){spell->count + other->count,
                                  MIN(spell->first_chance, other->first_chance),
                                  MAX(spell->last_chance, other->last_chance)};
    else if (prefer_other)
        *spell = *other;
}

void tally_merge(struct tally *tally, const struct tally *other)
{
    if (!tally->count) {
        *tally = *other;
    } else if (other->count) {
        for (uint64_t i = 0; i < other->count && tally->count + i < FINDING_FRAMES; i++)
            tally->rows[tally->count + i] = other->rows[i];
        merge_spells(&tally->latest, &other->latest,
                     other->latest.last_chance > tally->latest.last_chance);
        merge_spells(&tally->worst, &other->worst, other->worst.count > tally->worst.count);
        tally->count += other->count;
    }
}

/* At the rate that it had, it would have come again by now 999 times in 1000. */
static bool is_over(const struct tally *tally, uint64_t chances)
{
    const struct cluster *spell = &tally->latest;
    uint64_t span = spell->last_chance - spell->first_chance + 1;
    uint64_t since = chances > spell->last_chance ? chances - spell->last_chance : 0;
    double rate = spell->count > 1   ? (double)(spell->count - 1) / (double)span
                  : tally->count > 1 ? 1.0 / SPELL_GAP
                                     : 0.1;

    return since >= OVER_CHANCES_MIN && (double)since * rate >= 7;
}

static void list_rows(struct finding *finding, const struct tally *tally)
{
    for (size_t i = 0; i < tally->count && i < FINDING_FRAMES; i++) {
        size_t at = finding->frame_count++;

        for (; at && finding->frames[at - 1] > tally->rows[i]; at--)
            finding->frames[at] = finding->frames[at - 1];
        finding->frames[at] = tally->rows[i];
    }
}

struct finding *finding_raise(struct inquiry *inquiry, enum finding_id id, enum severity severity,
                              int addr, const struct tally *tally, uint64_t chances)
{
    struct findings *findings = inquiry->findings;

    findings->items =
        xgrow(findings->items, &findings->capacity, findings->count + 1, sizeof(*findings->items));
    struct finding *finding = &findings->items[findings->count++];

    *finding = (struct finding){
        .id = id, .severity = severity, .addr = addr == ADDR_VC26H ? ADDR_NONE : addr};
    /* A device that is no longer asked has not been shown to be well. */
    if (addr != ADDR_NONE && inquiry->diagnosis->senders[addr]->last_good_chance < chances)
        chances = inquiry->diagnosis->senders[addr]->last_good_chance;
    if (tally) {
        list_rows(finding, tally);
        finding->over = severity != SEVERITY_INFO && tally->count && is_over(tally, chances);
    }
    if (finding->over && severity == SEVERITY_FAULT)
        finding->severity = SEVERITY_WARNING;
    return finding;
}

void say(char *field, size_t size, const char *format, ...)
{
    size_t used = strlen(field);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(field + used, size - used, format, arguments);
    va_end(arguments);
}

struct words sender_name(const struct sender *sender)
{
    struct words words = {0};

    if (sender->addr == ADDR_NONE)
        SAY(words.text, "the master");
    else if (sender->addr == ADDR_VC26H)
        SAY(words.text, "the #* instrument");
    else
        SAY(words.text, "device %d", sender->addr);
    return words;
}

const char *sender_frames(const struct sender *sender)
{
    return sender->addr == ADDR_NONE ? "requests" : "replies";
}

struct words count_words(uint64_t count, uint64_t of, const char *things)
{
    struct words words = {0};

    SAY(words.text, "%" PRIu64 " of %" PRIu64 " %s", count, of > count ? of : count, things);
    return words;
}

struct words bytes_words(const uint8_t *bytes, size_t length)
{
    enum { SHOWN = 18 };
    struct words words = {0};

    for (size_t i = 0; i < length && i < SHOWN; i++)
        SAY(words.text, "%s%02x", i ? " " : "", bytes[i]);
    if (length > SHOWN)
        SAY(words.text, " ...");
    return words;
}

bool is_pasted(const struct diagnosis *diagnosis)
{
    return diagnosis->frames < PASTED_FRAMES && diagnosis->bus->rows < 3 * (uint64_t)PASTED_FRAMES;
}

/* Five bad minutes in a week's recording are what it was made for. */
double share_of(const struct diagnosis *diagnosis, const struct tally *tally, uint64_t chances)
{
    const struct cluster *worst = &tally->worst;
    double overall = (double)tally->count / (double)MAX(chances, 1);

    if (!tally->count || worst->count < SPELL_MIN)
        return overall;
    double part =
        (double)(worst->last_chance - worst->first_chance + 1) / (double)MAX(diagnosis->frames, 1);

    /* In a short recording, a few occurrences lie close together by chance. */
    return part > 0.25
               ? overall
               : fmax(overall, (double)(worst->count - 1) / ((double)MAX(chances, 1) * part));
}

bool is_habit(const struct diagnosis *diagnosis, const struct tally *tally, uint64_t chances,
              unsigned one_in)
{
    return tally->count >= (is_pasted(diagnosis) ? 1U : 2U) &&
           share_of(diagnosis, tally, chances) * one_in >= 1;
}

enum severity severity_by_share(const struct diagnosis *diagnosis, const struct tally *tally,
                                uint64_t chances)
{
    return tally->count >= 2 && share_of(diagnosis, tally, chances) >= 0.1 ? SEVERITY_FAULT
                                                                           : SEVERITY_WARNING;
}

double chance_of_at_least(uint64_t hits, uint64_t tries, double p)
{
    double n = (double)tries;
    double k = (double)hits;
    int sign;

    if (p >= 1 || k <= n * p || hits > tries)
        return 1;
    if (p <= 0)
        return 0;

    /* Past the mean, the terms fall faster than a geometric series. */
    double first = exp(lgamma_r(n + 1, &sign) - lgamma_r(k + 1, &sign) -
                       lgamma_r(n - k + 1, &sign) + k * log(p) + (n - k) * log1p(-p));

    return first / (1 - (n - k) * p / ((k + 1) * (1 - p)));
}

bool is_outage(const struct diagnosis *diagnosis)
{
    return diagnosis->garbage_run_rows >= 16 || diagnosis->garbage_run > FRAME_MAX;
}
