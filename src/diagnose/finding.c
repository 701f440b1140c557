#include "tap485/finding.h"

#include <string.h>

static const struct {
    const char *name;
    const char *cause;
} kinds[FINDING_ID_COUNT] = {
    [FINDING_SILENT] = {"silent", "nothing is connected or polling"},
    [FINDING_OTHER_PROTOCOL] = {"other-protocol", "sound characters, but not Modbus or #*"},
    [FINDING_SWAPPED_AB] = {"swapped-ab", "A and B are swapped"},
    [FINDING_WRONG_BAUD] = {"wrong-baud", "the rate is wrong"},
    [FINDING_WRONG_PARITY] = {"wrong-parity", "the parity is wrong"},
    [FINDING_DUPLICATE_ADDRESS] = {"duplicate-address", "two devices share an address"},
    [FINDING_TWO_MASTERS] = {"two-masters", "a second master polls"},
    [FINDING_CUT_HEAD] = {"cut-head", "a driver takes the line late"},
    [FINDING_CUT_TAIL] = {"cut-tail", "a driver lets go of the line early"},
    [FINDING_NOISE] = {"noise", "noise damages frames at random"},
    [FINDING_NO_BIAS] = {"no-bias", "the idle line floats"},
    [FINDING_CRC_SWAPPED] = {"crc-swapped", "the CRC is sent high byte first"},
    [FINDING_NO_REPLY] = {"no-reply", "a device does not answer"},
    [FINDING_LATE_REPLY] = {"late-reply", "a device answers after the timeout"},
    [FINDING_ECHO] = {"echo", "the adapter hears itself"},
    [FINDING_SHORT_GAP] = {"short-gap", "under 3.5 characters between frames"},
    [FINDING_GAP_IN_FRAME] = {"gap-in-frame", "over 1.5 characters inside a frame"},
    [FINDING_MALFORMED] = {"malformed", "the CRC holds but the layout is wrong"},
    [FINDING_EXCEPTIONS] = {"exceptions", "a device refuses requests"},
    [FINDING_BUS_LOAD] = {"bus-load", "the bus is nearly full"},
    [FINDING_OVERRUN] = {"overrun", "our own port lost bytes"},
};

const char *finding_name(enum finding_id id)
{
    return kinds[id].name;
}

const char *finding_cause(enum finding_id id)
{
    return kinds[id].cause;
}

bool finding_parse(const char *name, enum finding_id *id)
{
    for (enum finding_id each = 0; each < FINDING_ID_COUNT; each++) {
        if (strcmp(name, kinds[each].name) == 0) {
            *id = each;
            return true;
        }
    }
    return false;
}

const char *severity_name(enum severity severity)
{
    static const char *const names[] = {"info", "warning", "fault"};

    return names[severity];
}

size_t findings_count(const struct findings *findings, enum severity least)
{
    size_t count = 0;

    for (size_t i = 0; i < findings->count; i++)
        count += findings->items[i].severity >= least && !findings->items[i].over;
    return count;
}
