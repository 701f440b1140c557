#include "others.h"

#include <sys/param.h>

#include "tap485/checksum.h"

#define REMEMBERED_NS (30 * NS_PER_S)
#define UNKNOWN_PAUSE_NS (1500 * NS_PER_MS) /* longer than most masters wait for a reply */
#define REPLY_ALLOWED_NS (50 * NS_PER_MS)
#define FRESH_NS (30 * NS_PER_MS)

/*
 * A floating line gives a few stray bytes, and one reply may be left over from an earlier run of
 * ours. A master at another rate gives many bytes, or gives some again and again.
 */
enum { STRAY_MAX = 4, UNREADABLE_ENOUGH = 40, BURST_WEIGHT = UNREADABLE_ENOUGH / 2 };

static const struct others_turn *turn_back(const struct others *others, uint64_t back)
{
    return &others->turns[(others->count - 1 - back) % OTHERS_TURNS];
}

void others_hear(struct others *others, const struct row *row, int64_t now_ns)
{
    struct others_turn *last = &others->turns[(others->count - 1) % OTHERS_TURNS];
    bool request = row_ok(row) && row->dir == DIR_REQUEST;

    if (!row_ok(row) && (row->damage == DAMAGE_STRAY || row->frame.length <= STRAY_MAX))
        return;
    if (now_ns - others->heard_ns > REMEMBERED_NS)
        *others = (struct others){0};
    others->heard_ns = now_ns;

    if (request) {
        int64_t start_ns = now_ns - line_char_ns(&row->frame.line) * (int64_t)row->frame.length;

        if (others->count)
            last->pause_ns = MAX(start_ns - last->end_ns, 1);
        others->addr = row->addr;
        others->turns[others->count++ % OTHERS_TURNS] = (struct others_turn){
            .key = (uint64_t)row->addr << 16 | crc16(row->pdu, MIN(row->pdu_length, 4)),
            .end_ns = now_ns,
        };
    } else if (others->count) {
        last->end_ns = now_ns;
        last->answered = true;
    } else {
        others->unreadable += row_ok(row) ? BURST_WEIGHT : MAX(row->frame.length, BURST_WEIGHT);
    }
}

bool others_present(const struct others *others, int64_t now_ns, struct error *evidence)
{
    if (now_ns - others->heard_ns > REMEMBERED_NS)
        return false;
    if (others->count && others->addr == ADDR_VC26H)
        error_set(evidence, "another master is polling the vc26h");
    else if (others->count)
        error_set(evidence, "another master is polling this bus (it last asked address %d)",
                  others->addr);
    else if (others->unreadable >= UNREADABLE_ENOUGH)
        error_set(evidence, "the bus is busy, perhaps with another master at other line settings");
    return others->count || others->unreadable >= UNREADABLE_ENOUGH;
}

int64_t others_idle_ns(const struct others *others, int64_t now_ns, int64_t need_ns)
{
    const struct others_turn *last = turn_back(others, 0);
    const struct others_turn *before = NULL; /* the same request, the time before */
    int64_t longest_ns = 0;

    if (!others->count)
        return others->heard_ns + REPLY_ALLOWED_NS;
    for (uint64_t back = 1; back < MIN(others->count, OTHERS_TURNS); back++) {
        const struct others_turn *turn = turn_back(others, back);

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
