#include "tap485/model/frame.h"

#include <string.h>

#include "tap485/model/signal.h"

bool frame_byte_is_cut(const struct frame *frame, size_t at, uint8_t sent)
{
    bool flagged = frame->flags && frame->flags[at];

    for (unsigned sent_bits = 0; sent_bits < 8; sent_bits++) {
        uint8_t mask = (uint8_t)(0xff << sent_bits);

        if (frame->bytes[at] == (sent | mask) || (flagged && frame->bytes[at] == (sent & ~mask)))
            return true;
    }
    return false;
}

size_t frame_copy_size(const struct frame *frame)
{
    return frame->span_count * sizeof(struct span) +
           (frame->signal ? signal_size(frame->signal) : 0) + 2 * frame->length;
}

struct frame frame_copy(const struct frame *frame, struct span *room)
{
    uint8_t *next = (uint8_t *)(room + frame->span_count);
    struct frame copy = *frame;

    copy.spans = memcpy(room, frame->spans, frame->span_count * sizeof(*room));
    if (frame->signal) {
        copy.signal = memcpy(next, frame->signal, signal_size(frame->signal));
        next += signal_size(frame->signal);
    }
    copy.bytes = memcpy(next, frame->bytes, frame->length);
    if (frame->flags)
        copy.flags = memcpy(next + frame->length, frame->flags, frame->length);
    return copy;
}
