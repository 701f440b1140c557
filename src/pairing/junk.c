/* Whose a bad frame is: tells damage.c what was due at this point of the conversation. */
#include "conversation.h"
#include "tap485/base/checksum.h"

/* On a bus that carries lines of text, junk may be one of those. */
static bool judge_as_line(const struct turn *turn, bool open, struct verdict *verdict)
{
    const struct frame *frame = &turn->row->frame;
    const struct exchange *current = turn->current;
    enum damage damage =
        turn->link->text_proto != PROTO_JUNK ? damage_judge_line(frame) : DAMAGE_UNKNOWN;

    if (damage == DAMAGE_UNKNOWN)
        return false;
    *verdict = (struct verdict){
        damage, damage == DAMAGE_TAIL_LOST, DIR_REQUEST, ADDR_VC26H, FC_NONE, false};
    if (open && current->is_text && !current->damaged) {
        verdict->dir = DIR_REPLY;
        verdict->addr = current->addr;
        verdict->fc = current->fc;
    } else if (turn->link->text_proto == PROTO_ASCII) {
        bool legible = frame->bytes[0] == ':' && hex_digit(frame->bytes[1]) >= 0 &&
                       hex_digit(frame->bytes[2]) >= 0;

        verdict->dir = legible ? DIR_REQUEST : DIR_UNKNOWN;
        verdict->addr =
            legible ? hex_digit(frame->bytes[1]) * 16 + hex_digit(frame->bytes[2]) : ADDR_NONE;
    }
    return true;
}

struct verdict judge_junk(const struct pairing *pairing, const struct turn *turn, bool open)
{
    const struct frame *frame = &turn->row->frame;
    const struct exchange *current = turn->current;
    const struct expected_reply *due =
        open && !current->is_text && current->due.head_length ? &current->due : NULL;
    struct verdict verdict = damage_judge(frame, due, pairing->known_requests, KNOWN_REQUESTS);

    /* A damaged request is seldom answered. */
    if (due && current->damaged && !(verdict.proven && comes_as_reply(turn)))
        verdict = damage_judge(frame, NULL, pairing->known_requests, KNOWN_REQUESTS);
    if (verdict.proven || verdict.damage == DAMAGE_STRAY || judge_as_line(turn, open, &verdict))
        return verdict;
    if (open && current->is_text && !current->damaged && frame->length >= RTU_MIN)
        return (struct verdict){DAMAGE_GARBLED, 0, DIR_REPLY, current->addr, current->fc, false};
    return verdict;
}
