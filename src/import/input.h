/* A file or pipe whose bytes can be looked at before they are taken. It owns its buffer. */
#ifndef TAP485_IMPORT_INPUT_H
#define TAP485_IMPORT_INPUT_H

#include <stdint.h>
#include <stdio.h>

#include "tap485/base/error.h"

enum { INPUT_BLOCK = 65536 };

struct input {
    int fd;
    int failure; /* the errno of a read that failed, or 0 */
    bool ended;
    uint64_t size; /* 0 unless it is a regular file */
    uint64_t received;
    bool (*wait)(void *context, int fd); /* see reader_on_wait */
    void *wait_context;
    const uint8_t *bytes; /* read, and not yet taken */
    size_t length;
    uint8_t buffer[INPUT_BLOCK];
};

/* "-" is standard input. */
bool input_open(struct input *input, const char *path, struct error *error);
void input_close(struct input *input);

/* Waits for more bytes, and adds them to `bytes`. False at the end, or when there is no room. */
bool input_more(struct input *input);
void input_take(struct input *input, size_t count);

/* Whether input_more would return at once, after waiting that long for it to become so. */
bool input_ready(const struct input *input, int wait_ms);

/* Reads until the buffer is full, the input ends, or a pipe pauses. */
void input_gather(struct input *input);

/* All that is not yet taken, for libpcap. Closing the stream leaves the input open. */
FILE *input_stream(struct input *input);

#endif
