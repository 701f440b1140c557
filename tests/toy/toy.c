/*
 * A made-up protocol, to prove that a new one takes one file and one line in the table.
 * A frame is 7E, '?' or '!', an address, a length, that many bytes, and their sum.
 */
#include "tap485/base/checksum.h"
#include "tap485/model/decoding.h"
#include "tap485/model/protocol.h"

enum { HEAD = 4, START = 0x7e };

static struct match match(const uint8_t *bytes, size_t have, const struct match_context *context)
{
    if (bytes[0] != START || (bytes[1] != '?' && bytes[1] != '!'))
        return (struct match){0};
    size_t length = HEAD + 1 + (have < HEAD ? 0 : bytes[3]);

    if (have < length)
        return (struct match){.wanted = length};
    return (struct match){.length = lrc8(bytes, length) ? 0 : length};
}

static bool is_valid(const uint8_t *bytes, size_t length)
{
    return match(bytes, length, NULL).length == length;
}

static struct message parse(const uint8_t *bytes, size_t length, uint8_t scratch[FRAME_MAX])
{
    return (struct message){
        .addr = bytes[2], .fc = FC_NONE, .pdu = bytes + 1, .length = length - 2};
}

static size_t encode(const struct message *message, uint8_t bytes[FRAME_MAX])
{
    bytes[0] = START;
    memcpy(bytes + 1, message->pdu, message->length);
    bytes[message->length + 1] = lrc8(bytes, message->length + 1);
    return message->length + 2;
}

static unsigned classify(struct row *row, const struct turn_context *context)
{
    return row->pdu[0] == '?' ? MAY_ASK : MAY_ANSWER;
}

static void expect(const struct message *request, struct expected_reply *expected)
{
    *expected = (struct expected_reply){0};
}

static enum reply_kind check_reply(const struct row *reply, const struct expected_reply *expected)
{
    return REPLY_AS_EXPECTED;
}

static void decode(struct decoding *decoding, const uint32_t *state)
{
    cursor_take(&decoding->cursor, HEAD - 1);
    if (decoding->reply)
        decoding_unsigned(decoding, cursor_left(&decoding->cursor), "level");
    else
        text_add(decoding->summary, "ask level");
}

static const struct protocol_family family = {.name = "toy",
                                              .classify = classify,
                                              .expect = expect,
                                              .check_reply = check_reply,
                                              .decode = decode};

const struct protocol toy = {
    .name = "toy",
    .title = "Toy",
    .id = 15,
    .family = &family,
    .match = match,
    .is_valid = is_valid,
    .parse = parse,
    .encode = encode,
    .head = {{1, "start", "toy", false}},
    .tail = {{1, "sum", "right", false}},
    .dissector = "data",
};
