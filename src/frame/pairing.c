#include "tap485/pairing.h"

#include <stdlib.h>
#include <string.h>

#include "tap485/alloc.h"
#include "tap485/checksum.h"
#include "tap485/damage.h"
#include "tap485/vc26h.h"

enum {
    EXCHANGES = 256, /* kept, for Modbus/TCP's many at once */
    LATE_REACH = 12, /* how many requests back a late reply is looked for */
    LINKS = 512,
    USUALS = 64,
    SIDES = SIDE_OURS + 1,
    ASCII_ACK = 0x06,
    ASCII_NAK = 0x15,
};

/* A repeat of a write is its reply, unless it comes as late as this. */
static const int64_t longest_write_ns = 900 * NS_PER_MS;

struct exchange {
    uint64_t n; /* 0: none */
    uint64_t fingerprint;
    int64_t end_ns;
    uint16_t link;
    uint16_t transaction;
    int addr, fc;
    enum side side;
    uint8_t asked[ROW_ASKED_MAX];
    uint8_t asked_length;
    struct due due;
    bool damaged;  /* the request itself */
    bool optional; /* no reply is owed */
    bool doubled;  /* it repeated the one before at once */
    bool is_text;  /* Modbus ASCII or #* */
    bool echoed;
    bool answered, seconded;
    bool garbled; /* something came for a reply, but not intact */
};

/* One bus, or one full-duplex link or connection. */
struct link {
    uint64_t current;                 /* the count of exchanges when its last began, or 0 */
    bool asks[SIDES], answers[SIDES]; /* what each side has plainly done */
    bool echoes;
    unsigned plain_run;    /* exchanges in a row without an echo */
    unsigned doubled_run;  /* and in a row whose request came twice */
    int64_t timeout_ns;    /* how long the master last waited in vain, or 0 */
    int64_t slowest_ns;    /* about the longest latency of late */
    enum proto text_proto; /* of its last line of text, or PROTO_JUNK */
    bool after_junk;
};

struct pairing {
    struct exchange exchanges[EXCHANGES];
    uint64_t count;
    struct link links[LINKS];
    struct usual usuals[USUALS];
    int64_t late_ns[ADDR_COUNT]; /* the latency of its last late reply, or 0 */
    bool twinned[ADDR_COUNT];    /* a request to this address has had two replies */
    bool zero_answers;           /* a device answers at the broadcast address */
};

/* What is known of the row in hand. */
struct turn {
    struct row *row;
    struct link *link;
    struct exchange *current; /* or NULL */
    uint64_t fingerprint;
    uint16_t link_number;
    uint16_t transaction;
    bool may_ask, may_answer;
};

struct pairing *pairing_new(void)
{
    return xcalloc(1, sizeof(struct pairing));
}

void pairing_free(struct pairing *pairing)
{
    free(pairing);
}

/* The checksum is among the last bytes, so these tell frames apart. */
static uint64_t fingerprint_of(const struct frame *frame)
{
    uint32_t ends[2];

    memcpy(&ends[0], frame->bytes, sizeof(ends[0]));
    memcpy(&ends[1],
           frame->bytes + frame->length - sizeof(ends[1]) -
               (frame->proto == PROTO_ASCII || frame->proto == PROTO_VC26H ? 2 : 0),
           sizeof(ends[1]));
    return ((uint64_t)ends[0] << 32 | ends[1]) + frame->length;
}

static int64_t silence_since(const struct exchange *exchange, const struct row *row)
{
    if (exchange->end_ns == TIME_UNKNOWN || row->start_ns == TIME_UNKNOWN)
        return TIME_UNKNOWN;
    return row->start_ns > exchange->end_ns ? row->start_ns - exchange->end_ns : 0;
}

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

/* Whether the row follows the open request about as soon as replies do on this link. */
static bool comes_as_reply(const struct turn *turn)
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

static void read_modbus(struct turn *turn)
{
    struct row *row = turn->row;
    struct shape shape = layout_of(row->pdu, row->pdu_length);
    bool exception = row->pdu[0] & EXCEPTION_BIT;

    row->addr = row->pdu[-1];
    row->fc = row->pdu[0] & ~EXCEPTION_BIT;
    if (row->frame.proto == PROTO_TCP)
        turn->transaction = (uint16_t)(row->frame.bytes[0] << 8 | row->frame.bytes[1]);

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

static bool is_as_due(const struct exchange *exchange, const struct row *row)
{
    const struct due *due = &exchange->due;

    if (!due->length || layout_is_refusal(row->pdu, row->pdu_length))
        return true;

    /* A device may confirm another value than was written, but not another register. */
    return row->pdu_length + RTU_OVERHEAD == due->length &&
           memcmp(row->pdu, due->head + 1, due->head_length > 3 ? 3 : 2) == 0;
}

/* The request that the row answers: the open one, or one that the master has given up. */
static struct exchange *find_asked(struct pairing *pairing, const struct turn *turn)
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

static void give_up(struct turn *turn)
{
    const struct exchange *current = turn->current;
    struct row *row = turn->row;

    if (!current || current->answered || current->garbled || current->optional || current->damaged)
        return;
    int64_t waited_ns = silence_since(current, row);

    /* A TCP client may ask again before it has its answer. */
    if (row->frame.proto == PROTO_TCP && waited_ns < NS_PER_S)
        return;
    row->unanswered = current->n;
    row->unanswered_addr = current->addr;
    row->waited_ns = waited_ns;
    if (current->fingerprint == turn->fingerprint)
        row->marks |= ROW_RETRY;

    /* The shorter waits are the timeout alone, and the longer ones have a pause added. */
    int64_t *timeout_ns = &turn->link->timeout_ns;

    if (waited_ns > 50 * NS_PER_MS)
        *timeout_ns =
            !*timeout_ns || waited_ns < *timeout_ns ? waited_ns : *timeout_ns + *timeout_ns / 32;
}

static void remember_usual(struct pairing *pairing, const struct turn *turn)
{
    const struct frame *frame = &turn->row->frame;
    struct usual *usual =
        &pairing->usuals[(turn->fingerprint * 0x9e3779b97f4a7c15U >> 32) % USUALS];

    if (frame->proto == PROTO_RTU && frame->length <= USUAL_SIZE) {
        memcpy(usual->bytes, frame->bytes, frame->length);
        usual->length = (uint8_t)frame->length;
    }
}

static void open_exchange(struct pairing *pairing, struct turn *turn)
{
    struct row *row = turn->row;

    give_up(turn);
    bool doubled = row->marks & ROW_RETRY && row->waited_ns < 20 * NS_PER_MS;
    struct exchange *exchange = &pairing->exchanges[pairing->count++ % EXCHANGES];

    turn->link->current = pairing->count;
    *exchange =
        (struct exchange){.n = row->n,
                          .fingerprint = turn->fingerprint,
                          .end_ns = row->end_ns,
                          .link = turn->link_number,
                          .transaction = turn->transaction,
                          .addr = row->addr,
                          .fc = row->fc,
                          .side = row->frame.side,
                          .is_text = row->frame.proto == PROTO_ASCII || row->addr == ADDR_VC26H,
                          .damaged = !row_ok(row),
                          .doubled = doubled};
    if (exchange->damaged) {
        if (row->frame.length > RTU_MIN && !exchange->is_text)
            layout_due((uint8_t)row->addr, row->frame.bytes + 1, 5 - (row->frame.length < 6),
                       &exchange->due);
        return;
    }
    exchange->asked_length =
        (uint8_t)(row->pdu_length < ROW_ASKED_MAX ? row->pdu_length : ROW_ASKED_MAX);
    memcpy(exchange->asked, row->pdu, exchange->asked_length);
    if (row->addr == ADDR_VC26H) {
        /* It may switch off before it answers, and with no checksum, an unknown command may be
         * noise. */
        exchange->optional =
            memcmp(exchange->asked, "RST", 3) == 0 || !vc26h_command_of(row->pdu, row->pdu_length);
        return;
    }
    layout_due((uint8_t)row->addr, row->pdu, row->pdu_length, &exchange->due);
    remember_usual(pairing, turn);
    if (row->addr == 0 && !pairing->zero_answers && row->frame.proto != PROTO_TCP &&
        (layout_is_write(row->fc) || !layout_is_standard(row->fc))) {
        exchange->optional = true;
        row->marks |= ROW_BROADCAST;
    }
}

static void link_to(struct row *row, const struct exchange *exchange)
{
    row->request = exchange->n;
    row->latency_ns = silence_since(exchange, row);
    row->asked_length = exchange->asked_length;
    memcpy(row->asked, exchange->asked, sizeof(row->asked));
}

/* With no sides to go by, an echo shows as every request coming twice before its reply. */
static void learn_habits(struct link *link, const struct exchange *exchange, int64_t latency_ns,
                         uint64_t reply_fingerprint)
{
    link->slowest_ns = latency_ns > link->slowest_ns ? latency_ns : link->slowest_ns / 32 * 31;

    if (exchange->fingerprint == reply_fingerprint && !exchange->echoed)
        return; /* this may have been the echo */
    link->plain_run = exchange->echoed || exchange->doubled ? 0 : link->plain_run + 1;
    link->doubled_run = exchange->doubled ? link->doubled_run + 1 : 0;
    link->echoes = !link->plain_run && (link->echoes || link->doubled_run >= 2);
}

static void close_exchange(struct pairing *pairing, struct turn *turn)
{
    struct row *row = turn->row;
    struct exchange *exchange = find_asked(pairing, turn);

    if (row->addr == ADDR_VC26H ? row->pdu[0] == ASCII_NAK
                                : layout_is_refusal(row->pdu, row->pdu_length))
        row->marks |= ROW_REFUSAL;
    pairing->zero_answers |= row->addr == 0;
    if (!exchange) {
        row->marks |= ROW_UNASKED;
        return;
    }
    link_to(row, exchange);
    exchange->seconded = exchange->answered;
    pairing->twinned[row->addr] |= exchange->seconded;
    if (exchange->answered)
        row->marks |= ROW_SECOND;
    else if (exchange != turn->current && row->frame.proto != PROTO_TCP)
        row->marks |= ROW_LATE;
    else if (!exchange->damaged)
        learn_habits(turn->link, exchange, row->latency_ns, turn->fingerprint);
    if (!exchange->damaged && !(row->marks & ROW_MALFORMED) && !is_as_due(exchange, row))
        row->marks |= ROW_MISMATCH;
    if (row->marks & ROW_LATE && row->latency_ns != TIME_UNKNOWN)
        pairing->late_ns[row->addr] = row->latency_ns;
    exchange->answered = true;
}

static void place_frame(struct pairing *pairing, struct turn *turn)
{
    struct row *row = turn->row;

    turn->fingerprint = fingerprint_of(&row->frame);
    if (row->frame.proto == PROTO_VC26H)
        read_star(turn);
    else
        read_modbus(turn);
    row->dir = direct(pairing, turn);

    if (row->dir == DIR_ECHO) {
        turn->current->echoed = turn->link->echoes = true;
    } else if (row->dir == DIR_REQUEST) {
        turn->link->asks[row->frame.side] |= !turn->may_answer;
        open_exchange(pairing, turn);
    } else {
        turn->link->answers[row->frame.side] |= !turn->may_ask;
        close_exchange(pairing, turn);
    }
    if (row->frame.proto == PROTO_ASCII || row->frame.proto == PROTO_VC26H)
        turn->link->text_proto = row->frame.proto;
    turn->link->after_junk = false;
}

/* On a bus that carries lines of text, junk may be one of those. */
static bool judge_as_line(const struct turn *turn, bool open, struct verdict *verdict)
{
    const struct frame *frame = &turn->row->frame;
    const struct exchange *current = turn->current;
    enum damage damage =
        turn->link->text_proto != PROTO_JUNK ? damage_judge_line(frame) : DAMAGE_UNKNOWN;

    if (damage == DAMAGE_UNKNOWN)
        return false;
    *verdict = (struct verdict){
        damage, damage == DAMAGE_TAIL_LOST, DIR_REQUEST, ADDR_VC26H, FC_NONE, false};
    if (open && current->is_text && !current->damaged) {
        verdict->dir = DIR_REPLY;
        verdict->addr = current->addr;
        verdict->fc = current->fc;
    } else if (turn->link->text_proto == PROTO_ASCII) {
        bool legible = frame->bytes[0] == ':' && hex_digit(frame->bytes[1]) >= 0 &&
                       hex_digit(frame->bytes[2]) >= 0;

        verdict->dir = legible ? DIR_REQUEST : DIR_UNKNOWN;
        verdict->addr =
            legible ? hex_digit(frame->bytes[1]) * 16 + hex_digit(frame->bytes[2]) : ADDR_NONE;
    }
    return true;
}

static struct verdict judge_junk(const struct pairing *pairing, const struct turn *turn, bool open)
{
    const struct frame *frame = &turn->row->frame;
    const struct exchange *current = turn->current;
    const struct due *due =
        open && !current->is_text && current->due.head_length ? &current->due : NULL;
    struct verdict verdict = damage_judge(frame, due, pairing->usuals, USUALS);

    /* A damaged request is seldom answered. */
    if (due && current->damaged && !(verdict.proven && comes_as_reply(turn)))
        verdict = damage_judge(frame, NULL, pairing->usuals, USUALS);
    if (verdict.proven || verdict.damage == DAMAGE_STRAY || judge_as_line(turn, open, &verdict))
        return verdict;
    if (open && current->is_text && !current->damaged && frame->length >= RTU_MIN)
        return (struct verdict){DAMAGE_GARBLED, 0, DIR_REPLY, current->addr, current->fc, false};
    return verdict;
}

static void place_junk(struct pairing *pairing, struct turn *turn)
{
    struct row *row = turn->row;
    struct exchange *current = turn->current;
    bool open = current && !current->answered && !current->garbled && !current->optional;
    struct verdict verdict = judge_junk(pairing, turn, open);

    if (verdict.dir == DIR_REQUEST && open && turn->link->echoes && !current->echoed &&
        verdict.addr == current->addr) {
        /* What came back is what the devices heard, so no reply is owed. */
        verdict.dir = DIR_ECHO;
        current->echoed = current->optional = true;
    }
    row->damage = verdict.damage;
    row->damage_size = verdict.size;
    row->dir = verdict.dir;
    row->addr = verdict.addr;
    row->fc = verdict.fc;

    if (row->dir == DIR_REQUEST) {
        open_exchange(pairing, turn);
    } else if (row->dir == DIR_REPLY && open && row->addr == current->addr) {
        link_to(row, current);
        current->garbled = true;
    } else if (row->dir != DIR_ECHO && row->frame.length >= RTU_MIN &&
               row->damage != DAMAGE_STRAY) {
        turn->link->after_junk = true;
        if (open)
            current->garbled = true;
    }
}

void pairing_place(struct pairing *pairing, struct row *row)
{
    uint16_t number = row->frame.stream / 2 % LINKS;
    struct turn turn = {.row = row, .link = &pairing->links[number], .link_number = number};

    if (turn.link->current && pairing->count - turn.link->current < EXCHANGES)
        turn.current = &pairing->exchanges[(turn.link->current - 1) % EXCHANGES];
    row->addr = row->unanswered_addr = ADDR_NONE;
    row->fc = FC_NONE;
    row->latency_ns = row->waited_ns = TIME_UNKNOWN;
    if (row_ok(row))
        place_frame(pairing, &turn);
    else
        place_junk(pairing, &turn);
}
