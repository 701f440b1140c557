#include "measured.h"

#include <math.h>
#include <stdlib.h>

#include "tap485/base/alloc.h"

double fit_measured(const struct hypothesis *h, const struct symptom *symptom)
{
    double fit = fmax(FIT_TYPICAL, replay_of(&cause_noise, symptom).fit + 1);

    if (h->measured < MEASURED_FAULT)
        return FIT_NONE;
    if (h->cause->replaces && h->cause->replaces->replay && symptom->kind == SYMPTOM_DAMAGE)
        fit = fmax(fit, replay_of(h->cause->replaces, symptom).fit);
    return fit;
}

bool is_suspect(const struct hypothesis *h, size_t index)
{
    const struct signals *signals = h->symptoms->signals;

    return h->suspect && &signals->senders[index] ==
                             signals_find(signals, h->suspect->is_master, h->suspect->station);
}

bool suspect_signal(const struct hypothesis *h, struct signal *typical)
{
    const struct signals *signals = h->symptoms->signals;
    const struct sender_signal *sender =
        h->suspect ? signals_find(signals, h->suspect->is_master, h->suspect->station) : NULL;

    if (sender)
        signals_typical(sender, typical);
    else if (!h->suspect && signals->count)
        signals_of_bus(signals, typical);
    return sender || (!h->suspect && signals->count);
}

uint64_t sender_signal(const struct hypothesis *h, size_t index, struct signal *typical)
{
    return signals_typical(&h->symptoms->signals->senders[index], typical);
}

struct words signal_sender_words(const struct hypothesis *h, size_t index)
{
    const struct sender_signal *sender = &h->symptoms->signals->senders[index];

    if (!sender->is_master && !sender->station)
        return (struct words){"the sender"};
    return sender_words(
        &(struct sender){.station = sender->station, .is_master = sender->is_master});
}

bool bias_is_in_doubt(struct hypothesis *h)
{
    struct signal bus;

    return !suspect_signal(h, &bus) || !(bus.value[MEASURE_IDLE_V] > RECEIVER_LIMIT_V);
}

double strongest_swing_v(const struct hypothesis *h)
{
    struct signal typical;
    double swing_v = 0;

    for (size_t i = 0; i < h->symptoms->signals->count; i++) {
        sender_signal(h, i, &typical);
        if (!is_suspect(h, i))
            swing_v = fmax(swing_v, typical.value[MEASURE_HIGH_V] - typical.value[MEASURE_LOW_V]);
    }
    return swing_v;
}

struct cable_verdict judge_cable(const struct hypothesis *h, struct signal *witness)
{
    size_t count = h->symptoms->signals->count;

    if (!count || h->symptoms->signals->senders->recent->probe == PROBE_LOGIC)
        return (struct cable_verdict){.fault = CABLE_SOUND};
    struct signal *senders = xcalloc(count, sizeof(*senders));

    for (size_t i = 0; i < count; i++)
        sender_signal(h, i, &senders[i]);
    struct cable_verdict verdict = cable_judge(senders, count);

    *witness = senders[verdict.witness];
    free(senders);
    return verdict;
}

void finish_measured(const struct hypothesis *h, struct finding *finding, size_t sender)
{
    struct signal typical;

    for (size_t i = 0; i < h->symptoms->signals->count; i++)
        sender = is_suspect(h, i) ? i : sender;
    if (h->count)
        SAY(finding->evidence, " It accounts for %s.", count_words(h->count, "damaged frame").text);
    else if (h->symptoms->good_frames && !count_ever(h->symptoms, KIND(DAMAGE)))
        SAY(finding->evidence, " Frames still get through at the tap.");
    if (!finding->frame_count)
        finding->frames[finding->frame_count++] = sender_signal(h, sender, &typical);
    finding->over = false; /* the measurements are of the latest frames */
}
