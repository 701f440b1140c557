/*
 * A frame, or a run of junk, as the framer cut it: bytes, and the reads that brought them. This is
 * all that a capture keeps; everything else is worked out again from it. Its pointers are borrowed.
 */
#ifndef TAP485_MODEL_FRAME_H
#define TAP485_MODEL_FRAME_H

#include "tap485/model/chunk.h"

enum { FRAME_MAX = 1446 }; /* an nhr-ws5x's page of 90 records */

enum proto { PROTO_JUNK, PROTO_RTU, PROTO_ASCII, PROTO_TCP, PROTO_VC26H };

/* The part of one read that lies in a frame. */
struct span {
    int64_t time_ns; /* of the whole read, or TIME_UNKNOWN */
    uint16_t length; /* at least 1 */
    uint16_t rest;   /* bytes of that read which follow the frame, up to UINT16_MAX */
};

struct frame {
    const uint8_t *bytes;
    const uint8_t *flags; /* NULL when no byte is flagged */
    size_t length;        /* 1 to FRAME_MAX */
    const struct span *spans;
    size_t span_count; /* at least 1, and the lengths add up to `length` */
    enum proto proto;  /* PROTO_JUNK unless its checksum or terminator is right */
    enum side side;
    bool networked; /* as in a chunk */
    uint16_t stream;
    uint32_t lost; /* overruns of our own port since the frame before */
    struct line line;
};

typedef void frame_sink(void *context, const struct frame *frame);

/* As the JSON spells it. */
const char *proto_name(enum proto proto);

#endif
