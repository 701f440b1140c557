#include "engine.h"

#include "tap485/base/alloc.h"

bool event_put(struct queue *queue, const struct event *event)
{
    const struct chunk *chunk = &event->chunk;
    const struct queue_part parts[] = {
        {event, sizeof(*event)},
        {chunk->bytes, chunk->bytes ? chunk->length : 0},
        {chunk->flags, chunk->flags ? chunk->length : 0},
    };

    return queue_put(queue, parts, COUNT_OF(parts));
}

bool event_next(struct cursor *batch, struct event *event)
{
    const uint8_t *head = cursor_take(batch, sizeof(*event));

    if (!head)
        return false;
    memcpy(event, head, sizeof(*event));
    if (event->chunk.bytes)
        event->chunk.bytes = cursor_take(batch, event->chunk.length);
    if (event->chunk.flags)
        event->chunk.flags = cursor_take(batch, event->chunk.length);
    return true;
}
