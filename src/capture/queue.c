#include "queue.h"

#include <stdlib.h>

#include "tap485/alloc.h"

void queue_free(struct queue *queue)
{
    free(queue->chunks);
    text_free(&queue->bytes);
    *queue = (struct queue){0};
}

void queue_push(struct queue *queue, const struct chunk *chunk)
{
    if (queue->next == queue->count) {
        queue->next = queue->count = queue->next_byte = 0;
        text_truncate(&queue->bytes, 0);
    }
    if (queue->count == queue->capacity)
        queue->chunks = xgrow(queue->chunks, &queue->capacity, queue->count + 1, sizeof(*chunk));
    queue->chunks[queue->count++] = *chunk;
    if (chunk->bytes)
        text_append(&queue->bytes, chunk->bytes, chunk->length);
    if (chunk->flags)
        text_append(&queue->bytes, chunk->flags, chunk->length);
}

static const uint8_t *take_bytes(struct queue *queue, size_t count)
{
    queue->next_byte += count;
    return (const uint8_t *)text_string(&queue->bytes) + queue->next_byte - count;
}

bool queue_pop(struct queue *queue, struct chunk *chunk)
{
    if (queue->next == queue->count)
        return false;
    *chunk = queue->chunks[queue->next++];
    if (chunk->bytes)
        chunk->bytes = take_bytes(queue, chunk->length);
    if (chunk->flags)
        chunk->flags = take_bytes(queue, chunk->length);
    return true;
}
