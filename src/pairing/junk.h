/* What a bad frame probably was, and whose. */
#ifndef TAP485_PAIRING_JUNK_H
#define TAP485_PAIRING_JUNK_H

#include "conversation.h"

/* `protocol` gets the one that the verdict is in. */
struct verdict junk_judge(const struct pairing *pairing, const struct placement *placement,
                          const struct protocol **protocol);

#endif
