/*
 * What the four simulated Modbus instruments share: a table of registers, and reading and writing.
 */
#ifndef TAP485_SIM_INSTRUMENTS_METER_H
#define TAP485_SIM_INSTRUMENTS_METER_H

#include "../random.h"
#include "../reply.h"
#include "tap485/base/alloc.h"
#include "tap485/base/cursor.h"

enum { METER_REGISTERS = 160 };

/* Why a request is refused. Each instrument has its own codes for these. */
enum refusal {
    ACCEPTED,
    BAD_FUNCTION,
    BAD_ADDRESS,
    BAD_COUNT,
    BAD_LENGTH,
    BAD_VALUE,
    NOT_WRITABLE,
    LOCKED,
    NO_DATA,
    REFUSAL_COUNT
};

/* The nhr-x32 and the dual-loop have no code for a wrong function or value but "not allowed". */
#define NHR_CODES                                                                               \
    {                                                                                           \
        [BAD_COUNT] = 1, [BAD_LENGTH] = 1, [BAD_ADDRESS] = 2, [LOCKED] = 3, [NOT_WRITABLE] = 4, \
        [BAD_VALUE] = 4, [BAD_FUNCTION] = 4                                                     \
    }

enum reg_access {
    READ_ONLY,
    WRITABLE,
    GUARDED, /* writable once the password has been given */
    COMMAND, /* acts when written, and reads as 0 */
};

/* Neighbouring registers that are alike. Words are signed where `min` is below 0. */
struct reg_run {
    uint16_t first, last;
    enum reg_access access;
    int32_t min, max, initial;
};

struct meter;

struct model {
    size_t size; /* of its own struct, which starts with a struct meter */
    const struct reg_run *runs;
    size_t run_count;
    uint16_t address_reg, password_reg, count_max;
    int64_t latency_ns;
    uint8_t codes[REFUSAL_COUNT];
    bool wide_errors; /* FF FF and a 16-bit type, in place of an exception */

    /* Brings the readings up to `now_s`. */
    void (*measure)(struct meter *meter);

    /* The rest may be NULL. `serve` gets every function but 03 and 16. */
    void (*start)(struct meter *meter);
    enum refusal (*check)(const uint16_t *proposed);
    void (*store)(struct meter *meter, unsigned reg, uint16_t word);
    enum refusal (*serve)(struct meter *meter, unsigned fc, struct cursor *data,
                          struct sim_reply *reply);
};

struct meter {
    const struct model *model;
    uint64_t seed;
    double now_s;
    uint16_t regs[METER_REGISTERS];
};

extern const struct model ws5x_model, x32_model, ws10_model, dual_loop_model;

/* The caller frees it with free. */
struct meter *meter_new(const struct model *model, uint64_t seed, int64_t now_ns);

/* Carries out a request, given without its CRC. */
void meter_serve(struct meter *meter, const uint8_t *request, size_t length, int64_t now_ns,
                 struct sim_reply *reply);

/* Writes all the words that are left in `data`, or none. */
enum refusal meter_write(struct meter *meter, unsigned first, struct cursor data);

void meter_reset(struct meter *meter, unsigned first, unsigned last);

static inline int meter_signed(const struct meter *meter, unsigned reg)
{
    return (int16_t)meter->regs[reg];
}

/* A reading that drifts around `middle`. */
static inline double meter_signal(const struct meter *meter, unsigned signal, double middle,
                                  double swing)
{
    return middle + swing * drift(meter->seed, signal, meter->now_s);
}

/* Rounds to a word, as far as a 16-bit register of either sign can hold it. */
uint16_t meter_word(double value);

/* The current in µA that stands for `value` between `low` and `high`. */
uint16_t loop_current_ua(double value, double low, double high, bool live_zero);

/* An alarm's next state: it trips at the limit, and holds until `hysteresis` back from it. */
bool alarm_trips(bool tripped, bool high, double value, double limit, double hysteresis);

double dew_point_c(double temperature_c, double humidity_percent);

#endif
