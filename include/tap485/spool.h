/*
 * A queue of bytes between threads that never makes the giver wait for the taker. A backlog stays
 * in memory up to a megabyte, and the rest waits in an unnamed file in $TMPDIR or /var/tmp.
 */
#ifndef TAP485_SPOOL_H
#define TAP485_SPOOL_H

#include <stdbool.h>

#include "tap485/text.h"

#define SPOOL_BACKLOG_MAX (INT64_C(1) << 30)

struct spool;

struct spool_part {
    const void *bytes;
    size_t length;
};

struct spool *spool_new(void);
void spool_free(struct spool *spool);

/* Adds all of the parts, or none: when it has ended, or there is no room left for the backlog. */
bool spool_put(struct spool *spool, const struct spool_part *parts, size_t count);

/* Nothing more can be put, but what is there can still be taken. */
void spool_end(struct spool *spool);

/*
 * Replaces `batch` by the oldest puts, each of them whole; by nothing at the deadline. False when
 * the spool has ended and is empty. One thread takes.
 */
bool spool_take(struct spool *spool, struct text *batch, int64_t deadline_ns);

#endif
