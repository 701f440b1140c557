/* The nhr-x32 temperature transmitter: two Pt100 inputs, two outputs and two alarms. */
#include "meter.h"

enum {
    REG_READING = 4, /* value, output and status, for each channel */
    REG_RELAYS = 10,
    REG_ALARM = 14,  /* mode, limit and hysteresis, for each alarm */
    REG_OUTPUT = 20, /* type, low and high */
    REG_INPUT = 34,  /* signal, decimals, break, low, high, zero, gain, a spare and the filter */
    ABOVE_DISPLAY = 0x40,
    BELOW_DISPLAY = 0x80,
    RELAY_CLOSED = 0x32,
};

/* Where the document cuts a range short of its own default, the display's range stands in. */
static const struct reg_run runs[] = {
    {2, 2, READ_ONLY, 0, 0, 'V' << 8 | '1'},
    {3, 3, READ_ONLY, 0, 0, '.' << 8 | '2'},
    {4, 10, READ_ONLY, 0, 0, 0},
    {12, 12, WRITABLE, 0, 9999, 0},
    {14, 14, GUARDED, 0, 4, 0},
    {15, 15, GUARDED, -1999, 9999, 50},
    {16, 16, GUARDED, -1999, 9999, 5},
    {17, 17, GUARDED, 0, 4, 0},
    {18, 18, GUARDED, -1999, 9999, 50},
    {19, 19, GUARDED, -1999, 9999, 5},
    {20, 20, GUARDED, 0, 4, 0},
    {21, 21, GUARDED, -1999, 9999, 0},
    {22, 22, GUARDED, -1999, 9999, 1000},
    {23, 23, GUARDED, 0, 4, 0},
    {24, 24, GUARDED, -1999, 9999, 0},
    {25, 25, GUARDED, -1999, 9999, 1000},
    {26, 26, GUARDED, 1, 200, SIM_ADDR_X32},
    {27, 27, GUARDED, 0, 3, 2},
    {28, 28, GUARDED, 0, 3, 0},
    {29, 30, GUARDED, -1999, 9999, 100},
    {31, 31, GUARDED, 0, 1, 0},
    {32, 32, GUARDED, 0, 3, 0},
    {33, 33, GUARDED, 0, 4, 0},
    {34, 34, GUARDED, 0, 48, 14},
    {35, 35, GUARDED, 0, 3, 1},
    {36, 36, GUARDED, 0, 2, 1},
    {37, 37, GUARDED, -1999, 9999, 0},
    {38, 38, GUARDED, -1999, 9999, 1000},
    {39, 39, GUARDED, -1999, 9999, 0},
    {40, 40, GUARDED, 0, 9999, 1000},
    {41, 41, READ_ONLY, 0, 0, 0},
    {42, 42, GUARDED, 1, 30, 1},
    {43, 43, GUARDED, 0, 16, 14},
    {44, 44, GUARDED, 0, 3, 1},
    {45, 45, GUARDED, 0, 2, 1},
    {46, 46, GUARDED, -1999, 9999, 0},
    {47, 47, GUARDED, -1999, 9999, 1000},
    {48, 48, GUARDED, -1999, 9999, 0},
    {49, 49, GUARDED, 0, 9999, 1000},
    {50, 50, READ_ONLY, 0, 0, 0},
    {51, 51, GUARDED, 1, 30, 1},
};

static void measure_channel(struct meter *meter, unsigned channel)
{
    unsigned input = REG_INPUT + 9 * channel;
    unsigned output = REG_OUTPUT + 3 * channel;
    double celsius = meter_signal(meter, channel, channel ? 27.9 : 64.5, channel ? 1.5 : 4);
    double shown = celsius * pow(10, meter->regs[input + 1]) * meter->regs[input + 6] / 1000 +
                   meter_signed(meter, input + 5);
    uint16_t *reading = &meter->regs[REG_READING + 3 * channel];

    reading[0] = meter_word(fmin(shown, 9999));
    reading[1] = loop_current_ua(shown, meter_signed(meter, output + 1),
                                 meter_signed(meter, output + 2), meter->regs[output] < 2);
    reading[2] = 0;
    if (shown > meter_signed(meter, input + 4))
        reading[2] = ABOVE_DISPLAY;
    else if (shown < meter_signed(meter, input + 3))
        reading[2] = BELOW_DISPLAY;
}

static void measure(struct meter *meter)
{
    bool tripped = false;

    measure_channel(meter, 0);
    measure_channel(meter, 1);
    for (unsigned alarm = REG_ALARM; alarm < REG_OUTPUT; alarm += 3) {
        unsigned mode = meter->regs[alarm]; /* 1 and 2 watch channel 2; even ones are high */
        int value = meter_signed(meter, mode > 2 ? REG_READING : REG_READING + 3);

        tripped |=
            mode && alarm_trips(meter->regs[REG_RELAYS], mode % 2 == 0, value,
                                meter_signed(meter, alarm + 1), meter_signed(meter, alarm + 2));
    }
    meter->regs[REG_RELAYS] = tripped ? RELAY_CLOSED : 0;
}

const struct model x32_model = {
    .size = sizeof(struct meter),
    .runs = runs,
    .run_count = COUNT_OF(runs),
    .address_reg = 26,
    .password_reg = 12,
    .count_max = 24,
    .latency_ns = 13 * NS_PER_MS,
    .codes = NHR_CODES,
    .measure = measure,
};
