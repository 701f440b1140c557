/*
 * Anything live: a serial port, a pty, a serial server or the simulated bus. A kind of port embeds
 * `struct port` as its first member and fills in the operations. No operation blocks for long.
 */
#ifndef TAP485_PORT_H
#define TAP485_PORT_H

#include "tap485/chunk.h"

struct port;

struct port_ops {
    /* Hands over all that is ready, stamped by clock_now_ns. False: the port has gone. */
    bool (*read)(struct port *port, chunk_sink *sink, void *context, struct error *error);

    /* Returns when the bytes have left. It may run on another thread than `read`. */
    bool (*write)(struct port *port, const uint8_t *bytes, size_t length, struct error *error);

    /* Sets `port->line` to what the port really took. NULL if the settings are not ours to set. */
    bool (*configure)(struct port *port, const struct line *line, struct error *error);

    /* One try at getting it back after it has gone. NULL if that is final. */
    bool (*reopen)(struct port *port, struct error *error);

    void (*close)(struct port *port); /* and frees it */
};

struct port {
    const struct port_ops *ops;
    const char *name;
    int fd; /* readable when `read` has work */
    struct line line;
    bool simulated; /* nothing real is at the other end */
};

#endif
