/* The decoders of the standard functions. Each starts after the function code. */
#ifndef TAP485_PROTOCOLS_MODBUS_FUNCTIONS_H
#define TAP485_PROTOCOLS_MODBUS_FUNCTIONS_H

#include "tap485/protocols/modbus/modbus.h"

typedef void function_decoder(struct decoding *decoding);

/* data.c: registers and coils. */
function_decoder modbus_read, modbus_write_coil, modbus_write_register, modbus_write_many,
    modbus_mask_write, modbus_read_write;

/* service.c: diagnostics, files, queues and identity. */
function_decoder modbus_exception_status, modbus_diagnostics, modbus_event_counter,
    modbus_event_log, modbus_server_id, modbus_read_file, modbus_write_file, modbus_read_fifo,
    modbus_identification;

/* Reads `count` words as values, numbered from `first` unless that is REG_NONE. */
void modbus_words(struct decoding *decoding, enum table table, int32_t first, size_t count);

#endif
