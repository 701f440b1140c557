/* Modbus/TCP: a transaction id, two zeros, a length, the unit and the pdu. It has no checksum. */
#include "tap485/protocols/modbus/layout.h"
#include "tap485/protocols/modbus/modbus.h"

enum { PDU_MAX = 254 };

/* `trusted`: a frame is certain to start here, so its pdu may have any layout. */
static struct match match_header(const uint8_t *bytes, size_t have, bool trusted)
{
    for (size_t at = 2; at < 5 && at < have; at++)
        if (bytes[at])
            return (struct match){0};
    if (have <= MBAP_SIZE)
        return (struct match){.wanted = MBAP_SIZE + 1};
    size_t length = MBAP_SIZE - 1U + bytes[5];

    if (length <= MBAP_SIZE || !bytes[MBAP_SIZE])
        return (struct match){0};
    if (have < length)
        return (struct match){.wanted = length};
    bool valid = trusted || layout_of(bytes + MBAP_SIZE, length - MBAP_SIZE).length;

    return (struct match){.length = valid ? length : 0};
}

/* An RTU request for register 0 is also such a header, so only a stream that starts so is TCP. */
static struct match match(const uint8_t *bytes, size_t have, const struct match_context *context)
{
    if (context->last == &modbus_tcp)
        return match_header(bytes, have, context->in_step);
    if (context->last || !context->in_step)
        return (struct match){0};
    struct match first = match_header(bytes, have, false);

    first.weak = true;
    return first;
}

static bool is_valid(const uint8_t *bytes, size_t length)
{
    return match_header(bytes, length, true).length == length;
}

static struct message parse(const uint8_t *bytes, size_t length, uint8_t scratch[FRAME_MAX])
{
    struct message message = modbus_message(bytes + MBAP_SIZE - 1, length - MBAP_SIZE + 1);

    (void)scratch;
    message.transaction = (uint16_t)(bytes[0] << 8 | bytes[1]);
    return message;
}

static size_t encode(const struct message *message, uint8_t bytes[FRAME_MAX])
{
    const uint8_t header[MBAP_SIZE] = {
        (uint8_t)(message->transaction >> 8),
        (uint8_t)message->transaction, [5] = (uint8_t)(message->length + 1),
        (uint8_t)message->addr};

    if (message->length > PDU_MAX)
        return 0;
    memcpy(mempcpy(bytes, header, MBAP_SIZE), message->pdu, message->length);
    return MBAP_SIZE + message->length;
}

const struct protocol modbus_tcp = {
    .name = "modbus-tcp",
    .option = "tcp",
    .title = "Modbus/TCP",
    .id = 3,
    .family = &modbus_family,
    .pipelined = true,
    .match = match,
    .is_valid = is_valid,
    .parse = parse,
    .encode = encode,
    .head = {{2, "transaction", NULL, false},
             {2, "protocol", NULL, false},
             {2, "length", NULL, false},
             {1, "unit", NULL, true}},
    .dissector = "mbudp",
};
