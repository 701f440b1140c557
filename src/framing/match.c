#include "match.h"

#include <string.h>

#include "tap485/base/checksum.h"
#include "tap485/framing/framer.h"

enum {
    REQUEST_PDU = 5,
    ASCII_MIN = 9,
    ASCII_MAX = 515,
    STAR_MIN = 6,
    STAR_MAX = 128, /* a stored record's answer has 98 bytes */
};

static struct match whole(enum proto proto, size_t length)
{
    return (struct match){.proto = proto, .length = length};
}

static struct match wanting(size_t length)
{
    return (struct match){.wanted = length};
}

/* ':', pairs of hex digits that add up to 0, CR LF. */
static struct match match_ascii(const uint8_t *bytes, size_t have)
{
    unsigned sum = 0;
    size_t at = 1;

    for (int digit; at < have && at < ASCII_MAX && (digit = hex_digit(bytes[at])) >= 0; at++)
        sum += (unsigned)digit << (at % 2 ? 4 : 0);
    if (at == have || (at + 1 == have && bytes[at] == '\r'))
        return wanting(at + 2);
    if (bytes[at] != '\r' || bytes[at + 1] != '\n' || at % 2 == 0 || at + 2 < ASCII_MIN ||
        sum % 256)
        return (struct match){0};
    return whole(PROTO_ASCII, at + 2);
}

static bool is_upper(uint8_t byte)
{
    return byte >= 'A' && byte <= 'Z';
}

/* A field that is not used may hold any filler, so only the name and the ends can be checked. */
static struct match match_star(const uint8_t *bytes, size_t have)
{
    if (have < 4)
        return wanting(STAR_MIN);
    bool terse = (bytes[2] == 0x06 || bytes[2] == 0x15) && bytes[3] == 0;

    if (!terse && !(is_upper(bytes[2]) && is_upper(bytes[3])))
        return (struct match){0};
    size_t most = terse ? STAR_MIN : STAR_MAX;

    for (size_t at = 4; at + 2 <= most; at++) {
        if (at + 2 > have)
            return wanting(at + 2);
        if (bytes[at] == '\r' && bytes[at + 1] == '\n')
            return whole(PROTO_VC26H, at + 2);

        /* A line that was cut short must not swallow the frame after it. */
        if ((bytes[at] == '#' && bytes[at + 1] == '*') ||
            (at + 8 <= have && layout_of(bytes + at + 1, REQUEST_PDU).length &&
             !crc16(bytes + at, 8)))
            break;
    }
    return (struct match){0};
}

/* A transaction id, two zeros, a length, and a pdu that has that length. */
static struct match match_tcp(const uint8_t *bytes, size_t have, bool in_tcp)
{
    for (size_t at = 2; at < 5 && at < have; at++)
        if (bytes[at])
            return (struct match){0};
    if (have <= MBAP_SIZE)
        return wanting(MBAP_SIZE + 1);
    size_t length = MBAP_SIZE - 1U + bytes[5];

    if (length <= MBAP_SIZE || !bytes[MBAP_SIZE])
        return (struct match){0};
    if (have < length)
        return wanting(length);
    if (in_tcp || layout_of(bytes + MBAP_SIZE, length - MBAP_SIZE).length)
        return whole(PROTO_TCP, length);
    return (struct match){0};
}

static bool is_due(const uint8_t *bytes, const struct shape *shape,
                   const struct expected_reply *due)
{
    if (!shape->reply || !due->head_length || bytes[0] != due->head[0] ||
        (bytes[1] & ~EXCEPTION_BIT) != due->head[1])
        return false;
    return bytes[1] & EXCEPTION_BIT || !due->length || due->length == shape->length + RTU_OVERHEAD;
}

/*
 * A frame passes the CRC with a 00 after it, and one that ends in 00 passes without it, so two
 * layouts can both hold. The higher rank wins. Rank 0 would too often be chance.
 */
static int rank_shape(const struct shape *shape, bool due,
                      const struct match_context *match_context)
{
    if (due)
        return 5;
    if (shape->fit == FIT_LOOSE)
        return match_context->in_step && !match_context->in_noise;
    if (shape->fit == FIT_FAIR && match_context->in_noise && !match_context->in_step)
        return 0;

    /* Where strays are common, a 00 is more often one of those than the end of a CRC. */
    if (!shape->request)
        return match_context->request_lost &&
                       (shape->length < REQUEST_PDU || !match_context->strays_seen)
                   ? 4
                   : 2;
    return 3;
}

static bool is_repeat(const uint8_t *bytes, size_t length,
                      const struct match_context *match_context)
{
    return match_context->due.head_length && bytes[0] == match_context->due.head[0] &&
           (bytes[length - 2] | bytes[length - 1] << 8) == match_context->asked_crc;
}

static struct match match_rtu(const uint8_t *bytes, size_t have,
                              const struct match_context *match_context)
{
    struct shape shapes[SHAPES_MAX];
    size_t count = match_is_void(bytes) ? 0 : layout_shapes(bytes + 1, have - 1, shapes);
    struct match match = {0};
    int best = 0;
    int best_wanted = 0;
    size_t wide = bytes[0] == match_context->due.head[0]
                      ? layout_wide_reply(bytes + 1, have - 1, &match_context->due)
                      : 0;

    /* A reply of one register in that form is laid out as a request, and is matched as one. */
    if (wide > REQUEST_PDU)
        shapes[count++] = (struct shape){(uint16_t)wide, .reply = true, .fit = FIT_FIRM};
    for (const struct shape *shape = shapes; shape < shapes + count; shape++) {
        size_t length = shape->length + (size_t)RTU_OVERHEAD;
        bool due = !match_context->reply_lost && is_due(bytes, shape, &match_context->due);
        int rank = rank_shape(shape, due, match_context);

        /* The reply that is due passes without its last byte if that is 00. */
        if (shape->fit == FIT_LOOSE && length + 1 == match_context->due.length && have > 2 &&
            memcmp(bytes, match_context->due.head, 3) == 0)
            continue;
        if (length > have) {
            if (rank > best_wanted) {
                best_wanted = rank;
                match.wanted = length;
                match.wanted_due = due;
            }
        } else if (rank && crc16(bytes, length) == 0) {
            if (shape->request && is_repeat(bytes, length, match_context))
                rank = 6;
            if (rank <= best)
                continue;
            best = rank;
            match.proto = PROTO_RTU;
            match.length = length;
            match.request = shape->request;
            match.answers = due;
        }
    }
    if (best && best_wanted <= best)
        match.wanted = 0;
    return match;
}

/* A whole frame beats the hope of another, except where match_rtu says otherwise. */
static struct match either(struct match first, struct match second)
{
    return first.length || (first.wanted && !second.length) ? first : second;
}

struct match match_frame(const uint8_t *bytes, size_t have,
                         const struct match_context *match_context)
{
    struct match match = {0};

    if (have < 2)
        return wanting(RTU_MIN);
    if (match_context->last == PROTO_TCP && match_context->in_step) {
        match = match_tcp(bytes, have, true);
        if (match.length || match.wanted)
            return match;
    }
    match = match_rtu(bytes, have, match_context);
    if (match.length)
        return match;
    if (bytes[0] == ':')
        match = either(match_ascii(bytes, have), match);
    else if (bytes[0] == '#' && bytes[1] == '*')
        match = either(match_star(bytes, have), match);

    /* An RTU request for register 0 is also a Modbus/TCP header, so RTU has the first claim. */
    if (match_context->last == PROTO_TCP)
        return either(match, match_tcp(bytes, have, false));
    if (match_context->last == PROTO_JUNK && match_context->in_step && !match.length &&
        !match.wanted)
        return match_tcp(bytes, have, false);
    return match;
}

bool frame_is_sound(const struct frame *frame)
{
    const uint8_t *bytes = frame->bytes;
    size_t length = frame->length;

    if (length < RTU_MIN)
        return false;
    switch (frame->proto) {
    case PROTO_RTU:
        return crc16(bytes, length) == 0;
    case PROTO_ASCII:
        return bytes[0] == ':' && match_ascii(bytes, length).length == length;
    case PROTO_TCP:
        return match_tcp(bytes, length, true).length == length;
    case PROTO_VC26H:
        return length >= STAR_MIN && memcmp(bytes, "#*", 2) == 0 &&
               memcmp(bytes + length - 2, "\r\n", 2) == 0;
    default:
        return false;
    }
}
