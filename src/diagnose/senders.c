/* Damage that keeps to one sender: cut heads and tails, twins, and a CRC the wrong way round. */
#include <math.h>
#include <sys/param.h>

#include "evidence.h"
#include "tap485/device/slots.h"

static const double beyond_chance = 1e-3;

/* The chance that noise hits a given byte, judged by hits that cannot be a sender's own fault. */
static double noise_per_byte(const struct diagnosis *diagnosis, const struct sender *suspect)
{
    uint64_t hits = 0;
    uint64_t bytes = 1;

    for (size_t i = 0; i < SENDERS; i++) {
        const struct sender *sender = diagnosis->senders[i];

        if (!sender)
            continue;
        bool own_trouble = sender == suspect || sender->good_frames * 2 < sender->frames;

        hits +=
            count_of(sender, SYMPTOM_SPIKE) + (own_trouble ? 0 : count_of(sender, SYMPTOM_GARBLED));
        bytes += sender->bytes;
    }
    return (double)hits / (double)bytes;
}

static uint64_t count_garbled(const struct diagnosis *diagnosis)
{
    uint64_t count = 0;

    for (size_t i = 0; i < SENDERS; i++)
        count += diagnosis->senders[i] ? count_of(diagnosis->senders[i], SYMPTOM_GARBLED) : 0;
    return count;
}

/*
 * Noise hits first and last bytes too. Is this sender's share of such hits more than it explains?
 */
static bool keeps_to_edge(const struct inquiry *inquiry, const struct sender *sender,
                          enum symptom edge)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    uint64_t count = count_of(sender, edge);
    uint64_t garbled = count_of(sender, SYMPTOM_GARBLED);
    bool known = sender->good_frames || sender->asked || sender->addr == ADDR_NONE;

    if (!is_habit(diagnosis, &sender->symptoms[edge], sender->frames, 100) ||
        count <= own_losses(diagnosis) || (!known && count * 10 <= diagnosis->frames))
        return false;

    /* A cut head can garble what follows it. A cut tail cannot, so twins are then likelier. */
    if (edge == SYMPTOM_HEAD ? garbled >= 2 * count
                             : 2 * garbled > count + 2 * count_of(sender, SYMPTOM_SPIKE))
        return false;

    /* Where others collide, the edge of a neighbouring frame gets hit too. */
    uint64_t collisions = count_garbled(diagnosis) + diagnosis->idle_junk.count;

    if (inquiry->collisions_explained ? count < collisions && count * 2 < sender->frames
                                      : count * 4 < collisions && count * 5 < sender->frames)
        return false;

    /* Noise within about three bytes of an end passes for damage to that end. */
    double mimic = 3 * noise_per_byte(diagnosis, sender);

    return count * 4 > sender->frames * 3 ||
           chance_of_at_least(count, sender->frames, mimic) < beyond_chance;
}

static struct finding *raise_on(struct inquiry *inquiry, size_t index, enum finding_id id,
                                const struct tally *tally)
{
    const struct sender *sender = inquiry->diagnosis->senders[index];

    inquiry->damage_claimed[index] = true;
    return finding_raise(inquiry, id, severity_by_share(inquiry->diagnosis, tally, sender->frames),
                         sender->addr, tally, inquiry->diagnosis->frames);
}

static struct words lost_words(const struct tally *tally, uint64_t lost)
{
    struct words words = {0};
    uint64_t bytes = lost ? ((uint64_t)tally->sum + lost / 2) / lost : 0;

    if (lost * 2 < tally->count)
        return words;
    if (bytes <= 1)
        SAY(words.text, "one byte ");
    else
        SAY(words.text, "%" PRIu64 " bytes ", bytes);
    return words;
}

static void say_edge(struct finding *finding, const struct sender *sender,
                     const struct tally *tally, uint64_t lost, const char *edge,
                     const char *if_lost, const char *if_bent)
{
    SAY(finding->evidence, "%s are wrong only at their %s: ",
        count_words(tally->count, sender->frames, sender_frames(sender)).text, edge);
    if (lost && lost < tally->count)
        SAY(finding->evidence, "some %s, and some %s.", if_lost, if_bent);
    else
        SAY(finding->evidence, "they %s.", lost ? if_lost : if_bent);
}

static void raise_cut_tail(struct inquiry *inquiry, size_t index)
{
    const struct sender *sender = inquiry->diagnosis->senders[index];
    const struct tally *tally = &sender->symptoms[SYMPTOM_TAIL];
    struct finding *finding = raise_on(inquiry, index, FINDING_CUT_TAIL, tally);

    SAY(finding->title, "%s lets go of the line %searly", sender_name(sender).text,
        lost_words(tally, sender->tails_lost).text);
    say_edge(finding, sender, tally, sender->tails_lost, "end", "stop short",
             "end in the bits of an idle line");
    SAY(finding->advice,
        "The RS-485 driver of %s is switched off before the last byte has left. "
        "Lengthen its RTS or direction delay after sending by a character or two, or set its "
        "converter "
        "to this rate. In firmware, wait for \"transmission complete\", not \"buffer empty\".",
        sender_name(sender).text);
}

static void raise_cut_head(struct inquiry *inquiry, size_t index)
{
    const struct sender *sender = inquiry->diagnosis->senders[index];
    const struct tally *tally = &sender->symptoms[SYMPTOM_HEAD];
    struct finding *finding = raise_on(inquiry, index, FINDING_CUT_HEAD, tally);
    enum side side = inquiry->diagnosis->request_side;

    SAY(finding->title, "%s takes the line %slate", sender_name(sender).text,
        lost_words(tally, sender->heads_lost).text);
    say_edge(finding, sender, tally, sender->heads_lost, "start", "lack their first bytes",
             "begin with damaged bytes");
    if (sender->addr == ADDR_NONE) {
        SAY(finding->advice,
            "The master's RS-485 driver comes on after it has begun to send. Add a "
            "delay between RTS or direction and the first byte, or change its converter.");
        return;
    }
    if (side == SIDE_SENT || side == SIDE_OURS)
        SAY(finding->evidence,
            " Heard from the master, its own receiver coming on late looks the same.");
    SAY(finding->advice,
        "Either its driver comes on late, or it answers while the master still holds "
        "the line. Give it a reply delay of 5 to 10 ms, shorten the master's RTS or "
        "direction delay after sending, or change the converter at either end.");
}

static void raise_crc_swapped(struct inquiry *inquiry, const struct sender *sender)
{
    const struct tally *tally = &sender->symptoms[SYMPTOM_CRC_SWAPPED];
    struct finding *finding = finding_raise(
        inquiry, FINDING_CRC_SWAPPED, severity_by_share(inquiry->diagnosis, tally, sender->frames),
        sender->addr, tally, inquiry->diagnosis->frames);

    SAY(finding->title, "%s sends its CRC high byte first", sender_name(sender).text);
    SAY(finding->evidence, "In %s the CRC is right once its two bytes change places.",
        count_words(tally->count, sender->frames, sender_frames(sender)).text);
    SAY(finding->advice,
        "The wiring is not at fault. Modbus sends the low byte of the CRC first: look "
        "for a byte-order setting in %s, or correct its program.",
        sender_name(sender).text);
}

/*
 * Noise shares its hits among senders by the frame or by the byte; twins keep theirs to themselves.
 */
static bool is_garbled_alone(const struct inquiry *inquiry, const struct sender *sender)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    uint64_t own = damage_of(sender);
    uint64_t others = 0;
    uint64_t frames = 0;
    uint64_t bytes = 0;

    if (own < 3 ||
        share_of(diagnosis, &sender->symptoms[SYMPTOM_GARBLED],
                 MAX(sender->frames, sender->asked)) < 0.15 ||
        own <= own_losses(diagnosis) * 2 ||
        (!sender->good_frames && count_of(sender, SYMPTOM_UNANSWERED) > own) ||
        count_of(sender, SYMPTOM_GARBLED) * 5 < own * 2)
        return false;
    for (size_t i = 0; i < SENDERS; i++) {
        const struct sender *other = diagnosis->senders[i];

        if (!other || other == sender || inquiry->damage_claimed[i])
            continue;
        others += damage_of(other);
        frames += other->frames;
        bytes += other->bytes;
    }
    if (own * 10 >= sender->frames * 9 && others * 8 <= frames)
        return true;
    if (inquiry->two_masters || (inquiry->collisions_explained && own <= diagnosis->timeouts))
        return false;
    if (own >= 8 && others * 10 <= own && count_of(sender, SYMPTOM_SPIKE) * 8 <= own)
        return true;
    double by_frame = (double)sender->frames / (double)(sender->frames + frames);
    double by_byte = (double)sender->bytes / (double)(sender->bytes + bytes);

    return chance_of_at_least(own, own + others, fmax(by_frame, by_byte)) < beyond_chance / 10;
}

static void weigh_twins(struct inquiry *inquiry, size_t index)
{
    const struct sender *sender = inquiry->diagnosis->senders[index];
    struct tally signs = sender->symptoms[SYMPTOM_SECOND];
    uint64_t seconds = signs.count;
    bool in_turn = is_habit(inquiry->diagnosis, &signs, sender->asked,
                            inquiry->two_masters || inquiry->late[index] ? 3 : 20);
    bool at_once = !inquiry->garbage_explained && !inquiry->damage_claimed[index] &&
                   is_garbled_alone(inquiry, sender);

    if (!in_turn && !at_once)
        return;
    tally_merge(&signs, &sender->symptoms[SYMPTOM_GARBLED]);
    struct finding *finding = raise_on(inquiry, index, FINDING_DUPLICATE_ADDRESS, &signs);

    inquiry->twinned[index] = true;
    inquiry->collisions_explained |= in_turn;
    if (sender->addr == ADDR_VC26H)
        SAY(finding->title, "two #* instruments answer");
    else
        SAY(finding->title, "two devices answer at address %d", sender->addr);
    if (seconds)
        SAY(finding->evidence, "%s got a second reply. ",
            count_words(seconds, sender->asked, "requests").text);
    if (at_once)
        SAY(finding->evidence,
            "%s from this address are garbled throughout, far more than from any other "
            "sender. A failing driver in one device can look the same.",
            count_words(damage_of(sender), sender->frames, "replies").text);
    SAY(finding->advice,
        "Unplug the device that should have this address. If something still answers, "
        "that is its twin: give it a free address. Look first at whatever was added or "
        "replaced last.");
}

void weigh_senders(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;

    for (size_t i = 0; i < SENDERS; i++) {
        const struct sender *sender = diagnosis->senders[i];

        if (!sender)
            continue;
        if (keeps_to_edge(inquiry, sender, SYMPTOM_TAIL))
            raise_cut_tail(inquiry, i);
        if (keeps_to_edge(inquiry, sender, SYMPTOM_HEAD))
            raise_cut_head(inquiry, i);
        if (is_habit(diagnosis, &sender->symptoms[SYMPTOM_CRC_SWAPPED], sender->frames, 1000))
            raise_crc_swapped(inquiry, sender);
    }
    for (size_t i = 0; i < MASTER; i++)
        if (diagnosis->senders[i])
            weigh_twins(inquiry, i);
}
