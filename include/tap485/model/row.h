/*
 * A frame with its times, direction, station, request and problems. Apart from the bytes, flags and
 * spans that `frame` and `pdu` borrow, a row is plain data.
 */
#ifndef TAP485_MODEL_ROW_H
#define TAP485_MODEL_ROW_H

#include "tap485/model/frame.h"
#include "tap485/model/station.h"

enum { FC_NONE = -1, ROW_ASKED_MAX = 12 };

enum direction { DIR_UNKNOWN, DIR_REQUEST, DIR_REPLY, DIR_ECHO };

/* How a bad frame differs from the expected one. */
enum damage {
    DAMAGE_NONE,
    DAMAGE_STRAY,       /* a byte or a few, such as 00 or FF, from an idle line */
    DAMAGE_CRC_SWAPPED, /* the CRC holds high byte first */
    DAMAGE_HEAD_LOST,   /* `damage_size` bytes are missing at the start */
    DAMAGE_HEAD_WRONG,  /* the first `damage_size` bytes are wrong, and the rest is right */
    DAMAGE_TAIL_LOST,   /* `damage_size` bytes are missing at the end */
    DAMAGE_TAIL_CUT,    /* the last byte has its high bits set */
    DAMAGE_NOISE,       /* a short burst, from byte `damage_size` (0: somewhere) */
    DAMAGE_GARBLED,     /* wrong in many places, as when two send at once */
    DAMAGE_UNKNOWN,     /* like no expected frame */
};

enum row_mark {
    ROW_BROADCAST = 1 << 0,  /* a write to address 0, which none answers */
    ROW_RETRY = 1 << 1,      /* the same request again, after no answer */
    ROW_LATE = 1 << 2,       /* a reply after the master had moved on */
    ROW_SECOND = 1 << 3,     /* another reply to a request that had one */
    ROW_UNASKED = 1 << 4,    /* a reply whose request was not seen */
    ROW_REFUSAL = 1 << 5,    /* an exception, an nhr-ws5x's FF FF reply, or a NAK */
    ROW_MALFORMED = 1 << 6,  /* the checksum holds, but not the layout of its function */
    ROW_MISMATCH = 1 << 7,   /* a valid reply, but not of the size that was asked for */
    ROW_SHORT_GAP = 1 << 8,  /* provably too soon after the frame before */
    ROW_INNER_GAP = 1 << 9,  /* provably over 1.5 characters of silence inside it */
    ROW_ACCEPTED = 1 << 10,  /* with ROW_REFUSAL: exception 5, which says "in progress", not "no" */
    ROW_TIMED_OUT = 1 << 11, /* only later rows show it, so only a filter that waits sets it */
    ROW_AFTER_UNREAD = 1 << 12, /* nothing was read between the row before and this one */
};

struct row {
    uint64_t n; /* from 1 */
    struct frame frame;

    /* A good frame's content, as in a `struct message`. NULL for junk. row_find_pdu sets it. */
    const uint8_t *pdu;
    size_t pdu_length;

    /* Each may be TIME_UNKNOWN. */
    int64_t start_ns;
    int64_t end_ns;
    int64_t gap_ns;       /* the silence before it */
    int64_t latency_ns;   /* the silence since its request */
    int64_t inner_gap_ns; /* with ROW_INNER_GAP */

    /* Of a damaged frame, these four are what is likely. */
    enum direction dir;
    const struct station *station; /* NULL only with DIR_UNKNOWN */
    int addr;                      /* or ADDR_NONE */
    int fc;                        /* without the exception bit */

    uint64_t request;             /* the row that this answers, or 0 */
    uint8_t asked[ROW_ASKED_MAX]; /* the start of that request's pdu */
    uint8_t asked_length;

    uint64_t unanswered; /* on a request: an earlier one that the master has now given up, or 0 */
    const struct station *unanswered_station;
    int64_t waited_ns; /* for its reply, or TIME_UNKNOWN */

    unsigned marks; /* enum row_mark */
    enum damage damage;
    uint16_t damage_size;

    uint32_t context; /* for device/: what was known of the device when this row came */
};

typedef void row_sink(void *context, const struct row *row);

static inline bool row_ok(const struct row *row)
{
    return row->frame.protocol != NULL;
}

/* What is wrong with this row, in a few words each. Returns how many there are. */
enum { ROW_PROBLEMS_MAX = 6, ROW_PROBLEM_SIZE = 64 };
size_t row_problems(const struct row *row, char problems[ROW_PROBLEMS_MAX][ROW_PROBLEM_SIZE]);

/* As the JSON spells it; NULL for DIR_UNKNOWN. */
const char *direction_name(enum direction dir);

#endif
