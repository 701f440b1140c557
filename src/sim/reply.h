/* Writing a simulated device's reply. Bytes that do not fit are dropped. */
#ifndef TAP485_SIM_REPLY_H
#define TAP485_SIM_REPLY_H

#include "tap485/base/checksum.h"
#include "tap485/sim/instruments.h"

static inline void reply_number(struct sim_reply *reply, uint32_t number, unsigned size)
{
    while (size-- > 0 && reply->length < FRAME_MAX - CRC_SIZE)
        reply->bytes[reply->length++] = (uint8_t)(number >> 8 * size);
}

static inline void reply_bytes(struct sim_reply *reply, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        reply_number(reply, bytes[i], 1);
}

/* Starts with the request's address and function code. */
static inline void reply_begin(struct sim_reply *reply, const uint8_t *request)
{
    reply->length = 0;
    reply_bytes(reply, request, 2);
}

/* Turns what has been begun into a standard exception. */
static inline void reply_exception(struct sim_reply *reply, unsigned code)
{
    reply->bytes[1] |= 0x80;
    reply->length = 2;
    reply_number(reply, code, 1);
}

static inline void reply_finish(struct sim_reply *reply)
{
    reply->length = crc16_append(reply->bytes, reply->length);
}

#endif
