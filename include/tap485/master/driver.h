/*
 * A driver lets the master talk to a device that has a protocol of its own, no address, and named
 * commands in place of registers. Such a device is called by its model's name. Each driver is a
 * folder under master/, and is listed in command/options.c.
 */
#ifndef TAP485_MASTER_DRIVER_H
#define TAP485_MASTER_DRIVER_H

#include "tap485/model/protocol.h"

struct completion;
struct download;
struct job;

struct driver {
    const char *name;
    const char *title;
    const struct protocol *protocol;
    const char *probe; /* for a scan: a pdu that changes nothing and always gets a reply */

    /* Sends the command in the order's words. */
    bool (*send)(struct job *job);

    /* Whether bytes given with --hex are meant for this device, and sending them as they are. */
    bool (*owns)(const uint8_t *bytes, size_t length);
    bool (*send_bytes)(struct job *job, const uint8_t *bytes, size_t length);

    bool (*download)(struct download *download);

    /* Offers what can follow `words` at the prompt. */
    void (*complete)(struct completion *completion, const char *const *words, size_t count,
                     bool queries_only);
};

/* Ends with NULL. `send` and `logs` use the first when no device is named. */
extern const struct driver *const drivers[];

/* By the first `length` bytes of `name`, in any case; or NULL. */
const struct driver *driver_named(const char *name, size_t length);

void completion_offer(struct completion *completion, const char *word);

#endif
