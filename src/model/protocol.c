#include "tap485/model/protocol.h"

struct message row_find_pdu(struct row *row, uint8_t scratch[FRAME_MAX])
{
    const struct frame *frame = &row->frame;
    struct message message = {.addr = ADDR_NONE, .fc = FC_NONE};

    if (frame->protocol)
        message = frame->protocol->parse(frame->bytes, frame->length, scratch);
    row->pdu = message.pdu;
    row->pdu_length = message.length;
    return message;
}

size_t row_wire_offset(const struct row *row, size_t pdu_offset)
{
    const struct protocol *protocol = row->frame.protocol;

    if (!protocol)
        return pdu_offset;
    size_t offset = pdu_offset << protocol->pdu_in_hex;

    for (const struct frame_part *part = protocol->head; part->size; part++)
        offset += part->size;
    return offset;
}
