#include "outlet.h"

#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "tap485/alloc.h"
#include "tap485/cli.h"
#include "tap485/queue.h"
#include "tap485/thread.h"

/* After a signal, a reader that takes nothing for this long is not waited for. */
#define PATIENCE_NS (2 * NS_PER_S)

struct outlet {
    int fd;
    void (*failed)(void *context, int cause);
    void *context;
    struct queue *queue;
    pthread_t thread;
    int done_flag;
    atomic_size_t pieces; /* written so far; they are small, so that a slow reader shows */
};

int outlet_write(int fd, const char *bytes, size_t length)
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

static void *outlet_thread(void *context)
{
    struct outlet *outlet = context;
    struct text batch = {0};
    int cause = 0;

    while (queue_take(outlet->queue, &batch, NO_DEADLINE)) {
        if (queue_lost(outlet->queue) && outlet->failed)
            outlet->failed(outlet->context, ENODATA);
        for (size_t at = 0; at < batch.length && !cause; at += PIPE_BUF) {
            size_t left = batch.length - at;

            cause = outlet_write(outlet->fd, batch.data + at, left < PIPE_BUF ? left : PIPE_BUF);
            outlet->pieces++;
            if (cause && outlet->failed)
                outlet->failed(outlet->context, cause);
        }
    }
    text_free(&batch);
    flag_raise(outlet->done_flag);
    return NULL;
}

struct outlet *outlet_open(int fd, void (*failed)(void *context, int cause), void *context)
{
    struct outlet *outlet = xcalloc(1, sizeof(*outlet));

    outlet->fd = fd;
    outlet->failed = failed;
    outlet->context = context;
    outlet->queue = queue_new();
    outlet->done_flag = flag_open();
    outlet->thread = thread_start("print", outlet_thread, outlet);
    return outlet;
}

bool outlet_put(struct outlet *outlet, const char *bytes, size_t length)
{
    return queue_put(outlet->queue, &(struct queue_part){bytes, length}, 1);
}

bool outlet_close(struct outlet *outlet)
{
    struct pollfd fds[] = {{.fd = outlet->done_flag, .events = POLLIN},
                           {.fd = cli_interrupt_fd(), .events = POLLIN}};

    queue_end(outlet->queue);
    poll_until(fds, COUNT_OF(fds), NO_DEADLINE);
    while (!fds[0].revents) {
        size_t pieces = outlet->pieces;

        if (poll_until(fds, 1, clock_now_ns() + PATIENCE_NS) == 0 && pieces == outlet->pieces) {
            pthread_detach(outlet->thread); /* it keeps its memory until the program ends */
            return false;
        }
    }
    pthread_join(outlet->thread, NULL);
    queue_free(outlet->queue);
    close(outlet->done_flag);
    free(outlet);
    return true;
}
