/*
 * A queue of bytes between threads that never makes the writer wait for the reader. A backlog stays
 * in memory up to a megabyte, and the rest waits in an unnamed file in $TMPDIR or /var/tmp.
 */
#ifndef TAP485_RUN_QUEUE_H
#define TAP485_RUN_QUEUE_H

#include <stdbool.h>

#include "tap485/base/text.h"

#define QUEUE_BACKLOG_MAX (INT64_C(1) << 30)

struct queue;

struct queue_part {
    const void *bytes;
    size_t length;
};

struct queue *queue_new(void);
void queue_free(struct queue *queue);

/* Adds all of the parts, or none: when it has ended, or there is no room left for the backlog. */
bool queue_put(struct queue *queue, const struct queue_part *parts, size_t count);

/* Nothing more can be put, but what is there can still be taken. */
void queue_end(struct queue *queue);

/*
 * Replaces `batch` by the oldest puts, each of them whole; by nothing at the deadline. False when
 * the queue has ended and is empty. One thread takes.
 */
bool queue_take(struct queue *queue, struct text *batch, int64_t deadline_ns);

/*
 * For the reader: whether the last batch is empty because it could not be read from the file. That
 * loses about a megabyte of whole puts, and the later ones still come.
 */
bool queue_lost(const struct queue *queue);
#define QUEUE_LOST_TEXT "a part of the backlog could not be read back from $TMPDIR or /var/tmp"

#endif
