/* Findings about what devices answer: nothing, too late, a refusal, or the wrong layout. */
#include <math.h>

#include "evidence.h"
#include "tap485/device/slots.h"

enum { ABSENT_LISTED = 8, STOPPED_RUN = 4 };

static double mean_ms(const struct tally *tally)
{
    return tally->count ? (double)tally->sum / (double)tally->count / NS_PER_MS : 0;
}

bool crashes_when_overdue(const struct diagnosis *diagnosis, const struct sender *sender)
{
    uint64_t crashes = count_of(sender, SYMPTOM_CRASH);
    uint64_t damage = diagnosis->idle_junk.count;
    uint64_t spikes = 0;

    for (size_t i = 0; i < SENDERS; i++) {
        if (diagnosis->senders[i]) {
            damage += damage_of(diagnosis->senders[i]);
            spikes += count_of(diagnosis->senders[i], SYMPTOM_SPIKE);
        }
    }
    bool requests_hit = diagnosis->idle_junk.count || damage_of(diagnosis->senders[MASTER]);

    return crashes >= 2 && count_of(sender, SYMPTOM_UNANSWERED) * 2 > diagnosis->timeouts &&
           (crashes + count_of(sender, SYMPTOM_LATE)) * 2 > count_of(sender, SYMPTOM_UNANSWERED) &&
           crashes * 4 >= damage && spikes * 3 < damage &&
           (requests_hit || count_of(sender, SYMPTOM_LATE));
}

static void weigh_late(struct inquiry *inquiry, size_t index)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct sender *sender = diagnosis->senders[index];
    const struct tally *late = &sender->symptoms[SYMPTOM_LATE];
    struct tally signs = *late;
    bool crashes = !inquiry->two_masters && crashes_when_overdue(diagnosis, sender);

    if (late->count + count_of(sender, SYMPTOM_CRASH) <= own_losses(diagnosis))
        return;
    if (!crashes && !is_habit(diagnosis, late, sender->asked, inquiry->two_masters ? 1 : 200))
        return;
    if (crashes)
        tally_merge(&signs, &sender->symptoms[SYMPTOM_CRASH]);
    struct finding *finding = finding_raise(
        inquiry, FINDING_LATE_REPLY, severity_by_share(inquiry->diagnosis, &signs, sender->asked),
        sender->addr, &signs, diagnosis->frames);

    inquiry->late[index] = true;
    inquiry->collisions_explained |= count_of(sender, SYMPTOM_CRASH) > 0;
    SAY(finding->title, "%s answers after the master has given up", sender_name(sender).text);
    if (late->count)
        SAY(finding->evidence, "%s were answered only after the next had gone out. ",
            count_words(late->count, sender->asked, "requests").text);
    if (crashes)
        SAY(finding->evidence,
            "%s were followed by a collision, as when the reply runs into other traffic. ",
            count_words(count_of(sender, SYMPTOM_CRASH), count_of(sender, SYMPTOM_UNANSWERED),
                        "timeouts")
                .text);
    if (late->sum)
        SAY(finding->evidence, "Late replies took %.0f ms, and the master waits about %.0f ms.",
            mean_ms(late), mean_ms(&sender->symptoms[SYMPTOM_UNANSWERED]));
    SAY(finding->advice, "Raise the master's timeout");
    if (late->sum)
        SAY(finding->advice, " to %.0f ms or more", ceil(mean_ms(late) * 1.5 / 50) * 50);
    SAY(finding->advice,
        ", or ask for fewer registers at a time. Until then a late reply can collide with "
        "another, or be taken for the answer to the next request.");
}

void weigh_late_replies(struct inquiry *inquiry)
{
    for (size_t i = 0; i < MASTER; i++)
        if (inquiry->diagnosis->senders[i])
            weigh_late(inquiry, i);
}

static bool is_absent(const struct sender *sender)
{
    return sender && !sender->good_frames &&
           count_of(sender, SYMPTOM_UNANSWERED) > 3 * sender->frames;
}

static void advise_absent(struct finding *finding, bool others_answer)
{
    if (others_answer)
        SAY(finding->advice,
            "Other devices answer, so look at this end of the cable: power, A and B the right way "
            "round, and the address, rate and parity set in the device. If nothing should be "
            "there, take the address out of the master's list.");
    else
        SAY(finding->advice,
            "Nothing answers at all. Check the devices' power, swap A and B between the master and "
            "the bus, and compare address, rate and parity. On a four-wire bus the replies are "
            "on the other pair.");
}

static void weigh_silence(struct inquiry *inquiry, size_t index, bool others_answer)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct sender *sender = diagnosis->senders[index];
    const struct tally *missed = &sender->symptoms[SYMPTOM_UNANSWERED];
    bool dead = is_absent(sender) || sender->silent_run >= STOPPED_RUN;

    /* A request can be damaged at the device and yet look sound from here. */
    bool excused = inquiry->noisy || inquiry->collisions_explained || inquiry->twinned[index] ||
                   inquiry->damage_claimed[MASTER] || own_losses(diagnosis);

    if (!missed->count || (inquiry->echoing && missed->count <= diagnosis->doubled.count) ||
        (excused && !is_absent(sender) &&
         missed->count * (inquiry->two_masters ? 1 : 4) < sender->asked))
        return;
    bool habit = is_habit(diagnosis, missed, sender->asked, 20) || (dead && missed->count >= 2);
    enum severity severity = dead && missed->count >= 2 ? SEVERITY_FAULT : SEVERITY_WARNING;
    struct finding *finding =
        finding_raise(inquiry, FINDING_NO_REPLY, habit ? severity : SEVERITY_INFO, sender->addr,
                      missed, diagnosis->frames);

    finding->over &= !dead;
    SAY(finding->title, "%s %s", sender_name(sender).text,
        is_absent(sender) ? "does not answer"
        : dead            ? "has stopped answering"
                          : "sometimes does not answer");
    SAY(finding->evidence, "%s got no reply, though they were intact here.",
        count_words(missed->count, sender->asked, "requests").text);
    if (missed->sum)
        SAY(finding->evidence, " The master waited about %.0f ms each time.", mean_ms(missed));
    if (dead)
        advise_absent(finding, others_answer);
    else
        SAY(finding->advice,
            "Check its terminals and its supply. If they are sound, let the master pause for "
            "20 ms or more before asking it: some devices miss a request that comes too soon.");
}

/* A master that tries a whole range of addresses gets one finding, not one for each. */
static void raise_absent_many(struct inquiry *inquiry, size_t absent, bool others_answer)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    struct tally missed = {0};
    struct {
        char text[640];
    } list = {0};

    for (size_t i = 0; i < ADDR_VC26H; i++) {
        if (!is_absent(diagnosis->senders[i]))
            continue;
        bool continues = i && is_absent(diagnosis->senders[i - 1]);

        if (!continues)
            SAY(list.text, "%s%zu", missed.count ? ", " : "", i);
        else if (i + 1 == ADDR_VC26H || !is_absent(diagnosis->senders[i + 1]))
            SAY(list.text, "-%zu", i);
        tally_merge(&missed, &diagnosis->senders[i]->symptoms[SYMPTOM_UNANSWERED]);
    }
    bool scan = missed.count < 2 * absent && others_answer;
    struct finding *finding = finding_raise(
        inquiry, FINDING_NO_REPLY, scan ? SEVERITY_INFO : SEVERITY_WARNING, ADDR_NONE, &missed, 0);

    SAY(finding->title, "%zu addresses never answer", absent);
    SAY(finding->evidence,
        "%" PRIu64
        " requests to addresses %s got no reply. The master may be scanning for devices.",
        missed.count, list.text);
    advise_absent(finding, others_answer);
}

static void weigh_refusals(struct inquiry *inquiry, const struct sender *sender)
{
    const struct tally *refusals = &sender->symptoms[SYMPTOM_REFUSAL];

    if (!refusals->count)
        return;
    bool habit = is_habit(inquiry->diagnosis, refusals, sender->good_frames, 5) &&
                 (refusals->count >= 3 || is_pasted(inquiry->diagnosis));
    bool always = refusals->count >= 3 && refusals->count == sender->good_frames;
    struct finding *finding = finding_raise(inquiry, FINDING_EXCEPTIONS,
                                            always  ? SEVERITY_FAULT
                                            : habit ? SEVERITY_WARNING
                                                    : SEVERITY_INFO,
                                            sender->addr, refusals, inquiry->diagnosis->frames);

    SAY(finding->title, "%s refuses %s", sender_name(sender).text,
        always ? "every request" : "some requests");
    SAY(finding->evidence, "%s are refusals, such as of %s.",
        count_words(refusals->count, sender->good_frames, "replies").text, sender->refusal);
    SAY(finding->advice,
        "The wiring works: the device heard the request and said no. Hold the request against its "
        "manual. Register numbers are often off by one (40001 is 0 on the wire), and holding and "
        "input registers are easily mixed up.");
}

static void weigh_malformed(struct inquiry *inquiry, const struct sender *sender)
{
    const struct tally *malformed = &sender->symptoms[SYMPTOM_MALFORMED];

    if (malformed->count <= own_losses(inquiry->diagnosis) ||
        !is_habit(inquiry->diagnosis, malformed, sender->good_frames,
                  inquiry->collisions_explained ? 3 : 50))
        return;
    struct finding *finding = finding_raise(inquiry, FINDING_MALFORMED, SEVERITY_WARNING,
                                            sender->addr, malformed, inquiry->diagnosis->frames);

    SAY(finding->title, "%s sends frames of the wrong layout", sender_name(sender).text);
    SAY(finding->evidence,
        "%s have a right CRC but not the layout that their function calls for. One %s.",
        count_words(malformed->count, sender->good_frames, sender_frames(sender)).text,
        sender->malformed);
    SAY(finding->advice,
        "The wiring is not at fault: the frame was sent so. Look for a protocol or compatibility "
        "setting, or newer firmware. Otherwise the other end needs a driver for this dialect.");
}

void weigh_answers(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    size_t absent = 0;
    size_t answering = 0;

    for (size_t i = 0; i < MASTER; i++) {
        absent += is_absent(diagnosis->senders[i]);
        answering += diagnosis->senders[i] && diagnosis->senders[i]->good_frames;
    }
    if (absent > ABSENT_LISTED)
        raise_absent_many(inquiry, absent, answering > 0);
    for (size_t i = 0; i < SENDERS; i++) {
        const struct sender *sender = diagnosis->senders[i];

        if (!sender)
            continue;
        if (!inquiry->late[i] && !(absent > ABSENT_LISTED && is_absent(sender)))
            weigh_silence(inquiry, i, answering > (sender->good_frames > 0));
        weigh_refusals(inquiry, sender);
        weigh_malformed(inquiry, sender);
    }
}
