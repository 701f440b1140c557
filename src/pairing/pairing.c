#include "tap485/pairing/pairing.h"

#include <stdlib.h>
#include <string.h>

#include "conversation.h"
#include "tap485/base/alloc.h"
#include "tap485/protocols/vc26h/vc26h.h"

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

static void remember_request(struct pairing *pairing, const struct turn *turn)
{
    const struct frame *frame = &turn->row->frame;
    struct known_request *usual =
        &pairing->known_requests[(turn->fingerprint * 0x9e3779b97f4a7c15U >> 32) % KNOWN_REQUESTS];

    if (frame->proto == PROTO_RTU && frame->length <= KNOWN_REQUEST_SIZE) {
        memcpy(usual->bytes, frame->bytes, frame->length);
        usual->length = (uint8_t)frame->length;
    }
}

static void open_exchange(struct pairing *pairing, struct turn *turn)
{
    struct row *row = turn->row;

    if (turn->current && turn->current->answered && !turn->current->seconded)
        pairing->twinned[turn->current->addr] = false;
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
        /* It may switch off before it answers; and an unknown command may be noise. */
        exchange->optional =
            memcmp(exchange->asked, "RST", 3) == 0 || !vc26h_command_of(row->pdu, row->pdu_length);
        return;
    }
    layout_due((uint8_t)row->addr, row->pdu, row->pdu_length, &exchange->due);
    remember_request(pairing, turn);
    exchange->optional = layout_is_unanswered(row->pdu, row->pdu_length);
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

    if (row->addr == ADDR_VC26H ? row->pdu[0] == ASCII_NAK : is_refusal(exchange, row))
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
    row->dir = direct_frame(pairing, turn);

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
