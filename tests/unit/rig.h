/* A pipeline to feed by hand, and the rows that came out of it. */
#ifndef TAP485_TESTS_RIG_H
#define TAP485_TESTS_RIG_H

#include "tap485/base/text.h"
#include "tap485/run/pipeline.h"
#include "unit.h"

struct rig {
    struct devices *devices;
    struct pipeline *pipeline;
    struct row *rows; /* with no bytes: those are in `hex` */
    size_t count, capacity;
    struct text hex; /* each row, a space between them, and junk in brackets */
    struct findings findings;
};

/* `line` is as for -b, or NULL for an unknown rate. */
struct rig *rig_new(const char *line);
void rig_free(struct rig *rig);

/* One read: hex as for unit_bytes, after an optional '>' or '<'. A negative time is unknown. */
void rig_read(struct rig *rig, double time_ms, const char *hex);

/* Sends bytes back to back from `start_ms`, each with its own time. Returns their end. */
double rig_exact(struct rig *rig, double start_ms, const char *hex);

void rig_tick(struct rig *rig, double time_ms);
void rig_end(struct rig *rig);

/* Feeds untimed reads, up to a NULL, and ends. */
struct rig *rig_paste(const char *const *reads);
#define PASTE(...) rig_paste((const char *const[]){__VA_ARGS__, NULL})

/* The faults and warnings, such as "cut-tail@4 noise", with "(over)" after any that is. */
const char *rig_findings(struct rig *rig);

/* A chunk_sink, for the simulator. */
void rig_feed(void *rig, const struct chunk *chunk);

#endif
