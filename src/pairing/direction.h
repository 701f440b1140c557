/*
 * Which way a good frame goes. Most layouts say. For the rest, such as a write and its reply, it
 * takes the open request, the side that the source gives, and the time.
 */
#ifndef TAP485_PAIRING_DIRECTION_H
#define TAP485_PAIRING_DIRECTION_H

#include "conversation.h"

/* Also sets the placement's `may_ask` and `may_answer`. */
enum direction direction_find(struct pairing *pairing, struct placement *placement);

/* The request that the row answers: the open one, one that the master has given up, or NULL. */
struct exchange *direction_find_request(struct pairing *pairing, const struct placement *placement);

#endif
