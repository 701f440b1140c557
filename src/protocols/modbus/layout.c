#include "tap485/protocols/modbus/layout.h"

#include <string.h>

enum {
    PDU_MAX = FRAME_MAX - RTU_OVERHEAD,
    READ_BITS_MAX = 2000,
    READ_WORDS_MAX = 125,
    FC_WRITE_REGISTER = 6,
    FC_IDENTIFY = 43,
    MEI_DEVICE_ID = 14,
};

/* A pdu is `fixed` bytes, plus as many as a count says if it has one. */
struct length_rule {
    uint8_t fixed;
    uint8_t count_at;
    uint8_t count_size;
};

enum trait { STANDARD = 1, COMMON = 2, WRITES = 4, REPEATS = 8 /* the reply is the request */ };

static const struct function_layout {
    struct length_rule request, reply;
    uint8_t traits;
} functions[EXCEPTION_BIT] = {
    [1] = {{5, 0, 0}, {2, 1, 1}, STANDARD | COMMON},
    [2] = {{5, 0, 0}, {2, 1, 1}, STANDARD | COMMON},
    [3] = {{5, 0, 0}, {2, 1, 1}, STANDARD | COMMON},
    [4] = {{5, 0, 0}, {2, 1, 1}, STANDARD | COMMON},
    [5] = {{5, 0, 0}, {5, 0, 0}, STANDARD | COMMON | WRITES | REPEATS},
    [6] = {{5, 0, 0}, {5, 0, 0}, STANDARD | COMMON | WRITES | REPEATS},
    [7] = {{1, 0, 0}, {2, 0, 0}, STANDARD},
    [8] = {{5, 0, 0}, {5, 0, 0}, STANDARD | WRITES},
    [11] = {{1, 0, 0}, {5, 0, 0}, STANDARD},
    [12] = {{1, 0, 0}, {2, 1, 1}, STANDARD},
    [15] = {{6, 5, 1}, {5, 0, 0}, STANDARD | COMMON | WRITES},
    [16] = {{6, 5, 1}, {5, 0, 0}, STANDARD | COMMON | WRITES},
    [17] = {{1, 0, 0}, {2, 1, 1}, STANDARD},
    [20] = {{2, 1, 1}, {2, 1, 1}, STANDARD},
    [21] = {{2, 1, 1}, {2, 1, 1}, STANDARD | WRITES | REPEATS},
    [22] = {{7, 0, 0}, {7, 0, 0}, STANDARD | WRITES | REPEATS},
    [23] = {{10, 9, 1}, {2, 1, 1}, STANDARD | WRITES},
    [24] = {{3, 0, 0}, {3, 1, 2}, STANDARD},
    [FC_IDENTIFY] = {{4, 0, 0}, {0, 0, 0}, STANDARD},

    /* The nhr-ws5x's alarm log and data log. */
    [0x20] = {{1, 0, 0}, {3, 1, 2}, 0},
    [0x21] = {{3, 0, 0}, {3, 1, 2}, 0},
    [0x22] = {{1, 0, 0}, {3, 1, 2}, 0},
    [0x23] = {{1, 0, 0}, {3, 1, 2}, 0},
    [0x30] = {{1, 0, 0}, {3, 1, 2}, 0},
    [0x31] = {{9, 0, 0}, {3, 1, 2}, 0},
    [0x32] = {{1, 0, 0}, {3, 1, 2}, 0},
    [0x33] = {{1, 0, 0}, {3, 1, 2}, 0},
    [0x34] = {{5, 0, 0}, {3, 1, 2}, 0},
    [0x35] = {{1, 0, 0}, {3, 1, 2}, 0},

    /* The ohr-ws10's calibration. */
    [0x41] = {{2, 0, 0}, {5, 0, 0}, 0},
    [0x42] = {{6, 0, 0}, {2, 0, 0}, 0},
};

static bool has_trait(int fc, enum trait trait)
{
    return fc >= 0 && fc < EXCEPTION_BIT && functions[fc].traits & trait;
}

bool layout_is_standard(int fc)
{
    return has_trait(fc, STANDARD);
}

bool layout_is_common(int fc)
{
    return has_trait(fc, COMMON);
}

bool layout_is_write(int fc)
{
    return has_trait(fc, WRITES);
}

static unsigned word_at(const uint8_t *bytes)
{
    return (unsigned)bytes[0] << 8 | bytes[1];
}

static bool within(unsigned number, unsigned least, unsigned most)
{
    return number >= least && number <= most;
}

static size_t rule_length(const struct length_rule *rule, const uint8_t *pdu, size_t have)
{
    if (!rule->count_size || have < rule->fixed)
        return rule->fixed;
    const uint8_t *count = pdu + rule->count_at;

    return rule->fixed + (size_t)(rule->count_size == 1 ? *count : word_at(count));
}

/* Six bytes of header, the number of objects, and for each an id, a length and its text. */
static size_t identity_length(const uint8_t *pdu, size_t have)
{
    size_t length = 7;

    for (unsigned left = have < length ? 0 : pdu[6]; left; left--) {
        if (have < length + 2)
            return length + 2;
        length += 2U + pdu[length + 1];
    }
    return length;
}

static enum layout_fit firm_if(bool valid)
{
    return valid ? FIT_FIRM : FIT_LOOSE;
}

/* The fixed part of the request is there. */
static enum layout_fit request_fit(const uint8_t *pdu)
{
    switch (pdu[0]) {
    case 1:
    case 2:
        return firm_if(within(word_at(pdu + 3), 1, READ_BITS_MAX));
    case 3:
    case 4:
        return firm_if(within(word_at(pdu + 3), 1, READ_WORDS_MAX));
    case 5:
        return word_at(pdu + 3) == 0 || word_at(pdu + 3) == 0xff00 ? FIT_FIRM : FIT_FAIR;
    case 8:
        return firm_if(word_at(pdu + 1) <= 21);
    case 15:
        return firm_if(pdu[5] && pdu[5] == (word_at(pdu + 3) + 7) / 8);
    case 16:
        return firm_if(pdu[5] && pdu[5] == word_at(pdu + 3) * 2);
    case 23:
        return firm_if(pdu[9] && pdu[9] == word_at(pdu + 7) * 2);
    case FC_IDENTIFY:
        return firm_if(pdu[1] == MEI_DEVICE_ID);
    case FC_WRITE_REGISTER:
    case 20:
    case 21:
    case 22:
        return FIT_FAIR;
    default:
        return FIT_LOOSE;
    }
}

static enum layout_fit reply_fit(const uint8_t *pdu, const struct length_rule *rule)
{
    switch (pdu[0]) {
    case 1:
    case 2:
    case 12:
    case 17:
        return pdu[1] ? FIT_FAIR : FIT_LOOSE;
    case 3:
    case 4:
    case 23:
        return pdu[1] && pdu[1] % 2 == 0 ? FIT_FAIR : FIT_LOOSE;
    case 15:
    case 16:
        return firm_if(within(word_at(pdu + 3), 1, READ_BITS_MAX));
    case FC_IDENTIFY:
        return firm_if(pdu[1] == MEI_DEVICE_ID);
    default:
        return rule->count_size == 2 && pdu[2] % 2 == 0 ? FIT_FAIR : FIT_LOOSE;
    }
}

static bool is_ffff_refusal(const uint8_t *pdu, size_t have)
{
    return have >= 5 && word_at(pdu + 1) == 0xffff && within(word_at(pdu + 3), 1, 9);
}

bool layout_is_unanswered(const uint8_t *request, size_t length)
{
    return length >= 3 && request[0] == 8 && word_at(request + 1) == 4;
}

bool layout_is_refusal(const uint8_t *pdu, size_t length)
{
    return pdu[0] & EXCEPTION_BIT || (length == 5 && is_ffff_refusal(pdu, length));
}

static struct shape exception_shape(const uint8_t *pdu, size_t have)
{
    bool usual = layout_is_standard(pdu[0] & ~EXCEPTION_BIT) && (have < 2 || within(pdu[1], 1, 11));

    return (struct shape){.length = 2, .reply = true, .fit = usual ? FIT_FAIR : FIT_LOOSE};
}

size_t layout_shapes(const uint8_t *pdu, size_t have, struct shape shapes[SHAPES_MAX])
{
    size_t count = 0;

    if (pdu[0] & EXCEPTION_BIT) {
        shapes[0] = exception_shape(pdu, have);
        return pdu[0] != EXCEPTION_BIT;
    }
    if (pdu[0] && is_ffff_refusal(pdu, have))
        shapes[count++] = (struct shape){.length = 5, .reply = true, .fit = FIT_FIRM};

    const struct function_layout *function = &functions[pdu[0]];
    const struct length_rule *request = &function->request;
    const struct length_rule *reply = &function->reply;

    if (!request->fixed)
        return count;
    bool alike = memcmp(request, reply, sizeof(*request)) == 0;

    /* A header that is not all there may yet be valid. */
    shapes[count++] = (struct shape){.length = (uint16_t)rule_length(request, pdu, have),
                                     .request = true,
                                     .reply = alike,
                                     .fit = have < request->fixed ? FIT_FIRM : request_fit(pdu)};
    if (pdu[0] == FC_WRITE_REGISTER) /* the nhr-ws5x takes four bytes of value too */
        shapes[count++] = (struct shape){7, .request = true, .reply = true, .fit = FIT_FAIR};
    if (alike)
        return count;

    size_t length = reply->fixed ? rule_length(reply, pdu, have) : identity_length(pdu, have);
    bool headless = have < reply->fixed || have < 2;

    if (length <= PDU_MAX)
        shapes[count++] = (struct shape){.length = (uint16_t)length,
                                         .reply = true,
                                         .fit = headless ? FIT_FIRM : reply_fit(pdu, reply)};
    return count;
}

struct shape layout_of(const uint8_t *pdu, size_t length)
{
    struct shape shapes[SHAPES_MAX];
    struct shape merged = {0};

    for (size_t i = 0, count = layout_shapes(pdu, length, shapes); i < count; i++) {
        if (shapes[i].length != length)
            continue;
        merged.length = shapes[i].length;
        merged.request |= shapes[i].request;
        merged.reply |= shapes[i].reply;
        if (shapes[i].fit > merged.fit)
            merged.fit = shapes[i].fit;
    }
    return merged;
}

static void expect_counted(struct expected_reply *expected, unsigned count)
{
    if (!within(count, 1, UINT8_MAX))
        return;
    expected->head[expected->head_length++] = (uint8_t)count;
    expected->length = (uint16_t)(count + 2 + RTU_OVERHEAD);
}

static void expect_repeating(struct expected_reply *expected, const uint8_t *request, size_t length)
{
    size_t kept = length < sizeof(expected->head) ? length : sizeof(expected->head) - 1;

    memcpy(expected->head + 1, request, kept);
    expected->head_length = (uint8_t)(kept + 1);
    expected->length = (uint16_t)(length + RTU_OVERHEAD);
}

void layout_expect(uint8_t addr, const uint8_t *request, size_t length,
                   struct expected_reply *expected)
{
    int fc = request[0];

    *expected = (struct expected_reply){.head = {addr, request[0]}, .head_length = 2};
    if (length < 5)
        return;
    unsigned quantity = word_at(request + 3);

    if ((fc == 1 || fc == 2) && length == 5)
        expect_counted(expected, (quantity + 7) / 8);
    else if (((fc == 3 || fc == 4) && length == 5) || (fc == 23 && length >= 10))
        expect_counted(expected, quantity * 2);
    else if (fc == 15 || fc == 16)
        expect_repeating(expected, request, 5);
    else if (has_trait(fc, REPEATS) && layout_of(request, length).length)
        expect_repeating(expected, request, length);
}

size_t layout_wide_reply(const uint8_t *pdu, size_t have, const struct expected_reply *expected)
{
    bool wide = have >= 3 && expected->length && expected->head[1] == 3 && pdu[0] == 3 &&
                word_at(pdu + 1) == expected->head[2];

    return wide ? 3U + pdu[2] : 0;
}
