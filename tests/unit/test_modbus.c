/* The standard functions, on a device of which nothing is known. */
#include <math.h>
#include <stdio.h>

#include "talk.h"
#include "tap485/base/alloc.h"
#include "tap485/protocols/modbus/modbus.h"
#include "unit.h"

static void every_standard_function_is_decoded(void **state)
{
    static const char *const exchanges[][4] = {
        {"01 0013 000a", "read coils 19-28", "01 02 cd01",
         "19=1, 20=0, 21=1, 22=1, 23=0, 24=0, 25=1, 26=1, 27=1, 28=0"},
        {"02 00c4 0002", "read discrete 196-197", "02 01 02", "196=0, 197=1"},
        {"03 006b 0003", "read 107-109", "03 06 022b 0000 ffff", "107=555, 108=0, 109=65535"},
        {"04 0008 0001", "read input 8", "04 02 000a", "8=10"},
        {"05 00ac ff00", "write coil, 172=1", "05 00ac ff00", "wrote coil 172"},
        {"06 0001 0003", "write, 1=3", "06 0001 0003", "wrote 1"},
        {"07", "read exception status", "07 6d", "exception_status 109"},
        {"08 0000 a537", "diagnostics: echo, data a5 37", "08 0000 a537",
         "diagnostics: echo, data a5 37"},
        {"08 000c 0000", "diagnostics: count CRC errors", "08 000c 0007",
         "diagnostics: count CRC errors, crc_errors 7"},
        {"0b", "read event counter", "0b ffff 0108", "status busy, event_count 264"},
        {"0c", "read event log", "0c 09 0000 0108 0121 c0 41 00",
         "status ready, event_count 264, message_count 289, event received, broadcast, "
         "event sent, read exception, event restart"},
        {"0f 0013 0003 01 05", "write coils, 19=1, 20=0, 21=1", "0f 0013 0003",
         "wrote coils 19-21"},
        {"10 0001 0002 04 000a 0102", "write, 1=10, 2=258", "10 0001 0002", "wrote 1-2"},
        {"11", "report server id", "11 05 b4 ff 4c4d42", "server_id 180, run on, data LMB"},
        {"11", "report server id", "11 04 50756d70", "server_id Pump"},
        {"14 07 06 0004 0001 0002", "read, file 4, record 1, words 2", "14 06 05 06 0dfe 0020",
         "data 0d fe 00 20"},
        {"15 09 06 0004 0007 0001 06af", "write, file 4, record 7, words 1, data 06 af",
         "15 09 06 0004 0007 0001 06af", "wrote, file 4, record 7, words 1, data 06 af"},
        {"16 0004 00f2 0025", "mask 4, and_mask 0x00f2, or_mask 0x0025", "16 0004 00f2 0025",
         "masked 4, and_mask 0x00f2, or_mask 0x0025"},
        {"17 0003 0002 000e 0001 02 00ff", "read 3-4, write, 14=255", "17 04 00fe 0acd",
         "3=254, 4=2765"},
        {"18 04de", "read queue 1246", "18 0006 0002 01b8 1284", "queue of 2, 440, 4740"},
        {"2b 0e 01 00", "read identification (basic) from object 0",
         "2b 0e 01 01 ff 02 02 00 04 41636d65 80 02 1b5b",
         "identification, more from object 2, vendor Acme, object_128 \\x1b["},
        {"03 0000 0001", "read 0", "83 02", "refused: illegal data address"},
        {"03 0000 0001", "read 0", "83 55", "refused: exception 85"},
        {"65 0102", "function 0x65, data 01 02", "e5 01", "refused: illegal function"},
    };

    for (size_t i = 0; i < COUNT_OF(exchanges); i++) {
        assert_string_equal(ask(*state, exchanges[i][0]), exchanges[i][1]);
        assert_string_equal(answer(*state, exchanges[i][2]), exchanges[i][3]);
    }
}

static void a_standard_code_with_another_layout_is_data(void **state)
{
    assert_string_equal(ask(*state, "16 1000 003f"), "function 0x16, data 10 00 00 3f");
    assert_string_equal(ask(*state, "05 0001 1234"), "function 0x05, data 00 01 12 34");
    assert_string_equal(ask(*state, "10 0000 0002 02 0001"),
                        "function 0x10, data 00 00 00 02 02 00 01");
}

static void words_are_numbered_only_by_a_request_that_fits(void **state)
{
    assert_string_equal(answer(*state, "03 04 0001 0002"), "words, 1, 2");
    ask(*state, "03 0010 0003");
    assert_string_equal(answer(*state, "03 04 0001 0002"), "words, 1, 2");
}

static void assert_fields(struct talk *talk, const struct protocol *proto, const void *bytes,
                          size_t length, const char *expected)
{
    struct row row = {.frame = {.bytes = bytes, .length = length, .protocol = proto},
                      .dir = DIR_REQUEST,
                      .station = devices_station(talk->devices, 17),
                      .addr = 17,
                      .fc = 6};
    uint8_t scratch[FRAME_MAX];
    struct text fields = {0};

    row_find_pdu(&row, scratch);
    talk_show(talk, &row);
    for (size_t i = 0; i < talk->decoded.field_count; i++)
        text_printf(&fields, "%s:%u ", talk->decoded.fields[i].name, talk->decoded.fields[i].size);
    assert_string_equal(text_string(&fields), expected);
    text_free(&fields);
}

static void fields_follow_each_framing(void **state)
{
    static const char ascii[] = ":110600010003E5\r\n";
    uint8_t bytes[16];

    assert_fields(*state, &modbus_rtu, bytes, unit_bytes(bytes, "11 06 0001 0003 crc"),
                  "address:1 function:1 register:2 register 1:2 CRC:2 ");
    assert_fields(*state, &modbus_ascii, ascii, strlen(ascii),
                  "start:1 address:2 function:2 register:4 register 1:4 LRC:2 end:2 ");
    assert_fields(*state, &modbus_tcp, bytes, unit_bytes(bytes, "0009 0000 0006 11 06 0001 0003"),
                  "transaction:2 protocol:2 length:2 unit:1 function:1 register:2 register 1:2 ");
    assert_fields(*state, NULL, bytes, 5, "bytes:5 ");
}

static void any_pdu_gives_printable_text_and_whole_fields(void **state)
{
    static const char *const names[] = {"none", "nhr-ws5x", "ohr-ws10", "nhr-x32"};
    static const uint8_t codes[] = {1,  2,  3,  5,  6,    8,    12,   15,   16,   17,   20,
                                    21, 23, 24, 43, 0x20, 0x21, 0x30, 0x34, 0x41, 0x42, 0x83};
    uint64_t seed = 1;

    for (int i = 0; i < 40000; i++) {
        uint8_t pdu[24] = {codes[unit_random(&seed, COUNT_OF(codes))]};
        size_t length = 1 + unit_random(&seed, sizeof(pdu) - 1);

        /* Counts that fit lead deeper into the decoders than random ones do. */
        for (size_t at = 1; at < length; at++)
            pdu[at] = unit_random(&seed, 3) ? unit_random(&seed, 2) * (length - at - 1)
                                            : unit_random(&seed, 256);
        if (i % 1000 == 0)
            talk_name(*state, names[i / 1000 % COUNT_OF(names)]);
        const struct row *row = talk_say(*state, i % 2 ? DIR_REPLY : DIR_REQUEST, pdu, length);

        for (const char *shown = talk_show(*state, row); *shown; shown++)
            assert_true((unsigned char)*shown >= ' ');
    }
}

static void floats_are_written_as_printf_writes_them(void **state)
{
    struct text text = {0};
    uint64_t seed = 2;
    char expected[32];

    for (int i = 0; i < 50000; i++) {
        float real = ldexpf((float)unit_random(&seed, 1 << 24) - (1 << 23),
                            (int)unit_random(&seed, 60) - 50);

        text_truncate(&text, 0);
        value_number(&text, &(struct value){.kind = NUMBER_REAL, .real = real, .decimals = 7});
        snprintf(expected, sizeof(expected), "%.7g", real);
        assert_string_equal(text_string(&text), expected);
    }
    text_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        talk_test(every_standard_function_is_decoded),
        talk_test(a_standard_code_with_another_layout_is_data),
        talk_test(words_are_numbered_only_by_a_request_that_fits),
        talk_test(fields_follow_each_framing),
        talk_test(any_pdu_gives_printable_text_and_whole_fields),
        cmocka_unit_test(floats_are_written_as_printf_writes_them),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
