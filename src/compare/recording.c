#include "recording.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tap485/base/alloc.h"
#include "tap485/device/devices.h"
#include "tap485/profile/register.h"
#include "tap485/protocols/modbus/access.h"
#include "tap485/run/pipeline.h"

enum { DIAGNOSTICS = 8, ENCAPSULATED = 43 };

struct request *party_request(const struct party *party, const struct request *like)
{
    for (size_t i = 0; i < party->request_count; i++) {
        struct request *request = party->requests[i];

        if (request->first == like->first && request->fc == like->fc &&
            request->count == like->count && request->detail == like->detail)
            return request;
    }
    return NULL;
}

static size_t word_place(const struct party *party, uint32_t key)
{
    size_t low = 0, high = party->word_count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (party->words[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct word *party_word(const struct party *party, uint32_t key)
{
    size_t place = word_place(party, key);

    return place < party->word_count && party->words[place].key == key ? &party->words[place]
                                                                       : NULL;
}

static struct word *add_word(struct recording *recording, struct party *party, uint32_t key)
{
    size_t place = word_place(party, key);

    if (place < party->word_count && party->words[place].key == key)
        return &party->words[place];
    if (recording->word_count == WORDS_MAX) {
        recording->full = true;
        return NULL;
    }
    recording->word_count++;
    party->words =
        xgrow(party->words, &party->word_capacity, party->word_count + 1, sizeof(*party->words));
    struct word *word = &party->words[place];

    memmove(word + 1, word, (party->word_count++ - place) * sizeof(*word));
    *word = (struct word){.key = key};
    return word;
}

/* Reservoir sampling, with a fixed hash for chance so that a comparison can be repeated. */
static uint64_t sample_place(uint64_t seen)
{
    uint64_t mixed = seen * UINT64_C(0x9e3779b97f4a7c15);

    mixed = (mixed ^ mixed >> 31) * UINT64_C(0xbf58476d1ce4e5b9);
    return seen < WORD_SAMPLES ? seen : (mixed >> 16) % (seen + 1);
}

static void add_words(struct recording *recording, struct party *party,
                      const struct modbus_block *block, bool written)
{
    uint32_t end = block->first + block->count;

    for (uint32_t number = block->first; number < end; number++) {
        struct word *word = add_word(recording, party, word_key(written, block->table, number));
        uint16_t value = block_value(block, number);

        if (!word)
            continue;
        uint64_t place = sample_place(word->seen);

        if (place < WORD_SAMPLES)
            word->samples[place] = (struct word_sample){
                value, number + 1 < end ? block_value(block, number + 1) : 0, number + 1 < end};
        word->rose |= word->seen && value > word->last;
        word->fell |= word->seen && value < word->last;
        word->last = value;
        word->seen++;
    }
}

/* Fills in what tells one request from another, and keeps the values that it writes. */
static void identify(struct recording *recording, struct party *party, const struct row *row,
                     struct request *request)
{
    struct modbus_block read, written;

    request->fc = row->fc;
    request->table = TABLE_HOLDING;
    request->first = request->count = request->detail = 0;
    request->writes = false;
    if (row->station->family != &modbus_family)
        return;

    bool reads = modbus_request_reads(row->pdu, row->pdu_length, &read);
    bool writes = modbus_request_writes(row->pdu, row->pdu_length, &written);
    if (reads || writes) {
        request->table = reads ? read.table : written.table;
        request->first = reads ? read.first : written.first;
        request->count = reads ? read.count : written.count;
        request->writes = !reads;
    }
    if (reads && writes)
        request->detail = written.first << 16 | written.count;
    else if ((row->fc == DIAGNOSTICS || row->fc == ENCAPSULATED) && row->pdu_length >= 3)
        request->detail = (uint32_t)(row->pdu[1] << 8 | row->pdu[2]);
    if (writes && written.bytes)
        add_words(recording, party, &written, true);
}

static void name_request(struct recording *recording, const struct row *row,
                         struct request *request)
{
    struct decoded *decoded = &recording->decoded;
    struct text name = {0};

    devices_decode(pipeline_devices(recording->pipeline), row, DECODE_VALUES, decoded);
    if (request->count) {
        text_printf(&name, "%s %s %u", request->writes ? "write" : "read",
                    table_name(request->table), request->first);
        if (request->count > 1)
            text_printf(&name, "-%u", request->first + request->count - 1);
        if (request->detail)
            text_printf(&name, " and write %u from %u", request->detail & 0xffff,
                        request->detail >> 16);
    } else if (decoded->command) {
        text_add(&name, decoded->command);
    } else {
        text_printf(&name, "function %d", request->fc);
        if (request->detail)
            text_printf(&name, " (%04x)", request->detail);
    }
    snprintf(request->name, sizeof(request->name), "%s", text_string(&name));
    text_free(&name);
}

static struct request *find_request(struct recording *recording, struct party *party,
                                    const struct row *row)
{
    struct request like;

    identify(recording, party, row, &like);
    struct request *request = party_request(party, &like);
    if (request)
        return request;
    if (recording->request_count == REQUESTS_MAX) {
        recording->full = true;
        return NULL;
    }
    request = xcalloc(1, sizeof(*request));
    memcpy(request, &like, offsetof(struct request, name));
    name_request(recording, row, request);
    recording->request_count++;
    party->requests = xgrow(party->requests, &party->request_capacity, party->request_count + 1,
                            sizeof(struct request *));
    party->requests[party->request_count++] = request;
    return request;
}

static void add_request(struct recording *recording, struct party *party, const struct row *row)
{
    struct request *request = find_request(recording, party, row);

    if (recording->after_reply && row->gap_ns != TIME_UNKNOWN)
        histogram_add(&recording->pause, row->gap_ns);
    if (!request)
        return;
    party->open[party->open_count++ % COUNT_OF(party->open)] =
        (struct open_request){row->n, request};
    if (row->marks & ROW_RETRY && request->asked)
        return;

    struct place now = recording->end, *longest = &request->longest_gap;
    if (request->asked++ && row->start_ns != TIME_UNKNOWN)
        histogram_add(&request->period, now.time_ns - request->last.time_ns);
    longest->requests = MAX(longest->requests, now.requests - request->last.requests);
    longest->time_ns = MAX(longest->time_ns, now.time_ns - request->last.time_ns);
    request->last = now;
    recording->end.requests++;
}

static void add_refusal(struct recording *recording, struct request *request, const struct row *row)
{
    struct decoded *decoded = &recording->decoded;

    request->refusals++;
    devices_decode(pipeline_devices(recording->pipeline), row, DECODE_VALUES, decoded);
    snprintf(request->refusal, sizeof(request->refusal), "%s",
             decoded->error_text ? decoded->error_text : "no reason given");
}

static void add_reply(struct recording *recording, struct party *party, const struct row *row)
{
    struct modbus_block block;

    party->replies++;
    if (row->station->family == &modbus_family && modbus_block(row, &block))
        add_words(recording, party, &block, false);
    for (size_t i = 0; row->request && i < COUNT_OF(party->open); i++) {
        struct request *request = party->open[i].request;

        if (party->open[i].row != row->request)
            continue;
        party->open[i].row = 0;
        request->replies++;
        if ((row->marks & (ROW_REFUSAL | ROW_ACCEPTED)) == ROW_REFUSAL)
            add_refusal(recording, request, row);
        else if (row->latency_ns != TIME_UNKNOWN)
            histogram_add(&request->latency, row->latency_ns);
    }
}

static void add_row(void *context, const struct row *row)
{
    struct recording *recording = context;

    if (recording->first_ns == TIME_UNKNOWN)
        recording->first_ns = row->start_ns;
    if (row->start_ns != TIME_UNKNOWN)
        recording->end.time_ns = MAX(recording->end.time_ns, row->start_ns - recording->first_ns);

    if (row_ok(row) && (row->dir == DIR_REQUEST || row->dir == DIR_REPLY)) {
        struct party **party = &recording->parties[row->station->index];

        if (!*party) {
            *party = xcalloc(1, sizeof(**party));
            (*party)->station = row->station;
            (*party)->protocol = row->frame.protocol;
        }
        (row->dir == DIR_REQUEST ? add_request : add_reply)(recording, *party, row);
    }
    recording->after_reply = row_ok(row) && row->dir == DIR_REPLY;
}

struct recording *recording_new(struct pipeline *pipeline)
{
    struct recording *recording = xcalloc(1, sizeof(*recording));

    recording->pipeline = pipeline;
    recording->first_ns = TIME_UNKNOWN;
    pipeline_listen(pipeline, add_row, recording);
    return recording;
}

void recording_free(struct recording *recording)
{
    if (!recording)
        return;
    pipeline_unlisten(recording->pipeline, add_row, recording);
    for (size_t i = 0; i < STATIONS_MAX; i++) {
        struct party *party = recording->parties[i];

        if (!party)
            continue;
        for (size_t k = 0; k < party->request_count; k++)
            free(party->requests[k]);
        free(party->requests);
        free(party->words);
        free(party);
    }
    decoded_free(&recording->decoded);
    free(recording);
}
