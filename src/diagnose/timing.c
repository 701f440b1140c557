/* Findings about silences and load. pace.c marks a gap only where the times can resolve it. */
#include <math.h>

#include "evidence.h"

enum { LOAD_FRAMES_MIN = 20 };

/* Beyond this share of the time, with the silences that Modbus demands, nothing more fits. */
static const double full_load = 0.9;

/* Above 19,200 baud the standard asks for this between frames, in place of 3.5 characters. */
static const double least_gap_ns = 1750 * NS_PER_US;

/* A busy host can be late with any one byte, so it takes a habit to blame a sender. */
static const struct tally *gap_habit(const struct inquiry *inquiry, const struct sender *sender,
                                     enum symptom symptom)
{
    const struct tally *tally = &sender->symptoms[symptom];
    bool habit = is_habit(inquiry->diagnosis, tally, sender->good_frames,
                          inquiry->collisions_explained ? 2 : 5);

    return habit && inquiry->diagnosis->timing->exact ? tally : NULL;
}

static double mean_chars(const struct inquiry *inquiry, const struct tally *tally)
{
    return (double)tally->sum / (double)tally->count / (double)inquiry->diagnosis->timing->char_ns;
}

static void weigh_short_gaps(struct inquiry *inquiry, size_t index)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct sender *sender = diagnosis->senders[index];
    const struct tally *gaps = gap_habit(inquiry, sender, SYMPTOM_SHORT_GAP);

    if (!gaps || inquiry->twinned[index])
        return;
    struct finding *finding = finding_raise(inquiry, FINDING_SHORT_GAP, SEVERITY_WARNING,
                                            sender->addr, gaps, diagnosis->frames);

    SAY(finding->title, "%s %s too soon", sender_name(sender).text,
        index == MASTER ? "asks" : "answers");
    SAY(finding->evidence,
        "%s follow the frame before by about %.1f characters, where Modbus needs 3.5.",
        count_words(gaps->count, sender->good_frames, sender_frames(sender)).text,
        mean_chars(inquiry, gaps));
    SAY(finding->advice,
        "Set its %s to at least %" PRId64 " ms. Others may take the two frames for one, or still "
        "be driving the line.",
        index == MASTER ? "delay between polls" : "reply delay",
        diagnosis->timing->char_ns * 7 / 2 / NS_PER_MS + 2);
}

static void weigh_inner_gaps(struct inquiry *inquiry, const struct sender *sender)
{
    const struct tally *gaps = gap_habit(inquiry, sender, SYMPTOM_INNER_GAP);

    if (!gaps)
        return;
    struct finding *finding = finding_raise(inquiry, FINDING_GAP_IN_FRAME, SEVERITY_WARNING,
                                            sender->addr, gaps, inquiry->diagnosis->frames);

    SAY(finding->title, "%s pauses inside its frames", sender_name(sender).text);
    SAY(finding->evidence,
        "%s have a silence of about %.1f characters inside, where Modbus allows 1.5.",
        count_words(gaps->count, sender->good_frames, sender_frames(sender)).text,
        mean_chars(inquiry, gaps));
    SAY(finding->advice, "A strict receiver drops such a frame. Lengthen the character timeout at "
                         "the receiving end, "
                         "or lower the rate. In firmware, hand the UART the whole frame at once.");
}

static void weigh_load(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct bus *bus = diagnosis->bus;
    double load = bus_load(bus);

    if (load < 0 || bus->frames < LOAD_FRAMES_MIN || inquiry->two_masters)
        return;
    double gap_ns = fmax(3.5 * (double)diagnosis->timing->char_ns, least_gap_ns);
    double with_gaps = load + gap_ns * (double)bus->frames / (double)(bus->last_ns - bus->first_ns);

    if (with_gaps < full_load)
        return;
    struct finding *finding =
        finding_raise(inquiry, FINDING_BUS_LOAD, SEVERITY_WARNING, ADDR_NONE, NULL, 0);

    SAY(finding->title, "the bus is nearly full");
    SAY(finding->evidence,
        "Characters fill %.0f%% of the time, and %.0f%% with the silences that Modbus needs "
        "between frames.",
        load * 100, with_gaps < 1 ? with_gaps * 100 : 100);
    SAY(finding->advice,
        "There is no room for a retry or another device. Poll less often, read only the registers "
        "that are needed, or raise the rate.");
}

void weigh_timing(struct inquiry *inquiry)
{
    for (size_t i = 0; i < SENDERS; i++) {
        if (inquiry->diagnosis->senders[i]) {
            weigh_short_gaps(inquiry, i);
            weigh_inner_gaps(inquiry, inquiry->diagnosis->senders[i]);
        }
    }
    weigh_load(inquiry);
}
