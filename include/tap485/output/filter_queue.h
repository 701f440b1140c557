/*
 * Filtering rows as they come. Only later rows show that a request has timed out, so a filter that
 * asks for timeouts holds it back, and the rows behind it too, which keeps them in order.
 */
#ifndef TAP485_OUTPUT_FILTER_QUEUE_H
#define TAP485_OUTPUT_FILTER_QUEUE_H

#include "tap485/device/devices.h"
#include "tap485/output/filter.h"

/* A request has timed out after this long with nothing on its link, or this many rows on others. */
#define REPLY_WAIT_NS (3 * NS_PER_S)
enum { REPLY_WAIT_ROWS = 4096 };

enum reply_state {
    REPLY_AWAITED,
    REPLY_SETTLED, /* it came, whole or damaged; or none is expected; or we cannot know */
    REPLY_MISSED,
};

/* What a row shows by itself, with one more row after it, and with nothing up to `now_ns`. */
enum reply_state reply_state_of(const struct row *row);
enum reply_state reply_state_after(const struct row *request, const struct row *later);
enum reply_state reply_state_at(const struct row *request, int64_t now_ns, bool ended);

/* `decoded` is NULL unless the filter needed it. */
typedef void filter_sink(void *context, const struct row *row, const struct decoded *decoded);

struct filter_queue;

/* The filter and the devices are borrowed. */
struct filter_queue *filter_queue_new(struct filter *filter, const struct devices *devices,
                                      filter_sink *sink, void *context);
void filter_queue_free(struct filter_queue *queue);

/* The sink hears the rows that match, now or later. */
void filter_queue_add(struct filter_queue *queue, const struct row *row);

/* Tells the time, or TIME_UNKNOWN for that of the last row. At the end nothing stays behind. */
void filter_queue_tick(struct filter_queue *queue, int64_t now_ns, bool ended);

/* When a tick would let rows go, or TIME_UNKNOWN. */
int64_t filter_queue_due_ns(const struct filter_queue *queue);

#endif
