/* The checksums that makers use in place of Modbus's, and in protocols of their own. */
#ifndef TAP485_DIAGNOSE_GARBAGE_CHECKSUMS_H
#define TAP485_DIAGNOSE_GARBAGE_CHECKSUMS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct checksum {
    const char *name;
    size_t size; /* 1 or 2 bytes */
    enum { CHECK_SUM, CHECK_XOR, CHECK_CRC, CHECK_CRC_REFLECTED } method;
    uint16_t polynomial, start, inversion;
};

/* Ends with a NULL name. */
extern const struct checksum checksums[];

uint16_t checksum_step(const struct checksum *checksum, uint16_t state, uint8_t byte);

/* Whether the bytes at `check`, in either order, are the checksum that `state` gives. */
bool checksum_matches(const struct checksum *checksum, uint16_t state, const uint8_t *check);

/* Whether these bytes end in that checksum of the others. */
bool checksum_holds(const struct checksum *checksum, const uint8_t *bytes, size_t length);

#endif
