/* A frame's measurements as the value of a capture's tag. tap485-formats(5) gives the layout. */
#ifndef TAP485_RECORD_SIGNAL_TAG_H
#define TAP485_RECORD_SIGNAL_TAG_H

#include "tap485/base/cursor.h"
#include "tap485/base/text.h"
#include "tap485/model/signal.h"

void signal_tag_write(struct text *record, const struct signal *signal);

/* False if it is damaged, or of a later version. Measures that are not known here are skipped. */
bool signal_tag_read(struct cursor tag, struct signal *signal);

#endif
