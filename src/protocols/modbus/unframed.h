/*
 * Cuts up what lies between frames of known layouts: frames of unknown functions, damaged frames,
 * and stray bytes. It only looks, and takes nothing from the window.
 */
#ifndef TAP485_PROTOCOLS_MODBUS_UNFRAMED_H
#define TAP485_PROTOCOLS_MODBUS_UNFRAMED_H

#include "../../framing/match.h"
#include "tap485/model/window.h"

struct piece {
    size_t junk;  /* so many bytes of junk, */
    size_t frame; /* and then an RTU frame this long. Either may be 0 */
};

struct unframed {
    const struct window *window;
    const struct match_context *match_context;
    size_t limit;
    bool closed; /* a frame, a silence or the end of the input follows the limit */
};

/* A frame at `start`, or after a stray byte or two, that its CRC and its neighbours bear out. */
struct piece unframed_unknown(const struct unframed *unframed, size_t start);

/* The piece at the window's head, which is never empty. */
struct piece unframed_next(const struct unframed *unframed);

#endif
