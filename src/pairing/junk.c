#include "junk.h"

#include "tap485/protocols/table.h"

static bool has_own_judge(const struct protocol *protocol)
{
    return protocol->judge && protocol != DEFAULT_PROTOCOL;
}

static struct verdict judge_by_default(const struct pairing *pairing,
                                       const struct placement *placement)
{
    const struct frame *frame = &placement->row->frame;
    const struct exchange *current = placement->current;

    if (exchange_is_open(placement->current) && !has_own_judge(current->protocol) &&
        current->expected.head_length) {
        struct verdict verdict =
            DEFAULT_PROTOCOL->judge(frame, &current->expected, pairing->known_requests);

        /* A damaged request is seldom answered. */
        if (!current->damaged || (verdict.proven && comes_as_reply(placement)))
            return verdict;
    }
    return DEFAULT_PROTOCOL->judge(frame, NULL, pairing->known_requests);
}

struct verdict junk_judge(const struct pairing *pairing, const struct placement *placement,
                          const struct protocol **protocol)
{
    const struct frame *frame = &placement->row->frame;
    const struct exchange *current = placement->current;
    const struct protocol *other = placement->link->other_protocol;
    struct verdict verdict = judge_by_default(pairing, placement);

    *protocol = DEFAULT_PROTOCOL;
    if (verdict.proven || verdict.damage == DAMAGE_STRAY || !other)
        return verdict;
    bool reply_due = exchange_is_open(placement->current) && has_own_judge(current->protocol) &&
                     !current->damaged;
    struct verdict second =
        other->judge(frame, reply_due ? &current->expected : NULL, pairing->known_requests);

    if (reply_due && frame->length >= FRAME_MIN) {
        *protocol = current->protocol;
        return (struct verdict){.damage = second.damage == DAMAGE_UNKNOWN ? DAMAGE_GARBLED
                                                                          : second.damage,
                                .size = second.size,
                                .dir = DIR_REPLY,
                                .addr = current->station->addr,
                                .fc = current->fc};
    }
    if (second.damage == DAMAGE_UNKNOWN)
        return verdict;
    *protocol = other;
    return second;
}
