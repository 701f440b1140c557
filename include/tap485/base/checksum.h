/* The checksums of Modbus RTU and Modbus ASCII. */
#ifndef TAP485_BASE_CHECKSUM_H
#define TAP485_BASE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

enum { CRC_START = 0xffff, CRC_SIZE = 2 };

/* CRC-16/MODBUS. Over a frame with its own CRC it is 0. */
uint16_t crc16(const uint8_t *bytes, size_t length);
uint16_t crc16_step(uint16_t crc, uint8_t byte);

/* Undoes crc16_step: the state before `byte`, given the state after it. */
uint16_t crc16_unstep(uint16_t crc, uint8_t byte);

/* Writes the CRC after `length` bytes, low byte first, and returns the new length. */
size_t crc16_append(uint8_t *bytes, size_t length);

/* Over a message with its own LRC it is 0. */
uint8_t lrc8(const uint8_t *bytes, size_t length);

/* The value of a hex digit in either case, or -1. */
int hex_digit(int c);

#endif
