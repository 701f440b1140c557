/* Findings about the cable, and our own end of it: noise, a floating line, echo and overruns. */
#include "evidence.h"

/* Damage that no sender's own fault has claimed. */
struct hits {
    struct tally all;
    uint64_t spikes;
    uint64_t claimed; /* the garbled frames that one has */
    size_t senders;
    const struct sender *last;
};

static struct hits gather_hits(const struct inquiry *inquiry)
{
    struct hits hits = {.all = inquiry->diagnosis->storms};

    for (size_t i = 0; i < SENDERS; i++) {
        const struct sender *sender = inquiry->diagnosis->senders[i];

        if (sender && inquiry->damage_claimed[i])
            hits.claimed += count_of(sender, SYMPTOM_GARBLED);
        if (!sender || inquiry->damage_claimed[i] || !damage_of(sender))
            continue;
        for (enum symptom symptom = SYMPTOM_HEAD; symptom <= SYMPTOM_GARBLED; symptom++)
            tally_merge(&hits.all, &sender->symptoms[symptom]);
        hits.spikes += count_of(sender, SYMPTOM_SPIKE);
        hits.senders++;
        hits.last = sender;
    }
    return hits;
}

static void raise_noise(struct inquiry *inquiry, const struct hits *hits, enum severity severity)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    bool one_sender = hits->senders == 1 && !diagnosis->storms.count && hits->all.count >= 8 &&
                      hits->last->bytes * 2 < diagnosis->bus->bytes;
    struct finding *finding =
        finding_raise(inquiry, FINDING_NOISE, severity, one_sender ? hits->last->addr : ADDR_NONE,
                      &hits->all, diagnosis->frames);

    if (one_sender)
        SAY(finding->title, "noise hits the frames of %s", sender_name(hits->last).text);
    else
        SAY(finding->title, "%s",
            severity == SEVERITY_INFO ? "a frame is damaged now and then" : "noise damages frames");
    SAY(finding->evidence, "%s are damaged at no fixed place",
        count_words(hits->all.count, diagnosis->frames, "frames").text);
    if (diagnosis->storms.count)
        SAY(finding->evidence, ", at times so badly that none gets through");
    else
        SAY(finding->evidence, ", from %zu sender%s", hits->senders, plural(hits->senders));
    if (hits->spikes)
        SAY(finding->evidence, "; in %" PRIu64 " one short spike explains it", hits->spikes);
    SAY(finding->evidence, ". Bytes cannot tell reflections from interference%s.",
        hits->spikes || hits->all.count > 3
            ? ""
            : ", nor, from so few, either from two senders at once");
    if (one_sender)
        SAY(finding->advice,
            "Start at that sender: its terminals, its common wire, the length of its stub, "
            "and its converter. ");
    SAY(finding->advice,
        "With the power off, measure between A and B: about 60 ohms means a terminator at "
        "each end, as it should be. Connect the common, earth the shield at one end, keep stubs "
        "short and the cable away from drives and contactors. If it persists, halve the rate.");
}

static void weigh_noise(struct inquiry *inquiry, const struct hits *hits)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    bool crowded = inquiry->collisions_explained || inquiry->garbage_explained;

    /* Where senders collide, only clean single spikes still speak of noise. */
    if (hits->all.count <= 2 * own_losses(diagnosis) || hits->all.count * 3 <= hits->claimed ||
        (crowded && (hits->spikes < 4 || hits->spikes * 2 < hits->all.count)))
        return;

    /* A lone bad frame at the very end is the recording being stopped. */
    if (hits->all.count == 1 && hits->all.rows[0] == diagnosis->last_row && !is_pasted(diagnosis))
        return;
    inquiry->noisy = is_habit(diagnosis, &hits->all, diagnosis->frames, 500);
    raise_noise(inquiry, hits,
                inquiry->noisy
                    ? severity_by_share(inquiry->diagnosis, &hits->all, diagnosis->frames)
                    : SEVERITY_INFO);
}

static void weigh_bias(struct inquiry *inquiry, const struct hits *hits)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    struct tally strays = diagnosis->strays;
    const uint64_t *kinds = diagnosis->stray_kinds;

    /* Longer junk is the idle line's too, if the frames themselves are never touched. */
    bool bursts = diagnosis->idle_junk.count > 3 * hits->all.count + 1 &&
                  !inquiry->collisions_explained && !inquiry->garbage_explained &&
                  !inquiry->damage_claimed[MASTER] &&
                  hits->claimed * 2 < diagnosis->idle_junk.count && !own_losses(diagnosis);

    if (bursts)
        tally_merge(&strays, &diagnosis->idle_junk);

    /* A spike on the last byte, or on the idle line, leaves a stray byte too. */
    if (strays.count <= own_losses(diagnosis) ||
        (!is_pasted(diagnosis) &&
         strays.count * (strays.count < 5 || inquiry->collisions_explained ? 2 : 6) <
             hits->all.count) ||
        (!bursts && strays.count * 2 < hits->claimed))
        return;
    bool habit = is_habit(diagnosis, &strays, diagnosis->frames, 100);
    struct finding *finding =
        finding_raise(inquiry, FINDING_NO_BIAS, habit ? SEVERITY_WARNING : SEVERITY_INFO, ADDR_NONE,
                      &strays, diagnosis->frames);

    SAY(finding->title, "%s",
        habit ? "the line floats between frames" : "a stray byte comes now and then");
    SAY(finding->evidence,
        "Stray bytes came %" PRIu64 " time%s beside %" PRIu64 " intact frame%s (00: %" PRIu64
        ", FF: %" PRIu64 ", others: %" PRIu64
        "). A master or device that hears them may drop the frame.",
        strays.count, plural(strays.count), diagnosis->bus->frames, plural(diagnosis->bus->frames),
        kinds[0], kinds[1], strays.count - kinds[0] - kinds[1]);
    SAY(finding->advice,
        "With the bus idle, there should be at least 0.2 V between A and B. If not, switch on "
        "the bias resistors at one place, usually the master, or fit about 680 ohms from the "
        "positive data wire to 5 V and from the other to the common. On a bare transceiver, "
        "also pull up its receive pin.");
}

static void weigh_echo(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct sender *master = diagnosis->senders[MASTER];
    struct tally echoes = diagnosis->echoes;

    tally_merge(&echoes, &diagnosis->doubled);
    uint64_t requests = master->good_frames - diagnosis->doubled.count;

    if (!diagnosis->echo_is_certain && !is_habit(diagnosis, &echoes, requests, 2))
        return;
    struct finding *finding = finding_raise(inquiry, FINDING_ECHO, SEVERITY_WARNING, ADDR_NONE,
                                            &echoes, diagnosis->frames);

    inquiry->echoing = true;
    SAY(finding->title, "the master's adapter hears itself");
    SAY(finding->evidence, "%s came straight back, byte for byte.",
        count_words(echoes.count, requests, "requests").text);
    if (!diagnosis->echo_is_certain && diagnosis->bus->first_ns == TIME_UNKNOWN)
        SAY(finding->evidence,
            " Without times, a device that answers only the second try looks the same.");
    SAY(finding->advice,
        "Its receiver stays on while it sends. Switch the echo off with its jumper or driver "
        "setting, or turn on \"local echo\" in the master program. tap485 itself drops an echo.");
}

static void weigh_overruns(struct inquiry *inquiry)
{
    const struct tally *overruns = &inquiry->diagnosis->overruns;

    if (!overruns->count)
        return;
    struct finding *finding = finding_raise(inquiry, FINDING_OVERRUN, SEVERITY_WARNING, ADDR_NONE,
                                            overruns, inquiry->diagnosis->frames);

    SAY(finding->title, "our own port lost bytes");
    SAY(finding->evidence,
        "Its driver counted %" PRId64
        " overrun%s. Frames damaged there are not held against the bus.",
        overruns->sum, plural((uint64_t)overruns->sum));
    SAY(finding->advice,
        "The bus is not at fault. Plug the adapter straight into the computer, close busy "
        "programs, turn off power saving, or use an adapter with a larger buffer.");
}

void weigh_line(struct inquiry *inquiry)
{
    struct hits hits = gather_hits(inquiry);

    weigh_noise(inquiry, &hits);
    weigh_bias(inquiry, &hits);
    weigh_echo(inquiry);
    weigh_overruns(inquiry);
}
