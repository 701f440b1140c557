/* Findings about how we listen: silence, polarity, rate, parity, and other protocols. */
#include <string.h>

#include "evidence.h"

enum { HUNT_PATIENCE = 10 }; /* settings tried by -b auto before it counts as failing */

static struct finding *raise_garbage(struct inquiry *inquiry, enum finding_id id)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    bool firm = diagnosis->garbage.proven || diagnosis->garbage_bytes >= 32;

    return finding_raise(inquiry, id, firm ? SEVERITY_FAULT : SEVERITY_WARNING, ADDR_NONE,
                         &diagnosis->garbage_rows, diagnosis->frames);
}

static void say_no_frames(struct finding *finding, const struct diagnosis *diagnosis)
{
    const struct sample *sample = &diagnosis->sample;
    size_t flagged = sample_count_flagged(sample);

    SAY(finding->evidence, "%" PRIu64 " bytes make no frame", diagnosis->garbage_bytes);
    if (flagged && flagged * 100 >= sample->length)
        SAY(finding->evidence, ", and %zu%% have a line error", flagged * 100 / sample->length);
    SAY(finding->evidence, ". ");
}

static void say_proof(struct finding *finding, const struct diagnosis *diagnosis, const char *how)
{
    const struct recovery *proof = &diagnosis->garbage.recovery;

    SAY(finding->evidence, "%s is exactly what this port makes of the valid frame %s %s",
        bytes_words(diagnosis->sample.bytes + proof->heard_at, proof->heard_length).text,
        bytes_words(proof->frame, proof->frame_length).text, how);
    if (proof->frames > 1)
        SAY(finding->evidence, "; %zu frames were recovered so", proof->frames);
    SAY(finding->evidence, ".");
}

static void raise_swapped(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    struct finding *finding = raise_garbage(inquiry, FINDING_SWAPPED_AB);

    SAY(finding->title, "A and B are swapped");
    say_no_frames(finding, diagnosis);
    say_proof(finding, diagnosis, "when the wires are crossed");
    if (diagnosis->parity.frames && !diagnosis->had_outage)
        SAY(finding->advice, "Other frames come through, so the wires cross between here and the "
                             "sender of these: swap A and B at that end. ");
    else
        SAY(finding->advice, "Swap the two data wires at this adapter. ");
    SAY(finding->advice, "Makers disagree about which is A, so trust the result over the labels. "
                         "Swapping them does no harm.");
}

static void suggest_format(struct finding *finding, const struct line *heard_as,
                           const struct line *bus)
{
    static const char *const parities[] = {"none", "even", "odd"};
    char own[LINE_NAME_SIZE];

    line_format_name(bus, finding->suggest);
    SAY(finding->title, "the bus runs %s, not %s", finding->suggest,
        line_format_name(heard_as, own));
    SAY(finding->advice,
        "Listen with -p %s%s%s. If a master or a device is set as this port is, "
        "set it to %s too.",
        parities[bus->parity],
        bus->data_bits != heard_as->data_bits ? (bus->data_bits == 7 ? " -d 7" : " -d 8") : "",
        bus->stop_bits == 2 ? " -s 2" : "", finding->suggest);
}

static void raise_format(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    struct finding *finding = raise_garbage(inquiry, FINDING_WRONG_PARITY);
    struct words how = {0};

    suggest_format(finding, &diagnosis->sample.line, &diagnosis->garbage.line);
    say_no_frames(finding, diagnosis);
    SAY(how.text, "sent as %s", finding->suggest);
    if (diagnosis->garbage.kind == GARBAGE_RECOVERED)
        say_proof(finding, diagnosis, how.text);
    else
        SAY(finding->evidence,
            "%s are Modbus ASCII characters with a parity bit for an eighth bit.",
            count_words(diagnosis->garbage.fitting, diagnosis->sample.length, "bytes").text);
}

static void raise_too_fast(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct garbage *garbage = &diagnosis->garbage;
    struct finding *finding = raise_garbage(inquiry, FINDING_WRONG_BAUD);
    uint32_t baud = garbage->line.baud;
    struct words how = {0};

    say_no_frames(finding, diagnosis);
    if (garbage->ratio > 0)
        SAY(finding->evidence,
            "Their bits come in runs of %.2g, so this port is %.2g times too fast. ",
            garbage->ratio, garbage->ratio);
    else
        SAY(finding->evidence,
            "Nearly all are 00, as when one bit of the bus outlasts a whole "
            "character of this port.%s",
            baud ? " Their pace gives the rate roughly." : "");
    SAY(how.text, "sent at %" PRIu32, baud);
    if (garbage->kind == GARBAGE_RECOVERED && !garbage->recovery.inverted)
        say_proof(finding, diagnosis, how.text);
    if (baud) {
        SAY(finding->suggest, "%" PRIu32, baud);
        SAY(finding->title, "the bus runs at %s%" PRIu32 " baud, not %" PRIu32,
            garbage->ratio > 0 ? "" : "about ", baud, diagnosis->sample.line.baud);
        SAY(finding->advice, "Listen with -b %" PRIu32 ", or with -b auto.", baud);
    } else {
        SAY(finding->title, "the bus runs slower than this port");
        SAY(finding->advice, "Listen at a rate %.2g%s times lower, or with -b auto.",
            garbage->ratio > 0 ? garbage->ratio : 10, garbage->ratio > 0 ? "" : " or more");
    }
}

static void raise_too_slow(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct garbage *garbage = &diagnosis->garbage;
    struct finding *finding = raise_garbage(inquiry, FINDING_WRONG_BAUD);

    say_no_frames(finding, diagnosis);
    if (garbage->kind == GARBAGE_UNCLEAR) {
        SAY(finding->title, "no frames: the rate is probably wrong");
        SAY(finding->evidence, "Without error flags, a port that is too slow cannot be told from "
                               "an unknown protocol.");
    } else {
        SAY(finding->title, "the bus runs faster than this port");
        if (garbage->ratio > 0)
            SAY(finding->evidence, "Many bursts have only %.0f bytes, where a request has 8. ",
                garbage->ratio * 8);
        SAY(finding->evidence, "Neither swapped wires nor another parity would give these bytes.");
    }
    SAY(finding->advice, "Listen with -b auto, or at a higher rate");
    if (garbage->ratio > 0)
        SAY(finding->advice, ": about %.0f times this one is likeliest", 1 / garbage->ratio);
    SAY(finding->advice, ". Too slow a port loses the bits that would give the rate exactly.");
}

static void raise_foreign(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct garbage *garbage = &diagnosis->garbage;
    struct finding *finding = raise_garbage(inquiry, FINDING_OTHER_PROTOCOL);

    say_no_frames(finding, diagnosis);
    if (garbage->protocol) {
        SAY(finding->title, "this line carries %s", garbage->protocol);
        SAY(finding->evidence, "The last %zu hold %zu message%s of that protocol.",
            diagnosis->sample.length, garbage->fitting, garbage->fitting == 1 ? "" : "s");
    } else {
        SAY(finding->title, "this line carries %s, not Modbus",
            garbage->proven ? "text" : "another protocol");
        SAY(finding->evidence,
            "The characters look sound%s, and no other rate, parity or polarity "
            "turns them into frames.",
            garbage->proven ? " and printable" : "");
    }
    SAY(finding->advice, "The wiring and the rate look right. Check that this is the cable you "
                         "meant, and which protocol the devices are set to.");
}

static void raise_floating(struct inquiry *inquiry)
{
    struct finding *finding = raise_garbage(inquiry, FINDING_NO_BIAS);

    SAY(finding->title, "the line floats, and nothing sends");
    say_no_frames(finding, inquiry->diagnosis);
    SAY(finding->evidence, "They are single pulses, such as 00, FF and FE. A bus some ten times "
                           "faster than this port can look the same.");
    SAY(finding->advice,
        "Check that both data wires and the common are connected and that the master "
        "is running. If they are, listen with -b auto.");
}

static void raise_recovered(struct inquiry *inquiry)
{
    const struct line *own = &inquiry->diagnosis->sample.line;
    const struct recovery *recovery = &inquiry->diagnosis->garbage.recovery;

    if (recovery->inverted)
        raise_swapped(inquiry);
    if (recovery->line.baud != own->baud)
        raise_too_fast(inquiry);
    else if (!recovery->inverted ||
             (own->baud && line_char_bits(&recovery->line) != line_char_bits(own) &&
              recovery->line.parity != own->parity))
        raise_format(inquiry);
}

/* Most protocols begin each message with a mark of their own. */
static bool has_start_byte(const struct sample *sample)
{
    size_t counts[256] = {0};
    size_t bursts = sample_count_bursts(sample);

    for (size_t at = 0; at < sample->length && bursts >= 4; at++)
        if (sample->begins_burst[at] && ++counts[sample->bytes[at]] * 5 > bursts * 2)
            return true;
    return false;
}

static void raise_for_garbage(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct sample *sample = &diagnosis->sample;

    switch (diagnosis->garbage.kind) {
    case GARBAGE_RECOVERED:
        raise_recovered(inquiry);
        break;
    case GARBAGE_SEVEN_BITS:
        raise_format(inquiry);
        break;
    case GARBAGE_TOO_FAST:
        raise_too_fast(inquiry);
        break;
    case GARBAGE_FOREIGN:
        raise_foreign(inquiry);
        break;
    case GARBAGE_FLOATING:
        raise_floating(inquiry);
        break;
    case GARBAGE_UNCLEAR:
        if (sample_count_flagged(sample) || has_start_byte(sample))
            raise_foreign(inquiry);
        else
            raise_too_slow(inquiry);
        break;
    default:
        raise_too_slow(inquiry);
    }
}

static void leave_parity_open(struct finding *finding, const struct line *own)
{
    char name[LINE_NAME_SIZE];

    *finding->title = *finding->advice = '\0';
    SAY(finding->title, "the bus does not run %s", line_format_name(own, name));
    SAY(finding->evidence,
        "This adapter flags whole packets, so the flags do not tell which parity it is.");
    SAY(finding->advice,
        "Listen with -b auto, or try the other parities, %s first, until the errors stop.",
        finding->suggest);
    *finding->suggest = '\0';
}

static void weigh_flags(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct parity_evidence *parity = &diagnosis->parity;
    struct line bus;
    bool sure;

    if (!parity_explain(parity, &diagnosis->sample.line, &bus, &sure))
        return;

    /* An adapter that flags whole packets flags a frame for the stray byte beside it. */
    if (!sure && diagnosis->strays.count * 4 > parity->flagged_frames)
        return;
    struct finding *finding = finding_raise(inquiry, FINDING_WRONG_PARITY, SEVERITY_FAULT,
                                            ADDR_NONE, &diagnosis->flagged, diagnosis->frames);

    suggest_format(finding, &diagnosis->sample.line, &bus);
    SAY(finding->evidence,
        "%s have a line error though their CRC is right, so only the bit after "
        "the data is wrong. ",
        count_words(parity->flagged_frames, parity->frames, "frames").text);
    if (sure)
        SAY(finding->evidence, "The flagged bytes are the ones that %s would flag.",
            finding->suggest);
    else
        leave_parity_open(finding, &diagnosis->sample.line);
}

static void raise_silent(struct inquiry *inquiry)
{
    struct finding *finding =
        finding_raise(inquiry, FINDING_SILENT, SEVERITY_FAULT, ADDR_NONE, NULL, 0);

    SAY(finding->title, "nothing has been heard");
    SAY(finding->evidence,
        "0 bytes have arrived. A wrong rate or swapped wires would still give some.");
    SAY(finding->advice,
        "Check that A, B and the common are connected, that this is the right port, "
        "and that the master is running. Devices speak only when asked: if there is no "
        "master, `tap485 scan` asks them.");
}

static void raise_hunting(struct inquiry *inquiry)
{
    struct finding *finding =
        finding_raise(inquiry, FINDING_WRONG_BAUD, SEVERITY_INFO, ADDR_NONE, NULL, 0);

    SAY(finding->title, "still looking for the line settings");
    say_no_frames(finding, inquiry->diagnosis);
    SAY(finding->advice, "Wait for a few more polls, or give the settings with -b.");
}

bool weigh_settings(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    const struct garbage *garbage = &diagnosis->garbage;
    bool autobaud = diagnosis->sample.line.origin == LINE_TRYING;

    /* A device answers our own request only if it understood it, so then the settings are right. */
    uint64_t good = diagnosis->parity.frames +
                    (diagnosis->we_ask ? diagnosis->senders[MASTER]->good_frames : 0);
    bool frameless = !good;
    bool nearly_frames =
        garbage->kind == GARBAGE_NEAR_FRAMES ||
        (!garbage->proven && diagnosis->near_frames * 3 > diagnosis->garbage_rows.count);

    if (!diagnosis->bus->rows) {
        raise_silent(inquiry);
        return false;
    }
    if (!autobaud && diagnosis->parity.bytes > diagnosis->garbage_bytes / 4)
        weigh_flags(inquiry);
    if (!diagnosis->garbage_bytes || nearly_frames)
        return true;
    if (autobaud && frameless && diagnosis->settings_tried < HUNT_PATIENCE) {
        raise_hunting(inquiry);
        return false;
    }

    /* Beside good frames, damage can pass for runs of bits; but not for recovered frames. */
    bool beyond_doubt =
        garbage->protocol || (garbage->kind == GARBAGE_RECOVERED && garbage->recovery.inverted &&
                              garbage->line.parity == diagnosis->sample.line.parity &&
                              garbage->fitting * 5 >= diagnosis->sample.length);

    bool drowned = diagnosis->parity.bytes * 10 < diagnosis->garbage_bytes &&
                   diagnosis->garbage_rows.count >= 4 * good + 4;

    if (!frameless && !diagnosis->had_outage && !beyond_doubt && !drowned)
        return true;
    raise_for_garbage(inquiry);
    inquiry->garbage_explained = true;
    return diagnosis->parity.bytes * 10 > diagnosis->garbage_bytes ||
           diagnosis->frames > diagnosis->garbage_rows.latest.last_chance + 8;
}
