/* What waveforms have lately shown of each sender's signal. Start from {0}; end with signals_free.
 */
#ifndef TAP485_STATS_SIGNALS_H
#define TAP485_STATS_SIGNALS_H

#include "tap485/model/row.h"
#include "tap485/model/signal.h"

enum { SIGNALS_RECENT = 15, SIGNALS_SENDERS_MAX = 512 };

struct sender_signal {
    bool is_master;
    const struct station *station; /* NULL for the master, and for frames of nobody known */
    uint64_t frames;

    /* A ring of its latest frames. */
    struct measured_frame {
        uint64_t row;
        float value[MEASURE_COUNT];
        int8_t edge[SIGNAL_EDGE_POINTS];
        uint16_t probe;
    } recent[SIGNALS_RECENT];
};

struct signals {
    struct sender_signal *senders; /* the master first, and then by address */
    size_t count, capacity;

    /* The first good frame, with its trace; until then, the first. A copy has none. */
    struct frame example;
    struct span *example_room; /* NULL if there is none */
    uint64_t example_row;
};

void signals_free(struct signals *signals);
void signals_copy(struct signals *copy, const struct signals *signals);

/* The row has a signal. */
void signals_add(struct signals *signals, const struct row *row);

/* NULL if it has not been measured. */
const struct sender_signal *signals_find(const struct signals *signals, bool is_master,
                                         const struct station *station);
const struct sender_signal *signals_of_row(const struct signals *signals, const struct row *row);

/* The median of each measure, and no trace. Returns a row that is like it. */
uint64_t signals_typical(const struct sender_signal *sender, struct signal *typical);

/* The same of the whole bus: the median over the senders, but the fastest edge and widest common
 * mode. */
void signals_of_bus(const struct signals *signals, struct signal *typical);

#endif
