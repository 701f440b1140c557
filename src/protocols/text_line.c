#include "text_line.h"

#include <string.h>

static bool is_text(const struct frame *frame)
{
    size_t printable = 0;

    for (size_t i = 0; i < frame->length; i++)
        printable += frame->bytes[i] >= ' ' && frame->bytes[i] <= '~';
    return frame->length >= FRAME_MIN && printable * 3 >= frame->length;
}

static enum damage judge_ends(const struct frame *frame, const char *start)
{
    const uint8_t *last = frame->bytes + frame->length - 1;
    bool begins = memcmp(frame->bytes, start, strlen(start)) == 0;
    bool ends = *last == '\n';

    if (begins && *last == '\r')
        return DAMAGE_TAIL_LOST;
    if (begins && !ends && last[-1] == '\r' && frame_byte_is_cut(frame, frame->length - 1, '\n'))
        return DAMAGE_TAIL_CUT;
    if (ends && frame->bytes[0] != (uint8_t)*start)
        return DAMAGE_HEAD_WRONG;
    return begins || ends ? DAMAGE_NOISE : DAMAGE_UNKNOWN;
}

struct verdict text_line_judge(const struct frame *junk, const char *start)
{
    enum damage damage = is_text(junk) ? judge_ends(junk, start) : DAMAGE_UNKNOWN;

    return (struct verdict){.damage = damage,
                            .size = damage == DAMAGE_TAIL_LOST,
                            .dir = DIR_REQUEST,
                            .addr = ADDR_NONE,
                            .fc = FC_NONE};
}
