/* The simulated pair: who drives it when, and what a receiver makes of that. It owns its bursts. */
#ifndef TAP485_SIM_WIRE_H
#define TAP485_SIM_WIRE_H

#include "tap485/model/row.h"
#include "tap485/model/uart.h"

#define NEVER INT64_MAX

enum sim_sender { FROM_POLLER, FROM_INTRUDER, FROM_US, FROM_DEVICE, FROM_NOWHERE };

/* One driver's turn on the line. */
struct burst {
    struct wave wave;
    int64_t start_ns, end_ns; /* of its characters */
    int64_t on_ns, off_ns;    /* of its driver */
    enum sim_sender sender;
    bool unheard;    /* our receiver is off while we send */
    bool ended;      /* the bus has acted on it */
    bool measured;   /* its signal has been handed on */
    unsigned struck; /* a bit for each fault that changed its bits */
    size_t passed;   /* private to wire.c */
    size_t length;
    uint8_t bytes[];
};

/* Start from {0} and wire_listen; end with wire_free. */
struct wire {
    struct burst **bursts;
    size_t count, capacity;
    bool space_wins; /* when two drivers disagree */
    bool swapped;    /* at our receiver */
    bool floating;   /* undriven, it reads as mark whichever way round it is wired */

    /* What our receiver will hear after `listened_ns`, unless a new burst changes that. */
    struct line receiver;
    int64_t listened_ns;
    struct wave wave;
    struct uart_char *chars;
    size_t char_count, char_capacity, next_char;
    bool stale;
};

void wire_free(struct wire *wire);

/* Adds a burst with no wave yet. It may be shaped until the wire is next asked anything. */
struct burst *wire_add(struct wire *wire, enum sim_sender sender, int64_t start_ns,
                       const uint8_t *bytes, size_t length);

/* Adds a burst that sends its bytes back to back. */
struct burst *wire_send(struct wire *wire, enum sim_sender sender, const struct line *line,
                        int64_t start_ns, const uint8_t *bytes, size_t length);

/* The first burst to end among those that the bus has not acted on, or NULL. */
struct burst *wire_next_end(const struct wire *wire);

/* When the bursts that have begun by `time_ns` are over; 0 if there are none. */
int64_t wire_busy_until(const struct wire *wire, int64_t time_ns);

/* Whether a device that is set to `line` hears the burst as it was meant. */
bool wire_intact(struct wire *wire, const struct burst *burst, const struct line *line);

void wire_listen(struct wire *wire, const struct line *receiver, int64_t now_ns);

/* The next character that our receiver will hear, or NULL; wire_take moves past it. */
const struct uart_char *wire_peek(struct wire *wire);
void wire_take(struct wire *wire);

/* Frees the bursts that can no longer matter. */
void wire_forget(struct wire *wire, int64_t now_ns);

#endif
