/*
 * Whether a frame of a known layout starts here: yes, no, or not yet to be told. No I/O, no state.
 */
#ifndef TAP485_FRAMING_MATCH_H
#define TAP485_FRAMING_MATCH_H

#include "tap485/model/frame.h"
#include "tap485/protocols/modbus/layout.h"

/* What the stream has led us to expect at this place. */
struct match_context {
    struct expected_reply due; /* with `head_length` 0, no request is open */
    uint16_t asked_crc;        /* of the open request, to know it again when it is repeated */
    bool strays_seen;          /* this line has put stray bytes beside its frames */
    bool reply_lost;           /* junk came in place of the reply that was due */
    bool request_lost;         /* junk came where a request was due, so a reply may well be next */
    enum proto last;           /* of the last frame; PROTO_JUNK before the first */
    bool in_step;              /* a frame has just ended, or the line has just been silent */
    bool in_noise;             /* so much junk has passed that a CRC alone will hold by chance */
};

struct match {
    enum proto proto; /* PROTO_JUNK: no whole frame starts here */
    size_t length;
    size_t wanted;   /* if not 0, this many bytes might make a frame, or a better one */
    bool wanted_due; /* and that would be the reply that is due */
    bool request;    /* an RTU frame that may be one */
    bool answers;    /* an RTU frame that is the reply due */
};

struct match match_frame(const uint8_t *bytes, size_t have,
                         const struct match_context *match_context);

/* FF FF and then zeros pass the CRC at any length, and a floating line makes just those. */
static inline bool match_is_void(const uint8_t *bytes)
{
    return bytes[1] == 0 || (bytes[0] == 0xff && bytes[1] == 0xff);
}

#endif
