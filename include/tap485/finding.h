/* What the diagnosis concludes: a cause, the evidence for it, and what to try. Plain data. */
#ifndef TAP485_FINDING_H
#define TAP485_FINDING_H

#include "tap485/row.h"

enum finding_id {
    FINDING_SILENT,
    FINDING_OTHER_PROTOCOL,
    FINDING_SWAPPED_AB,
    FINDING_WRONG_BAUD,
    FINDING_WRONG_PARITY,
    FINDING_DUPLICATE_ADDRESS,
    FINDING_TWO_MASTERS,
    FINDING_CUT_HEAD,
    FINDING_CUT_TAIL,
    FINDING_NOISE,
    FINDING_NO_BIAS,
    FINDING_CRC_SWAPPED,
    FINDING_NO_REPLY,
    FINDING_LATE_REPLY,
    FINDING_ECHO,
    FINDING_SHORT_GAP,
    FINDING_GAP_IN_FRAME,
    FINDING_MALFORMED,
    FINDING_EXCEPTIONS,
    FINDING_BUS_LOAD,
    FINDING_OVERRUN,
    FINDING_ID_COUNT
};

enum severity { SEVERITY_INFO, SEVERITY_WARNING, SEVERITY_FAULT };

enum { FINDING_FRAMES = 5, FINDINGS_MAX = 64 };

struct finding {
    enum finding_id id;
    enum severity severity;
    int addr;  /* or ADDR_NONE */
    bool over; /* it has stopped for longer than chance explains */
    char title[96];
    char evidence[512];
    char advice[512];
    char suggest[LINE_NAME_SIZE]; /* a setting, or "" */
    uint64_t frames[FINDING_FRAMES];
    size_t frame_count;
};

/* Worst first. */
struct findings {
    struct finding items[FINDINGS_MAX];
    size_t count;
};

/* The id as scripts know it, such as "cut-tail". */
const char *finding_name(enum finding_id id);
bool finding_parse(const char *name, enum finding_id *id);

const char *severity_name(enum severity severity);

/* How many are at least that bad, and not over. */
size_t findings_count(const struct findings *findings, enum severity least);

#endif
