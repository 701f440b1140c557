#include "unframed.h"

#include <string.h>
#include <sys/param.h>

#include "tap485/base/checksum.h"
#include "tap485/model/window.h"
#include "tap485/protocols/modbus/layout.h"

enum {
    UNKNOWN_MAX = 262,     /* a count of 255, with the longest usual header */
    SHORT_FRAME_MAX = 8,   /* near misses are sought at every offset only up to this length */
    DAMAGED_FRAME_MIN = 4, /* fewer bytes than this after a damaged frame belong to it */
};

/* The first length from `least` up at which the CRC holds, or 0. */
static size_t crc_run(const uint8_t *bytes, size_t have, size_t least)
{
    uint16_t crc = CRC_START;

    if (have < RTU_MIN || rtu_is_idle_noise(bytes))
        return 0;
    for (size_t length = 1; length <= MIN(have, UNKNOWN_MAX); length++) {
        crc = crc16_step(crc, bytes[length - 1]);
        if (crc == 0 && length >= least)
            return length;
    }
    return 0;
}

/* Makers' own functions mostly copy a standard layout: two words, or a count and so many bytes. */
static bool has_usual_length(const uint8_t *bytes, size_t length)
{
    return length == 8 || length == bytes[2] + 5U || (length > 9 && length == bytes[6] + 9U);
}

/* A frame whose CRC ends in 00 passes without that byte, but has still lost it. */
static bool is_one_short(const uint8_t *bytes, size_t length, const struct expected_reply *expected)
{
    if (expected->length && memcmp(bytes, expected->head, 2) == 0)
        return length + 1 == expected->length && bytes[2] == expected->head[2];
    struct shape shape = layout_of(bytes + 1, length + 1 - RTU_OVERHEAD);

    return layout_is_common(bytes[1]) && shape.length && shape.fit != FIT_LOOSE &&
           layout_of(bytes + 1, length - RTU_OVERHEAD).fit == FIT_LOOSE &&
           (bytes[1] != 6 || length < 8);
}

static bool is_edge(const struct unframed *unframed, size_t at)
{
    if (at == unframed->limit)
        return unframed->closed;
    return window_pause(unframed->window, at) != PAUSE_NONE;
}

/* A CRC matches by accident in one of 250 runs of junk, so what follows must confirm the frame. */
static bool is_confirmed(const struct unframed *unframed, size_t start, size_t end)
{
    const struct window *window = unframed->window;
    bool usual = has_usual_length(window->bytes + start, end - start);
    bool in_noise = unframed->context->in_noise;

    /* With a common function and a wrong layout, what follows may well be the rest of the frame. */
    bool strict =
        in_noise || (layout_is_common(window->bytes[start + 1]) && !unframed->context->strays_seen);
    size_t pause = window_next_pause(window, start, end);

    if (pause < end && window_pause(window, pause) == PAUSE_SURE &&
        (window->timing->exact || (!usual && layout_is_common(window->bytes[start + 1]))))
        return false;
    size_t last = window_skip_glitches(window, end, unframed->limit, strict ? 0 : STRAYS_MAX);

    for (size_t at = end; at <= last; at++) {
        const uint8_t *next = window->bytes + at;
        size_t length = crc_run(next, unframed->limit - at, RTU_MIN);

        if (is_edge(unframed, at) && (!in_noise || (usual && at == unframed->limit)))
            return true;
        if (length && (is_edge(unframed, at + length) || has_usual_length(next, length) ||
                       (!in_noise && next[0] == window->bytes[start]) ||
                       crc_run(next + length, unframed->limit - at - length, RTU_MIN)))
            return true;
    }
    return false;
}

/* The CRC holds with a 00 that follows and without it. Is that 00 the frame's own? */
static bool owns_zero(const struct unframed *unframed, size_t start, size_t length)
{
    const struct window *window = unframed->window;
    const uint8_t *bytes = window->bytes + start;
    size_t at = start + length;

    if (at == unframed->limit || window->bytes[at] || window->flags[at])
        return false;
    if (has_usual_length(bytes, length + 1) != has_usual_length(bytes, length))
        return has_usual_length(bytes, length + 1);
    return !unframed->context->strays_seen && window_pause(window, at) != PAUSE_SURE &&
           !crc_run(bytes + length, unframed->limit - at, RTU_MIN);
}

static size_t unknown_at(const struct unframed *unframed, size_t start)
{
    const uint8_t *bytes = unframed->window->bytes + start;
    size_t have = unframed->limit - start;

    for (size_t length = RTU_MIN - 1; (length = crc_run(bytes, have, length + 1));) {
        size_t longer = length + owns_zero(unframed, start, length);

        if (!is_one_short(bytes, longer, &unframed->context->expected) &&
            is_confirmed(unframed, start, start + longer))
            return longer;
    }
    return 0;
}

struct piece unframed_unknown(const struct unframed *unframed, size_t start)
{
    const struct window *window = unframed->window;
    size_t last = window_skip_glitches(window, start, unframed->limit, STRAYS_MAX);

    for (size_t at = start; at <= last; at++) {
        size_t length = unknown_at(unframed, at);

        if (length)
            return (struct piece){at - start, length};
    }
    return (struct piece){0};
}

/* A good frame may end where a run of junk does. The CRC run backwards finds where it starts. */
static size_t frame_ending_at(const struct unframed *unframed, size_t end)
{
    const struct window *window = unframed->window;
    uint16_t crc = 0;

    for (size_t length = 1; length <= MIN(end - window->head, UNKNOWN_MAX); length++) {
        const uint8_t *bytes = window->bytes + end - length;

        crc = crc16_unstep(crc, *bytes);
        if (crc != CRC_START || length < RTU_MIN || rtu_is_idle_noise(bytes))
            continue;
        struct shape shape = layout_of(bytes + 1, length - RTU_OVERHEAD);

        if (unframed->context->in_noise ? shape.length && shape.fit != FIT_LOOSE
                                        : shape.length || has_usual_length(bytes, length))
            return length;
    }
    return 0;
}

/* The length of a frame that is right but for its CRC's order or its last byte, or 0. */
static size_t near_miss(const uint8_t *bytes, size_t have, bool anywhere)
{
    struct shape shapes[SHAPES_MAX];
    size_t count = have < RTU_MIN ? 0 : layout_shapes(bytes + 1, have - 1, shapes);

    for (const struct shape *shape = shapes; shape < shapes + count; shape++) {
        size_t body = shape->length + 1U;

        if (body >= have || shape->fit < (anywhere ? FIT_FIRM : FIT_FAIR) ||
            (anywhere && body + CRC_SIZE > SHORT_FRAME_MAX))
            continue;
        uint16_t crc = crc16(bytes, body);

        if (body + 1 < have && bytes[body] == crc >> 8 && bytes[body + 1] == (crc & 0xff))
            return body + CRC_SIZE;
        if (bytes[body] != (crc & 0xff))
            continue;
        bool next_begins =
            body + 2 < have && layout_is_common(bytes[body + 2]) &&
            (body + 3 >= have || !layout_is_common(bytes[body + 3]) || bytes[body + 1] == bytes[0]);

        return body + 1 == have || next_begins ? body + 1 : body + CRC_SIZE;
    }
    return 0;
}

static bool begins_as_expected(const uint8_t *bytes, size_t have,
                               const struct expected_reply *expected)
{
    if (!expected->length || have < 3)
        return false;
    return (bytes[0] == expected->head[0]) + (bytes[1] == expected->head[1]) +
               (bytes[2] == expected->head[2]) >=
           2;
}

/* The length of a damaged frame that can be recognised as one, or 0. */
static size_t damaged_at(const struct unframed *unframed, size_t at)
{
    const struct window *window = unframed->window;
    const struct expected_reply *expected = &unframed->context->expected;
    const uint8_t *bytes = window->bytes + at;
    size_t have = unframed->limit - at;
    size_t pause = have ? window_next_pause(window, at, unframed->limit) - at : 0;
    size_t length = near_miss(bytes, pause, false);

    if (!length && pause < have)
        length = near_miss(bytes, have, false);
    if (length || !begins_as_expected(bytes, have, expected))
        return length;

    /* A busy computer reads late, which looks like a silence. Trust the length instead. */
    if (have > pause && pause + 2 < expected->length && !window->timing->exact &&
        have + 2 >= expected->length) {
        size_t end = window_next_pause(window, at + expected->length - 3, unframed->limit) - at;

        if (end <= expected->length + 2U)
            pause = end;
    }
    if (pause <= expected->length)
        return pause;
    if (near_miss(bytes + expected->length, pause - expected->length, true))
        return expected->length;
    size_t strays_end = window_skip_glitches(window, at + expected->length, at + pause, STRAYS_MAX);

    return strays_end == at + pause && unframed->context->strays_seen ? expected->length : pause;
}

/* Junk runs to the next pause, or to a frame within it that can be recognised. */
static struct piece cut_junk(const struct unframed *unframed, size_t end, bool unknown)
{
    const struct window *window = unframed->window;
    size_t length = end - window->head;
    size_t frame = is_edge(unframed, end) ? frame_ending_at(unframed, end) : 0;

    for (size_t at = window->head + 1; unknown && at + frame + DAMAGED_FRAME_MIN < end; at++)
        if (layout_is_common(window->bytes[at + 1]) &&
            near_miss(window->bytes + at, end - at, true))
            return (struct piece){.junk = at - window->head};
    return (struct piece){length - frame, frame};
}

struct piece unframed_next(const struct unframed *unframed)
{
    const struct window *window = unframed->window;
    size_t limit = MIN(unframed->limit, window->head + FRAME_MAX);
    size_t pause = window_next_pause(window, window->head, limit);

    /* On a line that holds nothing but near misses, seeking a CRC from each would cost the most. */
    struct piece piece = {
        .junk = unframed->context->in_noise
                    ? near_miss(window->bytes + window->head, pause - window->head, true)
                    : 0};

    if (!piece.junk)
        piece = unframed_unknown(unframed, window->head);
    if (piece.junk || piece.frame)
        return piece;
    size_t last = window_skip_glitches(window, window->head, pause, STRAYS_MAX);

    if (last == pause)
        return (struct piece){.junk = pause - window->head};
    for (size_t at = window->head; at <= last; at++) {
        size_t length = damaged_at(unframed, at);

        if (length && at > window->head)
            return (struct piece){.junk = at - window->head};
        if (length)
            return cut_junk(unframed, at + MIN(length, FRAME_MAX), false);
    }

    /* Take junk of the reply's length for the reply, even if a late read splits it. */
    size_t expected = unframed->context->reply_lost || window->timing->exact
                          ? 0
                          : unframed->context->expected.length;
    bool is_reply = unframed->closed && limit - window->head <= expected &&
                    limit - window->head + STRAYS_MAX >= expected;

    return cut_junk(unframed, is_reply ? limit : pause, !is_reply);
}
