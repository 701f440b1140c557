#include "tap485/protocols/modbus/damage.h"

#include <string.h>

#include "tap485/base/checksum.h"
#include "tap485/framing/framer.h"
#include "tap485/model/uart.h"

enum {
    REQUEST_SIZE = 8,
    EXCEPTION_SIZE = 5,
    SPIKE_BITS_MAX = 3,
    SPIKE_BYTES_MAX = 3,
    SPIKE_FRAME_MAX = 300, /* in a longer frame, some spike fits any error */
};

static struct verdict verdict_on(const uint8_t *head, enum direction dir, enum damage damage,
                                 size_t size, bool proven)
{
    return (struct verdict){damage, (uint16_t)size, dir, head[0], head[1] & ~EXCEPTION_BIT, proven};
}

/*
 * A driver that lets go leaves the bits still to come, the high ones, at the idle level: ones where
 * the line is biased, and zeros, with a framing error, where it is not.
 */
static bool is_cut_short(uint8_t got, uint8_t sent, bool flagged)
{
    for (unsigned sent_bits = 0; sent_bits < 8; sent_bits++) {
        uint8_t mask = (uint8_t)(0xff << sent_bits);

        if (got == (sent | mask) || (flagged && got == (sent & ~mask)))
            return true;
    }
    return false;
}

static bool last_is_flagged(const struct frame *frame)
{
    return frame->flags && frame->flags[frame->length - 1];
}

/* Damage to the CRC alone, in a frame that should be `whole` bytes long. */
static enum damage judge_crc(const struct frame *frame, size_t whole)
{
    const uint8_t *crc_bytes = frame->bytes + whole - CRC_SIZE;

    if (frame->length != whole && frame->length + 1 != whole)
        return DAMAGE_NONE;
    uint16_t crc = crc16(frame->bytes, whole - CRC_SIZE);
    uint8_t low = (uint8_t)crc;
    uint8_t high = (uint8_t)(crc >> 8);

    if (frame->length < whole)
        return is_cut_short(crc_bytes[0], low, last_is_flagged(frame)) || crc_bytes[0] == low
                   ? DAMAGE_TAIL_LOST
                   : DAMAGE_NONE;
    if (crc_bytes[0] == high && crc_bytes[1] == low)
        return DAMAGE_CRC_SWAPPED;
    if (crc_bytes[0] == low && is_cut_short(crc_bytes[1], high, last_is_flagged(frame)))
        return DAMAGE_TAIL_BENT;
    return DAMAGE_NONE;
}

static bool begins_as(const struct frame *frame, const struct expected_reply *due)
{
    return due && frame->length >= 2 && frame->bytes[0] == due->head[0] &&
           (frame->bytes[1] & ~EXCEPTION_BIT) == due->head[1];
}

/* What the frame's own header and CRC prove, with no help from its neighbours. */
static bool judge_alone(const struct frame *frame, const struct expected_reply *due,
                        struct verdict *verdict)
{
    struct shape shapes[SHAPES_MAX + 1];
    size_t count = layout_shapes(frame->bytes + 1, frame->length - 1, shapes);

    bool as_due = begins_as(frame, due) && frame->length == due->length;

    /* A swapped CRC is proof enough for a function of any layout. */
    shapes[count] = (struct shape){(uint16_t)(frame->length - RTU_OVERHEAD), true, true, FIT_LOOSE};
    for (const struct shape *shape = shapes; shape <= shapes + count; shape++) {
        size_t whole = shape->length + (size_t)RTU_OVERHEAD;
        enum damage damage = judge_crc(frame, whole);
        bool answers = begins_as(frame, due) && (shape->reply || whole == due->length);

        if (damage == DAMAGE_NONE || !frame->bytes[1] || (as_due && whole != due->length) ||
            (shape->fit == FIT_LOOSE && damage != DAMAGE_CRC_SWAPPED &&
             (!answers || shape == shapes + count)))
            continue;
        *verdict = verdict_on(frame->bytes, answers || !shape->request ? DIR_REPLY : DIR_REQUEST,
                              damage, whole - frame->length, true);
        return true;
    }
    return false;
}

/* The CRC's state before the last `count` of these bytes, if the frame was sound. */
static uint16_t crc_before_last(const uint8_t *bytes, size_t length, size_t count)
{
    uint16_t crc = 0;

    while (count--)
        crc = crc16_unstep(crc, bytes[--length]);
    return crc;
}

static struct verdict head_verdict(const uint8_t *head, enum direction dir, size_t replaced,
                                   size_t wrong)
{
    return verdict_on(head, dir, wrong ? DAMAGE_HEAD_BENT : DAMAGE_HEAD_LOST, replaced, true);
}

/* Does the CRC hold once the start is replaced by what was due, and perhaps one byte more? */
static bool judge_head(const uint8_t *bytes, size_t length, const struct expected_reply *due,
                       struct verdict *verdict)
{
    for (size_t known = 1; known <= due->head_length + 1U && known + 2 <= due->length; known++) {
        size_t kept = due->length - known;

        if (kept > length || length - kept > known + 1)
            continue;
        uint16_t wanted = crc_before_last(bytes, length, kept);
        bool guessed = known > due->head_length;
        uint16_t crc = crc16(due->head, known - guessed);

        /* Some value of a byte makes the CRC hold if the states agree but for its eight bits. */
        if (guessed ? (crc16_unstep(wanted, 0) ^ crc) >> 8 : crc != wanted)
            continue;
        if (length > kept && bytes[0] == due->head[0])
            return false; /* it began well, so the driver was on time */
        *verdict = head_verdict(due->head, DIR_REPLY, known, length - kept);
        return true;
    }
    return false;
}

/* A request of eight bytes whose address, or address and function, the CRC gives back. */
static bool judge_request_head(const struct frame *frame, struct verdict *verdict)
{
    enum { KEPT = REQUEST_SIZE - 2 };
    uint8_t request[REQUEST_SIZE];

    if (frame->length < KEPT || frame->length > REQUEST_SIZE)
        return false;
    memcpy(request + 2, frame->bytes + frame->length - KEPT, KEPT);
    uint16_t head = crc16_unstep(crc16_unstep(crc_before_last(request, REQUEST_SIZE, KEPT), 0), 0);

    request[0] = (uint8_t)(head ^ CRC_START);
    request[1] = (uint8_t)((head ^ CRC_START) >> 8);
    struct shape shape = layout_of(request + 1, REQUEST_SIZE - RTU_OVERHEAD);
    bool fc_heard = frame->length > KEPT && frame->bytes[frame->length - KEPT - 1] == request[1];
    size_t replaced = fc_heard ? 1 : 2;

    if (!shape.request || shape.fit < (fc_heard ? FIT_FAIR : FIT_FIRM) ||
        !layout_is_common(request[1]) || frame->bytes[0] == request[0])
        return false;
    *verdict =
        head_verdict(request, DIR_REQUEST, replaced, frame->length + replaced - REQUEST_SIZE);
    return true;
}

/* The bits of the first bytes as they go on the line, the first lowest. Returns how many. */
static unsigned spell_bits(const uint8_t *bytes, size_t count, const struct line *line,
                           uint64_t *bits)
{
    unsigned width = line->parity == PARITY_NONE ? 9U + line->stop_bits : 10U + line->stop_bits;
    unsigned at = 0;

    *bits = 0;
    for (size_t i = 0; i < count && at + width <= 64; i++, at += width) {
        uint64_t after = line->parity == PARITY_NONE || uart_parity_bit(bytes[i], line->parity);

        *bits |= ((bytes[i] | after << 8 | 0x600U) << 1 & ((1U << width) - 1)) << at;
    }
    return at;
}

/*
 * A driver that comes on within a byte leaves the receiver out of step, often for longer than the
 * part of the frame that we know. Then ask whether any such cut gives the bytes that came first,
 * and say how many.
 */
static size_t bytes_out_of_step(const struct frame *frame, const uint8_t *head, size_t head_length)
{
    unsigned busy = frame->line.parity == PARITY_NONE ? 10 : 11;
    uint64_t bits;
    unsigned known = spell_bits(head, head_length, &frame->line, &bits);

    for (unsigned cut = 1; cut + 9 <= known && cut <= 2 * busy; cut++) {
        size_t matched = 0;
        unsigned at = cut;

        for (; at + 9 <= known && matched < frame->length; matched++) {
            if (bits >> at & 1 || (uint8_t)(bits >> (at + 1)) != frame->bytes[matched])
                break;
            for (at += busy; at < known && (bits >> (at - 1) & 3) != 1;)
                at++;
        }
        if (matched && at + 9 > known)
            return matched;
    }
    return 0;
}

/* The byte, from 1, in which flipping a few neighbouring bits makes the CRC hold; or 0. */
static size_t locate_spike(const struct frame *frame)
{
    uint16_t syndrome = crc16(frame->bytes, frame->length);

    for (size_t at = frame->length; at && frame->length <= SPIKE_FRAME_MAX; at--) {
        syndrome = crc16_unstep(syndrome, 0);
        if (syndrome && syndrome <= 0xff &&
            syndrome >> __builtin_ctz(syndrome) < 1 << SPIKE_BITS_MAX)
            return at;
    }
    return 0;
}

/* How many bytes agree at the two ends. */
static size_t compare(const struct frame *frame, const struct known_request *usual, size_t *prefix)
{
    size_t most = frame->length < usual->length ? frame->length : usual->length;
    size_t suffix = 0;

    for (*prefix = 0; *prefix < most && frame->bytes[*prefix] == usual->bytes[*prefix];)
        ++*prefix;
    while (*prefix + suffix < most &&
           frame->bytes[frame->length - 1 - suffix] == usual->bytes[usual->length - 1 - suffix])
        suffix++;
    return *prefix + suffix;
}

static bool judge_by_known(const struct frame *frame, const struct known_request *known_requests,
                           size_t count, enum direction dir, struct verdict *verdict)
{
    const struct known_request *best = NULL;
    size_t best_score = 0;
    size_t prefix = 0;

    for (const struct known_request *usual = known_requests; usual < known_requests + count;
         usual++) {
        size_t score = frame->length > usual->length + 2U ? 0 : compare(frame, usual, &prefix);

        if (score > best_score && score * 2 >= usual->length && score > 2) {
            best = usual;
            best_score = score;
        }
    }
    if (!best)
        return false;
    size_t suffix = compare(frame, best, &prefix) - prefix;
    size_t missing = frame->length < best->length ? best->length - frame->length : 0;

    if (!prefix)
        *verdict = head_verdict(best->bytes, dir, best->length - suffix, frame->length - suffix);
    else if (missing && prefix + 1 >= frame->length && !suffix)
        *verdict = verdict_on(best->bytes, dir, DAMAGE_TAIL_LOST, missing, true);
    else if (best_score + SPIKE_BYTES_MAX >= best->length && frame->length <= best->length + 1U)
        *verdict = verdict_on(best->bytes, dir, DAMAGE_NOISE, prefix + 1, true);
    else
        *verdict = verdict_on(best->bytes, dir, DAMAGE_GARBLED, 0, true);
    return true;
}

/* The reply to a write is known to the last bit. */
static bool judge_by_due(const struct frame *frame, const struct expected_reply *due,
                         struct verdict *verdict)
{
    struct known_request reply = {0};

    if (due->head_length + CRC_SIZE != due->length)
        return false;
    memcpy(reply.bytes, due->head, due->head_length);
    reply.length = (uint8_t)crc16_append(reply.bytes, due->head_length);
    return judge_by_known(frame, &reply, 1, DIR_REPLY, verdict);
}

static size_t count_flagged(const struct frame *frame, size_t length)
{
    size_t count = 0;

    for (size_t i = 0; frame->flags && i < length; i++)
        count += frame->flags[i] != 0;
    return count;
}

/* Nothing is proven, but it came where a reply was due. */
static struct verdict judge_as_reply(const struct frame *frame, const struct expected_reply *due)
{
    size_t length = frame->length;
    bool refusal = begins_as(frame, due) && frame->bytes[1] & EXCEPTION_BIT;
    size_t whole = refusal ? EXCEPTION_SIZE : due->length;
    size_t header = refusal ? 2 : due->head_length;
    size_t checked = length > header ? header : length - (length > 1);

    if ((refusal || memcmp(frame->bytes, due->head, checked) == 0) && length + 2 <= whole &&
        !count_flagged(frame, length - 1))
        return verdict_on(due->head, DIR_REPLY, DAMAGE_TAIL_LOST, whole - length, false);
    if (length < 3)
        return (struct verdict){DAMAGE_UNKNOWN, .addr = ADDR_NONE, .fc = FC_NONE};
    if (length <= whole && frame->bytes[0] != due->head[0] &&
        bytes_out_of_step(frame, due->head, due->head_length))
        return verdict_on(due->head, DIR_REPLY, DAMAGE_HEAD_BENT, 0, false);
    return verdict_on(due->head, DIR_REPLY, DAMAGE_GARBLED, 0, false);
}

static bool judge_spike(const struct frame *frame, const struct expected_reply *due,
                        struct verdict *verdict)
{
    bool as_due = due && frame->length == due->length;
    struct shape shape = layout_of(frame->bytes + 1, frame->length - RTU_OVERHEAD);
    size_t at = as_due || (shape.length && shape.fit > FIT_LOOSE) ? locate_spike(frame) : 0;

    if (!at)
        return false;
    as_due = as_due && (at <= 2 || begins_as(frame, due));
    if (as_due)
        *verdict = verdict_on(due->head, DIR_REPLY, DAMAGE_NOISE, at, true);
    else
        *verdict = verdict_on(frame->bytes, shape.request ? DIR_REQUEST : DIR_REPLY, DAMAGE_NOISE,
                              at, at > 2);
    return true;
}

static bool is_stray(const struct frame *frame)
{
    for (size_t i = 0; i < frame->length; i++)
        if (!byte_is_glitch(frame->bytes[i]))
            return false;
    return true;
}

static bool judge_due_head(const struct frame *frame, const struct expected_reply *due,
                           struct verdict *verdict)
{
    size_t length = frame->length;
    struct expected_reply refusal = {
        {due->head[0], due->head[1] | EXCEPTION_BIT}, 2, EXCEPTION_SIZE};

    return judge_head(frame->bytes, length, due, verdict) ||
           (byte_is_glitch(frame->bytes[length - 1]) &&
            judge_head(frame->bytes, length - 1, due, verdict)) ||
           judge_head(frame->bytes, length, &refusal, verdict);
}

struct verdict damage_judge(const struct frame *frame, const struct expected_reply *due,
                            const struct known_request *known_requests, size_t known_count)
{
    struct verdict verdict = {DAMAGE_UNKNOWN, .addr = ADDR_NONE, .fc = FC_NONE};
    bool framelike = frame->length >= RTU_MIN;

    if (is_stray(frame)) {
        verdict.damage = DAMAGE_STRAY;
        return verdict;
    }
    if ((framelike && judge_alone(frame, due, &verdict)) ||
        (due && (judge_due_head(frame, due, &verdict) || judge_by_due(frame, due, &verdict))) ||
        (framelike && frame->length != REQUEST_SIZE && judge_spike(frame, due, &verdict)) ||
        judge_by_known(frame, known_requests, known_count, DIR_REQUEST, &verdict) ||
        judge_request_head(frame, &verdict) || (framelike && judge_spike(frame, due, &verdict)))
        return verdict;
    for (const struct known_request *usual = known_requests; usual < known_requests + known_count;
         usual++)
        if (frame->length <= usual->length &&
            bytes_out_of_step(frame, usual->bytes, usual->length) >= 3)
            return verdict_on(usual->bytes, DIR_REQUEST, DAMAGE_HEAD_BENT, 0, true);
    if (due)
        return judge_as_reply(frame, due);
    if (framelike && layout_is_common(frame->bytes[1])) {
        struct shape shape = layout_of(frame->bytes + 1, frame->length - RTU_OVERHEAD);

        if (shape.length)
            return verdict_on(frame->bytes, shape.request ? DIR_REQUEST : DIR_REPLY, DAMAGE_GARBLED,
                              0, false);
    }
    return verdict;
}

static size_t count_printable(const struct frame *frame)
{
    size_t count = 0;

    for (size_t i = 0; i < frame->length; i++)
        count += frame->bytes[i] >= ' ' && frame->bytes[i] <= '~';
    return count;
}

enum damage damage_judge_line(const struct frame *frame)
{
    const uint8_t *bytes = frame->bytes;
    size_t length = frame->length;

    if (length < RTU_MIN || count_printable(frame) * 3 < length)
        return DAMAGE_UNKNOWN;
    bool begins = bytes[0] == ':' || (bytes[0] == '#' && bytes[1] == '*');
    bool ends = bytes[length - 1] == '\n';

    if (begins && bytes[length - 1] == '\r')
        return DAMAGE_TAIL_LOST;
    if (begins && !ends && bytes[length - 2] == '\r' &&
        is_cut_short(bytes[length - 1], '\n', last_is_flagged(frame)))
        return DAMAGE_TAIL_BENT;
    if (!begins && ends && bytes[0] != '#')
        return DAMAGE_HEAD_BENT;
    return begins || ends ? DAMAGE_NOISE : DAMAGE_UNKNOWN;
}
