#include "functions.h"
#include "tap485/base/alloc.h"
#include "tap485/protocols/modbus/layout.h"

static const struct function {
    const char *name;
    function_decoder *decode;
} functions[] = {
    [1] = {"read coils", modbus_read},
    [2] = {"read discrete inputs", modbus_read},
    [3] = {"read holding registers", modbus_read},
    [4] = {"read input registers", modbus_read},
    [5] = {"write single coil", modbus_write_coil},
    [6] = {"write single register", modbus_write_register},
    [7] = {"read exception status", modbus_exception_status},
    [8] = {"diagnostics", modbus_diagnostics},
    [11] = {"get event counter", modbus_event_counter},
    [12] = {"get event log", modbus_event_log},
    [15] = {"write multiple coils", modbus_write_many},
    [16] = {"write multiple registers", modbus_write_many},
    [17] = {"report server id", modbus_server_id},
    [20] = {"read file record", modbus_read_file},
    [21] = {"write file record", modbus_write_file},
    [22] = {"mask write register", modbus_mask_write},
    [23] = {"read and write registers", modbus_read_write},
    [24] = {"read FIFO queue", modbus_read_fifo},
    [43] = {"read device identification", modbus_identification},
};

static const char *const exceptions[] = {
    [1] = "illegal function",
    [2] = "illegal data address",
    [3] = "illegal data value",
    [4] = "device failure",
    [5] = "accepted, and still in progress",
    [6] = "device busy",
    [7] = "negative acknowledge",
    [8] = "memory parity error",
    [10] = "gateway path unavailable",
    [11] = "gateway target failed to respond",
};

const char *modbus_exception_name(int code)
{
    return code >= 0 && (size_t)code < COUNT_OF(exceptions) ? exceptions[code] : NULL;
}

size_t modbus_refusal_size(const struct row *row)
{
    struct cursor cursor = cursor_over(row->pdu, row->pdu_length);

    return cursor_u8(&cursor) & EXCEPTION_BIT ? 1 : 2;
}

int modbus_refusal_code(const struct row *row)
{
    struct cursor cursor = cursor_over(row->pdu, row->pdu_length);
    size_t size = modbus_refusal_size(row);

    cursor_take(&cursor, row->pdu_length - size);
    return (int)cursor_number(&cursor, size);
}

void modbus_function(struct decoding *decoding, const char *name)
{
    int code = cursor_u8(&decoding->cursor);

    if (decoding->with_fields)
        decoding_field(decoding, 1, "function", "%d: %s%s", decoding->row->fc, name,
                       code != decoding->row->fc ? ", exception" : "");
}

static void decode_refusal(struct decoding *decoding)
{
    size_t size = modbus_refusal_size(decoding->row);

    if (size == 2) {
        cursor_u16(&decoding->cursor);
        decoding_field(decoding, 2, "error mark", "the request failed");
    }
    int code = (int)cursor_number(&decoding->cursor, size);
    const char *text = size == 1 ? modbus_exception_name(code) : NULL;

    if (!text) {
        text_printf(decoding->scratch, "%s %d", size == 1 ? "exception" : "error", code);
        text = decoding_keep(decoding);
    }
    decoding_refusal(decoding, code, text);
    decoding->decoded->error_size = size;
}

static void decode_as_data(struct decoding *decoding)
{
    text_add(decoding->summary, "function 0x");
    text_hex(decoding->summary, decoding->row->pdu, decoding->row->pdu_length ? 1 : 0, 0);
    if (decoding_more(decoding))
        decoding_hex(decoding, cursor_left(&decoding->cursor), "data");
}

void modbus_decode(struct decoding *decoding)
{
    const struct row *row = decoding->row;
    bool known = row->fc >= 0 && (size_t)row->fc < COUNT_OF(functions) && functions[row->fc].name;
    const char *name = known ? functions[row->fc].name : "not in the standard";
    function_decoder *decode = known ? functions[row->fc].decode : NULL;

    if (row->marks & ROW_REFUSAL)
        decode = decode_refusal;
    if (decode && !(row->marks & ROW_MALFORMED)) {
        modbus_function(decoding, name);
        decode(decoding);
        if (decoding_fits(decoding))
            return;
    }
    modbus_function(decoding, name);
    decode_as_data(decoding);
}
