/*
 * The one way that data flows: chunks in, rows out, and what is known of the bus kept up to date.
 * It does no I/O, reads no clock and takes no lock. It owns everything but the devices.
 */
#ifndef TAP485_RUN_PIPELINE_H
#define TAP485_RUN_PIPELINE_H

#include "tap485/diagnose/finding.h"
#include "tap485/model/frame_timing.h"
#include "tap485/stats/bus.h"

struct devices;
struct pipeline;
struct time_range;

struct pipeline *pipeline_new(struct devices *devices);
void pipeline_free(struct pipeline *pipeline);

/* Listeners hear each row, in the order that they came, after all state has seen it. */
void pipeline_listen(struct pipeline *pipeline, row_sink *sink, void *context);
void pipeline_unlisten(struct pipeline *pipeline, row_sink *sink, void *context);

/* For a caller that will ask for neither the bus nor findings: saves keeping them. */
void pipeline_rows_only(struct pipeline *pipeline);

/*
 * Rows that start outside the range are still paired, and teach what the devices are, but nobody
 * counts or hears them. The rest keep their numbers, unless `renumber` asks for 1, 2, 3. The range
 * is borrowed; NULL is no limit.
 */
void pipeline_limit(struct pipeline *pipeline, const struct time_range *range, bool renumber);

/* Cuts our own captures anew from their reads, in place of trusting their rows. */
void pipeline_reframe(struct pipeline *pipeline);

/* Nothing was read from the last chunk until the next. A cut of all streams says so too. */
void pipeline_pause(struct pipeline *pipeline);

/* End the input with a CHUNK_CUT, or the last bytes stay inside. */
void pipeline_feed(struct pipeline *pipeline, const struct chunk *chunk);

struct devices *pipeline_devices(const struct pipeline *pipeline);
const struct bus *pipeline_bus(const struct pipeline *pipeline);
const struct frame_timing *pipeline_timing(const struct pipeline *pipeline);

/* These two last until pipeline_clear. */
const struct timeline *pipeline_timeline(const struct pipeline *pipeline);
struct diagnosis *pipeline_diagnosis(const struct pipeline *pipeline);

const struct line *pipeline_line(const struct pipeline *pipeline);

/* An idle port gives no ticks. Before asking for findings, say until when it has been silent. */
void pipeline_pass_time(struct pipeline *pipeline, int64_t now_ns);

/* Weighs the evidence so far. It can take some milliseconds: once or twice a second is enough. */
void pipeline_findings(struct pipeline *pipeline, struct findings *findings);

/* Forgets counts, timing and findings, so that a repair can be judged afresh. */
void pipeline_clear(struct pipeline *pipeline);

/*
 * -b auto. While the line's origin is not LINE_GIVEN, ask after each chunk: true means that the
 * port should be set to `next` and a CHUNK_LINE fed. On locking on, only the origin changes.
 * Start with 9600 8N1 and LINE_TRYING. A port that cannot take `next` feeds what it really has.
 */
bool pipeline_autobaud(struct pipeline *pipeline, struct line *next);

#endif
