/*
 * Cuts up what lies between frames of known layouts: frames of unknown functions, damaged frames,
 * and stray bytes. It only looks, and takes nothing from the window.
 */
#ifndef TAP485_FRAME_LEFTOVER_H
#define TAP485_FRAME_LEFTOVER_H

#include "match.h"
#include "window.h"

struct piece {
    size_t junk;  /* so many bytes of junk, */
    size_t frame; /* and then an RTU frame this long. Either may be 0 */
};

struct leftover {
    const struct window *window;
    const struct outlook *outlook;
    size_t limit;
    bool closed; /* a frame, a silence or the end of the input follows the limit */
};

/* A frame at `start`, or after a stray byte or two, that its CRC and its neighbours bear out. */
struct piece leftover_unknown(const struct leftover *leftover, size_t start);

/* The piece at the window's head, which is never empty. */
struct piece leftover_next(const struct leftover *leftover);

#endif
