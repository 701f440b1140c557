/* Modbus ASCII: ':', the address, the pdu and an LRC as pairs of hex digits, and CR LF. */
#include "../text_line.h"
#include "tap485/base/checksum.h"
#include "tap485/protocols/modbus/layout.h"
#include "tap485/protocols/modbus/modbus.h"

enum { ASCII_MIN = 9, ASCII_MAX = 515 };

static int hex_byte(const uint8_t *digits)
{
    int high = hex_digit(digits[0]), low = hex_digit(digits[1]);

    return high < 0 || low < 0 ? -1 : high * 16 + low;
}

static struct match match(const uint8_t *bytes, size_t have, const struct match_context *context)
{
    unsigned sum = 0;
    size_t at = 1;

    (void)context;
    if (bytes[0] != ':')
        return (struct match){0};
    for (int digit; at < have && at < ASCII_MAX && (digit = hex_digit(bytes[at])) >= 0; at++)
        sum += (unsigned)digit << (at % 2 ? 4 : 0);
    size_t length = at + LINE_END_SIZE;

    if (at == have || (at + 1 == have && bytes[at] == '\r'))
        return (struct match){.wanted = length};
    bool valid = bytes[at] == '\r' && bytes[at + 1] == '\n' && at % 2 && length >= ASCII_MIN &&
                 sum % 256 == 0;

    return (struct match){.length = valid ? length : 0};
}

static bool is_valid(const uint8_t *bytes, size_t length)
{
    return match(bytes, length, NULL).length == length;
}

static struct message parse(const uint8_t *bytes, size_t length, uint8_t scratch[FRAME_MAX])
{
    size_t count = (length - 1 - LINE_END_SIZE) / 2;

    for (size_t i = 0; i < count; i++)
        scratch[i] = (uint8_t)hex_byte(bytes + 1 + 2 * i);
    return modbus_message(scratch, count - 1);
}

static uint8_t *put_hex(uint8_t *at, unsigned byte)
{
    static const uint8_t digits[] = "0123456789ABCDEF";

    *at++ = digits[byte >> 4 & 15];
    *at++ = digits[byte & 15];
    return at;
}

static size_t encode(const struct message *message, uint8_t bytes[FRAME_MAX])
{
    uint8_t *at = bytes;

    if (2 * message->length + ASCII_MIN - 2 > ASCII_MAX)
        return 0;
    *at++ = ':';
    at = put_hex(at, (unsigned)message->addr);
    for (size_t i = 0; i < message->length; i++)
        at = put_hex(at, message->pdu[i]);
    at = put_hex(at, lrc8(message->pdu, message->length) - (unsigned)message->addr);
    *at++ = '\r';
    *at++ = '\n';
    return (size_t)(at - bytes);
}

static struct verdict judge(const struct frame *junk, const struct expected_reply *expected,
                            const struct known_request known[KNOWN_REQUESTS])
{
    struct verdict verdict = text_line_judge(junk, ":");

    (void)expected;
    (void)known;
    if (verdict.damage != DAMAGE_UNKNOWN && junk->bytes[0] == ':')
        verdict.addr = hex_byte(junk->bytes + 1);
    if (verdict.addr == ADDR_NONE)
        verdict.dir = DIR_UNKNOWN;
    return verdict;
}

const struct protocol modbus_ascii = {
    .name = "modbus-ascii",
    .option = "ascii",
    .title = "Modbus ASCII",
    .id = 2,
    .family = &modbus_family,
    .match = match,
    .is_valid = is_valid,
    .parse = parse,
    .encode = encode,
    .judge = judge,
    .head = {{1, "start", "Modbus ASCII", false}, {2, "address", NULL, true}},
    .tail = {{2, "LRC", "right", false}, {2, "end", "end of line", false}},
    .pdu_in_hex = true,
    .dissector = "data-text-lines",
};
