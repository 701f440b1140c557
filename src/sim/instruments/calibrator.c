/* The vc26h's commands. Its output is wired to its input, so that each can be seen to work. */
#include "calibrator.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "tap485/base/alloc.h"

enum {
    ANY_STATE = STANDING_BY | CALIBRATING | READING_RECORDS,
    LATENCY_MS = 20,
    OFF_S = 5, /* after RST, until somebody switches it on again */
    RECORDS_AT_START = 24,
    FIELD_SIZE = 16,
};

static void add_text(struct sim_reply *reply, const char *string)
{
    reply_bytes(reply, (const uint8_t *)string, strlen(string));
}

static void add_filler(struct sim_reply *reply, char filler, int width)
{
    while (width-- > 0)
        reply_number(reply, (uint8_t)filler, 1);
}

/* With negative decimals the field is unused. A NaN, or what does not fit, is over range. */
static void add_field(struct sim_reply *reply, double value, int width, int decimals)
{
    char field[FIELD_SIZE];

    if (decimals < 0)
        add_filler(reply, '0', width);
    else if (isnan(value) ||
             snprintf(field, sizeof(field), "%+0*.*f", width, decimals, value) != width)
        add_filler(reply, 'F', width);
    else
        add_text(reply, field);
}

/* NaN unless the field is a plain decimal number. */
static double parse_field(const uint8_t *bytes, size_t width)
{
    char field[FIELD_SIZE] = "";
    char *end;

    memcpy(field, bytes, width);
    double value = strtod(field, &end);
    return strspn(field, " +-.0123456789") == width && end == field + width ? value : NAN;
}

static bool set_up(struct terminal *terminal, bool output, const struct terminal *other,
                   const uint8_t *setup)
{
    const struct calibrator_range *range = calibrator_range(output, setup[0], setup[1]);

    /* The document does not say which functions conflict. There is only one pressure module. */
    if (!range || (range->quantity == PRESSURE && other->range->quantity == PRESSURE))
        return false;
    terminal->range = range;
    terminal->on = !output && range->quantity != PULSE && range->quantity != PRESSURE;
    memcpy(terminal->setup, setup, sizeof(terminal->setup));
    return true;
}

static bool set_junction(struct terminal *terminal, const uint8_t *data)
{
    if (terminal->range->quantity != TC || data[0] < '0' || data[0] > '2')
        return false;
    memcpy(terminal->setup + 2, data, sizeof(terminal->setup) - 2);
    return true;
}

static bool set_switch(bool *on, uint8_t code)
{
    if (code != '0' && code != '1')
        return false;
    *on = code == '1';
    return true;
}

static bool obey_onl(struct calibrator *calibrator, const uint8_t *data)
{
    (void)data;
    calibrator->state = STANDING_BY;
    calibrator->output.on = false;
    return true;
}

static bool obey_rst(struct calibrator *calibrator, const uint8_t *data)
{
    calibrator->off_until_s = calibrator->now_s + OFF_S;
    return obey_onl(calibrator, data);
}

static bool obey_ins(struct calibrator *calibrator, const uint8_t *data)
{
    return set_up(&calibrator->input, false, &calibrator->output, data);
}

static bool obey_ous(struct calibrator *calibrator, const uint8_t *data)
{
    if (!set_up(&calibrator->output, true, &calibrator->input, data))
        return false;
    calibrator->setting = fmax(0, calibrator->output.range->low);
    calibrator->pulsing = false;
    return true;
}

static bool obey_ios(struct calibrator *calibrator, const uint8_t *data)
{
    static const uint8_t lowest_dcv[] = "00000000";

    (void)data;
    calibrator->state = CALIBRATING;
    return obey_ins(calibrator, lowest_dcv) && obey_ous(calibrator, lowest_dcv);
}

static bool obey_irj(struct calibrator *calibrator, const uint8_t *data)
{
    return set_junction(&calibrator->input, data);
}

static bool obey_orj(struct calibrator *calibrator, const uint8_t *data)
{
    return set_junction(&calibrator->output, data);
}

static bool obey_ion(struct calibrator *calibrator, const uint8_t *data)
{
    enum quantity quantity = calibrator->input.range->quantity;

    return (quantity == PULSE || quantity == PRESSURE) && set_switch(&calibrator->input.on, *data);
}

static bool obey_oon(struct calibrator *calibrator, const uint8_t *data)
{
    return set_switch(&calibrator->output.on, *data);
}

static bool obey_ost(struct calibrator *calibrator, const uint8_t *data)
{
    return calibrator->output.range->quantity == PULSE && set_switch(&calibrator->pulsing, *data);
}

/* `data` is terminated, since the third value has 5 or 6 bytes. */
static bool obey_ovs(struct calibrator *calibrator, const uint8_t *data)
{
    const struct calibrator_range *range = calibrator->output.range;
    double setting = parse_field(data, 8);

    if (range->quantity == PRESSURE || !(setting >= range->low && setting <= range->high))
        return false;
    calibrator->setting = setting;
    calibrator->amplitude = parse_field(data + 8, 8);
    calibrator->cycles = parse_field(data + 16, data[21] ? 6 : 5);
    return true;
}

static bool obey_mes(struct calibrator *calibrator, const uint8_t *data)
{
    obey_onl(calibrator, data);
    calibrator->state = READING_RECORDS;
    return true;
}

static bool obey_mec(struct calibrator *calibrator, const uint8_t *data)
{
    (void)data;
    calibrator->record_count = 0;
    return true;
}

/* The output if that is on and of the same kind, or else a signal at a quarter of the range. */
static double measured(const struct calibrator *calibrator)
{
    const struct calibrator_range *in = calibrator->input.range;
    const struct calibrator_range *out = calibrator->output.range;
    double wander = drift(calibrator->seed, in->quantity, calibrator->now_s);
    double value = fmax(in->low, 0) + in->high * (0.225 + 0.01 * wander);

    if (!calibrator->input.on)
        return 0;
    if (in->quantity == SWITCH)
        return wander > 0;
    if (calibrator->output.on && out->quantity == in->quantity)
        value = calibrator->setting * out->unit / in->unit + wander * pow(10, -in->decimals);
    return value > in->high || value < in->low - 1 ? NAN : value;
}

static void add_reading(struct sim_reply *reply, const struct terminal *terminal, double value,
                        int width, int second_width)
{
    add_field(reply, value, width, terminal->range->decimals);
    add_field(reply, calibrator_second_value(terminal, value), second_width,
              terminal->range->second_decimals);
}

static void tell_ird(const struct calibrator *calibrator, struct sim_reply *reply)
{
    add_text(reply, "RD");
    add_reading(reply, &calibrator->input, measured(calibrator), 9, 7);
}

static void tell_ord(const struct calibrator *calibrator, struct sim_reply *reply)
{
    const struct calibrator_range *range = calibrator->output.range;

    add_text(reply, "RD");
    if (range->quantity == FREQ || range->quantity == PULSE) {
        add_field(reply, calibrator->setting, 8, range->decimals);
        add_field(reply, calibrator->amplitude, 8, range->second_decimals);
    } else {
        add_reading(reply, &calibrator->output, calibrator->setting, 8, 8);
    }
    add_field(reply, calibrator->cycles, 6, range->quantity == PULSE ? 0 : -1);
}

static void add_settings(struct sim_reply *reply, const struct terminal *terminal)
{
    add_text(reply, "RS");
    reply_bytes(reply, terminal->setup, sizeof(terminal->setup));
    add_text(reply, terminal->on ? "1" : "0");
}

static void tell_irs(const struct calibrator *calibrator, struct sim_reply *reply)
{
    add_settings(reply, &calibrator->input);
}

static void tell_ors(const struct calibrator *calibrator, struct sim_reply *reply)
{
    add_settings(reply, &calibrator->output);
    add_text(reply, calibrator->pulsing ? "10" : "00"); /* the excitation is always right */
}

static void tell_count(const struct calibrator *calibrator, struct sim_reply *reply)
{
    char answer[FIELD_SIZE];

    snprintf(answer, sizeof(answer), "RS%03u", calibrator->record_count);
    add_text(reply, answer);
}

static bool obey_seek(struct calibrator *calibrator, const uint8_t *data)
{
    double number = parse_field(data, 3);

    if (!(number >= 1 && number <= calibrator->record_count))
        return false;
    calibrator->record = (unsigned)number;
    return true;
}

/* The records are of five-point checks, a day apart, with a function for each day. */
static void tell_record(const struct calibrator *calibrator, struct sim_reply *reply)
{
    static const char checks[][3] = {"10", "00", "32", "40", "20"};
    unsigned day = (calibrator->record - 1) / 5;
    unsigned point = (calibrator->record - 1) % 5;
    time_t when = (time_t)calibrator->started_s + 86400 * ((time_t)day - 7) + 95 * (time_t)point;
    struct terminal in = {0};
    struct terminal out = {0};
    struct tm date;
    char stamp[64];

    memcpy(in.setup, checks[day % COUNT_OF(checks)], 2);
    memcpy(out.setup, in.setup, 2);
    in.range = calibrator_range(false, in.setup[0], in.setup[1]);
    out.range = calibrator_range(true, out.setup[0], out.setup[1]);
    double setting = floor(fmin(in.range->high, out.range->high) / 6) * (point + 1);
    double wander = drift(calibrator->seed, 0, (double)when);

    gmtime_r(&when, &date);
    snprintf(stamp, sizeof(stamp), "RD%04d%c%02d%02d%02d%02d", date.tm_year + 1900,
             '1' + date.tm_mon, date.tm_mday, date.tm_hour, date.tm_min, date.tm_sec);
    add_text(reply, stamp);
    add_field(reply, 23 + 2 * wander, 5, 1);
    reply_bytes(reply, in.setup, 2);
    add_reading(reply, &in, setting * (1 + wander / 2000), 9, 9);
    add_filler(reply, '0', 3 * 9 + 1);
    reply_bytes(reply, out.setup, 2);
    add_reading(reply, &out, setting, 9, 8);
    add_filler(reply, '0', 6 + 1);
}

/* A command that is obeyed and has nothing to tell gets an ACK. */
static const struct command {
    const char *name;
    size_t size;
    unsigned states;
    bool (*obey)(struct calibrator *calibrator, const uint8_t *data);
    void (*tell)(const struct calibrator *calibrator, struct sim_reply *reply);
} commands[] = {
    {"ONL", 0, ANY_STATE, obey_onl, NULL},
    {"RST", 0, ANY_STATE, obey_rst, NULL},
    {"IOS", 0, ANY_STATE, obey_ios, NULL},
    {"MES", 0, ANY_STATE, obey_mes, NULL},
    {"INS", 8, CALIBRATING, obey_ins, NULL},
    {"IRJ", 6, CALIBRATING, obey_irj, NULL},
    {"ION", 1, CALIBRATING, obey_ion, NULL},
    {"IRD", 0, CALIBRATING, NULL, tell_ird},
    {"IRS", 0, CALIBRATING, NULL, tell_irs},
    {"OUS", 8, CALIBRATING, obey_ous, NULL},
    {"ORJ", 6, CALIBRATING, obey_orj, NULL},
    {"OVS", 21, CALIBRATING, obey_ovs, NULL},
    {"OVS", 22, CALIBRATING, obey_ovs, NULL},
    {"OON", 1, CALIBRATING, obey_oon, NULL},
    {"OO^", 1, CALIBRATING, obey_oon, NULL},
    {"OST", 1, CALIBRATING, obey_ost, NULL},
    {"OVT", 1, CALIBRATING, obey_ost, NULL},
    {"ORD", 0, CALIBRATING, NULL, tell_ord},
    {"ORS", 0, CALIBRATING, NULL, tell_ors},
    {"MEC", 0, READING_RECORDS, obey_mec, NULL},
    {"RS?", 0, READING_RECORDS, NULL, tell_count},
    {"RD?", 3, READING_RECORDS, obey_seek, tell_record},
};

void calibrator_init(struct calibrator *calibrator, uint64_t seed, int64_t now_ns)
{
    *calibrator = (struct calibrator){
        .seed = seed,
        .started_s = (double)now_ns / NS_PER_S,
        .record_count = RECORDS_AT_START,
    };
    obey_ios(calibrator, NULL);
    obey_onl(calibrator, NULL);
}

static const struct command *obey(struct calibrator *calibrator, const uint8_t *line, size_t length)
{
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        uint8_t data[24] = "";

        if (length != 3 + command->size || memcmp(line, command->name, 3) != 0 ||
            !(command->states & calibrator->state))
            continue;
        memcpy(data, line + 3, command->size);
        return !command->obey || command->obey(calibrator, data) ? command : NULL;
    }
    return NULL;
}

bool calibrator_serve(struct calibrator *calibrator, const uint8_t *line, size_t length,
                      int64_t now_ns, struct sim_reply *reply)
{
    calibrator->now_s = (double)now_ns / NS_PER_S;
    if (calibrator->now_s < calibrator->off_until_s)
        return false;

    const struct command *command = obey(calibrator, line, length);
    reply->length = 0;
    reply->delay_ns = LATENCY_MS * NS_PER_MS;
    add_text(reply, "#*");
    if (command && command->tell)
        command->tell(calibrator, reply);
    else
        reply_number(reply, command ? 0x0600 : 0x1500, 2);
    add_text(reply, "\r\n");
    return true;
}
