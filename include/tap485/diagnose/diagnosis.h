/* Gathers evidence from every row, in fixed memory, and weighs it into findings when asked. */
#ifndef TAP485_DIAGNOSE_DIAGNOSIS_H
#define TAP485_DIAGNOSE_DIAGNOSIS_H

#include "tap485/diagnose/finding.h"
#include "tap485/diagnose/timeline.h"
#include "tap485/model/frame_timing.h"

struct devices;
struct diagnosis;
struct signals;

/* Both are borrowed, and have seen each row before the diagnosis does. */
struct diagnosis *diagnosis_new(const struct frame_timing *timing, const struct signals *signals,
                                const struct devices *devices);
void diagnosis_free(struct diagnosis *diagnosis);

void diagnosis_add(struct diagnosis *diagnosis, const struct row *row);

/* The source was still being read at `now_ns`; or it is not read until the next row. */
void diagnosis_tick(struct diagnosis *diagnosis, int64_t now_ns);
void diagnosis_pause(struct diagnosis *diagnosis);

/* Replaces what `findings` held. */
void diagnosis_conclude(struct diagnosis *diagnosis, struct findings *findings);

/* Goes without one cause from now on: the sweep measures so how an unknown fault is handled. */
void diagnosis_leave_out(struct diagnosis *diagnosis, enum finding_id id);

const struct timeline *diagnosis_timeline(const struct diagnosis *diagnosis);

#endif
