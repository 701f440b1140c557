/* The nhr-ws5x display: six signals, four alarms, four current outputs and a clock. */
#include "ws5x.h"

enum {
    REG_CURRENT = 6,
    REG_ALARM_STATE = 10,
    REG_ALARM_SOURCE = 32,
    REG_ALARM_LOW = 36,
    REG_ALARM_LIMIT = 40,
    REG_ALARM_HYSTERESIS = 44,
    REG_LIVE_ZERO = 51,
    REG_OUTPUT_LIMITS = 55,
    REG_INTERVAL = 69,
    REG_CLOCK = 71,
    REG_CLEAR_LOG = 73,
    REG_FACTORY_RESET = 74,
    REG_DISPLAYS = 100,
    REG_LOGGING = 121,
    REG_FORCE_OUTPUT = 131,
    CHANNELS = 4,
    INTERVAL_MAX_S = 359940,
    FC_WRITE_ONE = 6,
};

static const struct reg_run runs[] = {
    {0, 31, READ_ONLY, 0, 0, 0},
    {32, 32, WRITABLE, 0, 6, 1},
    {33, 33, WRITABLE, 0, 6, 2},
    {34, 34, WRITABLE, 0, 6, 4},
    {35, 35, WRITABLE, 0, 6, 0},
    {36, 39, WRITABLE, 0, 1, 0},
    {40, 40, WRITABLE, INT16_MIN, INT16_MAX, 240},
    {41, 41, WRITABLE, INT16_MIN, INT16_MAX, 700},
    {42, 43, WRITABLE, INT16_MIN, INT16_MAX, 1000},
    {44, 47, WRITABLE, 0, UINT16_MAX, 5},
    {48, 48, WRITABLE, 1, 254, SIM_ADDR_WS5X},
    {49, 49, WRITABLE, 1, 8, 4},
    {50, 50, WRITABLE, 0, 2, 0},
    {51, 54, WRITABLE, 0, 1, 1},
    {55, 55, WRITABLE, INT16_MIN, INT16_MAX, -200},
    {56, 56, WRITABLE, INT16_MIN, INT16_MAX, 800},
    {57, 57, WRITABLE, INT16_MIN, INT16_MAX, 0},
    {58, 58, WRITABLE, INT16_MIN, INT16_MAX, 1000},
    {59, 59, WRITABLE, INT16_MIN, INT16_MAX, -400},
    {60, 60, WRITABLE, INT16_MIN, INT16_MAX, 600},
    {61, 61, WRITABLE, INT16_MIN, INT16_MAX, 0},
    {62, 62, WRITABLE, INT16_MIN, INT16_MAX, 2000},
    {63, 66, WRITABLE, INT16_MIN, INT16_MAX, 0},
    {67, 68, WRITABLE, 0, 1, 1},
    {69, 69, WRITABLE, 0, UINT16_MAX, 0},
    {70, 70, WRITABLE, 0, UINT16_MAX, 60},
    {71, 72, WRITABLE, 0, UINT16_MAX, 0},
    {73, 73, COMMAND, 0xaaaa, 0xaaaa, 0},
    {74, 74, COMMAND, 0xbbbb, 0xbbbb, 0},
    {75, 98, WRITABLE, 0, UINT16_MAX, 0},
    {99, 99, WRITABLE, 1, 4, 4},
    {100, 100, WRITABLE, 0, 0x6666, 0x1234},
    {101, 104, WRITABLE, 0, 2, 2},
    {105, 105, WRITABLE, 0, 1, 1},
    {106, 106, WRITABLE, 0, 2, 2},
    {107, 107, WRITABLE, 1, 3, 1},
    {108, 108, WRITABLE, 1, 3, 2},
    {109, 109, WRITABLE, INT16_MIN, INT16_MAX, -600},
    {110, 110, WRITABLE, INT16_MIN, INT16_MAX, 200},
    {111, 111, WRITABLE, INT16_MIN, INT16_MAX, 0},
    {112, 112, WRITABLE, INT16_MIN, INT16_MAX, 2000},
    {113, 120, WRITABLE, 500, 1500, 1000},
    {121, 121, WRITABLE, 0, 1, 1},
    {122, 122, COMMAND, 0x32, 0x32, 0},
    {123, 123, COMMAND, 0x4b, 0x4b, 0},
    {124, 124, COMMAND, 0x64, 0x64, 0},
    {125, 125, COMMAND, 0x7d, 0x7d, 0},
    {126, 126, COMMAND, 0x96, 0x96, 0},
    {127, 127, COMMAND, 0x04, 0x04, 0},
    {128, 128, COMMAND, 0x20, 0x20, 0},
    {129, 129, COMMAND, 0x04, 0x04, 0},
    {130, 130, COMMAND, 0x20, 0x20, 0},
    {131, 131, COMMAND, 0, 0x4a, 0},
};

static uint32_t get_long(const uint16_t *words)
{
    return (uint32_t)words[0] << 16 | words[1];
}

static int64_t clock_s(const struct ws5x *ws5x)
{
    return (int64_t)ws5x->meter.now_s + ws5x->clock_offset_s;
}

void ws5x_signals(const struct ws5x *ws5x, double time_s, uint16_t words[WS5X_SIGNALS])
{
    uint64_t seed = ws5x->meter.seed;
    double temperature_c = 23.4 + 1.6 * drift(seed, 0, time_s);
    double humidity = 45.6 + 5 * drift(seed, 1, time_s);

    words[0] = meter_word(10 * temperature_c);
    words[1] = meter_word(10 * humidity);
    words[2] = meter_word(10 * dew_point_c(temperature_c, humidity));
    words[3] = meter_word(620 + 140 * drift(seed, 3, time_s));
    words[4] = meter_word(480 + 60 * drift(seed, 4, time_s));
    words[5] = meter_word(4 + 12 * drift(seed, 5, time_s));
}

static void measure_alarm(struct ws5x *ws5x, unsigned channel)
{
    const struct meter *meter = &ws5x->meter;
    unsigned source = meter->regs[REG_ALARM_SOURCE + channel];
    bool high = !meter->regs[REG_ALARM_LOW + channel];
    uint16_t *state = &ws5x->meter.regs[REG_ALARM_STATE + channel];
    uint16_t word = source ? meter->regs[source - 1] : 0;
    bool tripped = source && alarm_trips(*state, high, (int16_t)word,
                                         meter_signed(meter, REG_ALARM_LIMIT + channel),
                                         meter->regs[REG_ALARM_HYSTERESIS + channel]);

    if (tripped != (*state != 0))
        ws5x_log_alarm(ws5x, (struct ws5x_alarm){
                                 .time_s = (uint32_t)clock_s(ws5x),
                                 .value = word,
                                 .type = (uint8_t)(4 * channel + (high ? 2 : 0) + !tripped),
                             });
    *state = tripped ? (high ? 1 : 2) : 0;
}

static void measure_output(struct ws5x *ws5x, unsigned channel)
{
    struct meter *meter = &ws5x->meter;
    unsigned signal = (unsigned)meter->regs[REG_DISPLAYS] >> (12 - 4 * channel) & 0xf;
    unsigned limits = REG_OUTPUT_LIMITS + 2 * channel;
    uint16_t *current = &meter->regs[REG_CURRENT + channel];

    *current = loop_current_ua(signal ? meter_signed(meter, signal - 1) : INT16_MIN,
                               meter_signed(meter, limits), meter_signed(meter, limits + 1),
                               meter->regs[REG_LIVE_ZERO + channel]);
    if (ws5x->forced_output >> 4 == channel + 1)
        *current = (ws5x->forced_output & 0xf) == 4 ? 4000 : 20000;
}

static void measure(struct meter *meter)
{
    struct ws5x *ws5x = (struct ws5x *)meter;

    ws5x_signals(ws5x, meter->now_s, meter->regs);
    meter->regs[REG_CLOCK] = (uint16_t)(clock_s(ws5x) >> 16);
    meter->regs[REG_CLOCK + 1] = (uint16_t)clock_s(ws5x);
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        measure_alarm(ws5x, channel);
        measure_output(ws5x, channel);
    }
    ws5x_log_records(ws5x, clock_s(ws5x),
                     meter->regs[REG_LOGGING] ? get_long(&meter->regs[REG_INTERVAL]) : 0);
}

/* Fills both logs, unless that would reach back before 1970. */
static void start(struct meter *meter)
{
    struct ws5x *ws5x = (struct ws5x *)meter;
    uint32_t interval_s = get_long(&meter->regs[REG_INTERVAL]);
    int64_t since_s = clock_s(ws5x) - (int64_t)WS5X_RECORDS_MAX * interval_s;

    ws5x->logged_s = since_s > 0 ? since_s : 0;
    ws5x_log_records(ws5x, clock_s(ws5x), interval_s);
    for (unsigned i = 0; since_s > 0 && i < WS5X_ALARMS_MAX; i++) {
        unsigned channel = i / 2 % 3;
        bool returned = i % 2;

        ws5x_log_alarm(ws5x, (struct ws5x_alarm){
                                 .time_s = (uint32_t)since_s + 19001 * i,
                                 .value = meter_word(meter->regs[REG_ALARM_LIMIT + channel] +
                                                     (returned ? -6 : 2)),
                                 .type = (uint8_t)(4 * channel + 2 + returned),
                             });
    }
}

static enum refusal check(const uint16_t *proposed)
{
    unsigned forced = proposed[REG_FORCE_OUTPUT];

    for (unsigned digits = proposed[REG_DISPLAYS]; digits; digits >>= 4)
        if ((digits & 0xf) > WS5X_SIGNALS)
            return BAD_VALUE;
    if (forced && (forced < 0x10 || ((forced & 0xf) != 0x4 && (forced & 0xf) != 0xa)))
        return BAD_VALUE;
    return get_long(&proposed[REG_INTERVAL]) > INTERVAL_MAX_S ? BAD_VALUE : ACCEPTED;
}

static void store(struct meter *meter, unsigned reg, uint16_t word)
{
    struct ws5x *ws5x = (struct ws5x *)meter;

    if (reg == REG_CLOCK + 1) {
        ws5x->clock_offset_s = get_long(&meter->regs[REG_CLOCK]) - (int64_t)meter->now_s;
        ws5x->logged_s = clock_s(ws5x);
    } else if (reg == REG_CLEAR_LOG) {
        ws5x->oldest = ws5x->newest_end;
    } else if (reg == REG_FACTORY_RESET) {
        meter_reset(meter, REG_ALARM_SOURCE, REG_INTERVAL + 1);
    } else if (reg == REG_FORCE_OUTPUT) {
        ws5x->forced_output = word;
    }
}

static enum refusal serve(struct meter *meter, unsigned fc, struct cursor *data,
                          struct sim_reply *reply)
{
    if (fc != FC_WRITE_ONE)
        return ws5x_serve_log((struct ws5x *)meter, fc, data, reply);

    reply_bytes(reply, data->bytes, data->length);
    unsigned reg = cursor_u16(data);
    bool is_long = reg == REG_INTERVAL || reg == REG_CLOCK;
    if (cursor_left(data) != 2 && !(is_long && cursor_left(data) == 4))
        return BAD_LENGTH;
    return meter_write(meter, reg, *data);
}

const struct model ws5x_model = {
    .size = sizeof(struct ws5x),
    .runs = runs,
    .run_count = COUNT_OF(runs),
    .address_reg = 48,
    .count_max = 50,
    .latency_ns = 9 * NS_PER_MS,
    .codes = {[BAD_ADDRESS] = 1,
              [NOT_WRITABLE] = 1,
              [BAD_COUNT] = 2,
              [BAD_LENGTH] = 3,
              [BAD_VALUE] = 4,
              [NO_DATA] = 5,
              [BAD_FUNCTION] = 6},
    .wide_errors = true,
    .measure = measure,
    .start = start,
    .check = check,
    .store = store,
    .serve = serve,
};
