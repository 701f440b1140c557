/* Tells how an RTU frame was damaged, by comparing it with what it should have been. */
#ifndef TAP485_PROTOCOLS_MODBUS_DAMAGE_H
#define TAP485_PROTOCOLS_MODBUS_DAMAGE_H

#include "tap485/model/protocol.h"

struct verdict damage_judge(const struct frame *frame, const struct expected_reply *expected,
                            const struct known_request known[KNOWN_REQUESTS]);

#endif
