#include "tap485/run/queue.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tap485/base/alloc.h"
#include "tap485/base/temp_file.h"
#include "tap485/base/thread.h"

enum {
    BLOCK_SIZE = 1 << 20,
    BLOCKS_WITHOUT_FILE = 8, /* how far memory may grow when the file takes no more */
    BLOCKS_MAX = QUEUE_BACKLOG_MAX / BLOCK_SIZE,
};

struct queue {
    pthread_mutex_t mutex;
    pthread_cond_t filled;
    bool ended;

    /* The file holds older blocks from `head` up to `tail`. */
    struct text newest;
    size_t spill_at;
    int file;
    off_t head, tail;

    /* Their lengths are kept here, so that a block that cannot be read takes no other with it. */
    size_t lengths[BLOCKS_MAX];
    size_t blocks_put, blocks_taken;
    bool lost; /* used only by the reader */
};

struct queue *queue_new(void)
{
    struct queue *queue = xcalloc(1, sizeof(*queue));

    pthread_mutex_init(&queue->mutex, NULL);
    condition_init(&queue->filled);
    queue->spill_at = BLOCK_SIZE;
    queue->file = -1;
    return queue;
}

void queue_free(struct queue *queue)
{
    if (!queue)
        return;
    if (queue->file >= 0)
        close(queue->file);
    text_free(&queue->newest);
    pthread_cond_destroy(&queue->filled);
    pthread_mutex_destroy(&queue->mutex);
    free(queue);
}

static bool spill(struct queue *queue)
{
    ssize_t size = (ssize_t)queue->newest.length;

    if (queue->file < 0)
        queue->file = temp_file_open(temp_folder());
    if (queue->file < 0 || queue->tail - queue->head + size > QUEUE_BACKLOG_MAX)
        return false;
    if (pwrite(queue->file, queue->newest.data, queue->newest.length, queue->tail) != size)
        return false;
    queue->lengths[queue->blocks_put++ % BLOCKS_MAX] = queue->newest.length;
    queue->tail += size;
    text_truncate(&queue->newest, 0);
    return true;
}

static bool make_room(struct queue *queue)
{
    if (queue->newest.length < queue->spill_at)
        return true;
    if (queue->spill_at > (size_t)BLOCKS_WITHOUT_FILE * BLOCK_SIZE)
        return false;
    queue->spill_at = spill(queue) ? BLOCK_SIZE : queue->spill_at + BLOCK_SIZE;
    return true;
}

bool queue_put(struct queue *queue, const struct queue_part *parts, size_t count)
{
    pthread_mutex_lock(&queue->mutex);
    bool accepted = !queue->ended && make_room(queue);
    for (size_t i = 0; accepted && i < count; i++)
        text_append(&queue->newest, parts[i].bytes, parts[i].length);
    pthread_mutex_unlock(&queue->mutex);
    pthread_cond_signal(&queue->filled);
    return accepted;
}

void queue_end(struct queue *queue)
{
    pthread_mutex_lock(&queue->mutex);
    queue->ended = true;
    pthread_cond_signal(&queue->filled);
    pthread_mutex_unlock(&queue->mutex);
}

/* Only the reader moves `head`, so the disk can be waited for without the mutex. */
static void take_block(struct queue *queue, struct text *batch)
{
    size_t length = queue->lengths[queue->blocks_taken++ % BLOCKS_MAX];
    off_t start = queue->head, size = (off_t)length;

    pthread_mutex_unlock(&queue->mutex);
    queue->lost = pread(queue->file, text_extend(batch, length), length, start) != size;
    if (queue->lost)
        text_truncate(batch, 0);
    fallocate(queue->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, size);
    pthread_mutex_lock(&queue->mutex);

    queue->head += size;
    if (queue->head == queue->tail)
        queue->head = queue->tail = 0;
}

static bool is_empty(const struct queue *queue)
{
    return queue->head == queue->tail && !queue->newest.length;
}

bool queue_take(struct queue *queue, struct text *batch, int64_t deadline_ns)
{
    text_truncate(batch, 0);
    queue->lost = false;
    pthread_mutex_lock(&queue->mutex);
    while (is_empty(queue) && !queue->ended &&
           condition_wait(&queue->filled, &queue->mutex, deadline_ns))
        continue;

    bool over = queue->ended && is_empty(queue);
    if (queue->head != queue->tail) {
        take_block(queue, batch);
    } else {
        struct text spare = *batch;

        *batch = queue->newest;
        queue->newest = spare;
        queue->spill_at = BLOCK_SIZE;
    }
    pthread_mutex_unlock(&queue->mutex);
    return !over;
}

bool queue_lost(const struct queue *queue)
{
    return queue->lost;
}
