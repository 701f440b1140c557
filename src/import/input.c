#include "input.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio_ext.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tap485/base/clock.h"

/* How long to wait for the start of a pipe. A program that copies a file pauses for less. */
enum { GATHER_PAUSE_MS = 100, GATHER_MAX_MS = 500 };

bool input_open(struct input *input, const char *path, struct error *error)
{
    struct stat status;

    input->bytes = input->buffer;
    input->fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                       : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (input->fd < 0 || fstat(input->fd, &status) != 0)
        return error_set(error, "cannot open %s: %s", path, strerror(errno));
    if (S_ISDIR(status.st_mode))
        return error_set(error, "cannot open %s: it is a folder (name a file in it)", path);
    if (S_ISREG(status.st_mode))
        input->size = (uint64_t)status.st_size;
    return true;
}

void input_close(struct input *input)
{
    if (input->fd >= 0)
        close(input->fd);
}

bool input_ready(const struct input *input, int wait_ms)
{
    struct pollfd watch = {.fd = input->fd, .events = POLLIN};

    return input->ended || input->size || poll(&watch, 1, wait_ms) > 0;
}

static size_t receive(struct input *input, void *room, size_t size)
{
    if (!input->ended && !input->size && input->wait)
        input->ended = !input->wait(input->wait_context, input->fd);
    while (!input->ended) {
        ssize_t count = read(input->fd, room, size);

        if (count > 0) {
            input->received += (size_t)count;
            return (size_t)count;
        }
        if (count < 0 && errno == EAGAIN) {
            input_ready(input, -1);
        } else if (count == 0 || errno != EINTR) {
            input->failure = count ? errno : 0;
            input->ended = true;
        }
    }
    return 0;
}

bool input_more(struct input *input)
{
    if (input->length == INPUT_BLOCK)
        return false;
    input->bytes = memmove(input->buffer, input->bytes, input->length);
    size_t count = receive(input, input->buffer + input->length, INPUT_BLOCK - input->length);

    input->length += count;
    return count > 0;
}

void input_take(struct input *input, size_t count)
{
    input->bytes += count;
    input->length -= count;
}

void input_gather(struct input *input)
{
    if (!input_more(input))
        return;
    int64_t deadline_ns = clock_now_ns() + GATHER_MAX_MS * NS_PER_MS;

    while (clock_now_ns() < deadline_ns && input_ready(input, GATHER_PAUSE_MS) && input_more(input))
        continue;
}

static ssize_t read_stream(void *cookie, char *room, size_t size)
{
    struct input *input = cookie;
    size_t count = size < input->length ? size : input->length;

    if (!count)
        return (ssize_t)receive(input, room, size);
    memcpy(room, input->bytes, count);
    input_take(input, count);
    return (ssize_t)count;
}

FILE *input_stream(struct input *input)
{
    FILE *stream = fopencookie(input, "r", (cookie_io_functions_t){.read = read_stream});

    if (stream)
        __fsetlocking(stream, FSETLOCKING_BYCALLER); /* locking costs more than a record's copy */
    return stream;
}
