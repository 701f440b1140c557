/*
 * An open end sends an edge back whole, a terminator in mid-cable sends back a third of it upside
 * down, and a driver that is on sends back over half, upside down. So an edge that is caught
 * between a driver and an open end rings, each step against the one before; between a driver and
 * an extra terminator the steps keep one direction and soon fade. What comes first depends on where
 * the tap is:
 *
 *                                             first echo    then
 *     open end, away from the tap             +0.1 to +1    against it
 *     open end at the tap                     -0.6          against it, at twice the delay
 *     extra terminator, tap at the sender     -0.1          next to nothing
 *     the same, tap between the two           -0.3          +0.2, from the driver
 *     the same, between sender and tap        +0.2          next to nothing
 *
 * A cable of 100 or 135 ohms, stubs and the skin effect make steps of up to about 0.08.
 */
#include "tap485/waveform/cable.h"

#include <math.h>

/* An echo of a thin cable has fallen to a third after this time. */
static const double fading_s = 9e-6;

struct vote {
    enum cable_fault fault;
    double weight;
    bool located;
};

static struct vote read_rising_echo(const struct signal *signal, double left)
{
    const float *value = signal->value;
    double echo = value[MEASURE_ECHO];
    bool rings = value[MEASURE_RETURN] < -0.3 * echo || value[MEASURE_REPEAT] < -0.06 * echo;

    if (echo < 0.085 * left || (echo < 0.17 && value[MEASURE_ECHO_S] < 0.3e-6))
        return (struct vote){0};
    if (rings || echo > 0.26)
        return (struct vote){CABLE_OPEN_END, echo, true};
    if (value[MEASURE_ECHO_S] < signal_blind_s(signal) || echo < 0.07)
        return (struct vote){0}; /* the tail of the edge itself */
    if (isnan(value[MEASURE_REPEAT]))
        return (struct vote){CABLE_OPEN_END, echo / 2, true};
    return (struct vote){CABLE_EXTRA_TERMINATOR, echo, false};
}

static struct vote read_falling_echo(const struct signal *signal, double left, bool is_near)
{
    const float *value = signal->value;
    double echo = -value[MEASURE_ECHO];
    double later = value[MEASURE_RETURN_S] / value[MEASURE_ECHO_S];
    bool returns = value[MEASURE_RETURN] > 0.17 * echo;

    if (echo > 0.35 || value[MEASURE_OVERSHOOT] > 0.36F || echo > 0.75 * left * left + 0.02)
        return (struct vote){CABLE_OPEN_END, echo, false};
    if (returns && echo < 0.09)
        return (struct vote){0};
    if (returns && fabs(later - 2.05) < 0.2)
        return (struct vote){CABLE_OPEN_END, echo / 2, false};
    if (returns && (echo < 0.14 || later < 1.25))
        return (struct vote){0}; /* a dip, from a stub */

    if (echo < 0.043 * fmax(left, 0.8))
        return (struct vote){0};

    /*
     * Stubs nearby make a small step too, and so does a far sender on a cable that is not quite of
     * 120 ohms. Such a step can say where a terminator is, but not that there is one.
     */
    if (echo < 0.1 && (!is_near || value[MEASURE_ECHO_S] < 0.55e-6))
        return (struct vote){CABLE_EXTRA_TERMINATOR, 0, true};

    /* So soon after the edge, it may be a short open cable that rings too fast for the samples. */
    if (value[MEASURE_ECHO_S] < 1.4 * signal_blind_s(signal))
        return (struct vote){CABLE_EXTRA_TERMINATOR, 0, true};
    return (struct vote){CABLE_EXTRA_TERMINATOR, returns ? echo / 2 : 2 * echo, true};
}

static struct vote read_echo(const struct signal *signal, double largest_swing_v)
{
    const float *value = signal->value;
    double left = exp(-value[MEASURE_ECHO_S] / fading_s);
    bool is_near = !(value[MEASURE_HIGH_V] - value[MEASURE_LOW_V] < 0.97 * largest_swing_v);

    /* A load that slows the edges this much has echoes of its own. */
    if (value[MEASURE_RISE_S] * value[MEASURE_BAUD] > 0.3 && fabsf(value[MEASURE_ECHO]) < 0.2F)
        return (struct vote){0};
    if (value[MEASURE_ECHO] > 0)
        return read_rising_echo(signal, left);
    return value[MEASURE_ECHO] < 0 ? read_falling_echo(signal, left, is_near) : (struct vote){0};
}

struct cable_verdict cable_judge(const struct signal *senders, size_t count)
{
    struct cable_verdict verdict = {0};
    double weights[CABLE_EXTRA_TERMINATOR + 1] = {0};
    double largest_swing_v = 0;
    double slowest_s = 0;
    double best = 0;

    for (size_t i = 0; i < count; i++)
        largest_swing_v = fmax(largest_swing_v,
                               senders[i].value[MEASURE_HIGH_V] - senders[i].value[MEASURE_LOW_V]);
    for (size_t i = 0; i < count; i++) {
        struct vote vote = read_echo(&senders[i], largest_swing_v);

        weights[vote.fault] += vote.weight;
        if (!signal_rise_is_limit(&senders[i]))
            slowest_s = fmax(slowest_s, senders[i].value[MEASURE_RISE_S]);
    }
    double open = weights[CABLE_OPEN_END];
    double extra = weights[CABLE_EXTRA_TERMINATOR];

    /* No terminator makes edges so slow. What looks like one is a capacitor. */
    if (slowest_s > 2.5e-6)
        extra = 0;
    if (open + extra == 0)
        return verdict;
    verdict.fault = open > extra ? CABLE_OPEN_END : CABLE_EXTRA_TERMINATOR;
    verdict.certain = fmax(open, extra) > 0.22 && fmax(open, extra) > 4 * fmin(open, extra);

    /* A sender between the tap and the fault gives a shorter delay, so the longest is the tap's. */
    for (size_t i = 0; i < count; i++) {
        struct vote vote = read_echo(&senders[i], largest_swing_v);
        double rank = vote.located ? 10 + senders[i].value[MEASURE_ECHO_S] : vote.weight;

        if (vote.fault == verdict.fault && rank > best) {
            best = rank;
            verdict.witness = i;
            verdict.located = vote.located;
        }
    }
    return verdict;
}
