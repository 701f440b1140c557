#include "tap485/model/frame.h"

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
