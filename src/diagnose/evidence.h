/* What the diagnosis has counted, and what its families of findings share in weighing it. */
#ifndef TAP485_DIAGNOSE_EVIDENCE_H
#define TAP485_DIAGNOSE_EVIDENCE_H

#include <inttypes.h>

#include "garbage.h"
#include "tap485/device/slots.h"
#include "tap485/diagnose/diagnosis.h"

/* Occurrences that lie close together. */
struct cluster {
    uint64_t count, first_chance, last_chance;
};

/* Occurrences of one symptom, each at some count of the chances that it had. */
struct tally {
    uint64_t count;
    struct cluster latest, worst;
    uint64_t rows[FINDING_FRAMES]; /* the first few, and then the latest */
    int64_t sum;                   /* of some measure of each, such as a gap */
};

void tally_add(struct tally *tally, uint64_t row, uint64_t chance, int64_t measure);
void tally_merge(struct tally *tally, const struct tally *other);

enum symptom {
    /* Of the sender's own frames. The damage comes first. */
    SYMPTOM_HEAD,
    SYMPTOM_TAIL,
    SYMPTOM_SPIKE,
    SYMPTOM_GARBLED,
    SYMPTOM_CRC_SWAPPED,
    SYMPTOM_SHORT_GAP,
    SYMPTOM_INNER_GAP,
    SYMPTOM_MALFORMED,
    SYMPTOM_SECOND,
    SYMPTOM_REFUSAL,
    /* Of the requests to it. */
    SYMPTOM_UNANSWERED,
    SYMPTOM_LATE,
    SYMPTOM_CRASH, /* a collision soon after one went unanswered */
    SYMPTOM_COUNT
};

enum { MASTER = ADDR_COUNT, SENDERS = ADDR_COUNT + 1 };

/* A device, or the master. */
struct sender {
    int addr; /* ADDR_NONE for the master */
    uint64_t frames, bytes, good_frames;
    uint64_t asked;
    uint64_t last_good_chance;
    int64_t latency_ns;              /* a running mean of its timely replies, or 0 */
    uint64_t silent_run;             /* the latest requests that it has left unanswered */
    uint64_t heads_lost, tails_lost; /* of those damaged there, how many lack whole bytes */
    struct tally symptoms[SYMPTOM_COUNT];
    char refusal[200];   /* the latest, in words */
    char malformed[160]; /* likewise */
};

enum { RHYTHMS = 64, RHYTHM_BEATS = 9 };

/* When one particular request comes round. */
struct rhythm {
    uint64_t key;
    int64_t last_ns;
    int64_t intervals_ns[RHYTHM_BEATS];
    uint64_t beats;
    uint64_t successor; /* the request that last came after it */
};

/* A row of junk, kept until the next row shows what it was. */
struct held {
    uint64_t n, request;
    enum damage damage;
    uint16_t size, length;
    enum direction dir;
    int addr;
    uint8_t first_byte;
    bool after_good;
};

struct diagnosis {
    const struct bus *bus;
    const struct frame_timing *timing;
    const struct devices *devices;
    struct timeline *timeline;

    struct sender *senders[SENDERS]; /* NULL until heard of, but for the master */
    uint64_t frames;                 /* good or damaged, of any sender */
    struct held held;
    uint64_t last_row;
    bool after_junk;
    enum side request_side;
    uint64_t lost_at; /* the row where our port last lost bytes */

    struct tally strays;     /* beside good frames */
    uint64_t stray_kinds[3]; /* 00, FF, others */
    struct tally idle_junk;  /* more than a stray, where no frame was due or missing */
    struct tally echoes, doubled, overruns;
    bool echo_is_certain, request_was_doubled;

    struct tally rival_requests; /* heard by a host that is itself the master */
    struct tally intrusions;     /* requests before the device in turn had had time to answer */
    bool host_asks, we_ask;
    uint64_t timeouts;
    struct rhythm *last_rhythm; /* of the request before, if nothing may have been lost since */
    uint64_t in_order;
    struct tally out_of_order;
    struct sender *overdue; /* who last left a request unanswered, */
    uint64_t overdue_at;    /* and when, in frames */
    struct rhythm rhythms[RHYTHMS];

    /* Since the line settings last changed. */
    unsigned settings_tried;
    struct parity_evidence parity;
    struct tally flagged;
    struct tally garbage_rows; /* junk that is not plainly one of our frames, damaged */
    uint64_t garbage_bytes, near_frames;
    uint64_t garbage_run, garbage_run_rows; /* since the last good frame */
    bool last_read_goes_on;
    unsigned outages;          /* long runs of garbage that have ended */
    bool had_outage;           /* and one of them was put down to the settings */
    struct tally storms;       /* the rows of those that nothing explains but noise */
    struct tally pending_junk; /* of that run, until it proves short */
    struct sample sample;
    struct garbage garbage;
    uint64_t explained_at; /* `garbage_bytes` when that was worked out */
};

/*
 * One weighing. The families run in turn, so that a cause can claim its symptoms from later ones.
 */
struct inquiry {
    struct diagnosis *diagnosis;
    struct findings *findings;
    bool garbage_explained;    /* by a wrong setting or another protocol */
    bool collisions_explained; /* by a second master, a twin or a late reply */
    bool noisy;
    bool echoing;
    bool two_masters;
    bool twinned[SENDERS];
    bool late[SENDERS];
    bool damage_claimed[SENDERS]; /* garbled frames of this sender have their cause */
};

/* False if the settings are so wrong that nothing else can be judged. */
bool weigh_settings(struct inquiry *inquiry);
void weigh_masters(struct inquiry *inquiry);
void weigh_late_replies(struct inquiry *inquiry);
void weigh_senders(struct inquiry *inquiry);
void weigh_line(struct inquiry *inquiry);
void weigh_answers(struct inquiry *inquiry);
void weigh_timing(struct inquiry *inquiry);

/* A late reply that always runs into other traffic is never seen whole, but the crash is. */
bool crashes_when_overdue(const struct diagnosis *diagnosis, const struct sender *sender);

void masters_add_request(struct diagnosis *diagnosis, const struct row *request);

/* The garbage since the last good frame is more than a few damaged frames could be. */
bool is_outage(const struct diagnosis *diagnosis);

/* Adds a finding with the tally's rows, and says whether it is over after so many chances. */
struct finding *finding_raise(struct inquiry *inquiry, enum finding_id id, enum severity severity,
                              int addr, const struct tally *tally, uint64_t chances);

/* Appends to a finding's title, evidence or advice. */
#define SAY(field, ...) say(field, sizeof(field), __VA_ARGS__)
void say(char *field, size_t size, const char *format, ...) __attribute__((format(printf, 3, 4)));

/* Small strings by value, to be passed as `.text` within one call. */
struct words {
    char text[64];
};

struct words sender_name(const struct sender *sender); /* "device 4", "the master" */
struct words count_words(uint64_t count, uint64_t of, const char *things); /* "3 of 20 replies" */
struct words bytes_words(const uint8_t *bytes, size_t length);
const char *sender_frames(const struct sender *sender); /* "replies" or "requests" */

/* So little was heard, as in a paste, that one occurrence is a pattern. */
bool is_pasted(const struct diagnosis *diagnosis);

/* The share of the chances that it took: overall, or in its worst spell if that is more. */
double share_of(const struct diagnosis *diagnosis, const struct tally *tally, uint64_t chances);

/* Whether a symptom is a habit: in at least one chance in `one_in`, and more than once. */
bool is_habit(const struct diagnosis *diagnosis, const struct tally *tally, uint64_t chances,
              unsigned one_in);

/* A fault when it spoils one chance in ten, and else a warning. */
enum severity severity_by_share(const struct diagnosis *diagnosis, const struct tally *tally,
                                uint64_t chances);

/* The chance of at least `hits` in `tries`, each with chance `p`. */
double chance_of_at_least(uint64_t hits, uint64_t tries, double p);

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* Each overrun of our own port excuses a little damage. */
static inline uint64_t own_losses(const struct diagnosis *diagnosis)
{
    return (uint64_t)diagnosis->overruns.sum;
}

static inline uint64_t count_of(const struct sender *sender, enum symptom symptom)
{
    return sender->symptoms[symptom].count;
}

static inline uint64_t damage_of(const struct sender *sender)
{
    return count_of(sender, SYMPTOM_HEAD) + count_of(sender, SYMPTOM_TAIL) +
           count_of(sender, SYMPTOM_SPIKE) + count_of(sender, SYMPTOM_GARBLED);
}

#endif
