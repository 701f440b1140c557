/* What the faults do to a frame: firmware bends its bytes, and the line its bits. */
#include <stdlib.h>
#include <string.h>

#include "engine.h"
#include "reply.h"
#include "tap485/base/alloc.h"

static bool is_active(const struct sim *sim, const struct sim_fault *fault, enum finding_id id,
                      int victim, int64_t time_ns)
{
    int64_t since_ns = time_ns - sim->options.start_ns;

    return fault->id == id && since_ns >= fault->from_ns &&
           (!fault->until_ns || since_ns < fault->until_ns) &&
           (sim_fault_kind(id)->scope == SIM_WHOLE_BUS || fault->victim == victim);
}

const struct sim_fault *fault_active(const struct sim *sim, enum finding_id id, int victim,
                                     int64_t time_ns)
{
    for (size_t i = 0; i < sim->options.fault_count; i++)
        if (is_active(sim, &sim->options.faults[i], id, victim, time_ns))
            return &sim->options.faults[i];
    return NULL;
}

const struct sim_fault *fault_strikes(struct sim *sim, enum finding_id id, int victim,
                                      int64_t time_ns)
{
    const struct sim_fault *fault = fault_active(sim, id, victim, time_ns);

    if (!fault || !random_chance(&sim->seed, fault->strength))
        return NULL;
    sim->strikes[fault - sim->options.faults]++;
    return fault;
}

static bool is_read_reply(const struct sim_reply *reply)
{
    return reply->bytes[1] >= 1 && reply->bytes[1] <= 4 && reply->bytes[2] + 5U == reply->length;
}

void inject_bad_request(uint8_t *request, size_t length)
{
    if (length < 8 || request[1] > 16 || crc16(request, length) != 0)
        return;
    request[2] |= PLANT_NO_REGISTER >> 8;
    crc16_append(request, length - CRC_SIZE);
}

void inject_twin(struct sim *sim, struct sim_reply *reply)
{
    if (!is_read_reply(reply))
        return;
    reply->length -= CRC_SIZE;
    for (size_t i = reply->length; i > 3; i -= 2)
        reply->bytes[i - 1] ^= (uint8_t)(1 + random_below(&sim->seed, 63));
    reply_finish(reply);
}

static void bend_bytes(struct sim *sim, int victim, int64_t time_ns, struct sim_reply *frame)
{
    const struct sim_fault *malformed = fault_strikes(sim, FINDING_MALFORMED, victim, time_ns);

    if (malformed) {
        bool miscounts = malformed->variant == MALFORMED_COUNT && is_read_reply(frame);

        frame->length -= CRC_SIZE;
        if (miscounts)
            frame->bytes[2] /= 2; /* it counts registers */
        else
            reply_number(frame, 0x55, 1);
        reply_finish(frame);
    }
    if (!instruments_is_line(frame->bytes, frame->length) &&
        fault_strikes(sim, FINDING_CRC_SWAPPED, victim, time_ns)) {
        frame->length -= CRC_SIZE;
        uint16_t crc = crc16(frame->bytes, frame->length);
        frame->bytes[frame->length++] = (uint8_t)(crc >> 8);
        frame->bytes[frame->length++] = (uint8_t)crc;
    }
}

/* A floating line dips as a driver takes or leaves it: briefly for FF or FE, longer for 00. */
static int64_t add_stray(struct sim *sim, int64_t start_ns)
{
    static const int64_t dips_tenths[] = {9, 12, 20, 92, 92, 105}; /* of a bit */
    struct burst *stray = wire_add(&sim->wire, FROM_NOWHERE, start_ns, NULL, 0);
    int64_t tenths = dips_tenths[random_below(&sim->seed, COUNT_OF(dips_tenths))];

    wave_set(&stray->wave, start_ns, false);
    stray->end_ns = stray->off_ns = start_ns + tenths * NS_PER_S / 10 / sim->options.line.baud;
    return start_ns + sim_chars_ns(sim, 1.15, 1.6);
}

static int compare_times(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a;
    int64_t right = *(const int64_t *)b;

    return (left > right) - (left < right);
}

/* Turns the level over between two times. */
static void flip(struct wave *wave, int64_t from_ns, int64_t until_ns)
{
    wave->edges_ns = xgrow(wave->edges_ns, &wave->capacity, wave->count + 2, sizeof(int64_t));
    wave->edges_ns[wave->count++] = from_ns;
    wave->edges_ns[wave->count++] = until_ns;
    qsort(wave->edges_ns, wave->count, sizeof(int64_t), compare_times);
}

static int64_t bit_ns(const struct sim *sim)
{
    return NS_PER_S / sim->options.line.baud;
}

static void add_noise(struct sim *sim, struct burst *burst, unsigned variant)
{
    int64_t at_ns = burst->start_ns + random_below(&sim->seed, burst->length) * sim->char_ns +
                    random_between(&sim->seed, 1, sim->options.line.data_bits) * bit_ns(sim);

    flip(&burst->wave, at_ns, at_ns + bit_ns(sim));
    for (unsigned more = variant == NOISE_BURST ? random_below(&sim->seed, 5) : 0; more; more--) {
        at_ns += sim_chars_ns(sim, 0.15, 0.5);
        flip(&burst->wave, at_ns, at_ns + sim_chars_ns(sim, 0.03, 0.14));
    }
}

static void cut_head(struct sim *sim, struct burst *burst, unsigned variant)
{
    burst->on_ns = burst->start_ns + (variant == CUT_BYTE ? sim->char_ns - bit_ns(sim) / 2
                                                          : sim_chars_ns(sim, 0.1, 0.8));
}

static void cut_tail(struct sim *sim, struct burst *burst, unsigned variant)
{
    int64_t kept_bits = variant == CUT_BYTE ? 0 : random_between(&sim->seed, 1, 6);

    burst->off_ns = burst->end_ns - sim->char_ns + kept_bits * bit_ns(sim) - bit_ns(sim) / 8;
}

static void bend_bits(struct sim *sim, int victim, struct burst *burst)
{
    static const struct {
        enum finding_id id;
        void (*bend)(struct sim *sim, struct burst *burst, unsigned variant);
    } benders[] = {
        {FINDING_NOISE, add_noise}, {FINDING_CUT_HEAD, cut_head}, {FINDING_CUT_TAIL, cut_tail}};

    for (size_t i = 0; i < COUNT_OF(benders); i++) {
        const struct sim_fault *fault = fault_strikes(sim, benders[i].id, victim, burst->start_ns);

        if (fault) {
            benders[i].bend(sim, burst, fault->variant);
            burst->struck |= 1U << (fault - sim->options.faults);
        }
    }
}

static void send_bits(struct sim *sim, int victim, struct burst *burst)
{
    const struct line *line = &sim->options.line;
    const struct sim_fault *pause =
        fault_strikes(sim, FINDING_GAP_IN_FRAME, victim, burst->start_ns);
    size_t head = pause ? 1 + random_below(&sim->seed, burst->length - 1) : 0;
    int64_t time_ns = uart_send(&burst->wave, line, burst->start_ns, burst->bytes, head);

    /* Measured in least silences, since the limits stop shrinking above 19200 baud. */
    if (pause)
        time_ns += sim->silence_ns / 100 *
                   (pause->variant == PAUSE_LONG ? random_between(&sim->seed, 120, 300)
                                                 : random_between(&sim->seed, 55, 80));
    burst->end_ns = burst->off_ns =
        uart_send(&burst->wave, line, time_ns, burst->bytes + head, burst->length - head);
}

struct burst *inject_and_send(struct sim *sim, enum sender sender, int64_t start_ns,
                              struct sim_reply *frame)
{
    int victim = sender == FROM_DEVICE ? sim_addr(frame->bytes, frame->length) : SIM_MASTER;
    const struct sim_fault *stray = fault_strikes(sim, FINDING_NO_BIAS, victim, start_ns);
    const struct sim_fault *swapped = fault_strikes(sim, FINDING_SWAPPED_AB, victim, start_ns);
    bool stray_before = stray && (stray->variant == STRAY_BOTH ? random_chance(&sim->seed, 0.5)
                                                               : stray->variant == STRAY_BEFORE);

    sim->wire.swapped = swapped;
    sim->wire.floating = swapped && swapped->variant == SWAPPED_FLOATING;
    if (stray_before)
        start_ns = add_stray(sim, start_ns);

    /* A driver is on a little before its first bit, which shows only on a floating line. */
    int64_t lead_ns = sim->wire.floating ? sim_chars_ns(sim, 0.1, 1.3) : 0;

    bend_bytes(sim, victim, start_ns, frame);
    struct burst *burst =
        wire_add(&sim->wire, sender, start_ns + lead_ns, frame->bytes, frame->length);
    burst->on_ns = start_ns;
    send_bits(sim, victim, burst);
    bend_bits(sim, victim, burst);
    if (stray && !stray_before)
        add_stray(sim, burst->end_ns + sim_chars_ns(sim, 0.02, 0.3));
    return burst;
}
