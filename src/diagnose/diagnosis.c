/*
 * Counts each row's symptoms against whoever sent it. The files beside this one weigh the counts.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "evidence.h"
#include "tap485/base/alloc.h"
#include "tap485/base/text.h"
#include "tap485/device/devices.h"
#include "tap485/device/slots.h"
#include "tap485/protocols/modbus/layout.h"

enum {
    STRAY_SIZE = 2,    /* junk this short is a stray, whatever its value */
    OVERRUN_REACH = 2, /* rows about a loss of our own, whose damage is not the bus's */
    CRASH_REACH = 24,  /* frames after a timeout, in which the late reply may come */
    WORDED_EVERY = 64,
    OUTAGES_EXPLAINED = 8, /* as they end, which is slow */
};

static struct sender *sender_at(struct diagnosis *diagnosis, int index)
{
    struct sender **sender = &diagnosis->senders[index];

    if (!*sender) {
        *sender = xcalloc(1, sizeof(**sender));
        (*sender)->addr = index == MASTER ? ADDR_NONE : index;
    }
    return *sender;
}

struct diagnosis *diagnosis_new(const struct bus *bus, const struct frame_timing *timing,
                                const struct devices *devices)
{
    struct diagnosis *diagnosis = xcalloc(1, sizeof(*diagnosis));

    diagnosis->bus = bus;
    diagnosis->timing = timing;
    diagnosis->devices = devices;
    diagnosis->timeline = timeline_new();
    sample_reset(&diagnosis->sample, &timing->line);
    sender_at(diagnosis, MASTER);
    return diagnosis;
}

void diagnosis_free(struct diagnosis *diagnosis)
{
    for (size_t i = 0; diagnosis && i < SENDERS; i++)
        free(diagnosis->senders[i]);
    if (diagnosis)
        timeline_free(diagnosis->timeline);
    free(diagnosis);
}

void diagnosis_tick(struct diagnosis *diagnosis, int64_t now_ns)
{
    timeline_tick(diagnosis->timeline, now_ns);
}

void diagnosis_pause(struct diagnosis *diagnosis)
{
    timeline_pause(diagnosis->timeline);
}

const struct timeline *diagnosis_timeline(const struct diagnosis *diagnosis)
{
    return diagnosis->timeline;
}

static struct sender *count_frame(struct diagnosis *diagnosis, enum direction dir, int addr,
                                  size_t length)
{
    struct sender *sender = sender_at(diagnosis, dir == DIR_REPLY ? addr : MASTER);

    diagnosis->frames++;
    sender->frames++;
    sender->bytes += length;

    return sender;
}

/* Any sender's frame counts as a chance, so that tallies of different senders can be merged. */
static void note(struct diagnosis *diagnosis, struct sender *sender, enum symptom symptom,
                 uint64_t row, int64_t measure)
{
    tally_add(&sender->symptoms[symptom], row, diagnosis->frames, measure);
}

static void count_damage(struct diagnosis *diagnosis, const struct held *junk)
{
    static const enum symptom symptoms[] = {
        [DAMAGE_CRC_SWAPPED] = SYMPTOM_CRC_SWAPPED, [DAMAGE_HEAD_LOST] = SYMPTOM_HEAD,
        [DAMAGE_HEAD_BENT] = SYMPTOM_HEAD,          [DAMAGE_TAIL_LOST] = SYMPTOM_TAIL,
        [DAMAGE_TAIL_BENT] = SYMPTOM_TAIL,          [DAMAGE_NOISE] = SYMPTOM_SPIKE,
        [DAMAGE_GARBLED] = SYMPTOM_GARBLED,
    };
    struct sender *sender = count_frame(diagnosis, junk->dir, junk->addr, junk->length);
    bool lost = junk->damage == DAMAGE_HEAD_LOST || junk->damage == DAMAGE_TAIL_LOST;

    sender->silent_run = 0;
    sender->heads_lost += junk->damage == DAMAGE_HEAD_LOST;
    sender->tails_lost += junk->damage == DAMAGE_TAIL_LOST;
    note(diagnosis, sender, symptoms[junk->damage], junk->n, lost ? junk->size : 0);
}

/* The line carried it unharmed, whatever its sender made of the CRC. */
static bool is_whole(const struct row *row)
{
    return row_ok(row) || row->damage == DAMAGE_CRC_SWAPPED;
}

/* `next` is the row after the held junk, or NULL while there is none. */
static void release_held(struct diagnosis *diagnosis, const struct row *next)
{
    struct held junk = diagnosis->held;
    bool before_good = !next || is_whole(next);
    bool reply_followed = next && junk.request && next->request == junk.request;

    diagnosis->held.n = 0;
    if (!junk.n || (diagnosis->lost_at && junk.n <= diagnosis->lost_at + OVERRUN_REACH))
        return;
    if (junk.dir == DIR_ECHO)
        return; /* its request has been counted */
    if (junk.dir != DIR_UNKNOWN && !reply_followed) {
        count_damage(diagnosis, &junk);
    } else if (junk.damage != DAMAGE_STRAY && junk.length > STRAY_SIZE) {
        if (junk.n > 1) /* the recording may have begun in mid-frame */
            tally_add(&diagnosis->pending_junk, junk.n, diagnosis->frames, 0);
    } else if (junk.after_good && before_good) {
        tally_add(&diagnosis->strays, junk.n, diagnosis->frames, 0);
        diagnosis->stray_kinds[junk.first_byte == 0 ? 0 : junk.first_byte == 0xff ? 1 : 2]++;
    }
}

static void add_garbage(struct diagnosis *diagnosis, const struct row *row)
{
    const struct frame *frame = &row->frame;
    bool goes_on = diagnosis->garbage_run && diagnosis->last_read_goes_on;

    diagnosis->last_read_goes_on = frame->spans[frame->span_count - 1].rest > 0;
    diagnosis->garbage_run += frame->length;
    diagnosis->garbage_run_rows++;

    /* An outage's sample is its evidence, and only another outage replaces it. */
    if (diagnosis->had_outage && !is_outage(diagnosis))
        return;
    for (size_t i = 0, at = 0; i < frame->span_count; at += frame->spans[i++].length)
        sample_add(&diagnosis->sample, frame->bytes + at, frame->flags ? frame->flags + at : NULL,
                   frame->spans[i].length, frame->spans[i].time_ns, i == 0 && !goes_on);
    diagnosis->garbage_bytes += frame->length;
    tally_add(&diagnosis->garbage_rows, row->n, diagnosis->frames, 0);
}

static void add_junk(struct diagnosis *diagnosis, const struct row *row, bool after_good)
{
    bool near = row->damage >= DAMAGE_CRC_SWAPPED && row->damage <= DAMAGE_NOISE &&
                (row->damage_size || row->damage != DAMAGE_HEAD_BENT);
    bool stray = row->damage == DAMAGE_STRAY && row->frame.length <= STRAY_SIZE && after_good &&
                 diagnosis->frames;

    diagnosis->held = (struct held){.n = row->n,
                                    .request = row->request,
                                    .damage = row->damage,
                                    .size = row->damage_size,
                                    .length = (uint16_t)row->frame.length,
                                    .dir = row->dir,
                                    .addr = station_slot(row->station),
                                    .first_byte = row->frame.bytes[0],
                                    .after_good = after_good};
    diagnosis->near_frames += near;
    if (row->damage != DAMAGE_STRAY)
        diagnosis->last_rhythm = NULL;
    if (diagnosis->overdue && row->damage > DAMAGE_CRC_SWAPPED && row->frame.length > STRAY_SIZE) {
        if (diagnosis->frames <= diagnosis->overdue_at + CRASH_REACH)
            note(diagnosis, diagnosis->overdue, SYMPTOM_CRASH, row->n, 0);
        diagnosis->overdue = NULL;
    }
    if (!stray && (!near || !diagnosis->parity.frames))
        add_garbage(diagnosis, row);
}

static void explain_garbage(struct diagnosis *diagnosis)
{
    if (diagnosis->explained_at != diagnosis->garbage_bytes || !diagnosis->garbage_bytes)
        diagnosis->garbage = garbage_explain(&diagnosis->sample);
    diagnosis->explained_at = diagnosis->garbage_bytes;
}

/* Garbage that comes and goes between good frames is noise, unless something else is proven. */
static void end_outage(struct diagnosis *diagnosis)
{
    if (diagnosis->outages++ < OUTAGES_EXPLAINED)
        explain_garbage(diagnosis);
    if (diagnosis->garbage.proven || !diagnosis->parity.frames)
        diagnosis->had_outage = true;
    else
        tally_merge(&diagnosis->storms, &diagnosis->pending_junk);
}

static void end_garbage_run(struct diagnosis *diagnosis)
{
    if (is_outage(diagnosis))
        end_outage(diagnosis);
    else
        tally_merge(&diagnosis->idle_junk, &diagnosis->pending_junk);
    diagnosis->pending_junk.count = diagnosis->garbage_run = diagnosis->garbage_run_rows = 0;
}

static void word_refusal(const struct diagnosis *diagnosis, struct sender *sender,
                         const struct row *row)
{
    struct decoded decoded = {0};

    devices_decode(diagnosis->devices, row, DECODE_VALUES, &decoded);
    sender->refusal[0] = '\0';
    if (station_slot(row->station) == ADDR_VC26H && row->asked_length >= 3)
        SAY(sender->refusal, "the command %.3s", (const char *)row->asked);
    else if (row->asked_length >= 5 && layout_is_common(row->fc))
        SAY(sender->refusal, "function %d at register %d", row->fc,
            row->asked[1] << 8 | row->asked[2]);
    else
        SAY(sender->refusal, "function %d", row->fc);
    if (row->asked_length >= 5 && row->fc >= 1 && row->fc <= 4)
        SAY(sender->refusal, ", count %d", row->asked[3] << 8 | row->asked[4]);
    SAY(sender->refusal, ", with \"%s\"", decoded.error_text ? decoded.error_text : "refused");
    if (decoded.error_code >= 0)
        SAY(sender->refusal, " (code %d)", decoded.error_code);
    string_make_printable(sender->refusal);
    decoded_free(&decoded);
}

static void word_malformed(struct sender *sender, const struct row *row)
{
    struct expected_reply due = {0};

    if (row->asked_length)
        layout_expect(0, row->asked, row->asked_length, &due);
    sender->malformed[0] = '\0';
    SAY(sender->malformed, "(%s)", bytes_words(row->frame.bytes, row->frame.length).text);
    if (due.length && due.length == row->pdu_length + RTU_OVERHEAD + 1 && row->fc <= 4)
        SAY(sender->malformed, " lacks the byte count");
    else if (due.head_length == 3 && row->pdu_length > 1 && row->pdu[1] != due.head[2])
        SAY(sender->malformed, " gives a byte count of %u where %u is due", row->pdu[1],
            due.head[2]);
    else if (due.length && due.length != row->pdu_length + RTU_OVERHEAD)
        SAY(sender->malformed, " has %zu bytes where %u are due", row->pdu_length + RTU_OVERHEAD,
            due.length);
    else
        SAY(sender->malformed, " shows it");
}

/* Wording is slow, so on a long run it is only brought up to date now and then. */
static bool wants_wording(const struct sender *sender, enum symptom symptom)
{
    return count_of(sender, symptom) < WORDED_EVERY ||
           count_of(sender, symptom) % WORDED_EVERY == 0;
}

static void count_marks(struct diagnosis *diagnosis, struct sender *sender, const struct row *row)
{
    if (row->marks & ROW_SHORT_GAP)
        note(diagnosis, sender, SYMPTOM_SHORT_GAP, row->n, row->gap_ns);
    if (row->marks & ROW_INNER_GAP)
        note(diagnosis, sender, SYMPTOM_INNER_GAP, row->n, row->inner_gap_ns);
    if (row->marks & ROW_SECOND)
        note(diagnosis, sender, SYMPTOM_SECOND, row->n, 0);
    if (row->marks & ROW_LATE)
        note(diagnosis, sender, SYMPTOM_LATE, row->n, row->latency_ns > 0 ? row->latency_ns : 0);
    if (row->marks & (ROW_MALFORMED | ROW_MISMATCH) && layout_is_common(row->fc)) {
        if (wants_wording(sender, SYMPTOM_MALFORMED))
            word_malformed(sender, row);
        note(diagnosis, sender, SYMPTOM_MALFORMED, row->n, 0);
    }
    if (row->marks & ROW_REFUSAL) {
        if (wants_wording(sender, SYMPTOM_REFUSAL))
            word_refusal(diagnosis, sender, row);
        note(diagnosis, sender, SYMPTOM_REFUSAL, row->n, 0);
    }
}

/* Exceptions 10 and 11 come from a gateway, and say that the device did not answer. */
static bool is_gateway_timeout(const struct row *row)
{
    return row->marks & ROW_REFUSAL && row->pdu_length == 2 && row->pdu[0] & EXCEPTION_BIT &&
           (row->pdu[1] == 10 || row->pdu[1] == 11);
}

static void add_frame(struct diagnosis *diagnosis, const struct row *row)
{
    if (diagnosis->garbage_run)
        end_garbage_run(diagnosis);
    if (row->frame.side != SIDE_OURS)
        parity_add(&diagnosis->parity, &row->frame);
    if (row->frame.flags)
        tally_add(&diagnosis->flagged, row->n, diagnosis->frames, 0);
    if (row->dir == DIR_ECHO) {
        tally_add(&diagnosis->echoes, row->n, diagnosis->frames, 0);
        diagnosis->echo_is_certain |= row->frame.side != diagnosis->request_side;
        return;
    }
    if (is_gateway_timeout(row)) {
        struct sender *asked = sender_at(diagnosis, station_slot(row->station));

        asked->silent_run++;
        note(diagnosis, asked, SYMPTOM_UNANSWERED, row->n, 0);
        return;
    }
    struct sender *sender =
        count_frame(diagnosis, row->dir, station_slot(row->station), row->frame.length);

    sender->good_frames++;
    sender->silent_run = 0;
    sender->last_good_chance = diagnosis->frames;
    if (row->latency_ns != TIME_UNKNOWN && !(row->marks & (ROW_LATE | ROW_SECOND)))
        sender->latency_ns += (row->latency_ns - sender->latency_ns) /
                              (sender->good_frames < 8 ? (int64_t)sender->good_frames : 8);
    if (row->marks & ROW_LATE && diagnosis->overdue == sender)
        diagnosis->overdue = NULL;
    if (row->marks)
        count_marks(diagnosis, sender, row);
    if (row->dir == DIR_REQUEST) {
        sender_at(diagnosis, station_slot(row->station))->asked += !(row->marks & ROW_BROADCAST);
        diagnosis->request_side = row->frame.side;
        diagnosis->request_was_doubled = row->marks & ROW_RETRY && row->waited_ns < 20 * NS_PER_MS;
        masters_add_request(diagnosis, row);
    } else if (diagnosis->request_was_doubled) {
        tally_add(&diagnosis->doubled, row->request, diagnosis->frames, 0);
        diagnosis->request_was_doubled = false;
    }
}

/* What other settings made of the bus says nothing about these. */
static void change_line(struct diagnosis *diagnosis, const struct line *line)
{
    diagnosis->settings_tried = line->origin == LINE_TRYING ? diagnosis->settings_tried + 1 : 0;
    diagnosis->held.n = 0;
    diagnosis->parity = (struct parity_evidence){0};
    diagnosis->flagged.count = diagnosis->garbage_rows.count = diagnosis->pending_junk.count = 0;
    diagnosis->garbage_bytes = diagnosis->garbage_run = diagnosis->garbage_run_rows = 0;
    diagnosis->near_frames = diagnosis->explained_at = 0;
    diagnosis->had_outage = false;
    sample_reset(&diagnosis->sample, line);
}

void diagnosis_add(struct diagnosis *diagnosis, const struct row *row)
{
    bool after_good = !diagnosis->after_junk;

    timeline_add(diagnosis->timeline, row);
    if (!line_equal(&row->frame.line, &diagnosis->sample.line) ||
        (row_ok(row) && diagnosis->sample.line.origin == LINE_TRYING && !diagnosis->parity.frames))
        change_line(diagnosis, &row->frame.line);
    diagnosis->sample.line.origin = row->frame.line.origin;
    if (row->frame.lost) {
        diagnosis->lost_at = row->n;
        tally_add(&diagnosis->overruns, row->n, diagnosis->frames, row->frame.lost);
    }
    if (diagnosis->held.n)
        release_held(diagnosis, row);
    if (row->unanswered && (!diagnosis->lost_at || row->unanswered > diagnosis->lost_at)) {
        struct sender *asked = sender_at(diagnosis, station_slot(row->unanswered_station));

        asked->silent_run++;
        diagnosis->timeouts++;
        diagnosis->overdue = asked;
        diagnosis->overdue_at = diagnosis->frames;
        note(diagnosis, asked, SYMPTOM_UNANSWERED, row->unanswered,
             row->waited_ns > 0 ? row->waited_ns : 0);
    }
    if (row_ok(row))
        add_frame(diagnosis, row);
    else
        add_junk(diagnosis, row, after_good);
    diagnosis->after_junk = !is_whole(row);
    diagnosis->last_row = row->n;
}

static int compare_findings(const void *a, const void *b)
{
    const struct finding *x = a;
    const struct finding *y = b;

    if (x->over != y->over)
        return x->over - y->over;
    if (x->severity != y->severity)
        return (int)y->severity - (int)x->severity;
    return x->id != y->id ? (int)x->id - (int)y->id : x->addr - y->addr;
}

/* The last junk is weighed as if nothing will follow, but on a copy, since something may. */
static struct diagnosis *copy_settled(const struct diagnosis *diagnosis)
{
    struct diagnosis *copy = xcalloc(1, sizeof(*copy));

    *copy = *diagnosis;
    copy->timeline = NULL;
    for (size_t i = 0; i < SENDERS; i++) {
        if (diagnosis->senders[i]) {
            copy->senders[i] = xcalloc(1, sizeof(struct sender));
            *copy->senders[i] = *diagnosis->senders[i];
        }
    }
    release_held(copy, NULL);
    if (is_outage(copy))
        copy->had_outage = true;
    else if (copy->parity.frames)
        end_garbage_run(copy);
    return copy;
}

void diagnosis_conclude(struct diagnosis *diagnosis, struct findings *findings)
{
    static void (*const families[])(struct inquiry *) = {
        weigh_masters, weigh_late_replies, weigh_senders, weigh_line, weigh_answers, weigh_timing,
    };

    explain_garbage(diagnosis);

    struct diagnosis *settled = copy_settled(diagnosis);
    struct inquiry inquiry = {.diagnosis = settled, .findings = findings};

    findings->count = 0;
    bool frames_count = weigh_settings(&inquiry);

    for (size_t i = 0; frames_count && i < COUNT_OF(families); i++)
        families[i](&inquiry);
    if (findings->count)
        qsort(findings->items, findings->count, sizeof(*findings->items), compare_findings);
    diagnosis_free(settled);
}
