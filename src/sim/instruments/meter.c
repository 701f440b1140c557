#include "meter.h"

#include <string.h>

enum { PASSWORD = 132, FC_READ = 3, FC_WRITE = 16 };

static const struct reg_run *find_run(const struct model *model, unsigned reg)
{
    for (size_t i = 0; i < model->run_count; i++)
        if (reg >= model->runs[i].first && reg <= model->runs[i].last)
            return &model->runs[i];
    return NULL;
}

void meter_reset(struct meter *meter, unsigned first, unsigned last)
{
    for (unsigned reg = first; reg <= last; reg++) {
        const struct reg_run *run = find_run(meter->model, reg);

        meter->regs[reg] = run ? (uint16_t)run->initial : 0;
    }
}

struct meter *meter_new(const struct model *model, uint64_t seed, int64_t now_ns)
{
    struct meter *meter = xcalloc(1, model->size);

    *meter = (struct meter){.model = model, .seed = seed, .now_s = (double)now_ns / NS_PER_S};
    meter_reset(meter, 0, METER_REGISTERS - 1);
    if (model->start)
        model->start(meter);
    return meter;
}

static enum refusal check_range(const struct model *model, unsigned first, size_t count)
{
    if (count < 1 || count > model->count_max)
        return BAD_COUNT;
    for (unsigned i = 0; i < count; i++)
        if (!find_run(model, first + i))
            return BAD_ADDRESS;
    return ACCEPTED;
}

static enum refusal check_word(const struct meter *meter, unsigned reg, uint16_t word)
{
    const struct reg_run *run = find_run(meter->model, reg);
    int32_t value = run->min < 0 ? (int16_t)word : word;

    if (run->access == READ_ONLY)
        return NOT_WRITABLE;
    if (run->access == GUARDED && meter->regs[meter->model->password_reg] != PASSWORD)
        return LOCKED;
    return value < run->min || value > run->max ? BAD_VALUE : ACCEPTED;
}

enum refusal meter_write(struct meter *meter, unsigned first, struct cursor data)
{
    const struct model *model = meter->model;
    size_t count = cursor_left(&data) / 2;
    enum refusal refusal = check_range(model, first, count);
    uint16_t proposed[METER_REGISTERS];

    memcpy(proposed, meter->regs, sizeof(proposed));
    for (unsigned reg = first; !refusal && reg < first + count; reg++) {
        proposed[reg] = cursor_u16(&data);
        refusal = check_word(meter, reg, proposed[reg]);
    }
    if (!refusal && model->check)
        refusal = model->check(proposed);
    for (unsigned reg = first; !refusal && reg < first + count; reg++) {
        if (find_run(model, reg)->access != COMMAND)
            meter->regs[reg] = proposed[reg];
        if (model->store)
            model->store(meter, reg, proposed[reg]);
    }
    return refusal;
}

static enum refusal serve_read(struct meter *meter, struct cursor *data, struct sim_reply *reply)
{
    unsigned first = cursor_u16(data);
    unsigned count = cursor_u16(data);

    if (data->failed || cursor_left(data))
        return BAD_LENGTH;
    enum refusal refusal = check_range(meter->model, first, count);
    reply_number(reply, 2 * count, 1);
    for (unsigned i = 0; !refusal && i < count; i++)
        reply_number(reply, meter->regs[first + i], 2);
    return refusal;
}

static enum refusal serve_write(struct meter *meter, struct cursor *data, struct sim_reply *reply)
{
    unsigned first = cursor_u16(data);
    unsigned count = cursor_u16(data);
    unsigned size = cursor_u8(data);

    if (data->failed || size != 2 * count || size != cursor_left(data))
        return BAD_LENGTH;
    reply_number(reply, first, 2);
    reply_number(reply, count, 2);
    return meter_write(meter, first, *data);
}

void meter_serve(struct meter *meter, const uint8_t *request, size_t length, int64_t now_ns,
                 struct sim_reply *reply)
{
    const struct model *model = meter->model;
    struct cursor data = cursor_over(request + 2, length - 2);
    unsigned fc = request[1];
    enum refusal refusal = BAD_FUNCTION;

    meter->now_s = (double)now_ns / NS_PER_S;
    model->measure(meter);
    reply_begin(reply, request);
    reply->delay_ns = model->latency_ns;
    if (fc == FC_READ)
        refusal = serve_read(meter, &data, reply);
    else if (fc == FC_WRITE)
        refusal = serve_write(meter, &data, reply);
    else if (model->serve)
        refusal = model->serve(meter, fc, &data, reply);

    if (refusal && model->wide_errors) {
        reply_begin(reply, request);
        reply_number(reply, 0xffff0000 | model->codes[refusal], 4);
    } else if (refusal) {
        reply_exception(reply, model->codes[refusal]);
    }
    reply_finish(reply);
}

uint16_t meter_word(double value)
{
    return (uint16_t)lround(fmin(fmax(value, INT16_MIN), UINT16_MAX));
}

uint16_t loop_current_ua(double value, double low, double high, bool live_zero)
{
    double share = high == low ? 0 : fmin(fmax((value - low) / (high - low), 0), 1);

    return meter_word(live_zero ? 4000 + 16000 * share : 20000 * share);
}

bool alarm_trips(bool tripped, bool high, double value, double limit, double hysteresis)
{
    double beyond = high ? value - limit : limit - value;

    return beyond > (tripped ? -hysteresis : 0);
}

/* The Magnus formula. */
double dew_point_c(double temperature_c, double humidity_percent)
{
    double gamma = log(humidity_percent / 100) + 17.62 * temperature_c / (243.12 + temperature_c);

    return 243.12 * gamma / (17.62 - gamma);
}
