/* Chunks that wait their turn. It keeps a copy of their bytes and flags. Start from {0}. */
#ifndef TAP485_CAPTURE_QUEUE_H
#define TAP485_CAPTURE_QUEUE_H

#include "tap485/chunk.h"
#include "tap485/text.h"

struct queue {
    struct chunk *chunks;
    size_t count, capacity, next;
    struct text bytes;
    size_t next_byte;
};

void queue_free(struct queue *queue);
void queue_push(struct queue *queue, const struct chunk *chunk);

/* False when it is empty. The chunk's bytes last until the next push. */
bool queue_pop(struct queue *queue, struct chunk *chunk);

#endif
