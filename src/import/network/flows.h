/*
 * The connections in a network capture. It puts each direction of TCP in order, drops what was sent
 * twice, and emits the bytes of those connections that turn out to carry our protocols.
 */
#ifndef TAP485_IMPORT_NETWORK_FLOWS_H
#define TAP485_IMPORT_NETWORK_FLOWS_H

#include "../source.h"
#include "network.h"

struct flows;

/* `take_all` emits every connection, whatever it carries. The caller frees. */
struct flows *flows_new(struct source *source, bool take_all);
void flows_free(struct flows *flows);

void flows_add(struct flows *flows, const struct segment *segment, int64_t time_ns);

/* Gives up waiting for segments that never came. */
void flows_finish(struct flows *flows);

#endif
