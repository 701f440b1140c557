/*
 * What has been heard of other masters: whether there is one, and when it leaves the line idle.
 * It is told rows and times, and reads no clock. Start from {0}; it owns no memory.
 */
#ifndef TAP485_MASTER_OTHER_MASTERS_H
#define TAP485_MASTER_OTHER_MASTERS_H

#include "tap485/model/row.h"

enum { OTHER_MASTERS_TURNS = 64 };

struct other_masters {
    /* Their last turns: each is a request, its reply if it had one, and the pause after. */
    struct other_masters_turn {
        uint64_t key;
        int64_t end_ns, pause_ns;
        bool answered;
    } turns[OTHER_MASTERS_TURNS];
    uint64_t count;
    const struct station *station; /* the last that they asked */

    size_t unreadable; /* a score for recent bytes that were no request or reply */
    int64_t heard_ns;
};

/* Takes a row that we did not send, and that cannot be a reply to us. */
void other_masters_hear(struct other_masters *other_masters, const struct row *row, int64_t now_ns);

/* Whether another master is there. If so, `evidence` says why. */
bool other_masters_present(const struct other_masters *other_masters, int64_t now_ns,
                           struct error *evidence);

/*
 * When to begin an exchange that takes `need_ns`: `now_ns` or before means now. A later time holds
 * only if nothing more is heard. If no pause is long enough, one of the longest is chosen.
 */
int64_t other_masters_idle_ns(const struct other_masters *other_masters, int64_t now_ns,
                              int64_t need_ns);

#endif
