/* Finds each row's direction and station, and the request that it answers. */
#ifndef TAP485_PAIRING_PAIRING_H
#define TAP485_PAIRING_PAIRING_H

#include "tap485/model/protocol.h"

struct pairing;

/* It adds the stations that it finds to `stations`, which is borrowed. */
struct pairing *pairing_new(struct stations *stations);
void pairing_free(struct pairing *pairing);

/* Takes a row with its number, pdu and times, and fills in the rest but for `context`. */
void pairing_place(struct pairing *pairing, struct row *row, const struct message *message);

#endif
