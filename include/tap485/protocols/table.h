/* The one list of protocols. The layers above reach every protocol through it. */
#ifndef TAP485_PROTOCOLS_TABLE_H
#define TAP485_PROTOCOLS_TABLE_H

#include "tap485/base/option.h"
#include "tap485/model/protocol.h"

/* Ends with NULL. Where two protocols match the same bytes, the earlier one wins. */
extern const struct protocol *const protocols[];

/* The protocol that unframed bytes are taken for, and that the master uses by default. */
#define DEFAULT_PROTOCOL (protocols[0])

/* NULL if there is none. */
const struct protocol *protocol_with_id(unsigned id);

/* The first of that family. */
const struct protocol *protocol_of_family(const struct protocol_family *family);

/* The protocol that only this model of device speaks, or NULL. Case is ignored. */
const struct protocol *protocol_of_model(const char *model);

/* For --protocol: stores the `const struct protocol *` whose `option` is the value. */
option_parser option_protocol;

#endif
