#include <stdio.h>
#include <stdlib.h>

#include "rig.h"
#include "tap485/base/checksum.h"
#include "tap485/framing/framer.h"
#include "tap485/protocols/modbus/modbus.h"
#include "tap485/protocols/vc26h/vc26h.h"
#include "tap485/sim/sim.h"

/* Their CRCs were worked out apart from the program. */
#define ASK "1103006b00037687"
#define ANSWER "110306ae415652434049ad"

static void expect_rows(struct rig *rig, const char *rows)
{
    assert_string_equal(text_string(&rig->hex), rows);
    rig_free(rig);
}

/* Tries values of two bytes until the frame's CRC ends in 00. */
static void ending_in_zero(char *hex, const char *start, size_t fast, size_t slow)
{
    uint8_t bytes[32];
    size_t length = unit_bytes(bytes, start);
    struct text text = {0};

    for (unsigned word = 0; crc16(bytes, length) >> 8; word++) {
        bytes[fast] = (uint8_t)word;
        bytes[slow] = (uint8_t)(1 + word / 256);
    }
    text_hex(&text, bytes, crc16_append(bytes, length), 0);
    memcpy(hex, text.data, text.length + 1);
    text_free(&text);
}

static void crc_is_the_standards(void **state)
{
    uint8_t bytes[] = "123456789..";

    assert_int_equal(crc16(bytes, 9), 0x4b37);
    assert_int_equal(crc16(bytes, crc16_append(bytes, 9)), 0);
    assert_int_equal(crc16_unstep(crc16_step(0x1234, 0x56), 0x56), 0x1234);
}

static void three_protocols_share_a_stream(void **state)
{
    struct rig *rig =
        PASTE(ASK ANSWER "232a4f4e4c0d0a 232a06000d0a 3a31313033303036423030303337450d0a");

    assert_ptr_equal(rig->rows[1].frame.protocol, &modbus_rtu);
    assert_ptr_equal(rig->rows[3].frame.protocol, &vc26h_protocol);
    assert_ptr_equal(rig->rows[4].frame.protocol, &modbus_ascii);
    assert_int_equal(rig->rows[4].addr, 0x11);
    assert_int_equal(rig->count, 5);
    rig_free(rig);
}

static void a_stray_zero_is_not_the_frames(void **state)
{
    expect_rows(PASTE("00" ASK "00" ANSWER "00"), "[00] " ASK " [00] " ANSWER " [00]");
}

static void a_zero_that_ends_the_crc_is_the_frames(void **state)
{
    char request[64];
    char reply[64];
    char want[256];

    /* The first seven bytes of this request are also a reply of one register. */
    ending_in_zero(request, "07 03 02 00 00 01", 3, 5);
    expect_rows(PASTE(request), request);

    ending_in_zero(reply, "11 03 06 00 01 00 02 00 00", 7, 8);
    snprintf(want, sizeof(want), ASK " %s " ASK, reply);
    expect_rows(PASTE(ASK, reply, ASK), want);

    /* Without that 00 the CRC still holds, but the frame has lost its last byte. */
    reply[strlen(reply) - 2] = '\0';
    snprintf(want, sizeof(want), ASK " [%s] " ASK, reply);
    expect_rows(PASTE(ASK, reply, ASK), want);
}

static void a_write_to_register_zero_is_not_a_tcp_header(void **state)
{
    struct rig *rig = rig_new("9600");

    rig_exact(rig, 10, "7a 10 0000 0008 10 06 0001 0002 0003 0004 0005 0006 0007 08 crc");
    assert_int_equal(rig->count, 1);
    assert_ptr_equal(rig->rows[0].frame.protocol, &modbus_rtu);
    rig_free(rig);
}

/* With a 00 after it, this request for register 0x0400 is also a reply of two registers. */
static void a_damaged_reply_is_no_longer_due(void **state)
{
    struct rig *rig = PASTE("00", "11 03 00 00 00 02 crc", "11 43 04 00 00 04 d3 43 6b",
                            "11 03 04 00 00 18 crc 00");

    assert_int_equal(rig->rows[3].frame.length, 8);
    assert_int_equal(rig->rows[3].dir, DIR_REQUEST);
    rig_free(rig);
}

static void a_floating_line_makes_no_frame(void **state)
{
    expect_rows(PASTE("ffff000000", "ffff00000000000000"), "[ffff000000] [ffff00000000000000]");
}

static void data_that_spells_a_frame_stays_data(void **state)
{
    struct rig *rig = rig_new("9600");

    rig_read(rig, 10, "09 03 00 00 00 06 crc");
    rig_read(rig, 30, "09 03 0c 00 00" ASK);
    rig_read(rig, 330, "00 00"); /* the host froze */
    uint8_t reply[32];
    uint16_t crc = crc16(reply, unit_bytes(reply, "09 03 0c 00 00" ASK "00 00"));
    char hex[8];

    snprintf(hex, sizeof(hex), "%02x%02x", crc & 0xff, crc >> 8);
    rig_read(rig, 346, hex);
    assert_int_equal(rig->count, 2);
    assert_int_equal(rig->rows[1].frame.length, 17);
    assert_int_equal(rig->rows[1].request, 1);
    rig_free(rig);
}

static void a_crc_that_holds_early_by_chance_does_not_cut_the_due_reply(void **state)
{
    struct rig *rig = rig_new("9600");
    uint8_t reply[32];
    size_t length = unit_bytes(reply, "09 03 0c 00 00 05 crc 01 02 03 04 05 06 07 crc");

    rig_read(rig, 10, "09 03 00 00 00 06 crc");
    for (size_t i = 0; i < length; i++)
        rig_feed(rig, &(struct chunk){.time_ns = (int64_t)(30 + i) * NS_PER_MS,
                                      .bytes = &reply[i],
                                      .length = 1});
    assert_int_equal(rig->count, 2);
    assert_int_equal(rig->rows[1].frame.length, length);
    rig_free(rig);
}

static void unknown_functions_are_frames_when_borne_out(void **state)
{
    uint8_t bytes[64];
    size_t first = unit_bytes(bytes, "05 64 01 02 03 crc");
    size_t length = first + unit_bytes(bytes + first, "05 64 09 08 07 06 05 04 03 crc");
    struct rig *rig = rig_new(NULL);

    rig_feed(rig,
             &(struct chunk){
                 .time_ns = TIME_UNKNOWN, .bytes = bytes, .length = length, .arbitrary = true});
    rig_end(rig);
    assert_int_equal(rig->count, 2);
    assert_true(row_ok(&rig->rows[0]) && row_ok(&rig->rows[1]));
    assert_int_equal(rig->rows[1].request, 1);
    rig_free(rig);
}

static void a_good_frame_does_not_wait_for_a_truncated_one(void **state)
{
    struct rig *rig = rig_new("9600");

    rig_read(rig, 10, "09 03 00 00 00 64 crc");
    rig_read(rig, 30, "09 03 c8 00 01" ASK);
    assert_int_equal(rig->count, 1);
    rig_tick(rig, 30 + FRAMER_TICK_SOON_MS);
    assert_int_equal(rig->count, 3);
    assert_int_equal(rig->rows[1].damage, DAMAGE_TAIL_LOST);
    assert_int_equal(rig->rows[1].addr, 9);
    assert_true(row_ok(&rig->rows[2]));
    rig_free(rig);
}

static void junk_is_given_up_when_the_line_stays_quiet(void **state)
{
    struct rig *rig = rig_new("9600");

    rig_read(rig, 10, "09 03 c8 00 01");
    rig_tick(rig, 10 + FRAMER_TICK_SOON_MS);
    assert_int_equal(rig->count, 0);
    rig_tick(rig, 10 + FRAMER_TICK_LAST_MS);
    expect_rows(rig, "[0903c80001]");
}

static void the_due_reply_may_trickle_in(void **state)
{
    struct rig *rig = rig_new("9600");

    rig_read(rig, 10, ASK);
    for (size_t i = 0; i < 11; i++) {
        rig_read(rig, 100.0 * (double)i + 100, (char[]){ANSWER[2 * i], ANSWER[2 * i + 1], '\0'});
        rig_tick(rig, 100.0 * (double)i + 100 + FRAMER_TICK_SOON_MS);
    }
    expect_rows(rig, ASK " " ANSWER);
}

static void the_longest_frame_is_whole(void **state)
{
    uint8_t page[FRAME_MAX] = {1, 0x34, 0x05, 0xa0, 1};
    struct rig *rig = rig_new(NULL);

    crc16_append(page, FRAME_MAX - CRC_SIZE);
    rig_feed(rig, &(struct chunk){.time_ns = TIME_UNKNOWN, .bytes = page, .length = FRAME_MAX});
    assert_int_equal(rig->count, 1);
    assert_true(row_ok(&rig->rows[0]));
    rig_free(rig);
}

static void collect(void *context, const struct chunk *chunk)
{
    if (chunk->kind == CHUNK_BYTES)
        text_append(context, chunk->bytes, chunk->length);
}

/* The good frames of a stream cut into reads of 1 to `most` bytes; checks that no byte is lost. */
static char *frames_when_cut(const struct text *stream, uint64_t seed, uint32_t most)
{
    struct rig *rig = rig_new("9600");
    struct text bytes = {0};
    struct text all = {0};
    struct text good = {0};

    for (size_t at = 0, length; at < stream->length; at += length) {
        length = 1 + unit_random(&seed, most);
        length = length < stream->length - at ? length : stream->length - at;
        rig_feed(rig, &(struct chunk){.time_ns = (int64_t)(at + length) * 1100 * NS_PER_US +
                                                 (int64_t)(at / 97) * 30 * NS_PER_MS,
                                      .bytes = (const uint8_t *)stream->data + at,
                                      .length = length});
    }
    rig_end(rig);
    for (char *word, *rest = rig->hex.data; (word = strsep(&rest, " "));) {
        if (*word != '[')
            text_printf(&good, "%s ", word);
        text_append(&all, word + (*word == '['), strlen(word) - (*word == '[' ? 2 : 0));
    }
    text_hex(&bytes, (const uint8_t *)stream->data, stream->length, 0);
    assert_string_equal(all.data, bytes.data);
    text_free(&bytes);
    text_free(&all);
    rig_free(rig);
    return good.data;
}

static void any_cutting_gives_the_same_frames_and_keeps_every_byte(void **state)
{
    for (uint64_t seed = 1; seed <= 40; seed++) {
        struct sim_options options = {
            .seed = seed,
            .instruments = seed % 4 == 0,
            .faults = {{FINDING_NOISE, 0, 0.1}, {FINDING_NO_BIAS, 0, 0.3}},
            .fault_count = seed % 3,
        };
        struct sim *sim = sim_new(&options);
        struct text stream = {0};

        sim_run_exchanges(sim, 40, collect, &stream);
        char *whole = frames_when_cut(&stream, seed, 100000);

        assert_true(strlen(whole) > stream.length);
        for (uint32_t most = 1; most <= 256; most *= 4) {
            char *cut = frames_when_cut(&stream, seed + most, most);

            assert_string_equal(cut, whole);
            free(cut);
        }
        free(whole);
        text_free(&stream);
        sim_free(sim);
    }
}

static void random_bytes_give_under_one_frame_a_megabyte(void **state)
{
    enum { MEGABYTES = 4 };
    struct rig *rig = rig_new(NULL);
    uint8_t bytes[4096];
    uint64_t seed = 485;

    for (size_t sent = 0; sent < MEGABYTES << 20; sent += sizeof(bytes)) {
        for (size_t i = 0; i < sizeof(bytes); i++)
            bytes[i] = (uint8_t)unit_random(&seed, 256);
        rig_feed(rig, &(struct chunk){.time_ns = TIME_UNKNOWN,
                                      .bytes = bytes,
                                      .length = sizeof(bytes),
                                      .arbitrary = true});
    }
    rig_end(rig);
    assert_int_equal(pipeline_bus(rig->pipeline)->bytes, MEGABYTES << 20);
    assert_true(pipeline_bus(rig->pipeline)->frames < MEGABYTES);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(crc_is_the_standards),
        cmocka_unit_test(three_protocols_share_a_stream),
        cmocka_unit_test(a_stray_zero_is_not_the_frames),
        cmocka_unit_test(a_zero_that_ends_the_crc_is_the_frames),
        cmocka_unit_test(a_write_to_register_zero_is_not_a_tcp_header),
        cmocka_unit_test(a_damaged_reply_is_no_longer_due),
        cmocka_unit_test(a_floating_line_makes_no_frame),
        cmocka_unit_test(data_that_spells_a_frame_stays_data),
        cmocka_unit_test(a_crc_that_holds_early_by_chance_does_not_cut_the_due_reply),
        cmocka_unit_test(unknown_functions_are_frames_when_borne_out),
        cmocka_unit_test(a_good_frame_does_not_wait_for_a_truncated_one),
        cmocka_unit_test(junk_is_given_up_when_the_line_stays_quiet),
        cmocka_unit_test(the_due_reply_may_trickle_in),
        cmocka_unit_test(the_longest_frame_is_whole),
        cmocka_unit_test(any_cutting_gives_the_same_frames_and_keeps_every_byte),
        cmocka_unit_test(random_bytes_give_under_one_frame_a_megabyte),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
