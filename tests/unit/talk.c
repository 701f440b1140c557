#include "talk.h"

#include <stdlib.h>

#include "tap485/base/alloc.h"
#include "tap485/base/checksum.h"
#include "tap485/protocols/modbus/layout.h"
#include "tap485/protocols/modbus/modbus.h"
#include "tap485/protocols/vc26h/vc26h.h"
#include "unit.h"

int talk_setup(void **state)
{
    struct talk *talk = *state = xcalloc(1, sizeof(*talk));

    talk->devices = devices_new();
    talk->addr = 1;
    return 0;
}

int talk_teardown(void **state)
{
    struct talk *talk = *state;

    devices_free(talk->devices);
    decoded_free(&talk->decoded);
    text_free(&talk->shown);
    free(talk);
    return 0;
}

void talk_name(struct talk *talk, const char *what)
{
    struct error error;

    if (!devices_assign(talk->devices, devices_station(talk->devices, talk->addr), what, &error))
        fail_msg("%s", error.text);
}

static void lay_out(struct said *said, int addr, const uint8_t *pdu, size_t length)
{
    struct row *row = &said->row;

    row->frame.bytes = said->bytes;
    if (length >= 2 && memcmp(pdu, "#*", 2) == 0) {
        memcpy(mempcpy(said->bytes, pdu, length), "\r\n", 2);
        row->frame.protocol = &vc26h_protocol;
        row->frame.length = length + 2;
        row->addr = ADDR_NONE;
        row->fc = FC_NONE;
    } else {
        said->bytes[0] = (uint8_t)addr;
        memcpy(said->bytes + 1, pdu, length);
        row->frame.protocol = &modbus_rtu;
        row->frame.length = crc16_append(said->bytes, length + 1);
        row->addr = addr;
        row->fc = pdu[0] & ~EXCEPTION_BIT;
    }
    row_find_pdu(row, NULL);
}

const struct row *talk_say(struct talk *talk, enum direction dir, const uint8_t *pdu, size_t length)
{
    struct said *said = dir == DIR_REPLY ? &talk->reply : &talk->request;
    const struct row *request = &talk->request.row;
    struct row *row = &said->row;

    *row = (struct row){.n = ++talk->rows, .dir = dir};
    lay_out(said, talk->addr, pdu, length);
    row->station =
        stations_get(devices_stations(talk->devices), NULL, row->frame.protocol->family, row->addr);
    if (dir == DIR_REQUEST && !row->addr)
        row->marks |= ROW_BROADCAST;
    if (dir == DIR_REPLY && row->frame.protocol == &modbus_rtu && layout_is_refusal(pdu, length))
        row->marks |= ROW_REFUSAL;
    if (dir == DIR_REPLY && request->n + 1 == row->n && request->n) {
        row->request = request->n;
        row->asked_length =
            request->pdu_length < ROW_ASKED_MAX ? request->pdu_length : ROW_ASKED_MAX;
        memcpy(row->asked, request->pdu, row->asked_length);
    }
    devices_learn(talk->devices, row);
    return row;
}

static void start_part(struct text *text)
{
    if (text->length)
        text_add(text, ", ");
}

/* Every row that a test shows must also have fields that cover it exactly. */
const char *talk_show(struct talk *talk, const struct row *row)
{
    const struct decoded *decoded = &talk->decoded;
    struct text *shown = &talk->shown;
    size_t covered = 0, record = 0;

    devices_decode(talk->devices, row, DECODE_FIELDS, &talk->decoded);
    for (size_t i = 0; i < decoded->field_count; i++) {
        assert_int_equal(decoded->fields[i].offset, covered);
        covered += decoded->fields[i].size;
    }
    assert_int_equal(covered, row->frame.length);

    text_truncate(shown, 0);
    text_add(shown, decoded->summary);
    for (size_t i = 0; i < decoded->value_count; i++) {
        const struct value *value = &decoded->values[i];

        start_part(shown);
        if (record < decoded->record_count && decoded->records[record].first == i)
            text_printf(shown, "@%s, ", decoded->records[record++].time);
        if (value->name)
            text_printf(shown, "%s ", value->name);
        else if (value->reg != REG_NONE)
            text_printf(shown, "%d=", value->reg);
        value_reading(shown, value);
    }
    if (decoded->refused)
        text_printf(shown, "refused: %s", decoded->error_text);
    return text_string(shown);
}

static const char *say_spelt(struct talk *talk, enum direction dir, const char *pdu)
{
    uint8_t bytes[FRAME_MAX];

    if (strcmp(pdu, "#*ACK") == 0 || strcmp(pdu, "#*NAK") == 0)
        pdu = pdu[2] == 'A' ? "232a 0600" : "232a 1500";
    if (*pdu == '#')
        return talk_show(talk, talk_say(talk, dir, (const uint8_t *)pdu, strlen(pdu)));
    return talk_show(talk, talk_say(talk, dir, bytes, unit_bytes(bytes, pdu)));
}

const char *ask(struct talk *talk, const char *pdu)
{
    return say_spelt(talk, DIR_REQUEST, pdu);
}

const char *answer(struct talk *talk, const char *pdu)
{
    return say_spelt(talk, DIR_REPLY, pdu);
}

static size_t parse_words(const char *spelt, uint16_t *words)
{
    size_t count = 0;

    for (char *end; *spelt; spelt = end) {
        words[count++] = (uint16_t)strtol(spelt, &end, 0);
        assert_true(end > spelt);
    }
    return count;
}

static size_t put_words(uint8_t *bytes, const uint16_t *words, size_t count)
{
    *bytes++ = 2 * count;
    for (size_t i = 0; i < count; i++) {
        *bytes++ = words[i] >> 8;
        *bytes++ = words[i] & 0xff;
    }
    return 1 + 2 * count;
}

void talk_read_words(struct talk *talk, unsigned first, const uint16_t *words, size_t count)
{
    uint8_t pdu[FRAME_MAX] = {3, first >> 8, first & 0xff, 0, count};

    talk_say(talk, DIR_REQUEST, pdu, 5);
    talk_say(talk, DIR_REPLY, pdu, 1 + put_words(pdu + 1, words, count));
}

const char *talk_read(struct talk *talk, unsigned first, const char *words)
{
    uint16_t parsed[125];

    talk_read_words(talk, first, parsed, parse_words(words, parsed));
    return talk_show(talk, &talk->reply.row);
}

const char *talk_write(struct talk *talk, unsigned first, const char *words)
{
    uint16_t parsed[125];
    size_t count = parse_words(words, parsed);
    uint8_t pdu[FRAME_MAX] = {16, first >> 8, first & 0xff, 0, count};

    talk_say(talk, DIR_REQUEST, pdu, 5 + put_words(pdu + 5, parsed, count));
    if (talk->addr)
        talk_say(talk, DIR_REPLY, pdu, 5);
    return talk_show(talk, &talk->request.row);
}
