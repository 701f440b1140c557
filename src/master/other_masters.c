#include "tap485/master/other_masters.h"

#include <sys/param.h>

#include "tap485/base/checksum.h"
#include "tap485/model/protocol.h"

#define REMEMBERED_NS (30 * NS_PER_S)
#define UNKNOWN_PAUSE_NS (1500 * NS_PER_MS) /* longer than most masters wait for a reply */
#define REPLY_ALLOWED_NS (50 * NS_PER_MS)
#define FRESH_NS (30 * NS_PER_MS)

/*
 * A floating line gives a few stray bytes, and one reply may be left over from an earlier run of
 * ours. A master at another rate gives many bytes, or gives some again and again.
 */
enum { STRAY_MAX = 4, UNREADABLE_ENOUGH = 40, BURST_WEIGHT = UNREADABLE_ENOUGH / 2 };

static const struct other_masters_turn *turn_back(const struct other_masters *other_masters,
                                                  uint64_t back)
{
    return &other_masters->turns[(other_masters->count - 1 - back) % OTHER_MASTERS_TURNS];
}

void other_masters_hear(struct other_masters *other_masters, const struct row *row, int64_t now_ns)
{
    struct other_masters_turn *last =
        &other_masters->turns[(other_masters->count - 1) % OTHER_MASTERS_TURNS];
    bool request = row_ok(row) && row->dir == DIR_REQUEST;

    if (!row_ok(row) && (row->damage == DAMAGE_STRAY || row->frame.length <= STRAY_MAX))
        return;
    if (now_ns - other_masters->heard_ns > REMEMBERED_NS)
        *other_masters = (struct other_masters){0};
    other_masters->heard_ns = now_ns;

    if (request) {
        int64_t start_ns = now_ns - line_char_ns(&row->frame.line) * (int64_t)row->frame.length;

        if (other_masters->count)
            last->pause_ns = MAX(start_ns - last->end_ns, 1);
        other_masters->station = row->station;
        other_masters->turns[other_masters->count++ % OTHER_MASTERS_TURNS] =
            (struct other_masters_turn){
                .key =
                    (uint64_t)row->station->index << 16 | crc16(row->pdu, MIN(row->pdu_length, 4)),
                .end_ns = now_ns,
            };
    } else if (other_masters->count) {
        last->end_ns = now_ns;
        last->answered = true;
    } else {
        other_masters->unreadable +=
            row_ok(row) ? BURST_WEIGHT : MAX(row->frame.length, BURST_WEIGHT);
    }
}

bool other_masters_present(const struct other_masters *other_masters, int64_t now_ns,
                           struct error *evidence)
{
    if (now_ns - other_masters->heard_ns > REMEMBERED_NS)
        return false;
    if (other_masters->count && other_masters->station->addr == ADDR_NONE)
        error_set(evidence, "another master is polling the %s",
                  other_masters->station->family->model);
    else if (other_masters->count)
        error_set(evidence, "another master is polling this bus (it last asked address %d)",
                  other_masters->station->addr);
    else if (other_masters->unreadable >= UNREADABLE_ENOUGH)
        error_set(evidence, "the bus is busy, perhaps with another master at other line settings");
    return other_masters->count || other_masters->unreadable >= UNREADABLE_ENOUGH;
}

int64_t other_masters_idle_ns(const struct other_masters *other_masters, int64_t now_ns,
                              int64_t need_ns)
{
    const struct other_masters_turn *last = turn_back(other_masters, 0);
    const struct other_masters_turn *before = NULL; /* the same request, the time before */
    int64_t longest_ns = 0;

    if (!other_masters->count)
        return other_masters->heard_ns + REPLY_ALLOWED_NS;
    for (uint64_t back = 1; back < MIN(other_masters->count, OTHER_MASTERS_TURNS); back++) {
        const struct other_masters_turn *turn = turn_back(other_masters, back);

        longest_ns = MAX(longest_ns, turn->pause_ns);
        if (!before && turn->key == last->key)
            before = turn;
    }
    int64_t stopped_ns = last->end_ns + MAX(UNKNOWN_PAUSE_NS, 2 * longest_ns);

    /* Until its cycle has been seen once, only a long silence shows that it pauses. */
    if (!before)
        return last->answered ? last->end_ns + MAX(4 * REPLY_ALLOWED_NS, 2 * longest_ns)
                              : stopped_ns;
    if (!last->answered && before->answered)
        return stopped_ns;

    int64_t from_ns =
        last->end_ns + (last->answered ? 0 : MIN(REPLY_ALLOWED_NS, before->pause_ns / 4));
    bool fits = MAX(now_ns, from_ns) + need_ns <= last->end_ns + before->pause_ns;
    bool best = before->pause_ns >= longest_ns * 3 / 4 && now_ns <= from_ns + FRESH_NS;

    return fits || best ? from_ns : stopped_ns;
}
