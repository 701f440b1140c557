/* The functions for diagnostics, files, queues and a device's identity. */
#include "functions.h"
#include "tap485/base/alloc.h"

enum { FILE_REFERENCE = 6, MEI_IDENTIFICATION = 14, STATUS_BUSY = 0xffff };

static void rest_as_hex(struct decoding *decoding, const char *name)
{
    if (decoding_more(decoding))
        decoding_hex(decoding, cursor_left(&decoding->cursor), name);
}

/* Gives a request its summary, and says whether there is a reply to decode instead. */
static bool answers(struct decoding *decoding, const char *request)
{
    if (!decoding->reply)
        text_add(decoding->summary, request);
    return decoding->reply;
}

void modbus_exception_status(struct decoding *decoding)
{
    if (answers(decoding, "read exception status"))
        decoding_unsigned(decoding, 1, "exception_status");
}

void modbus_diagnostics(struct decoding *decoding)
{
    static const struct {
        const char *name;
        const char *counter; /* what the reply's word is, where it is more than an echo */
    } subfunctions[] = {
        [0] = {"echo", NULL},
        [1] = {"restart communications", NULL},
        [2] = {"read diagnostic register", "diagnostic_register"},
        [3] = {"change ASCII delimiter", NULL},
        [4] = {"listen only", NULL},
        [10] = {"clear counters", NULL},
        [11] = {"count bus messages", "bus_messages"},
        [12] = {"count CRC errors", "crc_errors"},
        [13] = {"count exceptions", "exceptions"},
        [14] = {"count own messages", "own_messages"},
        [15] = {"count unanswered messages", "unanswered"},
        [16] = {"count NAKs", "naks"},
        [17] = {"count busy replies", "busy_replies"},
        [18] = {"count overruns", "overruns"},
        [20] = {"clear overrun counter", NULL},
    };
    unsigned code = cursor_u16(&decoding->cursor);
    const char *name = code < COUNT_OF(subfunctions) ? subfunctions[code].name : NULL;
    const char *counter = name ? subfunctions[code].counter : NULL;

    decoding_field(decoding, 2, "sub-function", "%u: %s", code, name ? name : "reserved");
    if (name)
        text_printf(decoding->summary, "diagnostics: %s", name);
    else
        text_printf(decoding->summary, "diagnostics %u", code);
    if (counter && decoding->reply)
        decoding_unsigned(decoding, 2, counter);
    else if (counter)
        decoding_number(decoding, 2, "data");
    else
        rest_as_hex(decoding, "data");
}

static void decode_event_count(struct decoding *decoding)
{
    struct value *status = decoding_unsigned(decoding, 2, "status");

    if (status->fixed == 0 || status->fixed == STATUS_BUSY)
        status->text = status->fixed ? "busy" : "ready";
    decoding_unsigned(decoding, 2, "event_count");
}

void modbus_event_counter(struct decoding *decoding)
{
    if (answers(decoding, "read event counter"))
        decode_event_count(decoding);
}

/* An event byte: bit 7 marks a message received, else bit 6 one sent, and the rest are flags. */
static const char *event_text(struct decoding *decoding, unsigned event)
{
    static const char *const received[7] = {
        [1] = "error", [4] = "overrun", [5] = "listen only", [6] = "broadcast"};
    static const char *const sent[7] = {"read exception", "abort exception", "busy exception",
                                        "NAK exception",  "write timeout",   "listen only"};
    const char *const *flags = event & 0x80 ? received : sent;

    if (event < 0x40)
        return event == 0 ? "restart" : event == 4 ? "entered listen only" : NULL;
    text_add(decoding->scratch, event & 0x80 ? "received" : "sent");
    for (unsigned bit = 0; bit < COUNT_OF(sent); bit++)
        if (event >> bit & 1 && flags[bit])
            text_printf(decoding->scratch, ", %s", flags[bit]);
    return decoding_keep(decoding);
}

void modbus_event_log(struct decoding *decoding)
{
    if (!answers(decoding, "read event log"))
        return;
    decoding_byte_count(decoding, 1);
    decode_event_count(decoding);
    decoding_unsigned(decoding, 2, "message_count");
    while (decoding_more(decoding)) {
        struct value *event = decoding_unsigned(decoding, 1, "event");

        event->text = event_text(decoding, (unsigned)event->fixed);
    }
}

static void rest_as_text_or_hex(struct decoding *decoding, const char *name)
{
    struct cursor ahead = decoding->cursor;
    size_t size = cursor_left(&ahead), printable = 0;

    for (size_t i = 0; i < size; i++) {
        uint8_t byte = cursor_u8(&ahead);

        printable += byte >= ' ' && byte <= '~';
    }
    if (printable * 4 > size * 3)
        decoding_string(decoding, size, name);
    else
        rest_as_hex(decoding, name);
}

/* The id's length is the maker's choice. Most give it one byte, and then the run indicator. */
void modbus_server_id(struct decoding *decoding)
{
    if (!answers(decoding, "report server id"))
        return;
    decoding_byte_count(decoding, 1);
    struct cursor ahead = decoding->cursor;
    unsigned indicator = cursor_u16(&ahead) & 0xff;

    if (ahead.failed || (indicator != 0 && indicator != 0xff)) {
        rest_as_text_or_hex(decoding, "server_id");
        return;
    }
    decoding_unsigned(decoding, 1, "server_id");
    decoding_unsigned(decoding, 1, "run")->text = indicator ? "on" : "off";
    rest_as_text_or_hex(decoding, "data");
}

static void decode_file_reference(struct decoding *decoding)
{
    decoding_require(decoding, decoding_number(decoding, 1, "reference type") == FILE_REFERENCE);
}

/* Returns the length of the record, in words. */
static size_t decode_file_place(struct decoding *decoding)
{
    decode_file_reference(decoding);
    decoding_unsigned(decoding, 2, "file");
    decoding_unsigned(decoding, 2, "record");
    return (size_t)decoding_unsigned(decoding, 2, "words")->fixed;
}

void modbus_read_file(struct decoding *decoding)
{
    bool reply = answers(decoding, "read");

    decoding_byte_count(decoding, 1);
    while (decoding_more(decoding) && !reply)
        decode_file_place(decoding);
    while (decoding_more(decoding)) {
        size_t size = decoding_number(decoding, 1, "record size");

        decode_file_reference(decoding);
        decoding_hex(decoding, size - 1, "data");
    }
}

void modbus_write_file(struct decoding *decoding)
{
    text_add(decoding->summary, decoding->reply ? "wrote" : "write");
    decoding_byte_count(decoding, 1);
    while (decoding_more(decoding))
        decoding_hex(decoding, 2 * decode_file_place(decoding), "data");
}

void modbus_read_fifo(struct decoding *decoding)
{
    if (!decoding->reply) {
        text_printf(decoding->summary, "read queue %u", decoding_number(decoding, 2, "queue"));
        return;
    }
    decoding_byte_count(decoding, 2);
    uint32_t count = decoding_number(decoding, 2, "count");

    text_printf(decoding->summary, "queue of %u", count);
    modbus_words(decoding, TABLE_HOLDING, REG_NONE, count);
}

static void decode_identity_object(struct decoding *decoding)
{
    static const char *const names[] = {"vendor",  "product_code", "revision",   "vendor_url",
                                        "product", "model",        "application"};
    unsigned id = decoding_number(decoding, 1, "object");
    size_t size = decoding_number(decoding, 1, "length");

    if (id >= COUNT_OF(names))
        text_printf(decoding->scratch, "object_%u", id);
    decoding_string(decoding, size, id < COUNT_OF(names) ? names[id] : decoding_keep(decoding));
}

void modbus_identification(struct decoding *decoding)
{
    static const char *const kinds[] = {"unknown", "basic", "regular", "extended", "one object"};

    decoding_require(decoding, decoding_number(decoding, 1, "MEI type") == MEI_IDENTIFICATION);
    unsigned code = cursor_u8(&decoding->cursor);
    const char *kind = kinds[code < COUNT_OF(kinds) ? code : 0];

    decoding_field(decoding, 1, "kind", "%u: %s", code, kind);
    if (!decoding->reply) {
        text_printf(decoding->summary, "read identification (%s) from object %u", kind,
                    decoding_number(decoding, 1, "object"));
        return;
    }
    decoding_number(decoding, 1, "conformity");
    bool more = decoding_number(decoding, 1, "more follows");
    unsigned next = decoding_number(decoding, 1, "next object");
    unsigned count = decoding_number(decoding, 1, "object count");

    if (more)
        text_printf(decoding->summary, "identification, more from object %u", next);
    else
        text_add(decoding->summary, "identification");
    for (unsigned i = 0; i < count && !decoding->cursor.failed; i++)
        decode_identity_object(decoding);
}
