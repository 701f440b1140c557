#include "tap485/sim/instruments.h"

#include <stdlib.h>
#include <string.h>

#include "meter.h"
#include "vc26h/calibrator.h"

static const struct model *const models[] = {&ws5x_model, &x32_model, &ws10_model,
                                             &dual_loop_model};

struct instruments {
    struct meter *meters[COUNT_OF(models)];
    struct calibrator calibrator;
};

struct instruments *instruments_new(uint64_t seed, int64_t now_ns)
{
    struct instruments *instruments = xcalloc(1, sizeof(*instruments));

    for (size_t i = 0; i < COUNT_OF(models); i++)
        instruments->meters[i] = meter_new(models[i], random_next(&seed), now_ns);
    calibrator_init(&instruments->calibrator, seed, now_ns);
    return instruments;
}

void instruments_free(struct instruments *instruments)
{
    for (size_t i = 0; instruments && i < COUNT_OF(models); i++)
        free(instruments->meters[i]);
    free(instruments);
}

bool instruments_is_line(const uint8_t *bytes, size_t length)
{
    return length >= 4 && memcmp(bytes, "#*", 2) == 0 && memcmp(bytes + length - 2, "\r\n", 2) == 0;
}

bool instruments_answer(struct instruments *instruments, const uint8_t *request, size_t length,
                        int64_t now_ns, struct sim_reply *reply)
{
    bool answered = false;

    if (instruments_is_line(request, length))
        return calibrator_serve(&instruments->calibrator, request + 2, length - 4, now_ns, reply);
    if (length < 2 + CRC_SIZE || crc16(request, length) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        struct meter *meter = instruments->meters[i];

        if (request[0] == 0 || request[0] == meter->regs[meter->model->address_reg]) {
            meter_serve(meter, request, length - CRC_SIZE, now_ns, reply);
            answered = request[0] != 0;
        }
    }
    return answered;
}
