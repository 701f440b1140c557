/*
 * Runs an order on a live run, on the caller's thread and without the live lock. A `struct
 * transaction` belongs to one bus. From job to job it remembers other masters, echo, and late
 * replies.
 */
#ifndef TAP485_MASTER_JOB_H
#define TAP485_MASTER_JOB_H

#include <stdatomic.h>

#include "tap485/master/master.h"
#include "tap485/master/order.h"
#include "tap485/output/output.h"

/* The caller's callbacks: a script's or the screens'. All but `ask` must not block, and any may be
 * NULL. */
struct job_host {
    /* False declines. A script has no `ask`, and confirms with options instead. */
    bool (*ask)(void *context, const struct question *question, char answer[MASTER_TEXT_SIZE]);
    void (*progress)(void *context, const char *message, uint64_t done, uint64_t total);
    void (*warn)(void *context, const char *message);
    void (*print)(void *context, const struct text *lines);
    enum output_format format;
    const atomic_bool *cancelled; /* follow setting it with live_wake */
    void *context;
};

struct transaction;

/*
 * It listens from now on. `live` must be active, and outlast it. `protocol` frames the Modbus
 * requests; NULL is the default.
 */
struct transaction *transaction_new(struct live *live, const struct protocol *protocol);
void transaction_free(struct transaction *transaction);

/* Leaves the result or the error in `message`. */
enum job_state job_run(struct transaction *transaction, const struct order *order,
                       const struct job_host *host, struct error *message);

#endif
