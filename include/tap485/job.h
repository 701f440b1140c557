/*
 * Carrying out an order on a live run, on the caller's thread and without the live lock. A talker
 * is our voice on one bus: it remembers, from job to job, what it has heard and is still owed.
 */
#ifndef TAP485_JOB_H
#define TAP485_JOB_H

#include <stdatomic.h>

#include "tap485/master.h"
#include "tap485/order.h"
#include "tap485/output.h"

/* Whom a job works for. All but `ask` must not block, and any may be NULL. */
struct job_host {
    /* False declines. A script has no `ask`, and what it would be asked takes an option. */
    bool (*ask)(void *context, const struct question *question, char answer[MASTER_TEXT_SIZE]);
    void (*progress)(void *context, const char *message, uint64_t done, uint64_t total);
    void (*warn)(void *context, const char *message);
    void (*print)(void *context, const struct text *lines);
    enum output_format format;
    const atomic_bool *cancelled; /* follow setting it with live_wake */
    void *context;
};

struct talker;

/* It listens from now on. `live` must be active, and outlast it. */
struct talker *talker_new(struct live *live);
void talker_free(struct talker *talker);

/* Leaves in `message` what came of it, whether good or bad. */
enum job_state job_run(struct talker *talker, const struct order *order,
                       const struct job_host *host, struct error *message);

#endif
