/* The dual-loop indicator: two inputs, each with a retransmitted output and an alarm. */
#include "meter.h"

enum {
    REG_READING = 1, /* value, output and status, for each loop */
    REG_ALARMS = 7,
    REG_LIMIT = 9,
    REG_HYSTERESIS = 13,
    REG_INPUT = 34, /* signal, decimals, output type, zero, gain, display and output limits */
    INPUT_STRIDE = 11,
};

static const struct reg_run runs[] = {
    {0, 0, READ_ONLY, 0, 0, 2},           {1, 7, READ_ONLY, 0, 0, 0},
    {8, 8, WRITABLE, 0, 9999, 0},         {9, 9, GUARDED, -1999, 9999, 1280},
    {10, 10, GUARDED, -1999, 9999, 800},  {13, 14, GUARDED, 0, 9999, 10},
    {18, 18, GUARDED, 1, 3, 1},           {19, 19, GUARDED, 0, 7, 0},
    {23, 23, GUARDED, 0, 1000, 0},        {25, 25, GUARDED, 0, 30, 5},
    {27, 27, GUARDED, 0, 3, 0},           {28, 28, GUARDED, 1, 247, SIM_ADDR_DUAL_LOOP},
    {29, 29, GUARDED, 0, 5, 3},           {30, 30, GUARDED, 0, 9999, 1000},
    {31, 31, GUARDED, 0, 4, 0},           {32, 33, GUARDED, -4000, 8000, 1000},
    {34, 34, GUARDED, 0, 27, 14},         {35, 35, GUARDED, 0, 3, 1},
    {36, 36, GUARDED, 0, 4, 0},           {37, 37, GUARDED, -1999, 9999, 0},
    {38, 38, GUARDED, 0, 9999, 1000},     {39, 39, GUARDED, -1999, 9999, 0},
    {40, 40, GUARDED, -1999, 9999, 2000}, {41, 41, GUARDED, -1999, 9999, 0},
    {42, 42, GUARDED, -1999, 9999, 2000}, {45, 45, GUARDED, 0, 27, 25},
    {46, 46, GUARDED, 0, 3, 2},           {47, 47, GUARDED, 0, 4, 0},
    {48, 48, GUARDED, -1999, 9999, 0},    {49, 49, GUARDED, 0, 9999, 1000},
    {50, 50, GUARDED, -1999, 9999, 0},    {51, 51, GUARDED, -1999, 9999, 1000},
    {52, 52, GUARDED, -1999, 9999, 0},    {53, 53, GUARDED, -1999, 9999, 1000},
    {58, 58, GUARDED, 0, 999, 250},       {151, 151, GUARDED, 0, 1, 0},
    {153, 154, GUARDED, 0, 999, 0},
};

static void measure_loop(struct meter *meter, unsigned loop)
{
    unsigned input = REG_INPUT + INPUT_STRIDE * loop;
    double value = meter_signal(meter, loop, loop ? 4.56 : 123.4, loop ? 0.4 : 9);
    double shown = value * pow(10, meter->regs[input + 1]) * meter->regs[input + 4] / 1000 +
                   meter_signed(meter, input + 3);
    uint16_t *reading = &meter->regs[REG_READING + 3 * loop];
    unsigned digit = 1U << 4 * loop;
    unsigned alarms = meter->regs[REG_ALARMS];

    reading[0] = meter_word(fmin(shown, 9999));
    reading[1] = loop_current_ua(shown, meter_signed(meter, input + 7),
                                 meter_signed(meter, input + 8), true);
    reading[2] = 0;
    if (shown < meter_signed(meter, input + 5))
        reading[2] = 1;
    else if (shown > meter_signed(meter, input + 6))
        reading[2] = 2;

    bool tripped = alarm_trips(alarms & digit, true, shown, meter_signed(meter, REG_LIMIT + loop),
                               meter->regs[REG_HYSTERESIS + loop]);
    meter->regs[REG_ALARMS] = (uint16_t)(tripped ? alarms | digit : alarms & ~digit);
}

static void measure(struct meter *meter)
{
    measure_loop(meter, 0);
    measure_loop(meter, 1);
}

const struct model dual_loop_model = {
    .size = sizeof(struct meter),
    .runs = runs,
    .run_count = COUNT_OF(runs),
    .address_reg = 28,
    .password_reg = 8,
    .count_max = 24,
    .latency_ns = 11 * NS_PER_MS,
    .codes = NHR_CODES,
    .measure = measure,
};
