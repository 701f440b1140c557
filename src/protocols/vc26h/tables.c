/* The vc26h's commands, functions and ranges. */
#include <string.h>
#include <strings.h>

#include "tap485/base/alloc.h"
#include "wire.h"

#define INPUT .side = VC26H_INPUT, .needs = VC26H_CALIBRATING
#define OUTPUT .side = VC26H_OUTPUT, .needs = VC26H_CALIBRATING

const struct vc26h_command vc26h_commands[VC26H_COMMAND_COUNT] = {
    {"ONL", "go online", "", .needs = VC26H_UNKNOWN},
    {"RST", "switch off", "", .needs = VC26H_UNKNOWN},
    {"IOS", "start calibrating", "", .needs = VC26H_UNKNOWN},
    {"INS", "set input", "FUNCTION [RANGE] [OPTION...]", INPUT, .takes = VC26H_SETUP,
     .nak = "it conflicts with the output's function"},
    {"IRJ", "set input junction", "off|on|manual [TEMPERATURE]", INPUT, .takes = VC26H_JUNCTION,
     .nak = "the input is not a thermocouple"},
    {"ION", "switch measuring", "off|on", INPUT, .takes = VC26H_SWITCH,
     .nak = "the input is neither pulse count nor pressure"},
    {"IRD", "read input", "", INPUT, .gives = VC26H_NUMBERS},
    {"IRS", "read input setup", "", INPUT, .gives = VC26H_STATUS},
    {"OUS", "set output", "FUNCTION [RANGE] [OPTION...]", OUTPUT, .takes = VC26H_SETUP,
     .nak = "it conflicts with the input's function"},
    {"ORJ", "set output junction", "off|on|manual [TEMPERATURE]", OUTPUT, .takes = VC26H_JUNCTION,
     .nak = "the output is not a thermocouple"},
    {"OVS", "set output value", "VALUE [VALUE [VALUE]]", OUTPUT, .takes = VC26H_NUMBERS,
     .nak = "a pressure output takes no value"},
    {"OON", "switch output", "off|on", OUTPUT, .takes = VC26H_SWITCH},
    {"OST", "switch pulses", "stop|run", OUTPUT, .takes = VC26H_SWITCH,
     .nak = "the output is not pulses"},
    {"ORD", "read output value", "", OUTPUT, .gives = VC26H_NUMBERS},
    {"ORS", "read output setup", "", OUTPUT, .gives = VC26H_STATUS},
    {"MES", "open records", "", .needs = VC26H_UNKNOWN},
    {"MEC", "erase records", "", .needs = VC26H_RECORDS},
    {"RS?", "count records", "", .gives = VC26H_INDEX, .needs = VC26H_RECORDS},
    {"RD?", "read record", "NUMBER", .takes = VC26H_INDEX, .gives = VC26H_RECORD,
     .needs = VC26H_RECORDS},
};

/* The document's table of byte codes spells two commands otherwise than its text does. */
static const char *const misspelt[][2] = {{"OO^", "OON"}, {"OVT", "OST"}};

static const struct vc26h_range voltage_inputs[] = {
    {"50mV", .units = {"mV"}},
    {"500mV", .units = {"mV"}},
    {"5V", .units = {"V"}},
    {"30V", .units = {"V"}},
};
static const struct vc26h_range current_inputs[] = {{"30mA", .units = {"mA", "%"}}};
static const struct vc26h_range resistance_inputs[] = {
    {"500Ω", .units = {"Ω"}},
    {"5kΩ", .units = {"kΩ"}},
};
static const struct vc26h_range frequency_inputs[] = {{"50kHz", .units = {"kHz"}}};
static const struct vc26h_range pulse_inputs[] = {{.name = "100000"}};
static const struct vc26h_range one_range[] = {{.name = "any"}};

/* Temperatures are in the unit that is set on the instrument, which no answer gives. */
static const struct vc26h_range thermocouples[] = {
    {"R", {NULL, "mV"}, .shapes = {"+000XXXX", "±0XX.XXX"}},
    {"S", {NULL, "mV"}, .shapes = {"+000XXXX", "±0XX.XXX"}},
    {"K", {NULL, "mV"}, .shapes = {"±0XXXX.X", "±0XX.XXX"}},
    {"E", {NULL, "mV"}, .shapes = {"±0XXXX.X", "±0XX.XXX"}},
    {"J", {NULL, "mV"}, .shapes = {"±0XXXX.X", "±0XX.XXX"}},
    {"T", {NULL, "mV"}, .shapes = {"±00XXX.X", "±0XX.XXX"}},
    {"N", {NULL, "mV"}, .shapes = {"±0XXXX.X", "±0XX.XXX"}},
    {"B", {NULL, "mV"}, .shapes = {"+000XXXX", "±0XX.XXX"}},
    {"L", {NULL, "mV"}, .shapes = {"±00XXX.X", "±0XX.XXX"}},
    {"U", {NULL, "mV"}, .shapes = {"±00XXX.X", "±0XX.XXX"}},
};
static const struct vc26h_range rtd_inputs[] = {
    {"Pt100", .units = {NULL, "Ω"}},  {"Pt200", .units = {NULL, "kΩ"}},
    {"Pt500", .units = {NULL, "kΩ"}}, {"Pt1000", .units = {NULL, "kΩ"}},
    {"Cu10", .units = {NULL, "Ω"}},   {"Cu50", .units = {NULL, "Ω"}},
};

static const struct vc26h_range voltage_outputs[] = {
    {"100mV", {"mV"}, {"±XXX.XXX"}, .nominal = 100},
    {"1V", {"V"}, {"±X.XXXXX"}, .nominal = 1},
    {"10V", {"V"}, {"±XX.XXXX"}, .nominal = 10},
};
static const struct vc26h_range current_outputs[] = {
    {"20mA", {"mA", "%"}, {"±0XX.XXX", "±XXX.XXX"}, .nominal = 20},
};
static const struct vc26h_range resistance_outputs[] = {
    {"400Ω", {"Ω"}, {"±0XXX.XX"}, .nominal = 400},
    {"4kΩ", {"kΩ"}, {"±0X.XXXX"}, .nominal = 4, .optionless = true},
};
static const struct vc26h_range rtd_outputs[] = {
    {"Pt100", {NULL, "Ω"}, .shapes = {"±00XXX.X", "±0XXX.XX"}},
    {"Pt200", {NULL, "kΩ"}, {"±00XXX.X", "±0X.XXXX"}, .optionless = true},
    {"Pt500", {NULL, "kΩ"}, {"±00XXX.X", "±0X.XXXX"}, .optionless = true},
    {"Pt1000", {NULL, "kΩ"}, {"±00XXX.X", "±0X.XXXX"}, .optionless = true},
    {"Cu10", {NULL, "Ω"}, .shapes = {"±00XXX.X", "±0XXX.XX"}},
    {"Cu50", {NULL, "Ω"}, .shapes = {"±00XXX.X", "±0XXX.XX"}},
};

/* The first is printed as 100 kHz, but has the format and the place of 100 Hz. */
static const struct vc26h_range frequency_outputs[] = {
    {"100Hz", {"Hz", "V"}, {"+0XXX.XX", "±XX.XXXX", "XXXXX"}, .nominal = 100},
    {"1kHz", {"kHz", "V"}, {"+00X.XXX", "±XX.XXXX", "XXXXX"}, .nominal = 1},
    {"10kHz", {"kHz", "V"}, {"+000XX.X", "±XX.XXXX", "XXXXX"}, .nominal = 10},
    {"50kHz", {"kHz", "V"}, {"+00000XX", "±XX.XXXX"}, .nominal = 50},
};

#define RANGES(list) .ranges = (list), .range_count = COUNT_OF(list)
#define WIRES .option_name = "wires", .options = {"2W", "3W", "4W"}
#define SPAN .option_name = "span", .options = {"0-20mA", "4-20mA"}
#define JUNCTION .option_name = "junction", .options = {"off", "on", "manual"}
#define EXCITATION .option_name = "excitation", .options = {"0.1mA", "1mA"}

static const struct vc26h_function inputs[] = {
    {"DCV", "DC voltage", {"voltage"}, RANGES(voltage_inputs)},
    {"DCI", "DC current", {"current", "percent"}, RANGES(current_inputs), SPAN},
    {"OHM", "resistance", {"resistance"}, RANGES(resistance_inputs), WIRES},
    {"TC", "thermocouple", {"temperature", "voltage"}, RANGES(thermocouples), JUNCTION},
    {"RTD", "RTD", {"temperature", "resistance"}, RANGES(rtd_inputs), WIRES},
    {"FREQ", "frequency", {"frequency"}, RANGES(frequency_inputs)},
    {"PULSE",
     "pulse count",
     {"pulses", "time"},
     RANGES(pulse_inputs),
     .option_name = "edge",
     .options = {"rising", "falling"}},
    {"SWITCH", "switch", {"switch"}, RANGES(one_range)},
    {"PRESSURE", "pressure", {"pressure"}, RANGES(one_range)},
    {"LEAK",
     "leak test",
     {"pressure", "st_pressure", "tt_pressure", "change", "ratio"},
     RANGES(one_range)},
};

static const struct vc26h_function outputs[] = {
    {"DCV", "DC voltage", {"voltage"}, RANGES(voltage_outputs)},
    {"DCI", "DC current", {"current", "percent"}, RANGES(current_outputs), SPAN},
    {"OHM", "resistance", {"resistance"}, RANGES(resistance_outputs), EXCITATION},
    {"TC", "thermocouple", {"temperature", "voltage"}, RANGES(thermocouples), JUNCTION},
    {"RTD", "RTD", {"temperature", "resistance"}, RANGES(rtd_outputs), EXCITATION},
    {"FREQ", "frequency", {"frequency", "amplitude"}, RANGES(frequency_outputs)},
    {"PULSE", "pulses", {"frequency", "amplitude", "pulses"}, frequency_outputs, .range_count = 3},
    {"SWITCH", "switch", {"frequency"}, RANGES(frequency_outputs)},
    {"PRESSURE", "pressure", {"pressure"}, RANGES(one_range)},
};

const struct vc26h_function *vc26h_stored_function(enum vc26h_side side, int number)
{
    size_t count = side == VC26H_INPUT ? COUNT_OF(inputs) : COUNT_OF(outputs);

    if (number < 0 || (size_t)number >= count)
        return NULL;
    return side == VC26H_INPUT ? &inputs[number] : &outputs[number];
}

const struct vc26h_function *vc26h_function(enum vc26h_side side, int number)
{
    return number < FUNCTION_LEAK_TEST ? vc26h_stored_function(side, number) : NULL;
}

const struct vc26h_range *vc26h_range(const struct vc26h_function *function, int number)
{
    return function && number >= 0 && (size_t)number < function->range_count
               ? &function->ranges[number]
               : NULL;
}

bool vc26h_command_is(const struct vc26h_command *command, const char *name)
{
    return strcmp(command->name, name) == 0;
}

static const struct vc26h_command *find_command(const char *name,
                                                int (*compare)(const char *, const char *))
{
    for (size_t i = 0; i < COUNT_OF(misspelt); i++)
        if (compare(name, misspelt[i][0]) == 0)
            name = misspelt[i][1];
    for (size_t i = 0; i < VC26H_COMMAND_COUNT; i++)
        if (compare(name, vc26h_commands[i].name) == 0)
            return &vc26h_commands[i];
    return NULL;
}

const struct vc26h_command *vc26h_command_named(const char *name)
{
    return find_command(strncmp(name, "#*", 2) == 0 ? name + 2 : name, strcasecmp);
}

const struct vc26h_command *vc26h_command_of(const uint8_t *pdu, size_t length)
{
    char name[COMMAND_SIZE + 1] = "";

    if (length < COMMAND_SIZE)
        return NULL;
    memcpy(name, pdu, COMMAND_SIZE);
    return find_command(name, strcmp);
}

const char *vc26h_mode_name(enum vc26h_mode mode)
{
    static const char *const names[] = {
        [VC26H_UNKNOWN] = "unknown",         [VC26H_OFF] = "off",
        [VC26H_STANDBY] = "standby",         [VC26H_CALIBRATING] = "calibrating",
        [VC26H_RECORDS] = "reading records",
    };

    return names[mode];
}

const char *vc26h_danger(const uint8_t *pdu, size_t length)
{
    const struct vc26h_command *command = vc26h_command_of(pdu, length);
    struct cursor cursor = cursor_over(pdu, length);

    if (!command)
        return NULL;
    if (vc26h_command_is(command, "RST"))
        return "switches the calibrator off";
    if (vc26h_command_is(command, "MEC"))
        return "erases all stored records";
    cursor_take(&cursor, COMMAND_SIZE);
    if (command->takes == VC26H_SWITCH && command->side == VC26H_OUTPUT && cursor_code(&cursor))
        return "switches an output on";
    return NULL;
}
