/*
 * Modbus RTU: the address, the pdu and a CRC, low byte first. Only silence marks its ends, and a
 * USB adapter hides that. So a frame is found where a length that its function allows meets a good
 * CRC.
 */
#include "damage.h"
#include "tap485/base/checksum.h"
#include "tap485/protocols/modbus/layout.h"
#include "tap485/protocols/modbus/modbus.h"
#include "unframed.h"

enum { REQUEST_PDU = 5 };

/*
 * A frame passes the CRC with a 00 after it, and one that ends in 00 passes without it, so two
 * layouts can both hold. The higher rank wins.
 */
enum rank {
    RANK_NONE, /* too often true of random bytes */
    RANK_LOOSE,
    RANK_REPLY,
    RANK_REQUEST,
    RANK_REPLY_TO_LOST_REQUEST,
    RANK_EXPECTED,
    RANK_RETRY,
};

static bool is_expected(const uint8_t *bytes, const struct shape *shape,
                        const struct expected_reply *expected)
{
    if (!shape->reply || !expected->head_length || bytes[0] != expected->head[0] ||
        (bytes[1] & ~EXCEPTION_BIT) != expected->head[1])
        return false;
    return bytes[1] & EXCEPTION_BIT || !expected->length ||
           expected->length == shape->length + RTU_OVERHEAD;
}

static enum rank rank_shape(const struct shape *shape, const struct match_context *context)
{
    if (shape->fit == FIT_LOOSE)
        return context->in_step && !context->in_noise ? RANK_LOOSE : RANK_NONE;
    if (shape->fit == FIT_FAIR && context->in_noise && !context->in_step)
        return RANK_NONE;
    if (shape->request)
        return RANK_REQUEST;

    /* Where stray bytes are common, a 00 is more often one of those than the end of a CRC. */
    return context->request_lost && (shape->length < REQUEST_PDU || !context->strays_seen)
               ? RANK_REPLY_TO_LOST_REQUEST
               : RANK_REPLY;
}

static bool is_retry(const uint8_t *bytes, size_t length, const struct match_context *context)
{
    return context->expected.head_length && bytes[0] == context->expected.head[0] &&
           (bytes[length - 2] | bytes[length - 1] << 8) == context->request_end;
}

static size_t list_shapes(const uint8_t *bytes, size_t have, const struct expected_reply *expected,
                          struct shape shapes[SHAPES_MAX])
{
    if (rtu_is_idle_noise(bytes))
        return 0;
    size_t count = layout_shapes(bytes + 1, have - 1, shapes);
    size_t wide =
        bytes[0] == expected->head[0] ? layout_wide_reply(bytes + 1, have - 1, expected) : 0;

    /* A reply of one register in that form is laid out as a request, and is matched as one. */
    if (wide > REQUEST_PDU)
        shapes[count++] = (struct shape){(uint16_t)wide, .reply = true, .fit = FIT_FIRM};
    return count;
}

static struct match match(const uint8_t *bytes, size_t have, const struct match_context *context)
{
    const struct expected_reply *expected = &context->expected;
    struct shape shapes[SHAPES_MAX];
    size_t count = list_shapes(bytes, have, expected, shapes);
    struct match found = {0};
    enum rank best = RANK_NONE, best_wanted = RANK_NONE;

    for (const struct shape *shape = shapes; shape < shapes + count; shape++) {
        size_t length = shape->length + (size_t)RTU_OVERHEAD;
        bool answers = !context->reply_lost && is_expected(bytes, shape, expected);
        enum rank rank = answers ? RANK_EXPECTED : rank_shape(shape, context);

        /* The expected reply passes the CRC without its last byte if that is 00. */
        if (shape->fit == FIT_LOOSE && length + 1 == expected->length && have > 2 &&
            memcmp(bytes, expected->head, 3) == 0)
            continue;
        if (length > have) {
            if (rank > best_wanted) {
                best_wanted = rank;
                found.wanted = length;
                found.wants_reply = answers;
            }
        } else if (rank != RANK_NONE && crc16(bytes, length) == 0) {
            if (shape->request && is_retry(bytes, length, context))
                rank = RANK_RETRY;
            if (rank <= best)
                continue;
            best = rank;
            found.length = length;
            found.opens_request = shape->request && !answers;
        }
    }
    if (found.length && best_wanted <= best)
        found.wanted = 0;
    return found;
}

static bool is_valid(const uint8_t *bytes, size_t length)
{
    return !rtu_is_idle_noise(bytes) && crc16(bytes, length) == 0;
}

static struct message parse(const uint8_t *bytes, size_t length, uint8_t scratch[FRAME_MAX])
{
    (void)scratch;
    return modbus_message(bytes, length - CRC_SIZE);
}

static size_t encode(const struct message *message, uint8_t bytes[FRAME_MAX])
{
    if (message->length > FRAME_MAX - RTU_OVERHEAD)
        return 0;
    bytes[0] = (uint8_t)message->addr;
    memcpy(bytes + 1, message->pdu, message->length);
    return crc16_append(bytes, message->length + 1);
}

const struct protocol modbus_rtu = {
    .name = "rtu",
    .option = "rtu",
    .title = "Modbus RTU",
    .id = 1,
    .family = &modbus_family,
    .needs_silence = true,
    .match = match,
    .is_valid = is_valid,
    .parse = parse,
    .encode = encode,
    .judge = damage_judge,
    .head = {{1, "address", NULL, true}},
    .tail = {{2, "CRC", "right", false}},
    .dissector = "mbudp",
    .dissect_as_tcp = true,
    .find_unknown = unframed_unknown,
    .cut = unframed_next,
};
