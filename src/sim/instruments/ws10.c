/* The ohr-ws10 controller: 32-bit values go low word first, and five selectors switch banks. */
#include <string.h>

#include "meter.h"

enum {
    REG_ALARM_STATE = 6,
    REG_ADC = 11,
    FC_READ_ADC = 0x41,
    FC_CALIBRATE = 0x42,
    ADC_DELAY_MS = 300,
    CHOICES = 4,
    BANK_WORDS = 5,
};

enum bank { BANK_INPUT, BANK_ALARM, BANK_RANGE, BANK_OUTPUT, BANK_CALIBRATION, BANK_COUNT };

/* The registers after a selector, and what they hold at first under each choice. */
static const struct {
    uint16_t selector, size;
    uint16_t initial[CHOICES][BANK_WORDS];
} banks[BANK_COUNT] = {
    [BANK_INPUT] = {41, 3, {{0, 3, 0}, {0, 0xfffd, 0xffff}, {0, 0, 0}}},
    [BANK_ALARM] = {45,
                    5,
                    {{1, 0, 300, 0, 10}, {1, 1, 50, 0, 10}, {1, 0, 560, 0, 5}, {0, 1, 200, 0, 20}}},
    [BANK_RANGE] = {55, 4, {{0xfe70, 0xffff, 1200, 0}, {0, 0, 100, 0}, {0xfda8, 0xffff, 600, 0}}},
    [BANK_OUTPUT] = {60, 5, {{1, 1000, 0, 1000, 0}, {1, 998, 0, 1003, 0}, {0, 1000, 0, 999, 0}}},
    [BANK_CALIBRATION] =
        {70, 4, {{810, 0, 4020, 0}, {12, 0, 3990, 0}, {805, 0, 4011, 0}, {9, 0, 3985, 0}}},
};

static const struct reg_run runs[] = {
    {0, 12, READ_ONLY, 0, 0, 0},
    {40, 40, WRITABLE, 0, 1, 0},
    {41, 41, WRITABLE, 0, 2, 0},
    {42, 42, WRITABLE, 0, 4, 0},
    {43, 44, WRITABLE, 0, UINT16_MAX, 0},
    {45, 45, WRITABLE, 0, 3, 0},
    {46, 47, WRITABLE, 0, 1, 0},
    {48, 50, WRITABLE, 0, UINT16_MAX, 0},
    {53, 53, WRITABLE, 0, 1, 1},
    {55, 55, WRITABLE, 0, 2, 0},
    {56, 59, WRITABLE, 0, UINT16_MAX, 0},
    {60, 60, WRITABLE, 0, 2, 0},
    {61, 61, WRITABLE, 0, 1, 0},
    {62, 65, WRITABLE, 0, UINT16_MAX, 0},
    {70, 70, WRITABLE, 0, 3, 0},
    {71, 74, WRITABLE, 0, UINT16_MAX, 0},
    {78, 78, WRITABLE, 1, 255, SIM_ADDR_WS10},
    {79, 79, WRITABLE, 0, 4, 3},
};

struct ws10 {
    struct meter meter;
    uint16_t words[BANK_COUNT][CHOICES][BANK_WORDS];
};

static int32_t get_long(const uint16_t *words)
{
    return (int32_t)((uint32_t)words[1] << 16 | words[0]);
}

static void put_long(uint16_t *words, uint32_t number)
{
    words[0] = (uint16_t)number;
    words[1] = (uint16_t)(number >> 16);
}

static void put_float(uint16_t *words, double value)
{
    float rounded = (float)(round(value * 100) / 100);
    uint32_t bits;

    memcpy(&bits, &rounded, sizeof(bits));
    put_long(words, bits);
}

static void start(struct meter *meter)
{
    struct ws10 *ws10 = (struct ws10 *)meter;

    for (enum bank bank = 0; bank < BANK_COUNT; bank++)
        memcpy(ws10->words[bank], banks[bank].initial, sizeof(banks[bank].initial));
}

static uint16_t adc_sample(const struct meter *meter, unsigned signal)
{
    return meter_word(meter_signal(meter, 8 + signal, 2100, 12));
}

static void measure(struct meter *meter)
{
    struct ws10 *ws10 = (struct ws10 *)meter;
    double values[] = {
        meter_signal(meter, 0, 21.5, 1.2) + get_long(&ws10->words[BANK_INPUT][0][1]) / 10.0,
        meter_signal(meter, 1, 55, 4) + get_long(&ws10->words[BANK_INPUT][1][1]) / 10.0,
    };

    values[0] = fmin(fmax(values[0], -40), 120);
    values[1] = fmin(fmax(values[1], 1), 100);
    put_float(&meter->regs[0], values[0]);
    put_float(&meter->regs[2], values[1]);
    put_float(&meter->regs[4], dew_point_c(values[0], values[1]));
    put_long(&meter->regs[REG_ADC], adc_sample(meter, 0));
    for (unsigned i = 0; i < CHOICES; i++) {
        const uint16_t *alarm = ws10->words[BANK_ALARM][i]; /* on, low, limit and hysteresis */
        uint16_t *state = &meter->regs[REG_ALARM_STATE + i];
        bool tripped = alarm[0] && alarm_trips(*state, !alarm[1], 10 * values[i / 2],
                                               get_long(&alarm[2]), (int16_t)alarm[4]);

        *state = tripped ? (uint16_t)(2 - alarm[1]) : 0;
    }
    for (enum bank bank = 0; bank < BANK_COUNT; bank++) {
        uint16_t *selector = &meter->regs[banks[bank].selector];

        memcpy(selector + 1, ws10->words[bank][*selector], banks[bank].size * sizeof(*selector));
    }
}

static void store(struct meter *meter, unsigned reg, uint16_t word)
{
    struct ws10 *ws10 = (struct ws10 *)meter;

    for (enum bank bank = 0; bank < BANK_COUNT; bank++) {
        unsigned selector = banks[bank].selector;

        if (reg > selector && reg <= selector + banks[bank].size)
            ws10->words[bank][meter->regs[selector]][reg - selector - 1] = word;
    }
}

static enum refusal serve(struct meter *meter, unsigned fc, struct cursor *data,
                          struct sim_reply *reply)
{
    if (fc != FC_READ_ADC && fc != FC_CALIBRATE)
        return BAD_FUNCTION;
    if (cursor_left(data) != (fc == FC_READ_ADC ? 1 : 5))
        return BAD_LENGTH;
    unsigned channel = cursor_u8(data);
    if (channel < 1 || channel > CHOICES)
        return BAD_ADDRESS;

    if (fc == FC_READ_ADC) {
        reply_number(reply, adc_sample(meter, 2 * channel), 2);
        reply_number(reply, adc_sample(meter, 2 * channel + 1), 2);
        reply->delay_ns = ADC_DELAY_MS * NS_PER_MS;
    } else {
        uint16_t *words = ((struct ws10 *)meter)->words[BANK_CALIBRATION][channel - 1];

        put_long(&words[0], cursor_u16(data));
        put_long(&words[2], cursor_u16(data));
        reply_number(reply, channel, 1);
    }
    return ACCEPTED;
}

/* It has two codes only, so "no such register" stands for all but a wrong size. */
const struct model ws10_model = {
    .size = sizeof(struct ws10),
    .runs = runs,
    .run_count = COUNT_OF(runs),
    .address_reg = 78,
    .count_max = 24,
    .latency_ns = 18 * NS_PER_MS,
    .codes = {[BAD_FUNCTION] = 1,
              [BAD_ADDRESS] = 1,
              [BAD_VALUE] = 1,
              [NOT_WRITABLE] = 1,
              [BAD_COUNT] = 2,
              [BAD_LENGTH] = 2},
    .measure = measure,
    .start = start,
    .store = store,
    .serve = serve,
};
