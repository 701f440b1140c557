/*
 * An RTU reply does not say which request it answers. So a request that timed out is kept as a
 * debt, and nothing that could be confused with it is sent while the debt is fresh.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "tap485/base/alloc.h"
#include "tap485/device/slots.h"
#include "tap485/framing/framer.h"
#include "tap485/master/job_parts.h"
#include "tap485/protocols/modbus/layout.h"

#define QUARANTINE_NS NS_PER_S
#define PENDING_LIFE_NS (15 * NS_PER_S)
#define SLOWEST_NS (5 * NS_PER_S)
#define LINGER_NS (150 * NS_PER_MS)     /* for the next byte or frame of something under way */
#define TURNAROUND_NS (200 * NS_PER_MS) /* after a broadcast, as the serial-line guide advises */
#define FRAMED_NS ((FRAMER_TICK_LAST_MS + 100) * NS_PER_MS) /* by then any byte is in a row */
#define TWIN_NS (30 * NS_PER_MS) /* after a device's first answer, for a second */
#define OURS_FOR_NS (3 * NS_PER_S)

int64_t transaction_char_ns(const struct transaction *transaction)
{
    int64_t char_ns = line_char_ns(pipeline_line(live_pipeline(transaction->live)));

    return char_ns ? char_ns : line_char_ns(&LINE_8N1(9600));
}

static bool is_copy(const struct request *request, const uint8_t *bytes, size_t length)
{
    return request->length == length && memcmp(request->bytes, bytes, length) == 0;
}

static struct pending_reply *find_pending(struct transaction *transaction, int addr, int fc,
                                          int64_t now_ns)
{
    for (struct pending_reply *pending = transaction->pending_replies;
         pending < transaction->pending_replies + PENDING_REPLIES_MAX; pending++)
        if (pending->count && pending->request.addr == addr && pending->request.fc == fc &&
            now_ns < pending->quiet_until_ns + PENDING_LIFE_NS)
            return pending;
    return NULL;
}

static void keep_answer(struct answer *answer, const struct row *row)
{
    answer->row = *row;
    answer->row.frame.bytes = memcpy(answer->bytes, row->frame.bytes, row->frame.length);
    answer->row.frame.flags = NULL;
    answer->row.frame.spans = NULL;
    answer->row.frame.span_count = 0;
    row_find_pdu(&answer->row, answer->scratch);
}

/* Only a write of one register or coil, and a few diagnostics, are answered by their own bytes. */
static bool is_answered_in_kind(const struct request *request)
{
    struct shape shape = layout_of(request->bytes + 1, request->length - RTU_OVERHEAD);

    return request->addr != ADDR_VC26H && !request->broadcast && layout_is_standard(request->fc) &&
           request->fc > MODBUS_READ_INPUT && shape.reply;
}

static void note_damage(struct transaction *transaction, const struct row *row)
{
    char problems[ROW_PROBLEMS_MAX][ROW_PROBLEM_SIZE] = {"unreadable"};
    bool linked = row->request == transaction->request_row;

    transaction->strays |= row->damage == DAMAGE_STRAY;
    if (transaction->outcome < DAMAGED || row->damage == DAMAGE_STRAY ||
        (!linked && row->frame.length < RTU_MIN))
        return;
    row_problems(row, problems);
    memcpy(transaction->answer->problem, problems[0], ROW_PROBLEM_SIZE);
    transaction->outcome = DAMAGED;
    transaction->hopeless |= linked && !row_ok(row) && row->damage != DAMAGE_UNKNOWN &&
                             2 * row->frame.length >= transaction->request.reply_length;
}

/* A row's exception code, or 0 if it has none or the device's profile gives it another meaning. */
static int standard_exception(const struct transaction *transaction, const struct row *row)
{
    if (!row_ok(row) || !(row->marks & ROW_REFUSAL) || station_slot(row->station) == ADDR_VC26H ||
        modbus_refusal_size(row) != 1)
        return 0;
    const struct profile *profile =
        devices_profile(pipeline_devices(live_pipeline(transaction->live)),
                        slot_station(pipeline_devices(live_pipeline(transaction->live)),
                                     station_slot(row->station)));
    int code = modbus_refusal_code(row);

    /* The nhr-ws5x's own codes are those of its FF FF reply. */
    return profile && profile->vendor != VENDOR_NHR_WS5X && code_find(profile->exceptions, code)
               ? 0
               : code;
}

static bool is_from_gateway(const struct transaction *transaction, const struct row *row)
{
    int code = standard_exception(transaction, row);

    return code == GATEWAY_NO_PATH || code == GATEWAY_NO_ANSWER;
}

/* False if the row is no part of the exchange. */
static bool hear_in_exchange(struct transaction *transaction, const struct row *row)
{
    const struct request *request = &transaction->request;
    bool copy = is_copy(request, row->frame.bytes, row->frame.length);

    if (copy && ++transaction->copies == 1 &&
        (transaction->echo == ECHO_HEARD || !is_answered_in_kind(request)))
        return true;
    if (row_ok(row) && (station_slot(row->station) != request->addr || row->fc != request->fc))
        return false;

    /* The pairing cannot tell the direction of a maker's own function as surely as we can. */
    bool own_function = request->addr != ADDR_VC26H && !layout_is_standard(request->fc);
    bool replies = copy ? is_answered_in_kind(request)
                        : (row->dir == DIR_REPLY && row->request == transaction->request_row) ||
                              (own_function && row->dir != DIR_REPLY) ||
                              (transaction->copies && row->marks & ROW_REFUSAL);
    bool sound = request->any_layout || copy || !(row->marks & (ROW_MALFORMED | ROW_MISMATCH));

    if (row_ok(row) && !replies)
        return false;
    if (is_from_gateway(transaction, row)) {
        transaction->answer->gateway_code = modbus_refusal_code(row);
        transaction->hopeless = true;
    } else if (row_ok(row) && sound) {
        keep_answer(transaction->answer, row);
        transaction->answer->in_progress = standard_exception(transaction, row) == MODBUS_ACCEPTED;
        transaction->answer->unsure =
            copy && transaction->copies == 1 && transaction->echo == ECHO_UNKNOWN;
        transaction->outcome = row->marks & ROW_REFUSAL ? REFUSED : ANSWERED;
        transaction->answers[station_slot(row->station)] = true;
        transaction->replies++;
    } else {
        note_damage(transaction, row);
    }
    job_show_row(transaction->job, request, row);
    return true;
}

static void hear_outside(struct transaction *transaction, const struct row *row, int64_t now_ns)
{
    struct pending_reply *pending =
        row_ok(row) ? find_pending(transaction, station_slot(row->station), row->fc, now_ns) : NULL;
    bool recent = now_ns - transaction->sent_ns < OURS_FOR_NS;
    bool asks = row_ok(row) && row->dir == DIR_REQUEST;

    /* A late confirmation, an nhr-ws5x's refusal and an echo all look like requests. */
    if (asks && (recent || pending) && station_slot(row->station) != ADDR_VC26H)
        asks = !layout_is_refusal(row->pdu, row->pdu_length) &&
               !(pending && (!layout_is_standard(row->fc) || row->fc == MODBUS_WRITE_REGISTER ||
                             row->fc == MODBUS_WRITE_COIL));
    if (pending && !asks && row->dir != DIR_ECHO) {
        pending->count--;
        transaction->answers[station_slot(row->station)] |= !is_from_gateway(transaction, row);
    } else if (asks || !recent || row->request == transaction->other_row) {
        transaction->other_row = asks ? row->n : transaction->other_row;
        other_masters_hear(&transaction->other_masters, row, now_ns);
    } else if (row_ok(row) && row->fc == transaction->request.fc &&
               station_slot(row->station) != transaction->request.addr &&
               !is_from_gateway(transaction, row)) {
        transaction->stranger = station_slot(row->station);
    }
}

static void hear_row(void *context, const struct row *row)
{
    struct transaction *transaction = context;
    int64_t read_ns = row->frame.spans[row->frame.span_count - 1].time_ns;

    transaction->framed_ns = read_ns;
    if (row->frame.side == SIDE_OURS) {
        transaction->request_row = row->n;
        transaction->sent_ns = read_ns;
        if (transaction->job)
            job_show_row(transaction->job, &transaction->request, row);
    } else if (!transaction->job || !transaction->request_row ||
               !hear_in_exchange(transaction, row)) {
        hear_outside(transaction, row, read_ns);
    }
}

struct transaction *transaction_new(struct live *live)
{
    struct transaction *transaction = xcalloc(1, sizeof(*transaction));

    transaction->live = live;
    transaction->since_ns = clock_now_ns();
    transaction->other_row = UINT64_MAX;
    live_lock(live);
    pipeline_listen(live_pipeline(live), hear_row, transaction);
    live_unlock(live);
    return transaction;
}

void transaction_free(struct transaction *transaction)
{
    live_lock(transaction->live);
    pipeline_unlisten(live_pipeline(transaction->live), hear_row, transaction);
    live_unlock(transaction->live);
    free(transaction);
}

void transaction_forget(struct transaction *transaction)
{
    live_lock(transaction->live);
    memset(transaction->answers, 0, sizeof(transaction->answers));
    memset(transaction->pending_replies, 0, sizeof(transaction->pending_replies));
    live_unlock(transaction->live);
}

static bool wait_for_pending(struct job *job, const struct request *request)
{
    struct transaction *transaction = job->transaction;
    const struct pending_reply *pending;

    live_lock(transaction->live);
    while ((pending = find_pending(transaction, request->addr, request->fc, clock_now_ns())) &&
           job_wait(job, pending->quiet_until_ns))
        continue;
    live_unlock(transaction->live);
    return job->state == JOB_RUNNING;
}

/* If this is the answer that was owed, ours may be right behind it; and so may a twin's. */
static int64_t second_answer_ns(const struct transaction *transaction, bool reply_pending)
{
    if (transaction->replies > 1)
        return 0;
    if (reply_pending || transaction->company[transaction->request.addr] == TWINS)
        return LINGER_NS;
    return transaction->company[transaction->request.addr] == UNMET ? TWIN_NS : 0;
}

/* A reply that has begun may run past the deadline, for as long as the longest frame takes. */
static int64_t listen_until_ns(const struct transaction *transaction, int64_t deadline_ns,
                               bool reply_pending)
{
    int64_t char_ns = transaction_char_ns(transaction);
    int64_t limit_ns = deadline_ns + FRAME_MAX * char_ns + FRAMED_NS;
    int64_t byte_ns = live_last_byte_ns(transaction->live);
    int64_t ended_ns = byte_ns + 4 * char_ns;

    if (transaction->outcome < DAMAGED && !transaction->answer->unsure) {
        int64_t more_ns = second_answer_ns(transaction, reply_pending);

        return more_ns ? MIN(ended_ns + more_ns, limit_ns) : 0;
    }
    if (transaction->outcome == SILENT && transaction->answer->gateway_code)
        return 0;
    int64_t until_ns = transaction->hopeless ? MIN(ended_ns + LINGER_NS, deadline_ns) : deadline_ns;
    if (byte_ns <= transaction->framed_ns)
        return until_ns;
    return MAX(until_ns, MIN(ended_ns + (transaction->strays ? LINGER_NS : FRAMED_NS), limit_ns));
}

static void await_answer(struct job *job, int64_t deadline_ns, bool reply_pending)
{
    int64_t until_ns;

    while (job->state == JOB_RUNNING &&
           clock_now_ns() <
               (until_ns = listen_until_ns(job->transaction, deadline_ns, reply_pending)))
        job_wait(job, until_ns);
}

static struct pending_reply *oldest_pending(struct transaction *transaction)
{
    struct pending_reply *stalest = transaction->pending_replies;

    for (struct pending_reply *pending = transaction->pending_replies;
         pending < transaction->pending_replies + PENDING_REPLIES_MAX; pending++)
        if (!pending->count ||
            (stalest->count && pending->quiet_until_ns < stalest->quiet_until_ns))
            stalest = pending;
    return stalest;
}

/* Returns whether the answer could be the one that was owed for another request. */
static bool update_pending(struct transaction *transaction, int64_t timeout_ns)
{
    const struct request *request = &transaction->request;
    int64_t now_ns = clock_now_ns();
    struct pending_reply *pending = find_pending(transaction, request->addr, request->fc, now_ns);

    if (transaction->outcome >= DAMAGED && !transaction->hopeless) {
        if (!pending)
            *(pending = oldest_pending(transaction)) =
                (struct pending_reply){.request = *request, .sent_ns = transaction->sent_ns};
        pending->mixed |= !is_copy(&pending->request, request->bytes, request->length);
        pending->count++;
        pending->quiet_until_ns = now_ns + MAX(QUARANTINE_NS, timeout_ns);
        return false;
    }
    if (!pending || transaction->outcome >= DAMAGED)
        return false;
    if (transaction->replies > pending->count) {
        pending->count = 0;
        return false;
    }

    /* If it was the late one, the device is that slow, and its answer to this is still to come. */
    pending->quiet_until_ns =
        transaction->sent_ns + MIN(now_ns - pending->sent_ns, SLOWEST_NS) * 5 / 4;
    pending->written_off = true;
    return pending->mixed || !is_copy(&pending->request, request->bytes, request->length);
}

/* What an exchange that nothing else could have confused has shown of the device's address. */
static void note_company(struct job *job)
{
    struct transaction *transaction = job->transaction;
    int addr = transaction->request.addr;

    if (transaction->replies > 1 && transaction->company[addr] != TWINS && addr != ADDR_VC26H)
        job_warn(job, "warning: one request got two answers, so two devices may share address %d",
                 addr);
    if (transaction->replies > 1)
        transaction->company[addr] = TWINS;
    else if (transaction->replies && transaction->company[addr] == UNMET)
        transaction->company[addr] = ALONE;
}

enum outcome transaction_exchange(struct job *job, const struct request *request,
                                  int64_t timeout_ns, bool *doubtful)
{
    struct transaction *transaction = job->transaction;
    struct error error;

    if (!wait_for_pending(job, request) || !transaction_await_turn(job, request))
        return ABORTED;

    live_lock(transaction->live);
    transaction->job = job;
    transaction->request = *request;
    transaction->answer = &job->answer;
    transaction->outcome = SILENT;
    transaction->stranger = ADDR_NONE;
    transaction->request_row = transaction->copies = transaction->replies = 0;
    transaction->hopeless = job->answer.unsure = job->answer.in_progress = false;
    job->answer.gateway_code = 0;
    live_unlock(transaction->live);

    /* Repeats outlast an unplug. */
    if (!live_transmit(transaction->live, request->bytes, request->length, &error))
        job_end(job, job->repeating ? JOB_DENIED : JOB_FAILED, "%s", error.text);

    live_lock(transaction->live);
    int64_t now_ns = clock_now_ns();
    int64_t reply_ns = (int64_t)request->reply_length * transaction_char_ns(transaction);
    job->round_ns = job->round_ns ? job->round_ns : now_ns;
    struct pending_reply *pending = find_pending(transaction, request->addr, request->fc, now_ns);
    if (pending && pending->written_off)
        pending->count = 0;
    if (request->broadcast) {
        while (job_wait(job, now_ns + TURNAROUND_NS))
            continue;
    } else if (job->state == JOB_RUNNING) {
        bool reply_pending = pending && pending->count;

        await_answer(job, now_ns + timeout_ns + request->slow_ns + reply_ns, reply_pending);
        if (!reply_pending && !is_answered_in_kind(request))
            note_company(job);
        *doubtful = update_pending(transaction, timeout_ns);
    }
    transaction->strays &= transaction->outcome == SILENT;
    if (job->state == JOB_RUNNING && !is_answered_in_kind(request) &&
        (transaction->copies || transaction->outcome != DAMAGED))
        transaction->echo = transaction->copies ? ECHO_HEARD : ECHO_NONE;
    transaction->job = NULL;
    enum outcome outcome = job->state == JOB_RUNNING ? transaction->outcome : ABORTED;
    live_unlock(transaction->live);
    return outcome;
}
