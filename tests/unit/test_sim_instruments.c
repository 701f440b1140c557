/* The simulated instruments, held to what their documents say. */
#include "unit.h"

#include <string.h>

#include "tap485/base/checksum.h"
#include "tap485/base/cursor.h"
#include "tap485/sim/instruments.h"

#define START_S INT64_C(1700000000)

struct bench {
    struct instruments *instruments;
    struct sim_reply reply;
    int64_t now_ns;
};

static int set_up(void **state)
{
    struct bench *bench = *state = test_calloc(1, sizeof(*bench));

    bench->now_ns = START_S * NS_PER_S;
    bench->instruments = instruments_new(1, bench->now_ns);
    return 0;
}

static int tear_down(void **state)
{
    instruments_free(((struct bench *)*state)->instruments);
    test_free(*state);
    return 0;
}

/* The reply's data, after its address and function; empty if there is no reply. */
static struct cursor ask(struct bench *bench, const char *hex)
{
    uint8_t request[256];
    size_t length = crc16_append(request, unit_bytes(request, hex));

    if (!instruments_answer(bench->instruments, request, length, bench->now_ns, &bench->reply))
        return cursor_over(NULL, 0);
    assert_int_equal(crc16(bench->reply.bytes, bench->reply.length), 0);
    return cursor_over(bench->reply.bytes + 2, bench->reply.length - 4);
}

static void expect(struct bench *bench, const char *request, const char *reply)
{
    uint8_t wanted[256];
    size_t length = unit_bytes(wanted, reply);

    assert_int_equal(ask(bench, request).length + 2, length);
    assert_memory_equal(bench->reply.bytes, wanted, length);
}

static void the_ws5x_refuses_in_its_own_way(void **state)
{
    expect(*state, "01 03 0084 0001", "01 03 ffff 0001");
    expect(*state, "01 03 0000 0033", "01 03 ffff 0002");
    expect(*state, "01 10 0028 0002 02 0001", "01 10 ffff 0003");
    expect(*state, "01 06 0020 0007", "01 06 ffff 0004");
    expect(*state, "01 06 0049 1234", "01 06 ffff 0004");
    expect(*state, "01 06 0045 0005 7e05", "01 06 ffff 0004");
    expect(*state, "01 04 0000 0001", "01 04 ffff 0006");
    assert_int_equal(ask(*state, "01 03 0000 0032").length, 101);
}

static void the_ws5x_takes_four_bytes_in_function_06(void **state)
{
    struct bench *bench = *state;

    expect(bench, "01 06 0047 64e4 0c49", "01 06 0047 64e4 0c49");
    bench->now_ns += 3 * NS_PER_S;
    expect(bench, "01 03 0047 0002", "01 03 04 64e4 0c4c");
}

static void the_data_log_pages_and_goes_on_logging(void **state)
{
    struct bench *bench = *state;
    struct cursor status = ask(bench, "01 30");
    uint32_t count = 0;

    assert_int_equal(cursor_u16(&status), 12);
    assert_int_equal(cursor_u32(&status), 65792);
    uint32_t due_s = cursor_u32(&status);
    struct cursor page = ask(bench, "01 34 00000000");
    assert_int_equal(bench->reply.length, 1446);
    for (; cursor_u16(&page) != 0xffff; page = ask(bench, "01 35")) {
        for (; cursor_left(&page); cursor_take(&page, 12), count++, due_s += 60)
            assert_int_equal(cursor_u32(&page), due_s);
        bench->now_ns += NS_PER_S;
    }
    assert_int_equal(cursor_u16(&page), 5);
    assert_int_equal(count, 65792 + 12);

    expect(bench, "01 06 0049 aaaa", "01 06 0049 aaaa");
    expect(bench, "01 34 00000000", "01 34 ffff 0005");
}

static void pages_by_time_and_of_alarms_can_be_sent_again(void **state)
{
    assert_int_equal(ask(*state, "01 31 6553ec8c 6553f100").length, 2 + 15 * 16); /* 19 minutes */
    assert_int_equal(ask(*state, "01 33").length, 2 + 5 * 16);
    assert_int_equal(ask(*state, "01 32").length, 2 + 5 * 16);
    expect(*state, "01 33", "01 33 ffff 0005");

    expect(*state, "01 20", "01 20 0002 00c8");
    assert_int_equal(ask(*state, "01 21 01 23").length, 2 + 30 * 8);
    assert_int_equal(ask(*state, "01 23").bytes[2], 31);
    assert_int_equal(ask(*state, "01 22").length, 2 + 5 * 8);
}

static void passwords_guard_the_menus(void **state)
{
    expect(*state, "02 10 0023 0001 02 0002", "02 90 03");
    expect(*state, "02 10 000c 0001 02 0084", "02 10 000c 0001");
    expect(*state, "02 10 0023 0001 02 0002", "02 10 0023 0001");
    expect(*state, "02 03 0023 0001", "02 03 02 0002");
    expect(*state, "04 10 0009 0001 02 0002", "04 90 03");
    expect(*state, "04 10 0008 0001 02 0084", "04 10 0008 0001");
    expect(*state, "04 10 0009 0001 02 0002", "04 10 0009 0001");
}

static void limits_and_holes_get_each_makers_code(void **state)
{
    expect(*state, "02 03 000e 0019", "02 83 01");
    expect(*state, "02 03 000a 0002", "02 83 02");
    expect(*state, "02 10 0004 0001 02 0001", "02 90 04");
    expect(*state, "04 03 0000 0001", "04 03 02 0002");
    expect(*state, "04 03 000a 0004", "04 83 02");
    expect(*state, "03 03 000d 0001", "03 83 01");
    expect(*state, "03 03 0028 0019", "03 83 02");
}

static void the_ws10_keeps_a_copy_for_each_bank(void **state)
{
    expect(*state, "03 10 002d 0005 0a 0002 0001 0000 0315 0000", "03 10 002d 0005");
    expect(*state, "03 10 002d 0001 02 0000", "03 10 002d 0001");
    expect(*state, "03 03 0030 0002", "03 03 04 012c 0000");
    expect(*state, "03 10 002d 0001 02 0002", "03 10 002d 0001");
    expect(*state, "03 03 0030 0002", "03 03 04 0315 0000");
}

static void the_ws10_is_slow_to_sample_and_takes_a_calibration(void **state)
{
    struct bench *bench = *state;

    assert_int_equal(ask(bench, "03 41 01").length, 4);
    assert_int_equal(bench->reply.delay_ns, 300 * NS_PER_MS);
    expect(bench, "03 42 01 0123 0fed", "03 42 01");
    expect(bench, "03 03 0047 0004", "03 03 08 0123 0000 0fed 0000");
}

static void a_broadcast_is_obeyed_in_silence_and_addresses_move(void **state)
{
    assert_int_equal(ask(*state, "00 06 0030 0009").length, 0);
    assert_int_equal(ask(*state, "01 03 0030 0001").length, 0);
    expect(*state, "09 03 0030 0001", "09 03 02 0009");
}

/* `answer` is what follows the "#*"; a '?' in it matches any byte, and '@' stands for 0. */
static void converse(struct bench *bench, const char *command, const char *answer)
{
    char line[64] = "#*";

    stpcpy(stpcpy(line + 2, command), "\r\n");
    assert_true(instruments_answer(bench->instruments, (uint8_t *)line, strlen(line), bench->now_ns,
                                   &bench->reply));
    assert_int_equal(bench->reply.length, strlen(answer) + 4);
    for (size_t i = 0; answer[i]; i++)
        if (answer[i] != '?')
            assert_int_equal(bench->reply.bytes[2 + i], answer[i] == '@' ? 0 : answer[i]);
}

#define ACK "\x06@"
#define NAK "\x15@"

static void the_vc26h_has_states_and_ranges(void **state)
{
    converse(*state, "IRD", NAK);
    converse(*state, "IOS", ACK);
    converse(*state, "RS?", NAK);
    converse(*state, "IRS", "RS00??????1");
    converse(*state, "IRJ1+23.5", NAK);
    converse(*state, "OVS+025.0000000000000000", ACK);
    converse(*state, "ORD", "RD+025.000??????????????");
    converse(*state, "OO^1", ACK);
    converse(*state, "IRD", "RD+002?.??????????");
    converse(*state, "OVS+099.00000000000000000", ACK);
    converse(*state, "IRD", "RDFFFFFFFFF???????");
    converse(*state, "OUS10100000", ACK);
    converse(*state, "OVS+012.0000000000000000", ACK);
    converse(*state, "ORD", "RD+012.000+050.000??????");
    converse(*state, "ORS", "RS101?????000");
    converse(*state, "INS3:000000", NAK);
}

static void the_vc26h_keeps_records_until_they_are_erased(void **state)
{
    struct bench *bench = *state;
    char record[2 + 92 + 1] = "RD2023;07";

    memset(record + 9, '?', sizeof(record) - 10);
    converse(bench, "MES", ACK);
    converse(bench, "RS?", "RS024");
    converse(bench, "RD?001", record);
    converse(bench, "RD?025", NAK);
    converse(bench, "MEC", ACK);
    converse(bench, "RS?", "RS000");
    converse(bench, "RST", ACK);
    assert_false(instruments_answer(bench->instruments, (const uint8_t *)"#*ONL\r\n", 7,
                                    bench->now_ns, &bench->reply));
}

#define ON_THE_BENCH(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_THE_BENCH(the_ws5x_refuses_in_its_own_way),
        ON_THE_BENCH(the_ws5x_takes_four_bytes_in_function_06),
        ON_THE_BENCH(the_data_log_pages_and_goes_on_logging),
        ON_THE_BENCH(pages_by_time_and_of_alarms_can_be_sent_again),
        ON_THE_BENCH(passwords_guard_the_menus),
        ON_THE_BENCH(limits_and_holes_get_each_makers_code),
        ON_THE_BENCH(the_ws10_keeps_a_copy_for_each_bank),
        ON_THE_BENCH(the_ws10_is_slow_to_sample_and_takes_a_calibration),
        ON_THE_BENCH(a_broadcast_is_obeyed_in_silence_and_addresses_move),
        ON_THE_BENCH(the_vc26h_has_states_and_ranges),
        ON_THE_BENCH(the_vc26h_keeps_records_until_they_are_erased),
    };

    return cmocka_run_group_tests_name("simulated instruments", tests, NULL, NULL);
}
