/* Traffic of other protocols that share RS-485: NMEA 0183, DMX512 and BACnet MS/TP. */
#include <stdio.h>

#include "engine.h"

enum { DMX_SLOTS = 96, DMX_BREAK_US = 176, DMX_MARK_US = 16, MSTP_STATIONS = 4 };

static int64_t send_nmea(struct sim *sim, int64_t start_ns)
{
    unsigned second = (unsigned)(start_ns / NS_PER_S % 86400);
    double wander = drift(sim->options.seed, 0, (double)start_ns / NS_PER_S);
    char body[72];
    char sentence[96];
    unsigned sum = 0;

    if (sim->turns % 2)
        snprintf(body, sizeof(body), "GPGLL,%08.3f,N,00412.517,E,%02u%02u%02u,A", 5154.3 + wander,
                 second / 3600, second / 60 % 60, second % 60);
    else
        snprintf(body, sizeof(body), "WIMWV,%05.1f,R,%.1f,N,A", 210 + 30 * wander, 12 + 4 * wander);
    for (const char *c = body; *c; c++)
        sum ^= (uint8_t)*c;
    int length = snprintf(sentence, sizeof(sentence), "$%s*%02X\r\n", body, sum);
    return wire_send(&sim->wire, FROM_NOWHERE, &sim->options.line, start_ns, (uint8_t *)sentence,
                     (size_t)length)
               ->end_ns +
           150 * NS_PER_MS;
}

/* A break, a start code of 0, and a level for each lamp. */
static int64_t send_dmx(struct sim *sim, int64_t start_ns)
{
    uint8_t slots[1 + DMX_SLOTS] = {0};
    struct burst *burst = wire_add(&sim->wire, FROM_NOWHERE, start_ns, NULL, 0);
    int64_t mark_ns = start_ns + DMX_BREAK_US * NS_PER_US;

    for (unsigned i = 1; i <= DMX_SLOTS / 3; i++)
        slots[i] = (uint8_t)(128 + 127 * drift(sim->options.seed, i, (double)start_ns / NS_PER_S));
    wave_set(&burst->wave, start_ns, false);
    wave_set(&burst->wave, mark_ns, true);
    burst->end_ns = burst->off_ns = uart_send(
        &burst->wave, &sim->options.line, mark_ns + DMX_MARK_US * NS_PER_US, slots, sizeof(slots));
    return start_ns + 25 * NS_PER_MS;
}

/* The token goes round, and every fifth frame polls for a new master. */
static int64_t send_mstp(struct sim *sim, int64_t start_ns)
{
    bool polls = sim->turns % 5 == 0;
    uint8_t from = (uint8_t)((sim->turns - sim->turns / 5 + polls) % MSTP_STATIONS);
    uint8_t to =
        (uint8_t)(polls ? MSTP_STATIONS + sim->turns / 5 % 100 : (from + 1U) % MSTP_STATIONS);
    uint8_t frame[] = {0x55, 0xff, polls, to, from, 0, 0, 0};
    unsigned crc = 0xff;

    for (size_t i = 2; i < 7; i++) {
        crc ^= frame[i];
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x81 : 0);
    }
    frame[7] = (uint8_t)~crc;
    return wire_send(&sim->wire, FROM_NOWHERE, &sim->options.line, start_ns, frame, sizeof(frame))
               ->end_ns +
           sim->silence_ns + (polls ? 25 : 4) * NS_PER_MS;
}

int64_t foreign_send(struct sim *sim, unsigned variant, int64_t start_ns)
{
    static int64_t (*const senders[])(struct sim *, int64_t) = {
        [FOREIGN_NMEA] = send_nmea, [FOREIGN_DMX] = send_dmx, [FOREIGN_BACNET] = send_mstp};

    return senders[variant](sim, start_ns);
}
