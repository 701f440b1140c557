#include "damage.h"

#include <string.h>

#include "tap485/base/checksum.h"
#include "tap485/model/uart.h"
#include "tap485/protocols/modbus/layout.h"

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
    return (struct verdict){damage,  (uint16_t)size,           dir,
                            head[0], head[1] & ~EXCEPTION_BIT, .proven = proven};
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
        return frame_byte_is_cut(frame, frame->length - 1, low) || crc_bytes[0] == low
                   ? DAMAGE_TAIL_LOST
                   : DAMAGE_NONE;
    if (crc_bytes[0] == high && crc_bytes[1] == low)
        return DAMAGE_CRC_SWAPPED;
    if (crc_bytes[0] == low && frame_byte_is_cut(frame, frame->length - 1, high))
        return DAMAGE_TAIL_CUT;
    return DAMAGE_NONE;
}

static bool begins_as(const struct frame *frame, const struct expected_reply *expected)
{
    return expected && frame->length >= 2 && frame->bytes[0] == expected->head[0] &&
           (frame->bytes[1] & ~EXCEPTION_BIT) == expected->head[1];
}

/* What the frame's own header and CRC prove, without using other frames. */
static bool judge_alone(const struct frame *frame, const struct expected_reply *expected,
                        struct verdict *verdict)
{
    struct shape shapes[SHAPES_MAX + 1];
    size_t count = layout_shapes(frame->bytes + 1, frame->length - 1, shapes);

    bool as_expected = begins_as(frame, expected) && frame->length == expected->length;

    /* A swapped CRC is proof enough for a function of any layout. */
    shapes[count] = (struct shape){(uint16_t)(frame->length - RTU_OVERHEAD), true, true, FIT_LOOSE};
    for (const struct shape *shape = shapes; shape <= shapes + count; shape++) {
        size_t whole = shape->length + (size_t)RTU_OVERHEAD;
        enum damage damage = judge_crc(frame, whole);
        bool answers = begins_as(frame, expected) && (shape->reply || whole == expected->length);

        if (damage == DAMAGE_NONE || !frame->bytes[1] ||
            (as_expected && whole != expected->length) ||
            (shape->fit == FIT_LOOSE && damage != DAMAGE_CRC_SWAPPED &&
             (!answers || shape == shapes + count)))
            continue;
        *verdict = verdict_on(frame->bytes, answers || !shape->request ? DIR_REPLY : DIR_REQUEST,
                              damage, whole - frame->length, true);
        return true;
    }
    return false;
}

/* The CRC's state before the last `count` of these bytes, if the frame was valid. */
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
    return verdict_on(head, dir, wrong ? DAMAGE_HEAD_WRONG : DAMAGE_HEAD_LOST, replaced, true);
}

/* Does the CRC hold once the start is replaced by what was expected, and perhaps one byte more? */
static bool judge_head(const uint8_t *bytes, size_t length, const struct expected_reply *expected,
                       struct verdict *verdict)
{
    for (size_t known = 1; known <= expected->head_length + 1U && known + 2 <= expected->length;
         known++) {
        size_t kept = expected->length - known;

        if (kept > length || length - kept > known + 1)
            continue;
        uint16_t wanted = crc_before_last(bytes, length, kept);
        bool guessed = known > expected->head_length;
        uint16_t crc = crc16(expected->head, known - guessed);

        /* Some value of a byte makes the CRC hold if the states agree but for its eight bits. */
        if (guessed ? (crc16_unstep(wanted, 0) ^ crc) >> 8 : crc != wanted)
            continue;
        if (length > kept && bytes[0] == expected->head[0])
            return false; /* it began well, so the transmitter was on in time */
        *verdict = head_verdict(expected->head, DIR_REPLY, known, length - kept);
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
static unsigned line_bits(const uint8_t *bytes, size_t count, const struct line *line,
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
 * A transmitter that switches on within a byte leaves the receiver out of step, often for longer
 * than the part of the frame that we know. Then ask whether any such cut gives the bytes that came
 * first, and say how many.
 */
static size_t bytes_out_of_step(const struct frame *frame, const uint8_t *head, size_t head_length)
{
    unsigned busy = frame->line.parity == PARITY_NONE ? 10 : 11;
    uint64_t bits;
    unsigned known = line_bits(head, head_length, &frame->line, &bits);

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
static size_t compare(const struct frame *frame, const struct known_request *request,
                      size_t *prefix)
{
    size_t most = frame->length < request->length ? frame->length : request->length;
    size_t suffix = 0;

    for (*prefix = 0; *prefix < most && frame->bytes[*prefix] == request->bytes[*prefix];)
        ++*prefix;
    while (*prefix + suffix < most &&
           frame->bytes[frame->length - 1 - suffix] == request->bytes[request->length - 1 - suffix])
        suffix++;
    return *prefix + suffix;
}

static bool judge_by_known(const struct frame *frame, const struct known_request *known_requests,
                           size_t count, enum direction dir, struct verdict *verdict)
{
    const struct known_request *best = NULL;
    size_t best_score = 0;
    size_t prefix = 0;

    for (const struct known_request *request = known_requests; request < known_requests + count;
         request++) {
        size_t score = frame->length > request->length + 2U ? 0 : compare(frame, request, &prefix);

        if (score > best_score && score * 2 >= request->length && score > 2) {
            best = request;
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
static bool judge_by_expected(const struct frame *frame, const struct expected_reply *expected,
                              struct verdict *verdict)
{
    struct known_request reply = {0};

    if (expected->head_length + CRC_SIZE != expected->length)
        return false;
    memcpy(reply.bytes, expected->head, expected->head_length);
    reply.length = (uint8_t)crc16_append(reply.bytes, expected->head_length);
    return judge_by_known(frame, &reply, 1, DIR_REPLY, verdict);
}

static size_t count_flagged(const struct frame *frame, size_t length)
{
    size_t count = 0;

    for (size_t i = 0; frame->flags && i < length; i++)
        count += frame->flags[i] != 0;
    return count;
}

/* Nothing is proven, but it came where a reply was expected. */
static struct verdict judge_as_reply(const struct frame *frame,
                                     const struct expected_reply *expected)
{
    size_t length = frame->length;
    bool refusal = begins_as(frame, expected) && frame->bytes[1] & EXCEPTION_BIT;
    size_t whole = refusal ? EXCEPTION_SIZE : expected->length;
    size_t header = refusal ? 2 : expected->head_length;
    size_t checked = length > header ? header : length - (length > 1);

    if ((refusal || memcmp(frame->bytes, expected->head, checked) == 0) && length + 2 <= whole &&
        !count_flagged(frame, length - 1))
        return verdict_on(expected->head, DIR_REPLY, DAMAGE_TAIL_LOST, whole - length, false);
    if (length < 3)
        return (struct verdict){DAMAGE_UNKNOWN, .addr = ADDR_NONE, .fc = FC_NONE};
    if (length <= whole && frame->bytes[0] != expected->head[0] &&
        bytes_out_of_step(frame, expected->head, expected->head_length))
        return verdict_on(expected->head, DIR_REPLY, DAMAGE_HEAD_WRONG, 0, false);
    return verdict_on(expected->head, DIR_REPLY, DAMAGE_GARBLED, 0, false);
}

static bool judge_spike(const struct frame *frame, const struct expected_reply *expected,
                        struct verdict *verdict)
{
    bool as_expected = expected && frame->length == expected->length;
    struct shape shape = layout_of(frame->bytes + 1, frame->length - RTU_OVERHEAD);
    size_t at = as_expected || (shape.length && shape.fit > FIT_LOOSE) ? locate_spike(frame) : 0;

    if (!at)
        return false;
    as_expected = as_expected && (at <= 2 || begins_as(frame, expected));
    if (as_expected)
        *verdict = verdict_on(expected->head, DIR_REPLY, DAMAGE_NOISE, at, true);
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

static bool judge_expected_head(const struct frame *frame, const struct expected_reply *expected,
                                struct verdict *verdict)
{
    size_t length = frame->length;
    struct expected_reply refusal = {
        {expected->head[0], expected->head[1] | EXCEPTION_BIT}, 2, .length = EXCEPTION_SIZE};

    return judge_head(frame->bytes, length, expected, verdict) ||
           (byte_is_glitch(frame->bytes[length - 1]) &&
            judge_head(frame->bytes, length - 1, expected, verdict)) ||
           judge_head(frame->bytes, length, &refusal, verdict);
}

static struct verdict judge(const struct frame *frame, const struct expected_reply *expected,
                            const struct known_request *known_requests)
{
    struct verdict verdict = {DAMAGE_UNKNOWN, .addr = ADDR_NONE, .fc = FC_NONE};
    bool framelike = frame->length >= RTU_MIN;

    if (is_stray(frame)) {
        verdict.damage = DAMAGE_STRAY;
        return verdict;
    }
    if ((framelike && judge_alone(frame, expected, &verdict)) ||
        (expected && (judge_expected_head(frame, expected, &verdict) ||
                      judge_by_expected(frame, expected, &verdict))) ||
        (framelike && frame->length != REQUEST_SIZE && judge_spike(frame, expected, &verdict)) ||
        judge_by_known(frame, known_requests, KNOWN_REQUESTS, DIR_REQUEST, &verdict) ||
        judge_request_head(frame, &verdict) ||
        (framelike && judge_spike(frame, expected, &verdict)))
        return verdict;
    for (const struct known_request *request = known_requests;
         request < known_requests + KNOWN_REQUESTS; request++)
        if (frame->length <= request->length &&
            bytes_out_of_step(frame, request->bytes, request->length) >= 3)
            return verdict_on(request->bytes, DIR_REQUEST, DAMAGE_HEAD_WRONG, 0, true);
    if (expected)
        return judge_as_reply(frame, expected);
    if (framelike && layout_is_common(frame->bytes[1])) {
        struct shape shape = layout_of(frame->bytes + 1, frame->length - RTU_OVERHEAD);

        if (shape.length)
            return verdict_on(frame->bytes, shape.request ? DIR_REQUEST : DIR_REPLY, DAMAGE_GARBLED,
                              0, false);
    }
    return verdict;
}

struct verdict damage_judge(const struct frame *frame, const struct expected_reply *expected,
                            const struct known_request known[KNOWN_REQUESTS])
{
    struct verdict verdict = judge(frame, expected, known);

    if (verdict.dir == DIR_REQUEST && frame->length > RTU_MIN)
        layout_expect((uint8_t)verdict.addr, frame->bytes + 1, frame->length < 6 ? 4 : 5,
                      &verdict.expected);
    return verdict;
}
