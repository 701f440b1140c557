/* Building requests, trying them, and saying why one came to nothing. */
#include <stdio.h>

#include "tap485/base/checksum.h"
#include "tap485/device/slots.h"
#include "tap485/master/job_parts.h"
#include "tap485/protocols/modbus/layout.h"

enum { WRITE_REPLY_SIZE = 8, READ_REPLY_OVERHEAD = 5, LINE_REPLY_SIZE = 28, COIL_ON = 0xff00 };

struct request request_begin(const struct job *job, int addr, int fc)
{
    bool timed = job->profile && addr == job->order->addr && fc < FUNCTION_COUNT;

    return (struct request){
        .bytes = {(uint8_t)addr, (uint8_t)fc},
        .length = 2,
        .addr = addr,
        .fc = fc & ~EXCEPTION_BIT,
        .reply_length = WRITE_REPLY_SIZE,
        .slow_ns = timed ? job->profile->slow_ms[fc] * NS_PER_MS : 0,
        .broadcast = addr == 0 && layout_is_write(fc),
    };
}

void request_add(struct request *request, uint32_t number, unsigned size)
{
    while (size-- > 0 && request->length < REQUEST_MAX - CRC_SIZE)
        request->bytes[request->length++] = (uint8_t)(number >> 8 * size);
}

void request_finish(struct request *request)
{
    request->length = crc16_append(request->bytes, request->length);
}

struct request request_read(const struct job *job, int addr, int fc, uint32_t first, uint32_t count)
{
    struct request request = request_begin(job, addr, fc);

    request_add(&request, first, 2);
    request_add(&request, count, 2);
    request_finish(&request);
    request.reply_length =
        READ_REPLY_OVERHEAD + (fc <= MODBUS_READ_DISCRETE ? (count + 7) / 8 : 2 * count);
    return request;
}

static void add_bits(struct request *request, const uint16_t *bits, size_t count)
{
    request_add(request, (uint32_t)(count + 7) / 8, 1);
    for (size_t at = 0; at < count; at += 8) {
        uint32_t byte = 0;

        for (size_t bit = 0; bit < 8 && at + bit < count; bit++)
            byte |= (uint32_t)(bits[at + bit] != 0) << bit;
        request_add(request, byte, 1);
    }
}

struct request request_write(const struct job *job, int fc, uint32_t first, const uint16_t *words,
                             size_t count)
{
    struct request request = request_begin(job, job->order->addr, fc);

    request_add(&request, first, 2);
    if (fc == MODBUS_WRITE_COIL) {
        request_add(&request, words[0] ? COIL_ON : 0, 2);
    } else if (fc == MODBUS_WRITE_REGISTER) {
        request_add(&request, words[0], 2);
    } else if (fc == MODBUS_WRITE_COILS) {
        request_add(&request, (uint32_t)count, 2);
        add_bits(&request, words, count);
    } else {
        request_add(&request, (uint32_t)count, 2);
        request_add(&request, (uint32_t)count * 2, 1);
        for (size_t i = 0; i < count; i++)
            request_add(&request, words[i], 2);
    }
    request_finish(&request);
    return request;
}

struct request request_line(const uint8_t *line, size_t length)
{
    struct request request = {
        .length = length, .addr = ADDR_VC26H, .fc = FC_NONE, .reply_length = LINE_REPLY_SIZE};

    memcpy(request.bytes, line, length);
    return request;
}

/* Damage shows that a device is there, and so earns more retries than silence does. */
static const struct {
    int timeout_ms, after_silence, after_damage;
    bool fixed;      /* --retries does not apply */
    bool repeatable; /* asking twice does no harm */
} efforts[] = {
    [TRY_ONCE] = {1000, 0, 0, true, true},    [TRY_NEXT] = {1000, 0, 0, true, false},
    [TRY_WRITE] = {1000, 0, 0, false, false}, [TRY_READ] = {1000, 1, 2, false, true},
    [TRY_PAGE] = {1000, 4, 8, false, true},   [TRY_SCAN] = {100, 0, 2, false, true},
    [TRY_PROBE] = {600, 0, 2, false, true},
};

enum outcome job_try(struct job *job, const struct request *request, enum effort effort)
{
    const struct order *order = job->order;
    int64_t timeout_ns = efforts[effort].timeout_ms * NS_PER_MS;
    bool counted = order->retries != ORDER_UNSET && !efforts[effort].fixed;
    int silences = 0, retries = 0;

    if (order->timeout_ns != ORDER_UNSET && (effort != TRY_PROBE || order->timeout_ns > timeout_ns))
        timeout_ns = order->timeout_ns;
    for (;;) {
        bool doubtful = false;
        enum outcome outcome = transaction_exchange(job, request, timeout_ns, &doubtful);

        if (outcome == ABORTED || request->broadcast)
            return outcome == ABORTED || (outcome == REFUSED && request->addr) ? outcome : ANSWERED;
        if (outcome < DAMAGED && doubtful && efforts[effort].repeatable)
            continue;
        if (outcome < DAMAGED)
            return outcome;
        silences += outcome == SILENT;
        if (++retries > (counted ? order->retries : efforts[effort].after_damage) ||
            (!counted && silences > efforts[effort].after_silence))
            return outcome;
    }
}

/* The usual reasons why a device of which nothing is known refuses a request that seems right. */
static const char *refusal_hint(const struct job *job, const struct request *request)
{
    enum { ILLEGAL_FUNCTION = 1, ILLEGAL_ADDRESS = 2, DEVICE_FAILURE = 4 };
    const struct order *order = job->order;
    int code = job->decoded.error_code;

    if (job->profile || order->hex || order->name)
        return "";
    if (request->fc == MODBUS_WRITE_REGISTER && order->function == ORDER_UNSET &&
        (code == ILLEGAL_FUNCTION || code == DEVICE_FAILURE))
        return " (some devices are written only with --function 16)";
    if (code <= ILLEGAL_ADDRESS && order->first % 10000 != 0 &&
        (order->first / 10000 == 3 || order->first / 10000 == 4))
        return " (numbers are those on the wire: a manual's 40001 is 0, and 30001 is input:0)";
    return "";
}

bool job_expect(struct job *job, const struct request *request, enum outcome outcome)
{
    char who[16] = "the vc26h";
    char line[LINE_NAME_SIZE];
    const char *doubt =
        layout_is_write(request->fc) ? "; the write may or may not have been made" : "";

    if (request->addr != ADDR_VC26H)
        snprintf(who, sizeof(who), "device %d", request->addr);
    if (outcome == REFUSED && job->answer.in_progress) {
        job_end(job, JOB_DENIED,
                "%s accepted the request and is still working on it (exception 5): ask again later",
                who);
    } else if (outcome == REFUSED) {
        job_decode(job);
        job_end(job, JOB_DENIED, "%s refused with code %d: %s%s", who, job->decoded.error_code,
                job->decoded.error_text ? job->decoded.error_text : "no reason given",
                refusal_hint(job, request));
    } else if (outcome == DAMAGED) {
        job_end(job, JOB_DENIED, "the answer from %s was damaged (%s)%s", who, job->answer.problem,
                doubt);
    } else if (outcome == SILENT && job->answer.gateway_code == GATEWAY_NO_PATH) {
        job_end(job, JOB_DENIED,
                "the gateway has no path to %s (exception 10: check the gateway's routing)", who);
    } else if (outcome == SILENT && job->answer.gateway_code) {
        job_end(job, JOB_DENIED, "timeout: the gateway got no answer from %s (exception 11%s", who,
                *doubt ? "); the write may or may not have been made"
                       : ": check the address, the gateway's line settings, and A and B)");
    } else if (outcome == SILENT) {
        live_lock(job->transaction->live);
        line_name(pipeline_line(live_pipeline(job->transaction->live)), line);
        int stranger = job->transaction->stranger;
        live_unlock(job->transaction->live);
        if (stranger != ADDR_NONE)
            job_end(job, JOB_DENIED, "timeout: no answer from %s, but one from address %d%s", who,
                    stranger, doubt);
        else
            job_end(job, JOB_DENIED, "timeout: no answer from %s at %s%s", who, line,
                    *doubt ? doubt : " (check its address, the rate, and A and B)");
    }
    return outcome == ANSWERED;
}

bool job_request(struct job *job, const struct request *request, enum effort effort)
{
    return job_expect(job, request, job_try(job, request, effort));
}
