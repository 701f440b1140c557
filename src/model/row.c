#include "tap485/model/row.h"

#include <stdio.h>

const char *direction_name(enum direction dir)
{
    static const char *const names[] = {NULL, "request", "reply", "echo"};

    return names[dir];
}

static void say_count(char *text, unsigned count, const char *one, const char *which,
                      const char *fate)
{
    if (count == 1)
        snprintf(text, ROW_PROBLEM_SIZE, "%s %s", one, fate);
    else
        snprintf(text, ROW_PROBLEM_SIZE, "%s%u bytes %s", which, count, fate);
}

static void say_damage(char *text, const struct row *row)
{
    static const char *const plain[] = {
        [DAMAGE_CRC_SWAPPED] = "CRC high byte first",
        [DAMAGE_TAIL_CUT] = "last byte cut short",
        [DAMAGE_NOISE] = "hit by noise",
        [DAMAGE_GARBLED] = "garbled: collision or noise",
        [DAMAGE_UNKNOWN] = "not a frame",
        [DAMAGE_HEAD_WRONG] = "start cut off",
    };
    unsigned size = row->damage_size;

    if (row->damage == DAMAGE_STRAY && row->frame.flags && row->frame.flags[0] & BYTE_BREAK)
        snprintf(text, ROW_PROBLEM_SIZE, "break: the line was held low");
    else if (row->damage == DAMAGE_STRAY)
        snprintf(text, ROW_PROBLEM_SIZE, "stray byte%s", row->frame.length > 1 ? "s" : "");
    else if (row->damage == DAMAGE_HEAD_LOST)
        say_count(text, size, "first byte", "first ", "missing");
    else if (row->damage == DAMAGE_HEAD_WRONG && size)
        say_count(text, size, "first byte", "first ", "damaged");
    else if (row->damage == DAMAGE_TAIL_LOST)
        say_count(text, size, "last byte", "last ", "missing");
    else if (row->damage == DAMAGE_NOISE && size)
        snprintf(text, ROW_PROBLEM_SIZE, "hit by noise at byte %u", size);
    else
        snprintf(text, ROW_PROBLEM_SIZE, "%s", plain[row->damage]);
}

static void say_gap(char *text, const struct row *row, int64_t gap_ns, const char *lead,
                    const char *place)
{
    int64_t char_ns = line_char_ns(&row->frame.line);

    /* Above 19,200 baud the limits are times, not characters. */
    if (row->frame.line.baud > 19200 || !char_ns)
        snprintf(text, ROW_PROBLEM_SIZE, "%s%.2f ms of silence %s", lead,
                 (double)gap_ns / NS_PER_MS, place);
    else
        snprintf(text, ROW_PROBLEM_SIZE, "%s%.1f characters of silence %s", lead,
                 (double)gap_ns / (double)char_ns, place);
}

size_t row_problems(const struct row *row, char problems[ROW_PROBLEMS_MAX][ROW_PROBLEM_SIZE])
{
    static const struct {
        enum row_mark mark;
        const char *text;
    } marks[] = {
        {ROW_LATE, "late: the master had moved on"},
        {ROW_SECOND, "second reply to one request"},
        {ROW_MALFORMED, "layout does not fit the function"},
        {ROW_MISMATCH, "not the reply that was asked for"},
    };
    size_t count = 0;
    unsigned flagged = 0;

    if (row->damage != DAMAGE_NONE)
        say_damage(problems[count++], row);
    for (size_t i = 0; row->marks && i < sizeof(marks) / sizeof(marks[0]) && count < 2; i++)
        if (row->marks & marks[i].mark)
            snprintf(problems[count++], ROW_PROBLEM_SIZE, "%s", marks[i].text);
    if (row->marks & ROW_SHORT_GAP)
        say_gap(problems[count++], row, row->gap_ns, "only ", "before it");
    if (row->marks & ROW_INNER_GAP)
        say_gap(problems[count++], row, row->inner_gap_ns, "", "inside it");

    for (size_t i = 0; row->frame.flags && i < row->frame.length; i++)
        flagged += row->frame.flags[i] != 0;
    if (flagged && row->damage != DAMAGE_STRAY)
        say_count(problems[count++], flagged, "1 byte", "", "with a line error");
    if (row->frame.lost)
        snprintf(problems[count++], ROW_PROBLEM_SIZE, "our port lost bytes here");
    return count;
}
