/*
 * Modbus devices that stand in for real ones, made from a capture or from profiles. No I/O and no
 * clock. The caller frees the set, and the profiles must outlast it.
 */
#ifndef TAP485_SIM_STAND_IN_H
#define TAP485_SIM_STAND_IN_H

#include "tap485/protocols/modbus/modbus.h"

struct profile;
struct sim_reply;
struct stand_ins;

struct stand_ins *stand_ins_new(uint64_t seed);
void stand_ins_free(struct stand_ins *set);

/* A row_sink for the rows of a capture. Every address that answers becomes a device. */
void stand_ins_learn(void *context, const struct row *row);

/* After the last row: adds the profile's registers to those that the device already has. */
void stand_ins_add_profile(struct stand_ins *set, int addr, const struct profile *profile);

/* The framing of the first recorded reply, or NULL. */
const struct protocol *stand_ins_protocol(const struct stand_ins *set);

/* The lowest address above `addr` that has a device, or ADDR_NONE. Start from ADDR_NONE. */
int stand_ins_next(const struct stand_ins *set, int addr);

/* Moves `run` on to the device's next run of readable numbers. Start from {0}. */
bool stand_ins_next_run(const struct stand_ins *set, int addr, struct modbus_block *run);

/* Appends a line for each device, and one for each thing that was assumed or left out. */
void stand_ins_describe(const struct stand_ins *set, struct text *lines);

/* `request` is an RTU frame, `elapsed_ns` after the start of the run. False: none answers. */
bool stand_ins_answer(struct stand_ins *set, const uint8_t *request, size_t length,
                      int64_t elapsed_ns, struct sim_reply *reply);

#endif
