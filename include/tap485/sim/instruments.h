/*
 * The five instruments, simulated from their documents and not from our profiles: what each would
 * answer to a request at a given time. No I/O and no clock. The caller frees the set.
 */
#ifndef TAP485_SIM_INSTRUMENTS_H
#define TAP485_SIM_INSTRUMENTS_H

#include "tap485/model/frame.h"

/* Where they start out. A write to its address register moves one. */
enum { SIM_ADDR_WS5X = 1, SIM_ADDR_X32 = 2, SIM_ADDR_WS10 = 3, SIM_ADDR_DUAL_LOOP = 4 };

struct sim_reply {
    uint8_t bytes[FRAME_MAX];
    size_t length;
    int64_t delay_ns; /* from the end of the request */
};

struct instruments;

/* Times are Unix times. The logs are already full at `now_ns`. */
struct instruments *instruments_new(uint64_t seed, int64_t now_ns);
void instruments_free(struct instruments *instruments);

/* Whether the bytes run from "#*" to CR LF. */
bool instruments_is_line(const uint8_t *bytes, size_t length);

/* `request` is one whole frame, as on the wire. False: none of them answers. */
bool instruments_answer(struct instruments *instruments, const uint8_t *request, size_t length,
                        int64_t now_ns, struct sim_reply *reply);

#endif
