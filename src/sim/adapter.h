/* The simulated adapter and its host: they turn characters into reads. It owns no memory. */
#ifndef TAP485_SIM_ADAPTER_H
#define TAP485_SIM_ADAPTER_H

#include "tap485/sim/sim.h"
#include "wire.h"

enum { ADAPTER_BUFFER = 4096 };

struct adapter {
    enum sim_adapter kind;
    enum sim_flags flagging;
    bool untimed;
    uint64_t seed;
    enum side side;

    uint8_t bytes[ADAPTER_BUFFER], flags[ADAPTER_BUFFER];
    size_t length;
    int64_t due_ns;   /* of the next read, or NEVER */
    int64_t timer_ns; /* when the latency timer last started */
    int64_t stall_from_ns, stall_until_ns;
};

void adapter_init(struct adapter *adapter, const struct sim_options *options, uint64_t seed);

/* Characters come in the order of their times, and none after `due_ns`. */
void adapter_put(struct adapter *adapter, const struct uart_char *heard, int64_t char_ns);

/* Hands over what it holds, if anything, as one read. */
void adapter_read(struct adapter *adapter, int64_t now_ns, chunk_sink *sink, void *context);

#endif
