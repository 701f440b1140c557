/* The registers or bits that a standard request reads and writes. Blocks borrow from the pdu. */
#ifndef TAP485_PROTOCOLS_MODBUS_ACCESS_H
#define TAP485_PROTOCOLS_MODBUS_ACCESS_H

#include "tap485/protocols/modbus/modbus.h"

/* What a request asks to read. The block has no bytes, and its count may be out of range. */
bool modbus_request_reads(const uint8_t *pdu, size_t length, struct modbus_block *block);

/* What it writes. `bytes` is NULL unless the data is whole, and for a mask write. */
bool modbus_request_writes(const uint8_t *pdu, size_t length, struct modbus_block *block);

/* True for a reply that gives the registers or bits that were asked for. */
bool modbus_reply_gives(const struct row *reply, struct modbus_block *block);

static inline size_t block_size(const struct modbus_block *block)
{
    return table_holds_bits(block->table) ? (block->count + 7) / 8 : (size_t)2 * block->count;
}

/* A word, or a bit as 0 or 1. The block must hold this number. */
static inline uint16_t block_value(const struct modbus_block *block, uint32_t number)
{
    uint32_t index = number - block->first;

    if (table_holds_bits(block->table))
        return block->bytes[index / 8] >> index % 8 & 1;
    return block_word(block, number);
}

#endif
