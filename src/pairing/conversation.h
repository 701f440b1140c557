/* What pairing remembers of the conversation, for the files that follow it. */
#ifndef TAP485_PAIRING_CONVERSATION_H
#define TAP485_PAIRING_CONVERSATION_H

#include "tap485/protocols/modbus/damage.h"

enum {
    EXCHANGES = 256, /* kept, for Modbus/TCP's many at once */
    LINKS = 512,
    KNOWN_REQUESTS = 64,
    SIDES = SIDE_OURS + 1,
    ASCII_ACK = 0x06,
    ASCII_NAK = 0x15,
};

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
    struct expected_reply due;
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
    struct known_request known_requests[KNOWN_REQUESTS];
    int64_t late_ns[ADDR_COUNT];     /* the latency of its last late reply, or 0 */
    bool twinned[ADDR_COUNT];        /* its last answered request had two replies */
    uint8_t count_width[ADDR_COUNT]; /* of the byte count in its replies to function 3, or 0 */
    bool zero_answers;               /* a device answers at the broadcast address */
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

static inline int64_t silence_since(const struct exchange *exchange, const struct row *row)
{
    if (exchange->end_ns == TIME_UNKNOWN || row->start_ns == TIME_UNKNOWN)
        return TIME_UNKNOWN;
    return row->start_ns > exchange->end_ns ? row->start_ns - exchange->end_ns : 0;
}

/* direction.c: sets a good frame's address and function, and says which way it goes. */
enum direction direct_frame(struct pairing *pairing, struct turn *turn);

/* The request that the row answers: the open one, or one that the master has given up. */
struct exchange *find_asked(struct pairing *pairing, const struct turn *turn);

/* Whether a reply has the size, or the register, that the request called for. */
bool is_as_due(const struct exchange *exchange, const struct row *row);

/* Whether a Modbus reply says no. `exchange` is its request, or NULL. */
bool is_refusal(const struct exchange *exchange, const struct row *row);

/* Whether the row follows the open request about as soon as replies do on this link. */
bool comes_as_reply(const struct turn *turn);

/* junk.c: what a bad frame was likely to be. `open` says that a reply is still owed. */
struct verdict judge_junk(const struct pairing *pairing, const struct turn *turn, bool open);

#endif
