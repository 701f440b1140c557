#include "tap485/diagnose/finding.h"

#include <stdlib.h>
#include <string.h>

static const char *const names[FINDING_ID_COUNT] = {
    [FINDING_SILENT] = "silent",
    [FINDING_OTHER_PROTOCOL] = "other-protocol",
    [FINDING_SWAPPED_AB] = "swapped-ab",
    [FINDING_WRONG_BAUD] = "wrong-baud",
    [FINDING_WRONG_PARITY] = "wrong-parity",
    [FINDING_DUPLICATE_ADDRESS] = "duplicate-address",
    [FINDING_TWO_MASTERS] = "two-masters",
    [FINDING_CUT_HEAD] = "cut-head",
    [FINDING_CUT_TAIL] = "cut-tail",
    [FINDING_NOISE] = "noise",
    [FINDING_NO_BIAS] = "no-bias",
    [FINDING_CRC_SWAPPED] = "crc-swapped",
    [FINDING_NO_REPLY] = "no-reply",
    [FINDING_LATE_REPLY] = "late-reply",
    [FINDING_ECHO] = "echo",
    [FINDING_SHORT_GAP] = "short-gap",
    [FINDING_GAP_IN_FRAME] = "gap-in-frame",
    [FINDING_MALFORMED] = "malformed",
    [FINDING_EXCEPTIONS] = "exceptions",
    [FINDING_BUS_LOAD] = "bus-load",
    [FINDING_OVERRUN] = "overrun",
    [FINDING_INTERMITTENT] = "intermittent",
    [FINDING_ONE_WAY] = "one-way",
    [FINDING_CLOCK_ERROR] = "clock-error",
    [FINDING_DISTORTION] = "distortion",
    [FINDING_HOLDS_LINE] = "holds-line",
    [FINDING_BAD_CHECKSUM] = "bad-checksum",
    [FINDING_OUT_OF_STEP] = "out-of-step",
    [FINDING_WRONG_FRAMING] = "wrong-framing",
    [FINDING_UNEXPLAINED] = "unexplained",
    [FINDING_NO_TERMINATION] = "no-termination",
    [FINDING_EXTRA_TERMINATION] = "extra-termination",
    [FINDING_WEAK_SIGNAL] = "weak-signal",
    [FINDING_COMMON_MODE] = "common-mode",
};

const char *finding_name(enum finding_id id)
{
    return names[id];
}

bool finding_parse(const char *name, enum finding_id *id)
{
    for (enum finding_id each = 0; each < FINDING_ID_COUNT; each++) {
        if (strcmp(name, names[each]) == 0) {
            *id = each;
            return true;
        }
    }
    return false;
}

const char *severity_name(enum severity severity)
{
    static const char *const severities[] = {"info", "warning", "fault"};

    return severities[severity];
}

const char *confidence_name(enum confidence confidence)
{
    static const char *const confidences[] = {"low", "medium", "high"};

    return confidences[confidence];
}

void findings_free(struct findings *findings)
{
    free(findings->items);
    *findings = (struct findings){0};
}

size_t findings_count(const struct findings *findings, enum severity least)
{
    size_t count = 0;

    for (size_t i = 0; i < findings->count; i++)
        count += findings->items[i].severity >= least && !findings->items[i].over;
    return count;
}

bool finding_strikes(const struct finding *finding, const struct station *station)
{
    return finding->station == station ||
           (finding->host == station->host && station->addr != ADDR_NONE &&
            memchr(finding->addrs, station->addr, finding->addr_count));
}
