#include "tap485/pace.h"

#include <stdlib.h>

enum { SLIPS_MIN = 6, ESTIMATE_EVERY_MAX = 1024 };

/* Above 19,200 baud the standard fixes the two limits, in place of 1.5 and 3.5 characters. */
static const int64_t frame_gap_floor_ns = 1750 * NS_PER_US;
static const int64_t inner_gap_floor_ns = 750 * NS_PER_US;

void pace_init(struct pace *pace)
{
    *pace = (struct pace){
        .resolution_ns = TIME_UNKNOWN, .last_read_ns = TIME_UNKNOWN, .last_end_ns = TIME_UNKNOWN};
}

static int64_t larger(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/*
 * The bytes of a good frame came back to back, so wherever its reads say otherwise, that is the
 * source's own error. A source that hands over single bytes is judged by most of its reads, since
 * the rest may be the very gaps that we are looking for; any other by nearly its worst.
 */
static void estimate(struct pace *pace)
{
    bool by_byte = pace->bytes * 10 <= pace->reads * 11;
    bool unpaced = pace->hasty_reads >= 2 && pace->hasty_reads * 8 > pace->reads;

    pace->char_ns = unpaced ? 0 : pace->nominal_char_ns;
    pace->resolution_ns = TIME_UNKNOWN;
    if (pace->slips.count >= SLIPS_MIN)
        pace->resolution_ns = histogram_percentile(&pace->slips, by_byte ? 75 : 95);
    if (!by_byte && pace->shared_reads >= 2)
        pace->resolution_ns =
            larger(pace->resolution_ns, histogram_percentile(&pace->intervals, 10));
    if (!by_byte && pace->resolution_ns != TIME_UNKNOWN)
        pace->resolution_ns = larger(pace->resolution_ns, pace->char_ns);

    pace->exact = by_byte && pace->resolution_ns != TIME_UNKNOWN && pace->char_ns &&
                  pace->resolution_ns < pace->char_ns / 3;
    pace->next_estimate =
        pace->reads + (pace->reads / 8 < ESTIMATE_EVERY_MAX ? pace->reads / 8 : ESTIMATE_EVERY_MAX);
}

static void learn_read(struct pace *pace, const struct span *span, bool within_good_frame)
{
    int64_t length = span->length + span->rest;

    pace->reads++;
    pace->bytes += (uint64_t)length;
    if (pace->last_read_ns != TIME_UNKNOWN) {
        int64_t interval_ns = span->time_ns - pace->last_read_ns;

        histogram_add(&pace->intervals, interval_ns);
        if (within_good_frame)
            histogram_add(&pace->slips, llabs(interval_ns - length * pace->char_ns));
        pace->hasty_reads += (length - 2) * pace->nominal_char_ns > interval_ns + 2 * NS_PER_MS;
    }
    pace->last_read_ns = span->time_ns;
}

static void learn(struct pace *pace, const struct frame *frame)
{
    bool ok = frame->proto != PROTO_JUNK;

    if (pace->read_goes_on)
        pace->shared_reads += ok && pace->last_ok;
    for (size_t i = pace->read_goes_on; i < frame->span_count; i++)
        learn_read(pace, &frame->spans[i], ok && i > 0);
    pace->read_goes_on = frame->spans[frame->span_count - 1].rest > 0;
    if (pace->reads >= pace->next_estimate)
        estimate(pace);
}

/* A read is never early, so of all the starts that a frame's reads imply, the earliest is best. */
static void place(const struct pace *pace, struct row *row)
{
    const struct frame *frame = &row->frame;
    const struct span *last = &frame->spans[frame->span_count - 1];
    int64_t passed = 0;

    row->start_ns = INT64_MAX;
    for (const struct span *span = frame->spans; span <= last; span++) {
        passed += span->length;
        int64_t start_ns = span->time_ns - (passed + span->rest) * pace->char_ns;

        if (start_ns < row->start_ns)
            row->start_ns = start_ns;
    }
    if (pace->exact || !pace->char_ns || !row_ok(row))
        row->end_ns = last->time_ns - last->rest * pace->char_ns;
    else
        row->end_ns = row->start_ns + passed * pace->char_ns;
}

static void mark_gaps(const struct pace *pace, struct row *row)
{
    const struct frame *frame = &row->frame;
    int64_t doubt_ns = pace->resolution_ns + pace->char_ns / 8;
    int64_t longest_ns = 0;

    if (pace->last_ok && row->gap_ns != TIME_UNKNOWN &&
        row->gap_ns + doubt_ns < larger(pace->char_ns * 7 / 2, frame_gap_floor_ns))
        row->marks |= ROW_SHORT_GAP;
    for (const struct span *span = frame->spans + 1; span < frame->spans + frame->span_count;
         span++)
        longest_ns = larger(longest_ns, span->time_ns - span[-1].time_ns -
                                            (span->length + span->rest) * pace->char_ns);
    if (longest_ns - doubt_ns > larger(pace->char_ns * 3 / 2, inner_gap_floor_ns)) {
        row->marks |= ROW_INNER_GAP;
        row->inner_gap_ns = longest_ns;
    }
}

static bool is_timed(const struct frame *frame)
{
    for (size_t i = 0; i < frame->span_count; i++)
        if (frame->spans[i].time_ns == TIME_UNKNOWN)
            return false;
    return true;
}

void pace_set_line(struct pace *pace, const struct line *line)
{
    if (line_equal(&pace->line, line))
        return;
    pace_init(pace);
    pace->line = *line;
    pace->char_ns = pace->nominal_char_ns = line_char_ns(line);
}

void pace_time_row(struct pace *pace, struct row *row)
{
    const struct frame *frame = &row->frame;
    bool same_wire = frame->stream == pace->last_stream;

    row->start_ns = row->end_ns = row->gap_ns = row->inner_gap_ns = TIME_UNKNOWN;
    pace_set_line(pace, &frame->line);
    if (!is_timed(frame)) {
        pace->last_read_ns = pace->last_end_ns = TIME_UNKNOWN;
        return;
    }
    if (!same_wire)
        pace->last_read_ns = TIME_UNKNOWN;
    if (frame->side != SIDE_OURS)
        learn(pace, frame);
    place(pace, row);

    /* Late reads make frames seem to overlap. More than a second is a log's clock stepping back. */
    if (pace->last_end_ns != TIME_UNKNOWN && row->start_ns > pace->last_end_ns - NS_PER_S) {
        int64_t read_ns = frame->spans[0].time_ns;

        if (same_wire && row->start_ns < pace->last_end_ns)
            row->start_ns = pace->last_end_ns < read_ns ? pace->last_end_ns : read_ns;
        row->gap_ns = larger(row->start_ns - pace->last_end_ns, 0);
    }
    row->end_ns = larger(row->end_ns, row->start_ns);
    if (pace->exact && frame->proto == PROTO_RTU && frame->side != SIDE_OURS) {
        pace->last_ok &= same_wire;
        mark_gaps(pace, row);
    }
    pace->last_end_ns = row->end_ns;
    pace->last_ok = row_ok(row);
    pace->last_stream = frame->stream;
}
