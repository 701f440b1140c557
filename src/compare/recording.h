/* What is kept of a recording to compare it: each different request, and samples of the values. */
#ifndef TAP485_COMPARE_RECORDING_H
#define TAP485_COMPARE_RECORDING_H

#include "tap485/base/histogram.h"
#include "tap485/compare/compare.h"

enum { REQUESTS_MAX = 8192, WORDS_MAX = 200000, WORD_SAMPLES = 16, REQUEST_NAME_SIZE = 64 };

/* A place in the conversation, by two measures: not every recording has times. */
struct place {
    int64_t requests, time_ns;
};

/* All the times that one thing was asked of one station. What a write writes does not count. */
struct request {
    int fc;
    enum table table;
    uint32_t first, count; /* `count` is 0 unless it reads or writes registers or bits */
    bool writes;
    uint32_t detail; /* what else tells it from others: a sub-function, a range that it writes */
    char name[REQUEST_NAME_SIZE];

    uint64_t asked; /* without retries */
    uint64_t replies, refusals;
    char refusal[REQUEST_NAME_SIZE]; /* the last one, in words */
    struct place last, longest_gap;  /* between its repeats, or from the start */
    struct histogram latency, period;
};

/* One register, as it is read or as it is written. */
struct word {
    uint32_t key; /* see word_key */
    uint64_t seen;
    uint16_t last;
    bool rose, fell;

    /* Drawn evenly from the whole recording. Each has the next register too, if that came along. */
    struct word_sample {
        uint16_t value, next;
        bool has_next;
    } samples[WORD_SAMPLES];
};

struct party {
    const struct station *station;
    const struct protocol *protocol;
    struct request **requests; /* in the order that they were first asked */
    size_t request_count, request_capacity;
    struct word *words; /* by key */
    size_t word_count, word_capacity;
    uint64_t replies;

    /* The last few requests, to which a reply may belong. */
    struct open_request {
        uint64_t row;
        struct request *request;
    } open[16];
    size_t open_count;
};

struct recording {
    struct pipeline *pipeline;
    struct party *parties[STATIONS_MAX];
    size_t request_count, word_count;
    bool full;
    int64_t first_ns; /* or TIME_UNKNOWN */
    struct place end;
    struct histogram pause; /* from a reply to the next request */
    bool after_reply;
    struct decoded decoded;
};

static inline uint32_t word_key(bool written, enum table table, uint32_t number)
{
    return (uint32_t)written << 20 | (uint32_t)table << 17 | number;
}

static inline bool word_is_written(const struct word *word)
{
    return word->key >> 20;
}

static inline enum table word_table(const struct word *word)
{
    return (enum table)(word->key >> 17 & 3);
}

static inline uint32_t word_number(const struct word *word)
{
    return word->key & 0x1ffff;
}

/* NULL if the party has none like it. */
struct request *party_request(const struct party *party, const struct request *like);
const struct word *party_word(const struct party *party, uint32_t key);

#endif
