#include "calibrator.h"

#include "tap485/base/alloc.h"

/* In the order of their codes. The document gives no limits: these are usual for such ranges. */
static const struct calibrator_range inputs[] = {
    {DCV, 3, -1, -55, 55, 1e-3}, {DCV, 2, -1, -550, 550, 1e-3},    {DCV, 4, -1, -5.5, 5.5, 1},
    {DCV, 3, -1, -33, 33, 1},    {DCI, 3, 2, -33, 33, 1},          {OHM, 2, -1, 0, 550, 1},
    {OHM, 4, -1, 0, 5.5, 1e3},   {FREQ, 5, -1, 0, 55, 1e3},        {PULSE, 0, 0, 0, 100000, 1},
    {SWITCH, 0, -1, 0, 1, 1},    {PRESSURE, 3, -1, -100, 2000, 1},
};

static const struct calibrator_range outputs[] = {
    {DCV, 3, -1, -110, 110, 1e-3}, {DCV, 5, -1, -1.1, 1.1, 1},  {DCV, 4, -1, -11, 11, 1},
    {DCI, 3, 3, 0, 24, 1},         {OHM, 2, -1, 0, 440, 1},     {OHM, 4, -1, 0, 4.4, 1e3},
    {FREQ, 2, 4, 0, 110, 1},       {FREQ, 3, 4, 0, 1.1, 1e3},   {FREQ, 1, 4, 0, 11, 1e3},
    {FREQ, 0, 4, 0, 55, 1e3},      {PULSE, 2, 4, 0, 110, 1},    {PULSE, 3, 4, 0, 1.1, 1e3},
    {PULSE, 1, 4, 0, 11, 1e3},     {SWITCH, 2, -1, 0, 110, 1},  {SWITCH, 3, -1, 0, 1.1, 1e3},
    {SWITCH, 1, -1, 0, 11, 1e3},   {SWITCH, 0, -1, 0, 55, 1e3}, {PRESSURE, 3, -1, -100, 2000, 1},
};

/* The same both ways: R, S, K, E, J, T, N, B, L and U; Pt100, 200, 500 and 1000, Cu10 and Cu50. */
static const struct calibrator_range sensors[] = {
    {TC, 0, 3, 0, 1767, 1},    {TC, 0, 3, 0, 1767, 1},    {TC, 1, 3, -200, 1372, 1},
    {TC, 1, 3, -200, 1000, 1}, {TC, 1, 3, -200, 1200, 1}, {TC, 1, 3, -250, 400, 1},
    {TC, 1, 3, -200, 1300, 1}, {TC, 0, 3, 600, 1820, 1},  {TC, 1, 3, -200, 900, 1},
    {TC, 1, 3, -200, 600, 1},  {RTD, 1, 2, -200, 850, 1}, {RTD, 1, 4, -200, 630, 1},
    {RTD, 1, 4, -200, 630, 1}, {RTD, 1, 4, -200, 630, 1}, {RTD, 1, 2, -100, 260, 1},
    {RTD, 1, 2, -50, 150, 1},
};

static const struct calibrator_range *find(const struct calibrator_range *ranges, size_t count,
                                           int quantity, int index)
{
    for (size_t i = 0; i < count; i++)
        if ((int)ranges[i].quantity == quantity && index-- == 0)
            return &ranges[i];
    return NULL;
}

const struct calibrator_range *calibrator_range(bool output, uint8_t function, uint8_t range)
{
    int quantity = function - '0';

    if (quantity == TC || quantity == RTD)
        return find(sensors, COUNT_OF(sensors), quantity, range - '0');
    return output ? find(outputs, COUNT_OF(outputs), quantity, range - '0')
                  : find(inputs, COUNT_OF(inputs), quantity, range - '0');
}

/* The sensors are taken as linear. */
double calibrator_second_value(const struct calibrator_channel *channel, double value)
{
    static const double mv_per_degree[] = {0.011, 0.010, 0.041, 0.075, 0.055,
                                           0.046, 0.036, 0.005, 0.056, 0.048};
    static const double ohms_at_zero[] = {100, 0.2, 0.5, 1, 10, 50}; /* the three large in kΩ */
    int range = channel->setup[1] - '0';

    switch (channel->range->quantity) {
    case DCI:
        return channel->setup[2] == '1' ? (value - 4) / 16 * 100 : value / 20 * 100;
    case TC:
        return value * mv_per_degree[range];
    case RTD:
        return ohms_at_zero[range] * (1 + 0.00385 * value);
    default:
        return 0;
    }
}
