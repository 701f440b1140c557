/* The four Modbus instruments. What is expected comes from their documents, not the simulator. */
#include "talk.h"
#include "tap485/base/alloc.h"
#include "tap485/profile/profile.h"
#include "tap485/protocols/modbus/modbus.h"
#include "unit.h"

#define assert_read(first, words, shown) assert_string_equal(talk_read(*state, first, words), shown)
#define assert_write(first, words, shown) \
    assert_string_equal(talk_write(*state, first, words), shown)

static const char *refusal(struct talk *talk, const char *reply)
{
    ask(talk, "03 0000 0001");
    return answer(talk, reply);
}

/* The numbers for which `has` holds, as "0-14 32-74". */
static void assert_numbers(struct talk *talk, bool (*has)(const struct profile_register *),
                           const char *expected)
{
    const struct profile *profile =
        devices_profile(talk->devices, devices_station(talk->devices, talk->addr));
    struct text runs = {0};
    unsigned length = 0;

    for (unsigned number = 0; number < 200; number++) {
        const struct profile_register *reg = profile_at(profile, TABLE_HOLDING, number);
        bool held = reg && has(reg);

        if (held && !length)
            text_printf(&runs, "%s%u", runs.length ? " " : "", number);
        if (!held && length > 1)
            text_printf(&runs, "-%u", number - 1);
        length = held ? length + 1 : 0;
    }
    assert_string_equal(text_string(&runs), expected);
    text_free(&runs);
}

static bool readable(const struct profile_register *reg)
{
    return reg->access & ACCESS_READ;
}

static bool writable(const struct profile_register *reg)
{
    return reg->access & ACCESS_WRITE;
}

static bool dangerous(const struct profile_register *reg)
{
    return reg->danger;
}

static void every_documented_register_is_there(void **state)
{
    static const char *const maps[][4] = {
        {"nhr-ws5x", "0-14 32-72 99-121", "32-74 99-131", "48-50 73-74 99-131"},
        {"nhr-x32", "2-10 12 14-40 42-49 51", "12 14-40 42-49 51", "12 26-27"},
        {"ohr-ws10", "0-12 40-50 53 55-65 70-74 78-79", "40-50 53 55-65 70-74 78-79",
         "62-65 71-74 78-79"},
        {"dual-loop", "0-10 13-14 18-19 23 25 27-42 45-53 58 151 153-154",
         "8-10 13-14 18-19 23 25 27-42 45-53 58 151 153-154", "28-29"},
    };

    for (size_t i = 0; i < COUNT_OF(maps); i++) {
        talk_name(*state, maps[i][0]);
        assert_numbers(*state, readable, maps[i][1]);
        assert_numbers(*state, writable, maps[i][2]);
        assert_numbers(*state, dangerous, maps[i][3]);
    }
}

static void ws5x_readings_and_settings(void **state)
{
    talk_name(*state, "nhr-ws5x");
    assert_read(0, "-123 456 -200 800 512 -12 12345",
                "temperature -12.3 °C, humidity 45.6 %RH, dew_point -20.0 °C, co2 800 ppm, "
                "noise 51.2 dB, pressure -12 Pa, output1 12.345 mA");
    assert_read(12, "1 2 7 0", "alarm3 high, alarm4 low, self_test clock chip fault, 15=0");
    assert_read(49, "8 1 1", "baud 115200, parity odd, output1_type 4-20mA");
    assert_read(69, "5 0x7e04 0 0", "log_interval 359940 s, clock 1970-01-01T08:00:00+08:00");
    assert_read(70, "60", "70=60");
    assert_read(120, "500", "output4_span_factor 0.500");
    assert_write(73, "0xaaaa", "write, clear_log clear");
    assert_write(131, "0x3a", "write, force_output output3 20mA");
    assert_string_equal(ask(*state, "06 0047 64e4 0c49"), "write, clock 2023-08-22T09:15:53+08:00");
    assert_string_equal(refusal(*state, "03 ffff 0002"), "refused: wrong register count");
    assert_string_equal(refusal(*state, "83 0b"), "refused: gateway target failed to respond");
}

static void ws5x_limits_follow_their_signals(void **state)
{
    talk_name(*state, "nhr-ws5x");
    assert_read(43, "-5 5", "alarm4_limit -5 (unscaled), alarm1_hysteresis 5 (unscaled)");
    talk_read(*state, 32, "5 0 0 6");
    assert_read(43, "-5 5", "alarm4_limit -5 Pa, alarm1_hysteresis 0.5 dB");

    assert_read(100, "0x4210",
                "screen_signals screen1 CO2, screen2 humidity, screen3 temperature, screen4 none "
                "(0x4210)");
    assert_read(56, "2000 100", "output1_high 2000 ppm, output2_low 10.0 %RH");
    assert_read(65, "5 5", "screen3_correction 0.5 °C, screen4_correction 5");
    assert_read(107, "1 3 -600 200 -50",
                "input1_signal dew point, input2_signal pressure, input1_low -60.0 °C, "
                "input1_high 20.0 °C, input2_low -50 Pa");

    talk_write(*state, 74, "0xbbbb");
    assert_read(43, "-5", "alarm4_limit -5 (unscaled)");
}

static void ws5x_logs_are_records(void **state)
{
    talk_name(*state, "nhr-ws5x");
    talk_read(*state, 35, "2");
    assert_string_equal(ask(*state, "21 01 1e"), "read alarm log, first 1, last 30");
    assert_string_equal(answer(*state, "21 0010 01 0d 64e40c49 0320 02 02 00000000 ffff"),
                        "2 alarm records, @2023-08-22T09:15:53+08:00, number 1, "
                        "event alarm4 low cleared, value 80.0 %RH, @1970-01-01T08:00:00+08:00, "
                        "number 2, event alarm1 high raised, value -1 (unscaled)");
    ask(*state, "30");
    assert_string_equal(answer(*state, "30 000c 00010100 00000000 64e40c49"),
                        "data_records 65792, first_time 1970-01-01T08:00:00+08:00, "
                        "last_time 2023-08-22T09:15:53+08:00");
    assert_string_equal(ask(*state, "34 00010000"), "read data log by index, index 65536");
    assert_string_equal(answer(*state, "34 0010 64e40c49 ff9c 01f4 ff38 0190 012c fffe"),
                        "1 data record, @2023-08-22T09:15:53+08:00, temperature -10.0 °C, "
                        "humidity 50.0 %RH, dew_point -20.0 °C, co2 400 ppm, noise 30.0 dB, "
                        "pressure -2 Pa");
    ask(*state, "35");
    assert_string_equal(answer(*state, "35 0002 0102"), "function 0x35, data 00 02 01 02");
}

static void x32_status_and_codes(void **state)
{
    talk_name(*state, "nhr-x32");
    assert_read(2, "0x5631 0x2e30", "version V1.0");
    assert_read(6, "0", "ch1_status normal (0x0000)");
    assert_read(6, "7", "ch1_status input over range, compensation open circuit (0x0007)");
    assert_read(6, "0x10", "ch1_status display over its upper limit (0x0010)");
    assert_read(9, "0x82 0x32",
                "ch2_status input short circuit, display under its lower limit (0x0082), "
                "relays alarm (0x0032)");
    assert_read(27, "3 2 -1999", "baud 19200, operation multiply, ch1_coefficient -19.99");
    assert_string_equal(refusal(*state, "83 01"), "refused: too many registers");
    assert_string_equal(refusal(*state, "83 03"), "refused: password protected");
    assert_string_equal(refusal(*state, "83 06"), "refused: undocumented exception");
}

static void x32_limits_follow_the_channel_that_they_watch(void **state)
{
    talk_name(*state, "nhr-x32");
    talk_read(*state, 35, "1");
    assert_read(15, "500", "alarm1_limit 500 (unscaled)");
    talk_read(*state, 44, "2");
    assert_read(14, "2 500 5", "alarm1_mode ch2 high, alarm1_limit 5.00, alarm1_hysteresis 0.05");
    assert_read(17, "3 500", "alarm2_mode ch1 low, alarm2_limit 50.0");
    assert_read(17, "0 500", "alarm2_mode no alarm, alarm2_limit 500 (unscaled)");
    assert_read(21, "500", "output1_low 50.0");
    talk_read(*state, 33, "2");
    assert_read(21, "500", "output1_low 5.00");
    talk_read(*state, 33, "1");
    assert_read(25, "500", "output2_high 50.0");
    talk_read(*state, 44, "1");
    assert_read(18, "500", "alarm2_limit 50.0");
}

static void decimals_change_only_when_the_device_accepts(void **state)
{
    struct talk *talk = *state;

    talk_name(talk, "nhr-x32");
    assert_read(4, "124", "ch1_value 124 (unscaled)");
    assert_read(35, "1", "ch1_decimals 1");
    assert_read(4, "124", "ch1_value 12.4");

    assert_string_equal(ask(talk, "10 0023 0003 06 0002 0001 0117"),
                        "write, ch1_decimals 2, ch1_break_output maximum, ch1_display_low 2.79");
    answer(talk, "90 03");
    ask(talk, "10 0023 0001 02 0003"); /* never answered */
    assert_read(4, "124", "ch1_value 12.4");

    talk_write(talk, 35, "0");
    assert_read(4, "124", "ch1_value 124");
    assert_read(35, "7 1 5",
                "ch1_decimals 7, ch1_break_output maximum, ch1_display_low 5 (unscaled)");

    talk_write(talk, 35, "1");
    talk->addr = 0;
    talk_write(talk, 35, "2");
    talk->addr = 1;
    assert_read(4, "124", "ch1_value 124 (unscaled)");
}

static void ws10_has_the_low_word_first(void **state)
{
    talk_name(*state, "ohr-ws10");
    ask(*state, "03 0002 0002");
    assert_string_equal(answer(*state, "03 04 45a2 3eb6"), "humidity 0.356 %RH");
    assert_string_equal(ask(*state, "10 0028 0001 02 0001"), "write, input_mode transmitter");
    assert_read(0, "0 0x7fc0", "temperature not a number");
    assert_read(8, "1 2 3 1 2",
                "humidity_alarm1 low, humidity_alarm2 high, adc_channel humidity voltage, "
                "adc_sample 131073");
    assert_string_equal(ask(*state, "41 01"), "sample, channel temperature current");
    assert_string_equal(answer(*state, "41 0100 0101"), "sample1 256, sample2 257");
    assert_string_equal(ask(*state, "42 04 000a 0fa0"),
                        "calibrate, channel humidity voltage, zero 10, full_scale 4000");
    assert_string_equal(answer(*state, "42 04"), "calibrated, channel humidity voltage");
    assert_string_equal(refusal(*state, "83 02"), "refused: too many registers");
}

static void ws10_registers_follow_their_bank(void **state)
{
    talk_name(*state, "ohr-ws10");
    assert_read(43, "-3 -1", "correction -0.3");
    assert_read(58, "100 0", "range_high 100 (unscaled)");
    talk_write(*state, 55, "1");
    assert_read(58, "100 0", "range_high.humidity 100 %RH");
    assert_write(55, "2 -400 -1", "write, range_bank dew point, range_low.dew_point -40.0 °C");
    assert_read(45, "3 1 1 200 0 15",
                "alarm_bank humidity 2, relay.humidity_2 enabled, alarm_type.humidity_2 low, "
                "alarm_limit.humidity_2 20.0 %RH, alarm_hysteresis.humidity_2 1.5 %RH");
    talk_write(*state, 60, "9");
    assert_read(61, "1", "output_minimum 4mA");
}

static void dual_loop_has_decimals_for_each_loop(void **state)
{
    talk_name(*state, "dual-loop");
    talk_read(*state, 46, "3");
    assert_read(0, "2 -1999 20000 1 9999 5000 2 0x1001",
                "instrument_type dual display, loop1_value -1999 (unscaled), loop1_output 20.000, "
                "loop1_status under range, loop2_value 9.999, loop2_output 5.000, "
                "loop2_status over range, alarms alarm1 on, alarm4 on (0x1001)");
    assert_read(29, "5 9999 4 -4000",
                "baud 5, cold_junction_gain 9.999, math_model 4, loop1_coefficient -4.000");
    assert_read(23, "1000", "small_signal_cutoff 100.0");
    assert_string_equal(refusal(*state, "83 04"), "refused: read or write not allowed");
}

static struct said *keep(struct said *copy, const struct said *said)
{
    *copy = *said;
    copy->row.frame.bytes = copy->bytes;
    row_find_pdu(&copy->row, NULL);
    return copy;
}

static void old_rows_keep_their_decimals_under_a_later_name(void **state)
{
    struct talk *talk = *state;
    static struct said before, one, two;

    talk_read(talk, 4, "124");
    keep(&before, &talk->reply);
    talk_read(talk, 35, "1");
    talk_read(talk, 4, "124");
    keep(&one, &talk->reply);
    talk_write(talk, 35, "2");
    assert_read(4, "124", "4=124");
    keep(&two, &talk->reply);

    talk_name(talk, "nhr-x32");
    assert_string_equal(talk_show(talk, &before.row), "ch1_value 124 (unscaled)");
    assert_string_equal(talk_show(talk, &one.row), "ch1_value 12.4");
    assert_string_equal(talk_show(talk, &two.row), "ch1_value 1.24");
    talk_name(talk, "none");
    assert_string_equal(talk_show(talk, &one.row), "4=124");
}

static void endless_changes_never_scale_a_row_wrongly(void **state)
{
    struct talk *talk = *state;
    static struct said early, late;

    talk_name(talk, "nhr-x32");
    for (uint16_t churn = 0; churn < 50000; churn++) {
        talk_read_words(talk, 44, &churn, 1);
        if (churn == 5) {
            talk_read(talk, 35, "1");
            talk_read(talk, 4, "124");
            keep(&early, &talk->reply);
        }
    }
    assert_read(4, "124", "ch1_value 12.4");
    keep(&late, &talk->reply);
    talk_read(talk, 35, "2");
    assert_read(4, "124", "ch1_value 1.24");
    assert_string_equal(talk_show(talk, &early.row), "ch1_value 12.4");
    assert_string_equal(talk_show(talk, &late.row), "ch1_value 124 (unscaled)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        talk_test(every_documented_register_is_there),
        talk_test(ws5x_readings_and_settings),
        talk_test(ws5x_limits_follow_their_signals),
        talk_test(ws5x_logs_are_records),
        talk_test(x32_status_and_codes),
        talk_test(x32_limits_follow_the_channel_that_they_watch),
        talk_test(decimals_change_only_when_the_device_accepts),
        talk_test(ws10_has_the_low_word_first),
        talk_test(ws10_registers_follow_their_bank),
        talk_test(dual_loop_has_decimals_for_each_loop),
        talk_test(old_rows_keep_their_decimals_under_a_later_name),
        talk_test(endless_changes_never_scale_a_row_wrongly),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
