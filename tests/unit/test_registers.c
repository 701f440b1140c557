/* The register store, fed through the real pipeline and history. */
#include "unit.h"

#include <stdlib.h>
#include <string.h>

#include "tap485/base/text.h"
#include "tap485/device/devices.h"
#include "tap485/device/guess.h"
#include "tap485/run/curve.h"
#include "tap485/run/history.h"
#include "tap485/run/pipeline.h"
#include "tap485/run/registers.h"

struct rig {
    struct devices *devices;
    struct pipeline *pipeline;
    struct history *history;
    struct guesser *guesser;
    struct registers *registers;
    int64_t now_ns;
};

static void keep_row(void *context, const struct row *row)
{
    struct rig *rig = context;

    history_add(rig->history, row);
    guesser_add(rig->guesser, row);
}

static int set_up(void **state)
{
    struct rig *rig = *state = calloc(1, sizeof(*rig));

    rig->devices = devices_new();
    rig->pipeline = pipeline_new(rig->devices);
    rig->history = history_new(&(struct history_limits){.memory_bytes = SIZE_MAX});
    rig->guesser = guesser_new();
    rig->registers = registers_new(rig->history, rig->devices, rig->guesser);
    pipeline_listen(rig->pipeline, keep_row, rig);
    return 0;
}

static int tear_down(void **state)
{
    struct rig *rig = *state;

    registers_free(rig->registers);
    guesser_free(rig->guesser);
    history_free(rig->history);
    pipeline_free(rig->pipeline);
    devices_free(rig->devices);
    free(rig);
    return 0;
}

static void catch_up(struct rig *rig)
{
    while (registers_follow(rig->registers, history_last(rig->history), 3))
        continue;
}

static void hear(struct rig *rig, const char *hex)
{
    uint8_t bytes[FRAME_MAX];
    struct chunk chunk = {
        .time_ns = rig->now_ns += 50 * NS_PER_MS, .bytes = bytes, .length = unit_bytes(bytes, hex)};

    pipeline_feed(rig->pipeline, &chunk);
    pipeline_feed(rig->pipeline,
                  &(struct chunk){.kind = CHUNK_TICK, .time_ns = rig->now_ns + 40 * NS_PER_MS});
}

static void exchange(struct rig *rig, const char *request, const char *reply)
{
    hear(rig, request);
    hear(rig, reply);
    catch_up(rig);
}

static void name(struct rig *rig, const char *profile)
{
    struct error error;

    assert_true(devices_assign(rig->devices, devices_station(rig->devices, 9), profile, &error));
    catch_up(rig);
}

static void assert_reads(const struct value *value, const char *expected)
{
    struct text text = {0};

    value_reading(&text, value);
    assert_string_equal(text_string(&text), expected);
    text_free(&text);
}

static const struct observation *seen_at(const struct rig *rig, size_t index)
{
    return &registers_at(rig->registers, devices_station(rig->devices, 9), index)->seen;
}

static void it_keeps_the_value_its_extremes_and_when_it_changed(void **state)
{
    struct rig *rig = *state;

    exchange(rig, "09 03 1000 0002 crc", "09 03 04 0005 0007 crc");
    exchange(rig, "09 03 1000 0002 crc", "09 03 04 0009 0007 crc");
    exchange(rig, "09 03 0fff 0002 crc", "09 03 04 0001 0006 crc");
    assert_int_equal(registers_count(rig->registers, devices_station(rig->devices, 9)), 3);
    assert_int_equal(registers_at(rig->registers, devices_station(rig->devices, 9), 0)->reg, 0xfff);
    assert_reads(&seen_at(rig, 1)->value, "6");
    assert_reads(&seen_at(rig, 1)->least, "5");
    assert_reads(&seen_at(rig, 1)->most, "9");
    assert_int_equal(seen_at(rig, 1)->samples, 3);
    assert_int_equal(seen_at(rig, 1)->changed_ns, seen_at(rig, 1)->time_ns);
    assert_int_equal(seen_at(rig, 2)->changed_ns, TIME_UNKNOWN);

    registers_clear(rig->registers, history_last(rig->history));
    exchange(rig, "09 03 1000 0001 crc", "09 03 02 0007 crc");
    assert_reads(&seen_at(rig, 1)->most, "7");
}

static void a_write_counts_only_once_it_is_accepted(void **state)
{
    struct rig *rig = *state;

    exchange(rig, "09 06 1000 0011 crc", "09 86 02 crc");
    assert_int_equal(registers_count(rig->registers, devices_station(rig->devices, 9)), 0);
    exchange(rig, "09 10 1000 0001 02 0022 crc", "09 10 1000 0001 crc");
    assert_reads(&seen_at(rig, 0)->value, "34");
    assert_true(seen_at(rig, 0)->written);
}

static void a_guess_applies_to_earlier_rows_too(void **state)
{
    struct rig *rig = *state;

    exchange(rig, "09 04 1000 0002 crc", "09 04 04 0000 c020 crc");
    exchange(rig, "09 04 1000 0002 crc", "09 04 04 0000 3fc0 crc");
    guesser_update(rig->guesser);
    catch_up(rig);
    assert_reads(&seen_at(rig, 0)->value, "1.5?");
    assert_reads(&seen_at(rig, 0)->least, "-2.5");
}

static void a_mark_in_the_past_counts_the_changes_since(void **state)
{
    struct rig *rig = *state;

    exchange(rig, "09 03 0000 0002 crc", "09 03 04 0001 0005 crc");
    exchange(rig, "09 03 0000 0002 crc", "09 03 04 0002 0006 crc");
    exchange(rig, "09 03 0000 0002 crc", "09 03 04 0002 0007 crc");
    exchange(rig, "09 06 0008 0003 crc", "09 06 0008 0003 crc");
    registers_mark(rig->registers, 4);
    catch_up(rig);
    assert_int_equal(seen_at(rig, 0)->changes, 0);
    assert_int_equal(seen_at(rig, 1)->changes, 1);
    assert_string_equal(registers_at(rig->registers, devices_station(rig->devices, 9), 1)->was,
                        "6");
    assert_int_equal(seen_at(rig, 2)->changes, 1);
    registers_mark(rig->registers, 8);
    assert_int_equal(seen_at(rig, 1)->changes, 0);
}

static void a_chart_has_one_devices_readings_and_accepted_writes(void **state)
{
    struct rig *rig = *state;
    const struct station *station = devices_station(rig->devices, 9);

    exchange(rig, "09 03 0000 0001 crc", "09 03 02 0001 crc");
    exchange(rig, "08 03 0000 0001 crc", "08 03 02 0063 crc");
    exchange(rig, "09 10 0000 0001 02 0063 crc", "09 90 03 crc");
    exchange(rig, "09 10 0000 0001 02 0002 crc", "09 10 0000 0001 crc");
    registers_chart(rig->registers, station, registers_at(rig->registers, station, 0));
    catch_up(rig);
    const struct curve *curve = registers_curve(rig->registers);

    assert_int_equal(curve->count, 2);
    assert_true(curve->points[0].value == 1 && curve->points[1].value == 2);
    assert_int_equal(curve->points[1].row, 7);
}

static void naming_a_device_lists_its_registers_and_reads_its_rows_anew(void **state)
{
    struct rig *rig = *state;

    exchange(rig, "09 03 0000 0001 crc", "09 03 02 00ea crc");
    name(rig, "nhr-ws5x");
    assert_true(registers_count(rig->registers, devices_station(rig->devices, 9)) > 50);
    assert_reads(&seen_at(rig, 0)->value, "23.4 °C");
    assert_int_equal(seen_at(rig, 1)->row, 0);

    name(rig, "none");
    assert_int_equal(registers_count(rig->registers, devices_station(rig->devices, 9)), 1);
    assert_reads(&seen_at(rig, 0)->value, "234");
}

static void each_bank_has_a_copy_of_its_own(void **state)
{
    struct rig *rig = *state;
    int copies_seen = 0;

    name(rig, "ohr-ws10");
    exchange(rig, "09 03 0029 0002 crc", "09 03 04 0000 0001 crc");
    exchange(rig, "09 03 0029 0002 crc", "09 03 04 0001 0002 crc");
    for (size_t i = 0; i < registers_count(rig->registers, devices_station(rig->devices, 9)); i++) {
        if (registers_at(rig->registers, devices_station(rig->devices, 9), i)->reg == 42 &&
            seen_at(rig, i)->row)
            assert_int_equal(seen_at(rig, i)->raw[1], ++copies_seen);
    }
    assert_int_equal(copies_seen, 2);
}

static void the_store_is_bounded(void **state)
{
    struct rig *rig = *state;
    struct text request = {0};
    struct text reply = {0};

    for (unsigned i = 0; i < 2 * 26; i++) {
        text_truncate(&request, 0);
        text_truncate(&reply, 0);
        text_printf(&request, "09 %02x %04x 07d0 crc", 1 + i / 26, i % 26 * 2000);
        text_printf(&reply, "09 %02x fa %0500d crc", 1 + i / 26, 1);
        exchange(rig, request.data, reply.data);
    }
    assert_int_equal(registers_count(rig->registers, devices_station(rig->devices, 9)),
                     READINGS_MAX);
    assert_true(registers_full(rig->registers));
    text_free(&request);
    text_free(&reply);
}

#define RIGGED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIGGED(it_keeps_the_value_its_extremes_and_when_it_changed),
        RIGGED(a_write_counts_only_once_it_is_accepted),
        RIGGED(a_guess_applies_to_earlier_rows_too),
        RIGGED(a_mark_in_the_past_counts_the_changes_since),
        RIGGED(a_chart_has_one_devices_readings_and_accepted_writes),
        RIGGED(naming_a_device_lists_its_registers_and_reads_its_rows_anew),
        RIGGED(each_bank_has_a_copy_of_its_own),
        RIGGED(the_store_is_bounded),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
