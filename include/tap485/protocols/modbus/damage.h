/* Tells how a bad frame was damaged, by holding it against what it should have been. No state. */
#ifndef TAP485_PROTOCOLS_MODBUS_DAMAGE_H
#define TAP485_PROTOCOLS_MODBUS_DAMAGE_H

#include "tap485/model/row.h"
#include "tap485/protocols/modbus/layout.h"

enum { KNOWN_REQUEST_SIZE = 24 };

/* A request that the master has sent intact before. */
struct known_request {
    uint8_t bytes[KNOWN_REQUEST_SIZE];
    uint8_t length;
};

/* A guess at what a bad frame was, and at what befell it. */
struct verdict {
    enum damage damage;
    uint16_t size;
    enum direction dir;
    int addr;
    int fc;
    bool proven; /* the CRC or a known request bears it out */
};

/* `due` is the reply that may come now, or NULL. */
struct verdict damage_judge(const struct frame *frame, const struct expected_reply *due,
                            const struct known_request *known_requests, size_t known_count);

/*
 * The same for a line of Modbus ASCII or #*, by its two ends. DAMAGE_UNKNOWN if it is no such line.
 */
enum damage damage_judge_line(const struct frame *frame);

#endif
