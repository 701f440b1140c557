/*
 * Cuts up what lies between frames of known layouts: RTU frames of unknown functions, damaged
 * frames, and stray bytes. It only looks, and takes nothing from the window.
 */
#ifndef TAP485_PROTOCOLS_MODBUS_UNFRAMED_H
#define TAP485_PROTOCOLS_MODBUS_UNFRAMED_H

#include "tap485/model/protocol.h"

/* FF FF and then zeros pass the CRC at any length, and a floating line makes just those. */
static inline bool rtu_is_idle_noise(const uint8_t *bytes)
{
    return bytes[1] == 0 || (bytes[0] == 0xff && bytes[1] == 0xff);
}

/* A frame at `start`, or after a stray byte or two, that its CRC and its neighbours confirm. */
struct piece unframed_unknown(const struct unframed *unframed, size_t start);

/* The piece at the window's head, which is never empty. */
struct piece unframed_next(const struct unframed *unframed);

#endif
