/*
 * Which way a good frame goes. Most layouts say; for the rest, such as a write and its reply, it
 * takes the open request, the side that the source gives, and the time.
 */
#include <string.h>

#include "conversation.h"

enum { LATE_REACH = 12 }; /* how many requests back a late reply is looked for */

/* A repeat of a write is its reply, unless it comes as late as this. */
static const int64_t longest_write_ns = 900 * NS_PER_MS;

/* RST, RS? and RD? are commands, though they begin like the answers RS and RD. */
static void read_star(struct turn *turn)
{
    struct row *row = turn->row;
    const uint8_t *text = row->pdu;
    bool data = text[0] == 'R' && (text[1] == 'S' || text[1] == 'D') &&
                !(row->pdu_length > 2 && (text[2] == '?' || text[2] == 'T'));

    row->addr = ADDR_VC26H;
    turn->may_answer = data || text[0] == ASCII_ACK || text[0] == ASCII_NAK;
    turn->may_ask = !turn->may_answer;
}

bool comes_as_reply(const struct turn *turn)
{
    int64_t silence_ns = silence_since(turn->current, turn->row);

    return silence_ns != TIME_UNKNOWN &&
           silence_ns <= turn->link->slowest_ns * 3 / 2 + 20 * NS_PER_MS;
}

/* Laid out as a request, but of an absurd size or with the due byte count, where a reply is due. */
static bool is_bent_reply(const struct turn *turn, const struct shape *shape)
{
    const struct exchange *current = turn->current;
    const struct row *row = turn->row;

    if (!current || current->answered || current->addr != row->addr || current->fc != row->fc ||
        current->fingerprint == turn->fingerprint || !layout_is_common(row->fc) ||
        row->frame.side == SIDE_SENT || row->frame.side == SIDE_OURS)
        return false;
    return shape->fit == FIT_LOOSE || (current->due.head_length == 3 &&
                                       row->pdu[1] == current->due.head[2] && comes_as_reply(turn));
}

/* A reply with a byte count of two bytes. If it holds one register, it also spells a request. */
static bool is_wide_reply(const struct pairing *pairing, const struct turn *turn,
                          const struct shape *shape)
{
    const struct exchange *current = turn->current;
    const struct row *row = turn->row;

    if (!current || current->answered || current->addr != row->addr ||
        layout_wide_reply(row->pdu, row->pdu_length, &current->due) != row->pdu_length)
        return false;
    if (!shape->request || shape->fit == FIT_LOOSE)
        return true;
    if (current->fingerprint == turn->fingerprint || pairing->count_width[row->addr] == 1)
        return false;
    if (row->frame.side != SIDE_UNKNOWN && current->side != SIDE_RECEIVED)
        return row->frame.side != current->side;
    if (silence_since(current, row) == TIME_UNKNOWN)
        return pairing->count_width[row->addr] == 2;
    return comes_as_reply(turn);
}

/* Makers use codes from 0x80 up as functions too. An exception needs something to refer to. */
static bool is_exception(struct pairing *pairing, const struct turn *turn)
{
    const struct row *row = turn->row;

    if (!(row->pdu[0] & EXCEPTION_BIT))
        return false;
    return layout_is_standard(row->fc) ? row->pdu_length == 2 || find_asked(pairing, turn)
                                       : find_asked(pairing, turn) != NULL;
}

static void read_modbus(struct pairing *pairing, struct turn *turn)
{
    struct row *row = turn->row;
    struct shape shape = layout_of(row->pdu, row->pdu_length);

    row->addr = row->pdu[-1];
    row->fc = row->pdu[0] & ~EXCEPTION_BIT;
    if (row->frame.proto == PROTO_TCP)
        turn->transaction = (uint16_t)(row->frame.bytes[0] << 8 | row->frame.bytes[1]);
    bool exception = is_exception(pairing, turn);

    if (!exception && row->pdu[0] & EXCEPTION_BIT) {
        row->fc = row->pdu[0];
        shape = (struct shape){0};
    }
    if (is_wide_reply(pairing, turn, &shape)) {
        pairing->count_width[row->addr] = 2;
        turn->may_answer = true;
        return;
    }
    if (row->fc == 3 && shape.reply && shape.fit == FIT_FAIR)
        pairing->count_width[row->addr] = 1;

    /* Function 8 may carry any amount of data, and 43 has other uses than 14. */
    if (!shape.length && layout_is_standard(row->fc) && row->fc != 8 && row->fc != 43)
        row->marks |= ROW_MALFORMED;

    /* Another maker may use an instrument's codes the other way round. */
    bool known = shape.length && (layout_is_standard(row->fc) || shape.fit > FIT_LOOSE);
    bool counted = row->pdu_length > 5 && row->pdu[1] + 2U == row->pdu_length;

    if (shape.request && !shape.reply && is_bent_reply(turn, &shape)) {
        row->marks |= ROW_MALFORMED;
        known = false;
    }
    turn->may_answer = !known || shape.reply;
    turn->may_ask = known ? shape.request : !exception && (turn->current || !counted);
}

static bool is_addressed(const struct exchange *exchange, const struct turn *turn)
{
    return exchange->n && exchange->link == turn->link_number &&
           exchange->addr == turn->row->addr && exchange->fc == turn->row->fc &&
           exchange->transaction == turn->transaction;
}

/* A device may confirm another value than was written, but not another register. */
static bool confirms(const struct expected_reply *due, const struct row *row)
{
    return row->pdu_length + RTU_OVERHEAD == due->length &&
           memcmp(row->pdu, due->head + 1, due->head_length > 3 ? 3 : 2) == 0;
}

bool is_as_due(const struct exchange *exchange, const struct row *row)
{
    const struct expected_reply *due = &exchange->due;

    return !due->length || layout_is_refusal(row->pdu, row->pdu_length) || confirms(due, row) ||
           layout_wide_reply(row->pdu, row->pdu_length, due) == row->pdu_length;
}

bool is_refusal(const struct exchange *exchange, const struct row *row)
{
    if (row->pdu[0] & EXCEPTION_BIT)
        return row->fc != row->pdu[0];

    /* FF FF also starts the confirmation of a write to register 65535. */
    return layout_is_refusal(row->pdu, row->pdu_length) &&
           !(exchange && confirms(&exchange->due, row));
}

struct exchange *find_asked(struct pairing *pairing, const struct turn *turn)
{
    struct exchange *current = turn->current;
    bool addressed = current && is_addressed(current, turn);
    bool tcp = turn->row->frame.proto == PROTO_TCP;
    struct exchange *answered = addressed ? current : NULL;

    if (addressed && !current->answered && is_as_due(current, turn->row))
        return current;
    if (current && current->damaged && !current->answered &&
        (current->addr == turn->row->addr || current->fc == turn->row->fc))
        return current;
    if (turn->link->after_junk && !tcp)
        return addressed && !current->answered ? current : NULL;

    for (uint64_t back = 0; back < (tcp ? EXCHANGES : LATE_REACH) && back < pairing->count;
         back++) {
        struct exchange *exchange = &pairing->exchanges[(pairing->count - 1 - back) % EXCHANGES];

        if (exchange == current || !is_addressed(exchange, turn) ||
            !(tcp || is_as_due(exchange, turn->row)))
            continue;
        if (!exchange->answered && !exchange->garbled && !exchange->damaged)
            return exchange;
        if (!answered && back == 1 && exchange->answered && current && !current->answered)
            answered = exchange;
    }
    return answered;
}

static bool comes_at_once(const struct turn *turn)
{
    int64_t silence_ns = silence_since(turn->current, turn->row);

    return silence_ns != TIME_UNKNOWN && silence_ns < line_char_ns(&turn->row->frame.line);
}

/* The row is the open request, byte for byte: its echo, its reply, or a retry. */
static enum direction direct_repeat(const struct turn *turn)
{
    const struct exchange *current = turn->current;
    const struct link *link = turn->link;
    enum side side = turn->row->frame.side;
    int64_t silence_ns = silence_since(current, turn->row);
    bool crossed = side != current->side;
    bool may_answer = turn->may_answer && !current->optional &&
                      (current->due.length || crossed || turn->row->fc == 8);

    if (!crossed && side != SIDE_UNKNOWN && !link->answers[side] &&
        (side != SIDE_RECEIVED || link->answers[SIDE_SENT] || link->answers[SIDE_OURS]))
        return DIR_REQUEST;
    if (!current->echoed && turn->row->frame.proto != PROTO_TCP) {
        bool soon = silence_ns == TIME_UNKNOWN || silence_ns < 40 * NS_PER_MS;

        if (crossed ? !turn->may_answer || link->echoes : link->echoes && soon)
            return DIR_ECHO;
        if (!link->plain_run && comes_at_once(turn) && !may_answer)
            return DIR_ECHO;
    }
    if (!may_answer)
        return DIR_REQUEST;
    if (crossed || silence_ns == TIME_UNKNOWN)
        return DIR_REPLY;
    int64_t limit_ns = link->timeout_ns ? link->timeout_ns * 7 / 8 : longest_write_ns;

    return silence_ns < limit_ns && silence_ns < longest_write_ns ? DIR_REPLY : DIR_REQUEST;
}

static enum direction direct(struct pairing *pairing, const struct turn *turn)
{
    const struct exchange *current = turn->current;
    const struct link *link = turn->link;
    enum side side = turn->row->frame.side;

    if (!turn->may_ask)
        return DIR_REPLY;
    if (turn->may_answer && turn->row->frame.proto == PROTO_TCP && turn->row->frame.networked &&
        !link->asks[SIDE_RECEIVED] && !link->answers[SIDE_SENT])
        return side == SIDE_SENT ? DIR_REQUEST : DIR_REPLY;
    if (current && !current->answered && current->fingerprint == turn->fingerprint)
        return direct_repeat(turn);
    if (!turn->may_answer)
        return DIR_REQUEST;
    if (current && current->answered && !current->seconded &&
        current->fingerprint == turn->fingerprint && pairing->twinned[current->addr])
        return DIR_REPLY;
    if (side != SIDE_UNKNOWN && link->asks[side] != link->answers[side] &&
        (link->answers[side] || side != SIDE_RECEIVED))
        return link->asks[side] ? DIR_REQUEST : DIR_REPLY;

    const struct exchange *asked = find_asked(pairing, turn);

    if (!asked || asked->answered)
        return DIR_REQUEST;
    if (asked->damaged)
        return asked->addr == turn->row->addr && asked->fc == turn->row->fc && comes_as_reply(turn)
                   ? DIR_REPLY
                   : DIR_REQUEST;
    if (asked != current && turn->row->frame.proto != PROTO_TCP) {
        int64_t silence_ns = silence_since(asked, turn->row);

        /* A write again, or its late reply? The device's last late reply is the measure. */
        if (silence_ns == TIME_UNKNOWN || silence_ns >= pairing->late_ns[asked->addr] * 3 / 2)
            return DIR_REQUEST;
    }
    return !asked->optional && (is_as_due(asked, turn->row) || turn->row->marks & ROW_MALFORMED ||
                                side != asked->side)
               ? DIR_REPLY
               : DIR_REQUEST;
}

enum direction direct_frame(struct pairing *pairing, struct turn *turn)
{
    if (turn->row->frame.proto == PROTO_VC26H)
        read_star(turn);
    else
        read_modbus(pairing, turn);
    return direct(pairing, turn);
}
