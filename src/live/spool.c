#include "tap485/spool.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#include "tap485/alloc.h"
#include "tap485/thread.h"

enum {
    BLOCK_SIZE = 1 << 20,
    BLOCKS_WITHOUT_FILE = 8, /* how far memory may grow when the file takes no more */
};

struct spool {
    pthread_mutex_t mutex;
    pthread_cond_t filled;
    bool ended;

    /* The file holds older blocks, each after its length, from `head` up to `tail`. */
    struct text newest;
    size_t spill_at;
    int file;
    off_t head, tail;
};

struct spool *spool_new(void)
{
    struct spool *spool = xcalloc(1, sizeof(*spool));

    pthread_mutex_init(&spool->mutex, NULL);
    condition_init(&spool->filled);
    spool->spill_at = BLOCK_SIZE;
    spool->file = -1;
    return spool;
}

void spool_free(struct spool *spool)
{
    if (!spool)
        return;
    if (spool->file >= 0)
        close(spool->file);
    text_free(&spool->newest);
    pthread_cond_destroy(&spool->filled);
    pthread_mutex_destroy(&spool->mutex);
    free(spool);
}

/* Not in /tmp, which is often memory. */
static int open_unnamed_file(void)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/tap485-XXXXXX", folder && *folder ? folder : "/var/tmp");
    int file = mkostemp(path, O_CLOEXEC);
    if (file >= 0)
        unlink(path);
    return file;
}

static bool spill(struct spool *spool)
{
    size_t length = spool->newest.length;
    struct iovec block[] = {{&length, sizeof(length)}, {spool->newest.data, length}};
    ssize_t size = (ssize_t)(sizeof(length) + length);

    if (spool->file < 0)
        spool->file = open_unnamed_file();
    if (spool->file < 0 || spool->tail - spool->head + size > SPOOL_BACKLOG_MAX)
        return false;
    if (pwritev(spool->file, block, COUNT_OF(block), spool->tail) != size)
        return false;
    spool->tail += size;
    text_truncate(&spool->newest, 0);
    return true;
}

static bool make_room(struct spool *spool)
{
    if (spool->newest.length < spool->spill_at)
        return true;
    if (spool->spill_at > (size_t)BLOCKS_WITHOUT_FILE * BLOCK_SIZE)
        return false;
    spool->spill_at = spill(spool) ? BLOCK_SIZE : spool->spill_at + BLOCK_SIZE;
    return true;
}

bool spool_put(struct spool *spool, const struct spool_part *parts, size_t count)
{
    pthread_mutex_lock(&spool->mutex);
    bool accepted = !spool->ended && make_room(spool);
    for (size_t i = 0; accepted && i < count; i++)
        text_append(&spool->newest, parts[i].bytes, parts[i].length);
    pthread_cond_signal(&spool->filled);
    pthread_mutex_unlock(&spool->mutex);
    return accepted;
}

void spool_end(struct spool *spool)
{
    pthread_mutex_lock(&spool->mutex);
    spool->ended = true;
    pthread_cond_signal(&spool->filled);
    pthread_mutex_unlock(&spool->mutex);
}

/* Only the taker moves `head`, so the disk can be waited for without the mutex. */
static void take_block(struct spool *spool, struct text *batch)
{
    off_t start = spool->head, size = spool->tail - start;
    size_t length;

    pthread_mutex_unlock(&spool->mutex);
    if (pread(spool->file, &length, sizeof(length), start) == sizeof(length) &&
        pread(spool->file, text_extend(batch, length), length, start + (off_t)sizeof(length)) ==
            (ssize_t)length)
        size = (off_t)(sizeof(length) + length);
    else
        text_truncate(batch, 0);
    fallocate(spool->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, size);
    pthread_mutex_lock(&spool->mutex);

    spool->head += size;
    if (spool->head == spool->tail)
        spool->head = spool->tail = 0;
}

static bool is_empty(const struct spool *spool)
{
    return spool->head == spool->tail && !spool->newest.length;
}

bool spool_take(struct spool *spool, struct text *batch, int64_t deadline_ns)
{
    text_truncate(batch, 0);
    pthread_mutex_lock(&spool->mutex);
    while (is_empty(spool) && !spool->ended &&
           condition_wait(&spool->filled, &spool->mutex, deadline_ns))
        continue;

    bool over = spool->ended && is_empty(spool);
    if (spool->head != spool->tail) {
        take_block(spool, batch);
    } else {
        struct text spare = *batch;

        *batch = spool->newest;
        spool->newest = spare;
        spool->spill_at = BLOCK_SIZE;
    }
    pthread_mutex_unlock(&spool->mutex);
    return !over;
}
