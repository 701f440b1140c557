#include "async_writer.h"

#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli.h"
#include "tap485/base/alloc.h"
#include "tap485/base/thread.h"
#include "tap485/run/queue.h"

/* After a signal, a reader that takes nothing for this long is not waited for. */
#define STUCK_NS (2 * NS_PER_S)

struct async_writer {
    int fd;
    void (*failed)(void *context, int cause);
    void *context;
    struct queue *queue;
    pthread_t thread;
    int done_flag;
    atomic_size_t pieces; /* written so far; they are small, so that a slow reader shows */
};

int async_writer_write(int fd, const char *bytes, size_t length)
{
    while (length) {
        ssize_t count = write(fd, bytes, length);

        if (count >= 0) {
            bytes += count;
            length -= (size_t)count;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR || cli_interrupted()) {
            return errno;
        }
    }
    return 0;
}

static void *async_writer_thread(void *context)
{
    struct async_writer *writer = context;
    struct text batch = {0};
    int cause = 0;

    while (queue_take(writer->queue, &batch, NO_DEADLINE)) {
        if (queue_lost(writer->queue) && writer->failed)
            writer->failed(writer->context, ENODATA);
        for (size_t at = 0; at < batch.length && !cause; at += PIPE_BUF) {
            size_t left = batch.length - at;

            cause =
                async_writer_write(writer->fd, batch.data + at, left < PIPE_BUF ? left : PIPE_BUF);
            writer->pieces++;
            if (cause && writer->failed)
                writer->failed(writer->context, cause);
        }
    }
    text_free(&batch);
    flag_raise(writer->done_flag);
    return NULL;
}

struct async_writer *async_writer_open(int fd, void (*failed)(void *context, int cause),
                                       void *context)
{
    struct async_writer *writer = xcalloc(1, sizeof(*writer));

    writer->fd = fd;
    writer->failed = failed;
    writer->context = context;
    writer->queue = queue_new();
    writer->done_flag = flag_open();
    writer->thread = thread_start("print", async_writer_thread, writer);
    return writer;
}

bool async_writer_put(struct async_writer *writer, const char *bytes, size_t length)
{
    return queue_put(writer->queue, &(struct queue_part){bytes, length}, 1);
}

bool async_writer_close(struct async_writer *writer)
{
    struct pollfd fds[] = {{.fd = writer->done_flag, .events = POLLIN},
                           {.fd = cli_interrupt_fd(), .events = POLLIN}};

    queue_end(writer->queue);
    poll_until(fds, COUNT_OF(fds), NO_DEADLINE);
    while (!fds[0].revents) {
        size_t pieces = writer->pieces;

        if (poll_until(fds, 1, clock_now_ns() + STUCK_NS) == 0 && pieces == writer->pieces) {
            pthread_detach(writer->thread); /* it keeps its memory until the program ends */
            return false;
        }
    }
    pthread_join(writer->thread, NULL);
    queue_free(writer->queue);
    close(writer->done_flag);
    free(writer);
    return true;
}
