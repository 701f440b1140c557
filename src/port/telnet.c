#include "telnet.h"

#include "tap485/base/alloc.h"
#include "tap485/base/cursor.h"

enum { SE = 240, SB = 250, WILL = TELNET_WILL, WONT, DO, DONT };
enum { OPTION_BINARY = 0, OPTION_NO_GO_AHEAD = 3, OPTION_COM_PORT = 44 };

enum com_command {
    SET_BAUDRATE = 1,
    SET_DATASIZE,
    SET_PARITY,
    SET_STOPSIZE,
    SET_CONTROL,
    NOTIFY_LINESTATE,
    SET_LINESTATE_MASK = 10,
    FROM_SERVER = 100, /* added to each of the above */
};

enum { CONTROL_NO_FLOW = 1, CONTROL_RTS_OFF = 12, LINESTATE_OVERRUN = 2 };

static void put_verb(struct text *out, uint8_t verb, uint8_t option)
{
    text_append(out, (uint8_t[]){TELNET_IAC, verb, option}, 3);
}

void telnet_escape(const uint8_t *bytes, size_t length, struct text *out)
{
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == TELNET_IAC)
            text_append(out, &bytes[i], 1);
        text_append(out, &bytes[i], 1);
    }
}

static void put_command(struct text *out, enum com_command command, uint32_t value, size_t size)
{
    put_verb(out, SB, OPTION_COM_PORT);
    text_char(out, (char)command);
    while (size--)
        telnet_escape(&(uint8_t){(uint8_t)(value >> 8 * size)}, 1, out);
    text_append(out, (uint8_t[]){TELNET_IAC, SE}, 2);
}

/* Only a change is ever sent, or the two ends would answer each other for ever. */
static void set_option(bool *state, bool on, uint8_t verb, uint8_t option, struct text *out)
{
    if (*state != on)
        put_verb(out, verb, option);
    *state = on;
}

void telnet_greet(struct telnet *telnet, struct text *out)
{
    set_option(&telnet->ours[OPTION_BINARY], true, WILL, OPTION_BINARY, out);
    set_option(&telnet->theirs[OPTION_BINARY], true, DO, OPTION_BINARY, out);
    set_option(&telnet->ours[OPTION_COM_PORT], true, WILL, OPTION_COM_PORT, out);
}

void telnet_set_line(const struct line *line, struct text *out)
{
    static const uint8_t parities[] = {[PARITY_NONE] = 1, [PARITY_ODD] = 2, [PARITY_EVEN] = 3};

    put_command(out, SET_BAUDRATE, line->baud, 4);
    put_command(out, SET_DATASIZE, line->data_bits, 1);
    put_command(out, SET_PARITY, parities[line->parity], 1);
    put_command(out, SET_STOPSIZE, line->stop_bits, 1);
    put_command(out, SET_CONTROL, CONTROL_NO_FLOW, 1);
    put_command(out, SET_CONTROL, CONTROL_RTS_OFF, 1);
    put_command(out, SET_LINESTATE_MASK, LINESTATE_OVERRUN, 1);
}

static void negotiate(struct telnet *telnet, uint8_t option, struct text *out)
{
    bool about_us = telnet->verb == DO || telnet->verb == DONT;
    bool asked = telnet->verb == DO || telnet->verb == WILL;
    bool known =
        option == OPTION_BINARY || option == OPTION_NO_GO_AHEAD || option == OPTION_COM_PORT;
    uint8_t yes = about_us ? WILL : DO, no = about_us ? WONT : DONT;

    if (asked && !known)
        put_verb(out, no, option);
    else
        set_option(about_us ? &telnet->ours[option] : &telnet->theirs[option], asked,
                   asked ? yes : no, option, out);
    if (option == OPTION_COM_PORT) {
        telnet->agreed |= asked;
        telnet->refused |= telnet->verb == DONT;
    }
}

static void take_subnegotiation(struct telnet *telnet)
{
    struct cursor cursor = cursor_over(telnet->sub, telnet->sub_length);

    if (cursor_u8(&cursor) != OPTION_COM_PORT)
        return;
    int command = cursor_u8(&cursor) - FROM_SERVER;
    if (command == SET_BAUDRATE) {
        telnet->baud = cursor_u32(&cursor);
        telnet->rates_answered++;
    } else if (command == NOTIFY_LINESTATE && cursor_u8(&cursor) & LINESTATE_OVERRUN) {
        telnet->overruns++;
    }
}

static void add_to_subnegotiation(struct telnet *telnet, uint8_t byte)
{
    if (telnet->sub_length < COUNT_OF(telnet->sub))
        telnet->sub[telnet->sub_length++] = byte;
    telnet->state = TELNET_SUB;
}

/* True if the byte is data. */
static bool take_byte(struct telnet *telnet, uint8_t byte, struct text *out)
{
    switch (telnet->state) {
    case TELNET_DATA:
        telnet->state = byte == TELNET_IAC ? TELNET_COMMAND : TELNET_DATA;
        return byte != TELNET_IAC;
    case TELNET_COMMAND:
        telnet->verb = byte;
        telnet->sub_length = 0;
        telnet->state = byte == SB                     ? TELNET_SUB
                        : byte >= WILL && byte <= DONT ? TELNET_OPTION
                                                       : TELNET_DATA;
        return byte == TELNET_IAC;
    case TELNET_OPTION:
        negotiate(telnet, byte, out);
        telnet->state = TELNET_DATA;
        break;
    case TELNET_SUB:
        if (byte == TELNET_IAC)
            telnet->state = TELNET_SUB_COMMAND;
        else
            add_to_subnegotiation(telnet, byte);
        break;
    case TELNET_SUB_COMMAND:
        telnet->state = TELNET_DATA;
        if (byte == TELNET_IAC)
            add_to_subnegotiation(telnet, byte);
        else
            take_subnegotiation(telnet);
        break;
    }
    return false;
}

bool telnet_in_command(const struct telnet *telnet)
{
    return telnet->state != TELNET_DATA;
}

size_t telnet_receive(struct telnet *telnet, uint8_t *bytes, size_t length, struct text *out)
{
    size_t kept = 0;

    for (size_t i = 0; i < length; i++)
        if (take_byte(telnet, bytes[i], out))
            bytes[kept++] = bytes[i];
    return kept;
}
