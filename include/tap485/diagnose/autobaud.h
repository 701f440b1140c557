/* -b auto: finds the line settings by listening, from what wrong ones make of the traffic. */
#ifndef TAP485_DIAGNOSE_AUTOBAUD_H
#define TAP485_DIAGNOSE_AUTOBAUD_H

#include "tap485/model/row.h"

struct autobaud;

struct autobaud *autobaud_new(void);
void autobaud_free(struct autobaud *autobaud);

/* Garbage is taken from the reads, since the framer holds it back; good frames from the rows. */
void autobaud_add_read(struct autobaud *autobaud, const struct line *line,
                       const struct chunk *chunk);
void autobaud_add_row(struct autobaud *autobaud, const struct row *row);
void autobaud_tick(struct autobaud *autobaud, int64_t now_ns);

/* True when the receiver should change from `line` to `next`, if only in its origin. */
bool autobaud_next(struct autobaud *autobaud, const struct line *line, struct line *next);

#endif
