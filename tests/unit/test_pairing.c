#include "rig.h"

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

    assert_int_equal(rig->rows[0].frame.proto, PROTO_TCP);
    assert_int_equal(rig->rows[2].request, 2);
    assert_int_equal(rig->rows[3].request, 1);
    assert_int_equal(rig->rows[3].marks, 0);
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
        cmocka_unit_test(damage_is_named_on_its_row),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
