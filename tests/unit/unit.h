/* What every unit test includes: cmocka, and a few ways to write bytes and draw random numbers. */
#ifndef TAP485_TESTS_UNIT_H
#define TAP485_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* Reads hex, with any spaces, and returns the length. "crc" adds the CRC of all before it. */
size_t unit_bytes(uint8_t *bytes, const char *hex);

/* A seeded number from 0 to below `limit`. */
uint32_t unit_random(uint64_t *seed, uint32_t limit);

void assert_contains(const char *string, const char *part);

#endif
