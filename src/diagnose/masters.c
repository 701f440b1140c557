/* A second master: requests from elsewhere, requests out of turn, or two rhythms that collide. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "evidence.h"
#include "tap485/device/slots.h"
#include "tap485/protocols/modbus/layout.h"

enum { BEATS_MIN = 4 };

static const int64_t shortest_timeout_ns = 50 * NS_PER_MS;

/* One master keeps to an order, so each request is followed by the same one as last time. */
static void add_order(struct diagnosis *diagnosis, uint64_t key)
{
    struct rhythm *last = diagnosis->last_rhythm;

    if (!last)
        return;
    if (last->successor == key)
        diagnosis->in_order++;
    else if (last->successor)
        tally_add(&diagnosis->out_of_order, 0, diagnosis->frames, 0);
    last->successor = key;
}

static void add_beat(struct diagnosis *diagnosis, const struct row *row)
{
    uint64_t key = 0;

    for (size_t i = 0; i < row->pdu_length && i < 3; i++)
        key = key << 8 | row->pdu[i];
    key = (key << 16 | (uint64_t)station_slot(row->station)) + 1;
    struct rhythm *rhythm = &diagnosis->rhythms[(key * 0x9e3779b97f4a7c15U >> 32) % RHYTHMS];

    add_order(diagnosis, key);
    if (rhythm->key != key)
        *rhythm = (struct rhythm){.key = key};
    else if (row->start_ns != TIME_UNKNOWN && rhythm->last_ns != TIME_UNKNOWN)
        rhythm->intervals_ns[rhythm->beats++ % RHYTHM_BEATS] = row->start_ns - rhythm->last_ns;
    rhythm->last_ns = row->start_ns;
    diagnosis->last_rhythm = rhythm;
}

/* No master gives up sooner than the device usually takes to answer. */
static bool is_out_of_turn(const struct diagnosis *diagnosis, const struct row *row)
{
    const struct sender *asked = diagnosis->senders[station_slot(row->unanswered_station)];

    if (row->waited_ns == TIME_UNKNOWN || !asked || asked->good_frames < 3 ||
        row->waited_ns > shortest_timeout_ns + 4 * diagnosis->timing->char_ns)
        return false;
    return row->waited_ns <
           asked->latency_ns * 5 / 4 + (diagnosis->timing->exact ? 1 : 10) * NS_PER_MS;
}

void masters_add_request(struct diagnosis *diagnosis, const struct row *request)
{
    enum side side = request->frame.side;

    if (request->frame.protocol->pipelined)
        return;
    diagnosis->host_asks |= side == SIDE_SENT;
    diagnosis->we_ask |= side == SIDE_OURS;
    if ((diagnosis->host_asks || diagnosis->we_ask) &&
        (side == SIDE_RECEIVED || side == SIDE_UNKNOWN) && !request->frame.stream &&
        layout_is_common(request->fc) && request->fc != 5 && request->fc != 6 &&
        !(request->marks & (ROW_MALFORMED | ROW_RETRY)))
        tally_add(&diagnosis->rival_requests, request->n, diagnosis->frames, 0);
    if (request->unanswered && is_out_of_turn(diagnosis, request))
        tally_add(&diagnosis->intrusions, request->n, diagnosis->frames, 0);
    if (!(request->marks & ROW_RETRY) && side != SIDE_OURS)
        add_beat(diagnosis, request);
}

static int compare_times(const void *a, const void *b)
{
    int64_t x = *(const int64_t *)a;
    int64_t y = *(const int64_t *)b;

    return (x > y) - (x < y);
}

struct period {
    double ms; /* 0 if it is not steady */
    double spread_ms;
};

/* A beat lost in a collision doubles an interval, so it is the lower ones that tell. */
static struct period period_of(const struct rhythm *rhythm)
{
    size_t count = rhythm->beats < RHYTHM_BEATS ? rhythm->beats : RHYTHM_BEATS;
    int64_t sorted[RHYTHM_BEATS];

    if (count < BEATS_MIN)
        return (struct period){0};
    memcpy(sorted, rhythm->intervals_ns, sizeof(sorted));
    qsort(sorted, count, sizeof(*sorted), compare_times);
    int64_t period_ns = sorted[count / 3];
    int64_t spread_ns = sorted[count / 2 + 1] - sorted[count / 8];
    double ms = (double)period_ns / NS_PER_MS;
    double spread_ms = (double)spread_ns / NS_PER_MS;

    return (struct period){spread_ms * 8 < ms ? ms : 0, spread_ms};
}

/* Two steady periods, neither a multiple of the other. */
static bool find_two_rhythms(const struct diagnosis *diagnosis, double *fast_ms, double *slow_ms)
{
    struct period periods[RHYTHMS];

    for (size_t i = 0; i < RHYTHMS; i++)
        periods[i] = period_of(&diagnosis->rhythms[i]);
    for (const struct period *fast = periods; fast < periods + RHYTHMS; fast++) {
        for (const struct period *slow = periods; slow < periods + RHYTHMS && fast->ms > 0;
             slow++) {
            double times = round(slow->ms / fast->ms);
            double doubt_ms = slow->spread_ms + times * fast->spread_ms + slow->ms / 25;

            if (slow->ms > fast->ms && fabs(slow->ms - times * fast->ms) > doubt_ms) {
                *fast_ms = fast->ms;
                *slow_ms = slow->ms;
                return true;
            }
        }
    }
    return false;
}

/* Garbled frames, unless they look more like noise, or like one device's own trouble. */
static bool find_collisions(const struct diagnosis *diagnosis, struct tally *collisions)
{
    uint64_t spikes = 0;
    uint64_t worst = 0;

    *collisions = diagnosis->idle_junk;
    for (size_t i = 0; i < SENDERS; i++) {
        const struct sender *sender = diagnosis->senders[i];

        if (!sender || !sender->good_frames)
            continue;
        if (count_of(sender, SYMPTOM_UNANSWERED) * 5 >= diagnosis->timeouts * 4 &&
            crashes_when_overdue(diagnosis, sender))
            return false;
        tally_merge(collisions, &sender->symptoms[SYMPTOM_GARBLED]);
        spikes += count_of(sender, SYMPTOM_SPIKE);
        if (i != MASTER && count_of(sender, SYMPTOM_GARBLED) > worst)
            worst = count_of(sender, SYMPTOM_GARBLED);
    }
    return collisions->count >= 3 && is_habit(diagnosis, collisions, diagnosis->frames, 200) &&
           !own_losses(diagnosis) && collisions->count > 2 * spikes &&
           worst * 10 < collisions->count * 9;
}

/* tap485 sends beside another master only when told to, and then in its idle time. */
static void note_sharing(struct inquiry *inquiry)
{
    const struct tally *rivals = &inquiry->diagnosis->rival_requests;
    struct finding *finding = finding_raise(inquiry, FINDING_TWO_MASTERS, SEVERITY_INFO, ADDR_NONE,
                                            rivals, inquiry->diagnosis->frames);

    SAY(finding->title, "tap485 shares this bus with another master");
    SAY(finding->evidence,
        "That master has sent %" PRIu64
        " request%s since our first, and none has collided with ours.",
        rivals->count, plural(rivals->count));
    SAY(finding->advice,
        "Keep your own requests few: the other master does not know to wait for them.");
}

void weigh_masters(struct inquiry *inquiry)
{
    const struct diagnosis *diagnosis = inquiry->diagnosis;
    struct tally signs = diagnosis->rival_requests;
    struct tally collisions;
    uint64_t intrusions = diagnosis->intrusions.count;
    double fast_ms = 0;
    double slow_ms = 0;
    bool colliding = find_collisions(diagnosis, &collisions);
    bool disorder = diagnosis->out_of_order.count >= 3 &&
                    is_habit(diagnosis, &diagnosis->out_of_order, diagnosis->in_order, 10);
    bool rhythms = disorder && find_two_rhythms(diagnosis, &fast_ms, &slow_ms);

    /* A host that freezes now and then makes a few timeouts look short, but not most of them. */
    bool intruding = intrusions >= 3 - (unsigned)(colliding || disorder) &&
                     intrusions * 3 >= diagnosis->timeouts &&
                     intrusions * 2 > diagnosis->echoes.count;

    /* One master may poll at two rates, but it never talks over itself. */
    if (!intruding && !(colliding && (disorder || signs.count)) &&
        !(signs.count && diagnosis->host_asks)) {
        if (signs.count)
            note_sharing(inquiry);
        return;
    }
    tally_merge(&signs, &diagnosis->intrusions);
    tally_merge(&signs, &collisions);
    struct finding *finding = finding_raise(
        inquiry, FINDING_TWO_MASTERS,
        colliding || diagnosis->rival_requests.count >= 2 ? SEVERITY_FAULT : SEVERITY_WARNING,
        ADDR_NONE, &signs, diagnosis->frames);

    inquiry->two_masters = inquiry->collisions_explained = true;
    SAY(finding->title, "two masters poll this bus");
    if (diagnosis->rival_requests.count)
        SAY(finding->evidence,
            "This host is a master, yet it heard %" PRIu64 " request%s that it "
            "did not send. ",
            diagnosis->rival_requests.count, plural(diagnosis->rival_requests.count));
    if (rhythms)
        SAY(finding->evidence, "Some requests come every %.0f ms and others every %.0f ms. ",
            fast_ms, slow_ms);
    else if (disorder)
        SAY(finding->evidence, "The requests keep to no one order. ");
    if (intrusions)
        SAY(finding->evidence,
            "%" PRIu64 " request%s came while a device was still about to answer. ", intrusions,
            plural(intrusions));
    if (collisions.count)
        SAY(finding->evidence, "%s are garbled by collisions.",
            count_words(collisions.count, diagnosis->frames, "frames").text);
    SAY(finding->advice,
        "A Modbus line can have only one master. Look for a second PLC, panel, data "
        "logger, gateway or laptop, and unplug them one at a time. If both are "
        "needed, put a gateway between them and the bus.");
}
