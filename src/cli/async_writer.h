/* A descriptor that a thread of its own writes to, so that nobody else waits for its reader. */
#ifndef TAP485_CLI_ASYNC_WRITER_H
#define TAP485_CLI_ASYNC_WRITER_H

#include <stdbool.h>
#include <stddef.h>

struct async_writer;

/* `failed` may be NULL. It hears the errno of the first write that fails; the rest is dropped. */
struct async_writer *async_writer_open(int fd, void (*failed)(void *context, int cause),
                                       void *context);

/* False when the backlog has no more room. */
bool async_writer_put(struct async_writer *writer, const char *bytes, size_t length);

/* Waits until all is written, and frees. False: a signal has come, and the reader is stuck. */
bool async_writer_close(struct async_writer *writer);

/* The same writing without a thread. Returns 0 or an errno, which after a signal may be EINTR. */
int async_writer_write(int fd, const char *bytes, size_t length);

#endif
