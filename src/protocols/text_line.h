/* What the protocols share whose frames are lines of text that end in CR LF. */
#ifndef TAP485_PROTOCOLS_TEXT_LINE_H
#define TAP485_PROTOCOLS_TEXT_LINE_H

#include "tap485/model/protocol.h"

enum { LINE_END_SIZE = 2 };

/* Judges junk by its two ends, as a request. DAMAGE_UNKNOWN if it is no line that begins so. */
struct verdict text_line_judge(const struct frame *junk, const char *start);

#endif
