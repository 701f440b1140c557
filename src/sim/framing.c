/* The simulated devices and master work in RTU. On a bus of another framing, frames change here. */
#include "engine.h"
#include "tap485/protocols/modbus/modbus.h"

enum { RTU_MAX = 256 };

bool sim_fault_needs_rtu(const struct sim_fault *fault)
{
    return fault->id == FINDING_CRC_SWAPPED || fault->id == FINDING_BAD_CHECKSUM ||
           fault->id == FINDING_WRONG_FRAMING || fault->id == FINDING_UNEXPLAINED ||
           (fault->id == FINDING_OUT_OF_STEP && fault->variant == STALE_BYTE);
}

static bool stays_as_it_is(const struct sim *sim, const uint8_t *bytes, size_t length)
{
    return !sim->options.protocol || sim->options.protocol == &modbus_rtu ||
           instruments_is_line(bytes, length);
}

void framing_from_rtu(struct sim *sim, enum sim_sender sender, struct sim_reply *frame)
{
    uint8_t bytes[FRAME_MAX];

    if (stays_as_it_is(sim, frame->bytes, frame->length))
        return;
    struct message message = modbus_rtu.parse(frame->bytes, frame->length, NULL);

    message.transaction = sender == FROM_DEVICE ? sim->transaction : (uint16_t)sim->turns;
    size_t length = sim->options.protocol->encode(&message, bytes);
    if (length) {
        memcpy(frame->bytes, bytes, length);
        frame->length = length;
    }
}

bool framing_to_rtu(struct sim *sim, struct burst *request)
{
    const struct protocol *protocol = sim->options.protocol;
    uint8_t scratch[FRAME_MAX], bytes[FRAME_MAX];

    if (stays_as_it_is(sim, request->bytes, request->length))
        return true;
    if (request->length < FRAME_MIN || !protocol->is_valid(request->bytes, request->length))
        return false;
    struct message message = protocol->parse(request->bytes, request->length, scratch);
    size_t length = modbus_rtu.encode(&message, bytes);

    if (length > request->length || length > RTU_MAX)
        return false;
    sim->transaction = message.transaction;
    memcpy(request->bytes, bytes, length);
    request->length = length;
    return true;
}
