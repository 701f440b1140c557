/*
 * What has been heard of other masters: whether there is one, and when it leaves the line idle.
 * It is told rows and times, and reads no clock. Start from {0}; it owns no memory.
 */
#ifndef TAP485_MASTER_OTHERS_H
#define TAP485_MASTER_OTHERS_H

#include "tap485/row.h"

enum { OTHERS_TURNS = 64 };

struct others {
    /* Their last turns: each is a request, its reply if it had one, and the pause after. */
    struct others_turn {
        uint64_t key;
        int64_t end_ns, pause_ns;
        bool answered;
    } turns[OTHERS_TURNS];
    uint64_t count;
    int addr; /* the last that they asked */

    size_t unreadable; /* the weight of what, of late, was nobody's request or reply */
    int64_t heard_ns;
};

/* Hears a row that is neither ours nor can be an answer to us. */
void others_hear(struct others *others, const struct row *row, int64_t now_ns);

/* Whether to believe that one is there. If so, `evidence` says why. */
bool others_present(const struct others *others, int64_t now_ns, struct error *evidence);

/*
 * When to begin an exchange that takes `need_ns`: `now_ns` or before means now. A later time holds
 * only if nothing more is heard. If no pause is long enough, one of the longest is chosen.
 */
int64_t others_idle_ns(const struct others *others, int64_t now_ns, int64_t need_ns);

#endif
