/* The lengths that each function allows: standard Modbus, and the instruments' own functions. */
#ifndef TAP485_PROTOCOLS_MODBUS_LAYOUT_H
#define TAP485_PROTOCOLS_MODBUS_LAYOUT_H

#include "tap485/model/protocol.h"

enum {
    EXCEPTION_BIT = 0x80,
    RTU_OVERHEAD = 3, /* the address and the CRC */
    RTU_MIN = 4,
    MBAP_SIZE = 7, /* Modbus/TCP's header, with the unit */
    SHAPES_MAX = 4,
};

/* How rarely random bytes have this shape. A loose fit needs other evidence to be a frame. */
enum layout_fit {
    FIT_LOOSE, /* a function code and a length, or fields out of range */
    FIT_FAIR,  /* a common function, but no field that could be wrong */
    FIT_FIRM,  /* fields that agree with each other or with their limits */
};

struct shape {
    uint16_t length; /* of the pdu. While its header is incomplete, just more than there is */
    bool request;
    bool reply;
    enum layout_fit fit;
};

/* Every way to read the start of a pdu, of which `have` bytes (at least 1) are there. */
size_t layout_shapes(const uint8_t *pdu, size_t have, struct shape shapes[SHAPES_MAX]);

/* Merges the shapes that a whole pdu has. Its length is 0 if it has none. */
struct shape layout_of(const uint8_t *pdu, size_t length);

/* Whether the Modbus standard defines this function, and whether nearly every device has it. */
bool layout_is_standard(int fc);
bool layout_is_common(int fc);

/* Whether a function changes something, and so can be broadcast. */
bool layout_is_write(int fc);

/* Whether a request is never answered: function 8, sub-function 4 (listen only). */
bool layout_is_unanswered(const uint8_t *request, size_t length);

/* Has the shape of an exception, or of an nhr-ws5x's FF FF and a type. */
bool layout_is_refusal(const uint8_t *pdu, size_t length);

/* The expected reply: how it begins and how long it is, as an RTU frame. */
void layout_expect(uint8_t addr, const uint8_t *request, size_t length,
                   struct expected_reply *expected);

/*
 * The nhr-ws5x's document gives the reply to function 3 a byte count of two bytes. Returns the
 * length of such a pdu if these bytes start one that answers `expected`, or else 0.
 */
size_t layout_wide_reply(const uint8_t *pdu, size_t have, const struct expected_reply *expected);

#endif
