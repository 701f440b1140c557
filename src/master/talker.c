/*
 * An RTU reply does not say which request it answers. So a request that timed out is kept as a
 * debt, and nothing that could be confused with it is sent while the debt is fresh.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "jobs.h"
#include "tap485/alloc.h"
#include "tap485/layout.h"

#define QUARANTINE_NS NS_PER_S
#define DEBT_LIFE_NS (15 * NS_PER_S)
#define SLOWEST_NS (5 * NS_PER_S)
#define LINGER_NS (150 * NS_PER_MS)     /* for the next byte or frame of something under way */
#define TURNAROUND_NS (200 * NS_PER_MS) /* after a broadcast, as the serial-line guide advises */
#define FRAMED_NS ((PIPELINE_TICK_LAST_MS + 100) * NS_PER_MS) /* by then any byte is in a row */
#define TWIN_NS (30 * NS_PER_MS) /* after a device's first answer, for a second */
#define OURS_FOR_NS (3 * NS_PER_S)

int64_t talker_char_ns(const struct talker *talker)
{
    int64_t char_ns = line_char_ns(pipeline_line(live_pipeline(talker->live)));

    return char_ns ? char_ns : line_char_ns(&LINE_8N1(9600));
}

static bool is_copy(const struct request *request, const uint8_t *bytes, size_t length)
{
    return request->length == length && memcmp(request->bytes, bytes, length) == 0;
}

static struct debt *find_debt(struct talker *talker, int addr, int fc, int64_t now_ns)
{
    for (struct debt *debt = talker->debts; debt < talker->debts + DEBTS_MAX; debt++)
        if (debt->count && debt->request.addr == addr && debt->request.fc == fc &&
            now_ns < debt->quiet_until_ns + DEBT_LIFE_NS)
            return debt;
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

static void note_damage(struct talker *talker, const struct row *row)
{
    char problems[ROW_PROBLEMS_MAX][ROW_PROBLEM_SIZE] = {"unreadable"};
    bool linked = row->request == talker->request_row;

    talker->strays |= row->damage == DAMAGE_STRAY;
    if (talker->outcome < DAMAGED || row->damage == DAMAGE_STRAY ||
        (!linked && row->frame.length < RTU_MIN))
        return;
    row_problems(row, problems);
    memcpy(talker->answer->problem, problems[0], ROW_PROBLEM_SIZE);
    talker->outcome = DAMAGED;
    talker->hopeless |= linked && !row_ok(row) && row->damage != DAMAGE_UNKNOWN &&
                        2 * row->frame.length >= talker->request.reply_length;
}

/* A row's exception code, or 0 if it has none or the device's profile gives it another meaning. */
static int standard_exception(const struct talker *talker, const struct row *row)
{
    if (!row_ok(row) || !(row->marks & ROW_REFUSAL) || row->addr == ADDR_VC26H ||
        modbus_refusal_size(row) != 1)
        return 0;
    const struct profile *profile =
        devices_profile(pipeline_devices(live_pipeline(talker->live)), row->addr);
    int code = modbus_refusal_code(row);

    /* The nhr-ws5x's own codes are those of its FF FF reply. */
    return profile && profile->vendor != VENDOR_NHR_WS5X && code_find(profile->exceptions, code)
               ? 0
               : code;
}

static bool is_from_gateway(const struct talker *talker, const struct row *row)
{
    int code = standard_exception(talker, row);

    return code == GATEWAY_NO_PATH || code == GATEWAY_NO_ANSWER;
}

/* False if the row is no part of the exchange. */
static bool hear_in_exchange(struct talker *talker, const struct row *row)
{
    const struct request *request = &talker->request;
    bool copy = is_copy(request, row->frame.bytes, row->frame.length);

    if (copy && ++talker->copies == 1 &&
        (talker->echo == ECHO_HEARD || !is_answered_in_kind(request)))
        return true;
    if (row_ok(row) && (row->addr != request->addr || row->fc != request->fc))
        return false;

    /* The pairing cannot tell the direction of a maker's own function as surely as we can. */
    bool own_function = request->addr != ADDR_VC26H && !layout_is_standard(request->fc);
    bool replies = copy ? is_answered_in_kind(request)
                        : (row->dir == DIR_REPLY && row->request == talker->request_row) ||
                              (own_function && row->dir != DIR_REPLY) ||
                              (talker->copies && row->marks & ROW_REFUSAL);
    bool sound = request->any_layout || copy || !(row->marks & (ROW_MALFORMED | ROW_MISMATCH));

    if (row_ok(row) && !replies)
        return false;
    if (is_from_gateway(talker, row)) {
        talker->answer->gateway_code = modbus_refusal_code(row);
        talker->hopeless = true;
    } else if (row_ok(row) && sound) {
        keep_answer(talker->answer, row);
        talker->answer->in_progress = standard_exception(talker, row) == MODBUS_ACCEPTED;
        talker->answer->unsure = copy && talker->copies == 1 && talker->echo == ECHO_UNKNOWN;
        talker->outcome = row->marks & ROW_REFUSAL ? REFUSED : ANSWERED;
        talker->answers[row->addr] = true;
        talker->replies++;
    } else {
        note_damage(talker, row);
    }
    job_show_row(talker->job, request, row);
    return true;
}

static void hear_outside(struct talker *talker, const struct row *row, int64_t now_ns)
{
    struct debt *debt = row_ok(row) ? find_debt(talker, row->addr, row->fc, now_ns) : NULL;
    bool recent = now_ns - talker->sent_ns < OURS_FOR_NS;
    bool asks = row_ok(row) && row->dir == DIR_REQUEST;

    /* A late confirmation, an nhr-ws5x's refusal and an echo all look like requests. */
    if (asks && (recent || debt) && row->addr != ADDR_VC26H)
        asks = !layout_is_refusal(row->pdu, row->pdu_length) &&
               !(debt && (!layout_is_standard(row->fc) || row->fc == MODBUS_WRITE_REGISTER ||
                          row->fc == MODBUS_WRITE_COIL));
    if (debt && !asks && row->dir != DIR_ECHO) {
        debt->count--;
        talker->answers[row->addr] |= !is_from_gateway(talker, row);
    } else if (asks || !recent || row->request == talker->other_row) {
        talker->other_row = asks ? row->n : talker->other_row;
        others_hear(&talker->others, row, now_ns);
    } else if (row_ok(row) && row->fc == talker->request.fc && row->addr != talker->request.addr &&
               !is_from_gateway(talker, row)) {
        talker->stranger = row->addr;
    }
}

static void hear_row(void *context, const struct row *row)
{
    struct talker *talker = context;
    int64_t read_ns = row->frame.spans[row->frame.span_count - 1].time_ns;

    talker->framed_ns = read_ns;
    if (row->frame.side == SIDE_OURS) {
        talker->request_row = row->n;
        talker->sent_ns = read_ns;
        if (talker->job)
            job_show_row(talker->job, &talker->request, row);
    } else if (!talker->job || !talker->request_row || !hear_in_exchange(talker, row)) {
        hear_outside(talker, row, read_ns);
    }
}

struct talker *talker_new(struct live *live)
{
    struct talker *talker = xcalloc(1, sizeof(*talker));

    talker->live = live;
    talker->since_ns = clock_now_ns();
    talker->other_row = UINT64_MAX;
    live_lock(live);
    pipeline_listen(live_pipeline(live), hear_row, talker);
    live_unlock(live);
    return talker;
}

void talker_free(struct talker *talker)
{
    live_lock(talker->live);
    pipeline_unlisten(live_pipeline(talker->live), hear_row, talker);
    live_unlock(talker->live);
    free(talker);
}

void talker_forget(struct talker *talker)
{
    live_lock(talker->live);
    memset(talker->answers, 0, sizeof(talker->answers));
    memset(talker->debts, 0, sizeof(talker->debts));
    live_unlock(talker->live);
}

static bool wait_out_debt(struct job *job, const struct request *request)
{
    struct talker *talker = job->talker;
    const struct debt *debt;

    live_lock(talker->live);
    while ((debt = find_debt(talker, request->addr, request->fc, clock_now_ns())) &&
           job_wait(job, debt->quiet_until_ns))
        continue;
    live_unlock(talker->live);
    return job->state == JOB_RUNNING;
}

/* If this is the answer that was owed, ours may be right behind it; and so may a twin's. */
static int64_t second_answer_ns(const struct talker *talker, bool in_debt)
{
    if (talker->replies > 1)
        return 0;
    if (in_debt || talker->company[talker->request.addr] == TWINS)
        return LINGER_NS;
    return talker->company[talker->request.addr] == UNMET ? TWIN_NS : 0;
}

/* A reply that has begun may run past the deadline, for as long as the longest frame takes. */
static int64_t listen_until_ns(const struct talker *talker, int64_t deadline_ns, bool in_debt)
{
    int64_t char_ns = talker_char_ns(talker);
    int64_t limit_ns = deadline_ns + FRAME_MAX * char_ns + FRAMED_NS;
    int64_t byte_ns = live_last_byte_ns(talker->live);
    int64_t ended_ns = byte_ns + 4 * char_ns;

    if (talker->outcome < DAMAGED && !talker->answer->unsure) {
        int64_t more_ns = second_answer_ns(talker, in_debt);

        return more_ns ? MIN(ended_ns + more_ns, limit_ns) : 0;
    }
    if (talker->outcome == SILENT && talker->answer->gateway_code)
        return 0;
    int64_t until_ns = talker->hopeless ? MIN(ended_ns + LINGER_NS, deadline_ns) : deadline_ns;
    if (byte_ns <= talker->framed_ns)
        return until_ns;
    return MAX(until_ns, MIN(ended_ns + (talker->strays ? LINGER_NS : FRAMED_NS), limit_ns));
}

static void await_answer(struct job *job, int64_t deadline_ns, bool in_debt)
{
    int64_t until_ns;

    while (job->state == JOB_RUNNING &&
           clock_now_ns() < (until_ns = listen_until_ns(job->talker, deadline_ns, in_debt)))
        job_wait(job, until_ns);
}

static struct debt *stalest_debt(struct talker *talker)
{
    struct debt *stalest = talker->debts;

    for (struct debt *debt = talker->debts; debt < talker->debts + DEBTS_MAX; debt++)
        if (!debt->count || (stalest->count && debt->quiet_until_ns < stalest->quiet_until_ns))
            stalest = debt;
    return stalest;
}

/* Returns whether the answer could be the one that was owed for another request. */
static bool settle_debts(struct talker *talker, int64_t timeout_ns)
{
    const struct request *request = &talker->request;
    int64_t now_ns = clock_now_ns();
    struct debt *debt = find_debt(talker, request->addr, request->fc, now_ns);

    if (talker->outcome >= DAMAGED && !talker->hopeless) {
        if (!debt)
            *(debt = stalest_debt(talker)) =
                (struct debt){.request = *request, .sent_ns = talker->sent_ns};
        debt->mixed |= !is_copy(&debt->request, request->bytes, request->length);
        debt->count++;
        debt->quiet_until_ns = now_ns + MAX(QUARANTINE_NS, timeout_ns);
        return false;
    }
    if (!debt || talker->outcome >= DAMAGED)
        return false;
    if (talker->replies > debt->count) {
        debt->count = 0;
        return false;
    }

    /* If it was the late one, the device is that slow, and its answer to this is still to come. */
    debt->quiet_until_ns = talker->sent_ns + MIN(now_ns - debt->sent_ns, SLOWEST_NS) * 5 / 4;
    debt->written_off = true;
    return debt->mixed || !is_copy(&debt->request, request->bytes, request->length);
}

/* What an exchange that nothing else could have confused has shown of the device's address. */
static void note_company(struct job *job)
{
    struct talker *talker = job->talker;
    int addr = talker->request.addr;

    if (talker->replies > 1 && talker->company[addr] != TWINS && addr != ADDR_VC26H)
        job_warn(job, "warning: one request got two answers, so two devices may share address %d",
                 addr);
    if (talker->replies > 1)
        talker->company[addr] = TWINS;
    else if (talker->replies && talker->company[addr] == UNMET)
        talker->company[addr] = ALONE;
}

enum outcome talker_exchange(struct job *job, const struct request *request, int64_t timeout_ns,
                             bool *doubtful)
{
    struct talker *talker = job->talker;
    struct error error;

    if (!wait_out_debt(job, request) || !talker_await_turn(job, request))
        return ABORTED;

    live_lock(talker->live);
    talker->job = job;
    talker->request = *request;
    talker->answer = &job->answer;
    talker->outcome = SILENT;
    talker->stranger = ADDR_NONE;
    talker->request_row = talker->copies = talker->replies = 0;
    talker->hopeless = job->answer.unsure = job->answer.in_progress = false;
    job->answer.gateway_code = 0;
    live_unlock(talker->live);

    /* Repeats outlast an unplug. */
    if (!live_transmit(talker->live, request->bytes, request->length, &error))
        job_end(job, job->repeating ? JOB_DENIED : JOB_FAILED, "%s", error.text);

    live_lock(talker->live);
    int64_t now_ns = clock_now_ns();
    int64_t reply_ns = (int64_t)request->reply_length * talker_char_ns(talker);
    job->round_ns = job->round_ns ? job->round_ns : now_ns;
    struct debt *debt = find_debt(talker, request->addr, request->fc, now_ns);
    if (debt && debt->written_off)
        debt->count = 0;
    if (request->broadcast) {
        while (job_wait(job, now_ns + TURNAROUND_NS))
            continue;
    } else if (job->state == JOB_RUNNING) {
        bool in_debt = debt && debt->count;

        await_answer(job, now_ns + timeout_ns + request->slow_ns + reply_ns, in_debt);
        if (!in_debt && !is_answered_in_kind(request))
            note_company(job);
        *doubtful = settle_debts(talker, timeout_ns);
    }
    talker->strays &= talker->outcome == SILENT;
    if (job->state == JOB_RUNNING && !is_answered_in_kind(request) &&
        (talker->copies || talker->outcome != DAMAGED))
        talker->echo = talker->copies ? ECHO_HEARD : ECHO_NONE;
    talker->job = NULL;
    enum outcome outcome = job->state == JOB_RUNNING ? talker->outcome : ABORTED;
    live_unlock(talker->live);
    return outcome;
}
