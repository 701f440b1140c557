/*
 * The simulated bus as an oscilloscope at the master would see it: 600 m of cable, with the devices
 * along it. The trace goes through the same decoder as a real one.
 */
#ifndef TAP485_SIM_WIRING_H
#define TAP485_SIM_WIRING_H

#include "tap485/model/line.h"
#include "tap485/model/signal.h"

struct wiring {
    bool open_end, extra_terminator, weak_driver, ground_shift;
    unsigned sender; /* 0 is the master; devices count from 1 */
};

/* False if the decoder made nothing of it. */
bool wiring_measure(const struct wiring *wiring, const struct line *line, const uint8_t *bytes,
                    size_t length, uint64_t *seed, struct signal *signal);

#endif
