/*
 * The exchanges of a capture, found by their requests. It owns its copies of them. Start from {0},
 * add rows, sort, and end with recorded_free.
 */
#ifndef TAP485_REPLAY_RECORDED_H
#define TAP485_REPLAY_RECORDED_H

#include "tap485/model/row.h"

enum { RECORDED_MAX = 1000000, RECORDED_OPEN = 256 };

struct recorded_exchange {
    uint64_t n; /* of the request */
    int64_t latency_ns;
    int device; /* its family and address, as one number */
    size_t request_length, reply_length;
    size_t turn;    /* in the first with this request: which of them answers next */
    uint8_t pdus[]; /* the request's, then the reply's */
};

struct recorded {
    struct recorded_exchange **exchanges;
    size_t count, capacity;
    struct recorded_exchange *open[RECORDED_OPEN]; /* requests that may yet be answered */
    bool full;
    struct line line;
};

struct recorded_reply {
    uint8_t pdu[FRAME_MAX];
    size_t length;
    int64_t latency_ns;
};

void recorded_free(struct recorded *recorded);
row_sink recorded_add;
void recorded_sort(struct recorded *recorded);

/*
 * The next of the replies that this request had, starting again after the last. A read that was
 * never asked in this form is answered from a recorded one that covers it. False if there is none.
 */
bool recorded_answer(struct recorded *recorded, const struct row *request,
                     struct recorded_reply *reply);

#endif
