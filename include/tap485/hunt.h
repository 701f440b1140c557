/* -b auto: finds the line settings by listening, from what wrong ones make of the traffic. */
#ifndef TAP485_HUNT_H
#define TAP485_HUNT_H

#include "tap485/row.h"

struct hunt;

struct hunt *hunt_new(void);
void hunt_free(struct hunt *hunt);

/* Garbage is taken from the reads, since the framer holds it back; good frames from the rows. */
void hunt_add_read(struct hunt *hunt, const struct line *line, const struct chunk *chunk);
void hunt_add_row(struct hunt *hunt, const struct row *row);
void hunt_tick(struct hunt *hunt, int64_t now_ns);

/* True when the receiver should change from `line` to `next`, if only in its origin. */
bool hunt_next(struct hunt *hunt, const struct line *line, struct line *next);

#endif
