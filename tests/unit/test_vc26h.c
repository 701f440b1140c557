/* The vc26h's lines, read and built. What is expected comes from its document. */
#include <stdlib.h>

#include "talk.h"
#include "tap485/base/alloc.h"
#include "tap485/protocols/vc26h/vc26h.h"
#include "unit.h"

static const char *exchange(struct talk *talk, const char *command, const char *reply)
{
    ask(talk, command);
    return answer(talk, reply);
}

static struct vc26h_state state_of(const struct talk *talk)
{
    struct vc26h_state state;

    state = vc26h_state_unpack(
        devices_state(talk->devices, stations_get(devices_stations(talk->devices), NULL,
                                                  &vc26h_family, ADDR_NONE)));
    return state;
}

/* The line without its CR LF, or the message. It lasts until the next call. */
static const char *build(struct talk *talk, const char *typed)
{
    struct vc26h_state state = state_of(talk);
    char *copy = xstrdup(typed), *rest = copy;
    const char *words[8];
    size_t count = 0;
    uint8_t line[VC26H_LINE_MAX];
    struct error error;

    while (rest)
        words[count++] = strsep(&rest, " ");
    size_t length = vc26h_build(&state, count, words, line, &error);

    free(copy);
    text_truncate(&talk->shown, 0);
    if (length) {
        assert_memory_equal(line + length - 2, "\r\n", 2);
        text_append(&talk->shown, line, length - 2);
    } else {
        text_add(&talk->shown, error.text);
    }
    return text_string(&talk->shown);
}

static void all_commands_are_built_and_read(void **state)
{
    static const char *const commands[][3] = {
        {"onl", "#*ONL", "go online"},
        {"RST", "#*RST", "switch off"},
        {"IOS", "#*IOS", "start calibrating"},
        {"INS dcv 30V", "#*INS03000000", "set input, function DC voltage, range 30V"},
        {"INS current 4-20mA hart loop", "#*INS10100003",
         "set input, function DC current, range 30mA, span 4-20mA, "
         "supply loop power and HART resistor"},
        {"INS ohm 5k 3W", "#*INS21100000", "set input, function resistance, range 5kΩ, wires 3W"},
        {"INS tc U -5", "#*INS392-05.0",
         "set input, function thermocouple, range U, junction manual, junction_temperature -5.0"},
        {"INS pulse falling", "#*INS60100000",
         "set input, function pulse count, range 100000, edge falling"},
        {"IRJ on", "#*IRJ1+00.0", "set input junction, junction on, junction_temperature 0.0"},
        {"ION on", "#*ION1", "switch measuring, state on"},
        {"IRD", "#*IRD", "read input"},
        {"IRS", "#*IRS", "read input setup"},
        {"OUS rtd cu50 1mA", "#*OUS45100000",
         "set output, function RTD, range Cu50, excitation 1mA"},
        {"OUS freq 100Hz", "#*OUS50000000", "set output, function frequency, range 100Hz"},
        {"ORJ manual 21.5", "#*ORJ2+21.5",
         "set output junction, junction manual, junction_temperature 21.5"},
        {"OON off", "#*OON0", "switch output, state off"},
        {"OVT run", "#*OST1", "switch pulses, state run"},
        {"ORD", "#*ORD", "read output value"},
        {"ORS", "#*ORS", "read output setup"},
        {"MES", "#*MES", "open records"},
        {"MEC", "#*MEC", "erase records"},
        {"RS?", "#*RS?", "count records"},
        {"RD? 7", "#*RD?007", "read record, number 7"},
    };

    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        assert_string_equal(build(*state, commands[i][0]), commands[i][1]);
        assert_string_equal(ask(*state, commands[i][1]), commands[i][2]);
    }
    assert_string_equal(ask(*state, "#*OO^1"), "switch output, state on");
    assert_string_equal(((struct talk *)*state)->decoded.command, "OON");
}

static void set_values_take_the_shape_of_their_range(void **state)
{
    static const char *const values[][4] = {
        {"#*OUS00000000", "OVS -12,5mV", "#*OVS-012.5000000000000000", "voltage -12.500 mV"},
        {"#*OUS01000000", "#*OVS 1 V", "#*OVS+1.000000000000000000", "voltage 1.00000 V"},
        {"#*OUS01000000", "OVS 1", "#*OVS+1.000000000000000000", "voltage 1.00000 V"},
        {"#*OUS10100000", "OVS 20", "#*OVS+020.000+100.00000000",
         "current 20.000 mA, percent 100.000 %"},
        {"#*OUS21000000", "OVS 1.5", "#*OVS+01.50000000000000000", "resistance 1.5000 kΩ"},
        {"#*OUS37000000", "OVS 1200 0", "#*OVS+0001200+000.00000000",
         "temperature 1200, voltage 0.000 mV"},
        {"#*OUS60000000", "OVS 50 5 1000", "#*OVS+0050.00+05.000001000",
         "frequency 50.00 Hz, amplitude 5.0000 V, pulses 1000"},
        {"#*OUS73000000", "OVS 50", "#*OVS+00000500000000000000", "frequency 50 kHz"},
    };

    assert_contains(build(*state, "OVS 1"), "send OUS or ORS first");
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        exchange(*state, values[i][0], "#*ACK");
        assert_string_equal(build(*state, values[i][1]), values[i][2]);
        assert_contains(ask(*state, values[i][2]), values[i][3]);
    }
    exchange(*state, "#*OUS62000000", "#*ACK");
    assert_contains(ask(*state, "#*OVS+00002.5+03.0000+00100"),
                    "2.5 kHz, amplitude 3.0000 V, pulses 100");
}

static void a_value_that_is_left_out_never_becomes_0(void **state)
{
    exchange(*state, "#*OUS60000000", "#*ACK");
    assert_contains(build(*state, "OVS 60"), "sets the amplitude too");
    assert_contains(build(*state, "OVS 60 5"), "sets the pulses too");
}

static void a_pressure_has_8_or_9_bytes(void **state)
{
    static const char *const readings[][3] = {
        {"#*ORD", "#*RD+1.23456700000000000000", "pressure 1.234567"},
        {"#*ORD", "#*RD+1.2345670000000000000", "pressure 1.234567"},
        {"#*ORD", "#*RD-123456.7", "pressure -123456.7"},
        {"#*ORD", "#*RD+123456700000000000000", "pressure 1234567"},
        {"#*ORD", "#*RD+12.3456             ", "pressure 12.3456"},
        {"#*ORD", "#*RDFFFFFFFFF00000000000000", "pressure over range"},
        {"#*IRD", "#*RD+12.345670000000", "pressure 12.34567"},
        {"#*IRD", "#*RD+12345670000000", "pressure 1234567"},
    };

    assert_string_equal(exchange(*state, "#*ORD", readings[0][1]), readings[0][2]);
    exchange(*state, "#*INS80000000", "#*ACK");
    exchange(*state, "#*OUS80000000", "#*ACK");
    for (size_t i = 0; i < COUNT_OF(readings); i++)
        assert_string_equal(exchange(*state, readings[i][0], readings[i][1]), readings[i][2]);
}

static void mistakes_are_refused_with_the_choices(void **state)
{
    static const char *const mistakes[][2] = {
        {"XYZ", "there are: ONL RST"},
        {"IRD 1", "takes no arguments"},
        {"INS", "needs a function (there are: DCV, DCI"},
        {"INS leak", "\"leak\" is not a function"},
        {"INS dcv", "needs a range (there are: 50mV, 500mV, 5V, 30V)"},
        {"INS rtd pt100 5W", "there are: 2W, 3W, 4W"},
        {"OUS ohm 4k 1mA", "there are: none"},
        {"IRJ manual", "temperature"},
        {"IRJ manual 100", "from -99.9 to 99.9"},
        {"OON maybe", "takes off|on"},
        {"RD? 501", "from 1 to 500"},
        {"OVS 5V", "\"5V\" is not a voltage in mV"},
        {"OVS 500", "beyond the 100mV range"},
        {"OVS 0.0001", "steps of 0.001"},
        {"OVS 1 2", "at most 1 value"},
    };

    exchange(*state, "#*IOS", "#*ACK");
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        assert_contains(build(*state, mistakes[i][0]), mistakes[i][1]);
}

static void readings_have_the_unit_of_their_range(void **state)
{
    static const char *const readings[][3] = {
        {"#*INS01000000", "#*RD-00123.45zzzzzzz", "voltage -123.45 mV"},
        {"#*INS02000000", "#*RD+001.2345       ", "voltage 1.2345 V"},
        {"#*INS10000000", "#*RD+0010.000+50.00 ", "current 10.000 mA, percent 50.00 %"},
        {"#*INS20000000", "#*RDFFFFFFFFF0000000", "resistance over range"},
        {"#*INS30000000", "#*RD+00001000+10.506", "temperature 1000, voltage 10.506 mV"},
        {"#*INS40200000", "#*RD+000100.0+138.51", "temperature 100.0, resistance 138.51 Ω"},
        {"#*INS43200000", "#*RD+000100.0+1.3851", "temperature 100.0, resistance 1.3851 kΩ"},
        {"#*INS50000000", "#*RD+12.345670000000", "frequency 12.34567 kHz"},
        {"#*INS60000000", "#*RD+00001234+00060", "pulses 1234, time 60"},
        {"#*INS70000000", "#*RD+000000010000000", "switch 1"},
        {"#*INS80000000", "#*RD-1.2345670000000", "pressure -1.234567"},
    };

    assert_string_equal(exchange(*state, "#*IRD", "#*RD+0012.3450000000"), "value 12.345");
    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        exchange(*state, readings[i][0], "#*ACK");
        assert_string_equal(exchange(*state, "#*IRD", readings[i][1]), readings[i][2]);
    }
}

static void the_state_follows_what_was_accepted_or_reported(void **state)
{
    assert_int_equal(state_of(*state).mode, VC26H_UNKNOWN);
    exchange(*state, "#*ONL", "#*ACK");
    assert_int_equal(state_of(*state).mode, VC26H_STANDBY);
    assert_string_equal(exchange(*state, "#*IRD", "#*NAK"), "refused: NAK (IOS must come first)");

    exchange(*state, "#*IOS", "#*ACK");
    exchange(*state, "#*INS21000000", "#*NAK");
    assert_string_equal(exchange(*state, "#*IRD", "#*RD+0012.3450000000"), "voltage 12.345 mV");
    assert_string_equal(exchange(*state, "#*ORS", "#*RS20100000102"),
                        "function resistance, range 400Ω, excitation 1mA, output on, pulses stop, "
                        "excitation_current high");
    assert_int_equal(state_of(*state).sides[VC26H_OUTPUT].on, 1);
    assert_string_equal(exchange(*state, "#*ORD", "#*RD+0100.0000000000000000"),
                        "resistance 100.00 Ω");

    assert_string_equal(exchange(*state, "#*RS?", "#*RS500"), "records 500");
    assert_int_equal(state_of(*state).mode, VC26H_RECORDS);
    ask(*state, "#*RST");
    assert_int_equal(state_of(*state).mode, VC26H_OFF);
}

static void a_stored_record_has_both_sides(void **state)
{
    assert_string_equal(
        exchange(*state, "#*RD?001",
                 "#*RD2025<31235958-01.590+0001.000+0002.000+0003.000-0001.000FFFFFFFFF3"
                 "61+0000.500+05.0000+001000"),
        "1 record, @2025-12-31T23:59:58, room_temperature -1.5, input_function leak test, "
        "input_range any, input_pressure 1.000, input_st_pressure 2.000, input_tt_pressure 3.000, "
        "input_change -1.000, input_ratio over range, input_unit_code 3, output_function pulses, "
        "output_range 1kHz, output_frequency 0.500 kHz, output_amplitude 5.0000 V, "
        "output_pulses 100");
}

static void other_lines_are_text_and_name_no_device(void **state)
{
    assert_string_equal(ask(*state, "#*QM\x1b"), "text QM\\x1b");
    assert_null(((struct talk *)*state)->decoded.device);
    assert_string_equal(ask(*state, "#*INS3"), "text INS3");
}

static void only_what_switches_on_or_destroys_is_dangerous(void **state)
{
    static const char *const risky[] = {"RST", "MEC", "OON1", "OO^1", "OST1"};
    static const char *const harmless[] = {"OON0", "OST0", "ION1", "RS?", "IOS"};

    for (size_t i = 0; i < COUNT_OF(risky); i++) {
        assert_non_null(vc26h_danger((const uint8_t *)risky[i], strlen(risky[i])));
        assert_null(vc26h_danger((const uint8_t *)harmless[i], strlen(harmless[i])));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        talk_test(all_commands_are_built_and_read),
        talk_test(set_values_take_the_shape_of_their_range),
        talk_test(a_value_that_is_left_out_never_becomes_0),
        talk_test(a_pressure_has_8_or_9_bytes),
        talk_test(mistakes_are_refused_with_the_choices),
        talk_test(readings_have_the_unit_of_their_range),
        talk_test(the_state_follows_what_was_accepted_or_reported),
        talk_test(a_stored_record_has_both_sides),
        talk_test(other_lines_are_text_and_name_no_device),
        cmocka_unit_test(only_what_switches_on_or_destroys_is_dangerous),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
