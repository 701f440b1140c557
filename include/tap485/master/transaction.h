/* One exchange at a time: waiting for our turn, sending, and telling the answer from all else. */
#ifndef TAP485_MASTER_TRANSACTION_H
#define TAP485_MASTER_TRANSACTION_H

#include "tap485/device/slots.h"
#include "tap485/master/job.h"
#include "tap485/master/other_masters.h"
#include "tap485/run/live.h"

enum { REQUEST_MAX = 264, PENDING_REPLIES_MAX = 16 };

/* The exceptions that a gateway sends in the name of a device that it cannot reach. */
enum { GATEWAY_NO_PATH = 10, GATEWAY_NO_ANSWER = 11 };

enum outcome {
    ANSWERED,
    REFUSED,
    DAMAGED, /* something came, but not a sound answer */
    SILENT,  /* nothing came, or a gateway said that the device did not answer */
    ABORTED, /* the job has ended */
};

struct request {
    uint8_t bytes[REQUEST_MAX];
    size_t length;
    int addr, fc;
    size_t reply_length; /* the most that is expected */
    int64_t slow_ns;     /* what its function takes, on top of the timeout */
    bool broadcast;      /* nobody answers: a broadcast, or a request that has no reply */
    bool any_layout;     /* an answer need not be of the size that its function calls for */
    bool shown;          /* its rows are the job's output */
};

/* A row with its own copy of the bytes. */
struct answer {
    struct row row;
    uint8_t bytes[FRAME_MAX], scratch[FRAME_MAX];
    bool unsure;      /* it is the request again, and may be only the adapter's echo */
    bool in_progress; /* when REFUSED: it is exception 5, so the request was accepted */
    int gateway_code; /* when SILENT: the gateway's exception, or 0 */
    char problem[ROW_PROBLEM_SIZE]; /* when DAMAGED */
};

/* Requests to one device and function that got no answer, and may get one yet. */
struct pending_reply {
    struct request request; /* the first */
    unsigned count;
    bool mixed;       /* they are not all the same */
    bool written_off; /* the device answers again, so it ends with its quiet time */
    int64_t sent_ns, quiet_until_ns;
};

struct job;

/* The live lock guards all of it. */
struct transaction {
    struct live *live;
    int64_t since_ns;
    struct other_masters other_masters;
    uint64_t other_row; /* their last request */
    bool insisted;
    enum { ECHO_UNKNOWN, ECHO_NONE, ECHO_HEARD } echo;
    bool strays; /* the line leaves a stray byte where no device answers */
    struct pending_reply pending_replies[PENDING_REPLIES_MAX];
    enum { UNMET, ALONE, TWINS } company[ADDR_COUNT]; /* whether one request gets two answers */
    bool answers[ADDR_COUNT];                         /* who has answered us, however late */

    int64_t sent_ns;   /* the end of our last frame */
    int64_t framed_ns; /* when the last byte that is in a row came */

    /* The exchange under way, or the last one. */
    struct job *job; /* NULL between exchanges */
    struct request request;
    uint64_t request_row;
    unsigned copies; /* of the request, that have come back */
    unsigned replies;
    enum outcome outcome;
    int stranger;  /* another address that answered unasked, or ADDR_NONE */
    bool hopeless; /* the reply has come, damaged, or a gateway has given up */
    struct answer *answer;
};

/* When the line will have been silent for long enough. With the lock held. */
int64_t transaction_silent_ns(const struct transaction *transaction);

/* Waits until the bus is ours to use. False if the job has ended instead. */
bool transaction_await_turn(struct job *job, const struct request *request);

/*
 * Sends once, and leaves any answer in `job->answer`. `doubtful` tells that the answer could be a
 * late one to another request.
 */
enum outcome transaction_exchange(struct job *job, const struct request *request,
                                  int64_t timeout_ns, bool *doubtful);

/* Forgets who answered and what is owed, as after a change of the line. */
void transaction_forget(struct transaction *transaction);

/* A character's time; that of 9600 baud if the rate is not known. With the lock held. */
int64_t transaction_char_ns(const struct transaction *transaction);

#endif
