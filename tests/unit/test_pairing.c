#include "rig.h"
#include "tap485/device/devices.h"
#include "tap485/protocols/modbus/modbus.h"

#define ASK "1103006b00037687"
#define ANSWER "110306ae415652434049ad"
#define WRITE "11 06 00 01 00 03 crc"

static void expect_directions(struct rig *rig, const char *directions)
{
    char got[32] = "";

    for (size_t i = 0; i < rig->count; i++)
        got[i] = "?qre"[rig->rows[i].dir];
    assert_string_equal(got, directions);
    rig_free(rig);
}

static void latency_is_the_silence_between(void **state)
{
    struct rig *rig = rig_new("9600");

    rig_exact(rig, rig_exact(rig, 100, ASK) + 12.5, ANSWER);
    assert_int_equal(rig->rows[1].request, 1);
    assert_in_range(rig->rows[0].start_ns, 99990 * NS_PER_US, 100010 * NS_PER_US);
    assert_in_range(rig->rows[1].latency_ns, 12490 * NS_PER_US, 12510 * NS_PER_US);
    rig_free(rig);
}

static void a_source_faster_than_its_rate_keeps_its_own_times(void **state)
{
    struct rig *rig = rig_new("9600");

    for (int i = 0; i < 10; i++) {
        rig_read(rig, 100 * i + 100, ASK);
        rig_read(rig, 100 * i + 102, ANSWER);
    }
    assert_int_equal(rig->rows[19].latency_ns, 2 * NS_PER_MS);
    rig_free(rig);
}

static void a_repeated_write_is_its_reply_unless_it_comes_too_late(void **state)
{
    struct rig *rig = rig_new("9600");

    rig_read(rig, 10, WRITE);
    rig_read(rig, 40, WRITE);
    rig_read(rig, 100, WRITE);
    rig_read(rig, 1200, WRITE);
    assert_true(rig->rows[3].marks & ROW_RETRY);
    expect_directions(rig, "qrqq");
    expect_directions(PASTE(">" WRITE, ">" WRITE, "<" WRITE), "qqr");
}

static void a_devices_own_log_has_the_sides_reversed(void **state)
{
    expect_directions(PASTE("<" ASK, ">" ANSWER, "<" WRITE, ">" WRITE), "qrqr");
}

static void broadcasts_are_owed_nothing(void **state)
{
    struct rig *rig = PASTE("00 06 00 01 00 03 crc", "00 06 00 01 00 03 crc", ASK);

    assert_true(rig->rows[0].marks & ROW_BROADCAST);
    assert_int_equal(rig->rows[2].unanswered, 0);
    expect_directions(rig, "qqq");
}

static void a_device_may_answer_at_address_zero(void **state)
{
    expect_directions(PASTE("00 03 00 00 00 01 crc", "00 03 02 00 07 crc", "00 06 00 01 00 03 crc",
                            "00 06 00 01 00 03 crc"),
                      "qrqr");
}

static void a_late_reply_finds_its_request(void **state)
{
    struct rig *rig = PASTE(ASK, "02 04 00 00 00 01 crc", ANSWER, "02 04 02 00 07 crc");

    assert_int_equal(rig->rows[1].unanswered, 1);
    assert_int_equal(rig->rows[2].request, 1);
    assert_true(rig->rows[2].marks & ROW_LATE);
    assert_int_equal(rig->rows[3].request, 2);
    assert_int_equal(rig->rows[3].marks, 0);
    rig_free(rig);
}

static void the_open_request_tells_a_refusal_from_a_read(void **state)
{
    struct rig *rig = PASTE(ASK, "11 03 ff ff 00 01 crc", "11 03 ff ff 00 01 crc");

    assert_true(rig->rows[1].marks & ROW_REFUSAL);
    expect_directions(rig, "qrq");
}

static void an_echo_is_neither_request_nor_reply(void **state)
{
    struct rig *rig = PASTE(">" ASK, "<" ASK ANSWER, ">" WRITE, "<" WRITE, "<" WRITE);

    assert_int_equal(rig->rows[2].request, 1);
    expect_directions(rig, "qerqer");
}

static void tcp_replies_are_paired_by_transaction(void **state)
{
    struct rig *rig = PASTE("0001 0000 0006 01 03 0000 0001", "0002 0000 0006 01 03 0005 0001",
                            "0002 0000 0005 01 03 02 0007", "0001 0000 0005 01 03 02 0009");

    assert_ptr_equal(rig->rows[0].frame.protocol, &modbus_tcp);
    assert_int_equal(rig->rows[2].request, 2);
    assert_int_equal(rig->rows[3].request, 1);
    assert_int_equal(rig->rows[3].marks, 0);
    rig_free(rig);
}

static void expect_marks(struct rig *rig, size_t index, unsigned marks)
{
    assert_int_equal(rig->rows[index].dir, DIR_REPLY);
    assert_int_equal(rig->rows[index].marks, marks);
    rig_free(rig);
}

static struct rig *exchange_with(const char *device, const char *request, const char *reply)
{
    struct rig *rig = rig_new(NULL);
    struct error error;

    assert_true(devices_assign(rig->devices, devices_station(rig->devices, 0x11), device, &error));
    rig_read(rig, -1, request);
    rig_read(rig, -1, reply);
    rig_end(rig);
    return rig;
}

static void only_an_nhr_ws5x_refuses_with_ffff(void **state)
{
    const char *last = "11 06 ffff 0001 crc";

    expect_marks(PASTE(last, last), 1, 0);
    expect_marks(PASTE("11 10 ffff 0001 02 0007 crc", "11 10 ffff 0001 crc"), 1, 0);
    expect_marks(exchange_with("nhr-ws5x", last, last), 1, ROW_REFUSAL);
    expect_marks(exchange_with("nhr-x32", WRITE, last), 1, ROW_MISMATCH);
}

static void a_read_may_be_answered_with_a_count_of_two_bytes(void **state)
{
    const char *wide = "11 03 0006 0001 0002 0003 crc";
    const char *one = "11 03 0000 0001 crc", *like_request = "11 03 0002 0019 crc";

    expect_marks(PASTE(ASK, wide), 1, 0);
    expect_marks(exchange_with("nhr-ws5x", ASK, wide), 1, 0);
    expect_marks(exchange_with("nhr-x32", ASK, wide), 1, ROW_MALFORMED);
    expect_directions(PASTE(one, "11 03 0002 0131 crc"), "qr");
    expect_directions(PASTE(">11 03 0000 0001 crc", "<11 03 0002 0019 crc"), "qr");
    expect_directions(PASTE(ASK, wide, one, like_request), "qrqr");
    expect_directions(PASTE(ASK, ANSWER, one, like_request), "qrqq");
    expect_directions(PASTE(one, like_request), "qq");
}

static void exception_5_is_no_refusal(void **state)
{
    struct rig *rig = PASTE(WRITE, "11 86 05 crc", WRITE, "11 86 04 crc");

    assert_int_equal(bus_stats(pipeline_bus(rig->pipeline), rig->rows[0].station)->refusals, 1);
    expect_marks(rig, 1, ROW_REFUSAL | ROW_ACCEPTED);
}

static void a_high_function_code_is_an_exception_only_when_asked(void **state)
{
    struct rig *rig = PASTE(ASK, ANSWER, "05 ff 01 crc", "05 ff 01 02 03 04 crc");

    assert_int_equal(rig->rows[2].fc, 0xff);
    assert_int_equal(rig->rows[3].request, 3);
    expect_marks(rig, 3, 0);
    expect_marks(PASTE("05 7f 00 01 00 02 crc", "05 ff 01 crc"), 1, ROW_REFUSAL);
    expect_marks(PASTE("05 83 02 crc"), 0, ROW_REFUSAL | ROW_UNASKED);
}

static void listen_only_expects_no_reply(void **state)
{
    struct rig *rig = PASTE("11 08 0004 0000 crc", "11 08 0004 0000 crc", ASK);

    assert_int_equal(rig->rows[1].unanswered + rig->rows[2].unanswered, 0);
    expect_directions(rig, "qqq");
}

static void above_19200_the_gap_between_frames_is_fixed(void **state)
{
    struct rig *rig = rig_new("115200");
    double ms = 100;

    for (int i = 0; i < 4; i++)
        ms = rig_exact(rig, rig_exact(rig, ms + 20, ASK) + (i < 3 ? 1.8 : 0.4), ANSWER);
    assert_int_equal(rig->rows[5].marks, 0);
    expect_marks(rig, 7, ROW_SHORT_GAP);
}

static void in_a_network_capture_the_server_answers(void **state)
{
    struct rig *rig = rig_new(NULL);
    uint8_t bytes[16];

    for (const char *side = "<>><<"; *side; side++)
        rig_feed(rig, &(struct chunk){.time_ns = TIME_UNKNOWN,
                                      .bytes = bytes,
                                      .length = unit_bytes(bytes, "0000 0000 0006 01 06 0001 0003"),
                                      .side = *side == '>' ? SIDE_SENT : SIDE_RECEIVED,
                                      .host = "192.0.2.7:502",
                                      .stream = *side == '<'});
    rig_end(rig);
    expect_directions(rig, "rqqrr");
}

static void count_row(void *count, const struct row *row)
{
    ++*(int *)count;
}

static void every_listener_hears(void **state)
{
    struct rig *rig = rig_new(NULL);
    int count = 0;

    for (int i = 0; i < 20; i++)
        pipeline_listen(rig->pipeline, count_row, &count);
    rig_read(rig, -1, ASK);
    assert_int_equal(count, 20);
    rig_free(rig);
}

static void damage_is_named_on_its_row(void **state)
{
    static const struct {
        const char *ask, *reply, *problem;
    } cases[] = {
        {ASK, "110306ae415652434049", "last byte missing"},
        {ASK, "110306ae415652434049fd", "last byte cut short"},
        {ASK, "110306ae4156", "last 5 bytes missing"},
        {ASK, "0306ae415652434049ad", "first byte missing"},
        {ASK, "ae415652434049ad", "first 3 bytes missing"},
        {ASK, "c40306ae415652434049ad", "first byte damaged"},
        {ASK, "110306ae4156524340ad49", "CRC high byte first"},
        {ASK, "110306ae415e52434049ad", "hit by noise at byte 6"},
        {ASK, "110306a20112500100090c", "garbled: collision or noise"},
        {"11 01 00 00 00 18 crc", "1101030102032eff", "last byte cut short"},
        {"232a4952440d0a", "232a52442b30310d", "last byte missing"},
        {"232a4952440d0a", "2a52442b30310d0a", "start cut off"},
    };

    for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
        struct rig *rig = PASTE(cases[i].ask, cases[i].reply, cases[i].ask);
        char problems[ROW_PROBLEMS_MAX][ROW_PROBLEM_SIZE];

        assert_int_equal(rig->count, 3);
        assert_int_equal(row_problems(&rig->rows[1], problems), 1);
        assert_string_equal(problems[0], cases[i].problem);
        assert_int_equal(rig->rows[1].dir, DIR_REPLY);
        assert_int_equal(rig->rows[1].addr, rig->rows[0].addr);
        assert_int_equal(rig->rows[2].unanswered, 0);
        rig_free(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(latency_is_the_silence_between),
        cmocka_unit_test(a_source_faster_than_its_rate_keeps_its_own_times),
        cmocka_unit_test(a_repeated_write_is_its_reply_unless_it_comes_too_late),
        cmocka_unit_test(a_devices_own_log_has_the_sides_reversed),
        cmocka_unit_test(broadcasts_are_owed_nothing),
        cmocka_unit_test(a_device_may_answer_at_address_zero),
        cmocka_unit_test(a_late_reply_finds_its_request),
        cmocka_unit_test(the_open_request_tells_a_refusal_from_a_read),
        cmocka_unit_test(an_echo_is_neither_request_nor_reply),
        cmocka_unit_test(tcp_replies_are_paired_by_transaction),
        cmocka_unit_test(only_an_nhr_ws5x_refuses_with_ffff),
        cmocka_unit_test(a_read_may_be_answered_with_a_count_of_two_bytes),
        cmocka_unit_test(exception_5_is_no_refusal),
        cmocka_unit_test(a_high_function_code_is_an_exception_only_when_asked),
        cmocka_unit_test(listen_only_expects_no_reply),
        cmocka_unit_test(above_19200_the_gap_between_frames_is_fixed),
        cmocka_unit_test(in_a_network_capture_the_server_answers),
        cmocka_unit_test(every_listener_hears),
        cmocka_unit_test(damage_is_named_on_its_row),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
