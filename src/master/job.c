/* The life of a job: its ending, its waits, its questions and its repeats. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tap485/base/alloc.h"
#include "tap485/device/slots.h"
#include "tap485/master/job_parts.h"

/* A port that has gone fails at once, and must not be asked in a tight loop. */
#define REST_NS (50 * NS_PER_MS)

/* Formats the calling function's arguments into an array, printably. */
#define FORMAT_INTO(array, format)                          \
    do {                                                    \
        va_list arguments;                                  \
        va_start(arguments, format);                        \
        vsnprintf(array, sizeof(array), format, arguments); \
        va_end(arguments);                                  \
        string_make_printable(array);                       \
    } while (0)

bool job_end(struct job *job, enum job_state state, const char *format, ...)
{
    struct error message;

    FORMAT_INTO(message.text, format);
    if (job->state == JOB_RUNNING) {
        job->state = state;
        job->message = message;
    }
    return job->state == JOB_DONE;
}

void job_warn(struct job *job, const char *format, ...)
{
    struct error message;

    FORMAT_INTO(message.text, format);
    if (job->host->warn)
        job->host->warn(job->host->context, message.text);
}

void job_progress(struct job *job, uint64_t done, uint64_t total, const char *format, ...)
{
    struct error message;

    FORMAT_INTO(message.text, format);
    if (job->host->progress)
        job->host->progress(job->host->context, message.text, done, total);
}

static bool is_running(struct job *job)
{
    const struct live_status *status = live_status(job->transaction->live);

    if (status->interrupted || (job->host->cancelled && *job->host->cancelled))
        job_end(job, JOB_CANCELLED, "cancelled");
    else if (status->state == LIVE_ENDED)
        job_end(job, JOB_FAILED, "%s has closed", status->name);
    return job->state == JOB_RUNNING;
}

bool job_wait(struct job *job, int64_t deadline_ns)
{
    return is_running(job) && clock_now_ns() < deadline_ns &&
           live_wait(job->transaction->live, deadline_ns) && is_running(job);
}

bool job_sleep_until(struct job *job, int64_t deadline_ns)
{
    live_lock(job->transaction->live);
    while (job_wait(job, deadline_ns))
        continue;
    live_unlock(job->transaction->live);
    return job->state == JOB_RUNNING;
}

void job_find_profile(struct job *job)
{
    const char *reason = NULL;
    int addr = job->order->addr;

    live_lock(job->transaction->live);
    job->devices = pipeline_devices(live_pipeline(job->transaction->live));
    job->profile =
        addr == ADDR_NONE ? NULL : devices_profile(job->devices, slot_station(job->devices, addr));
    job->guessed = job->profile &&
                   devices_name(job->devices, slot_station(job->devices, addr), &reason) && reason;
    live_unlock(job->transaction->live);
}

/* ---- Questions ---- */

void question_title(struct question *question, const char *format, ...)
{
    FORMAT_INTO(question->title, format);
}

/* What does not fit gives way to what comes later, and dangers come last. */
static void add_warning(struct question *question, const char *warning)
{
    for (size_t i = 0; i < question->warning_count; i++)
        if (strcmp(question->warnings[i], warning) == 0)
            return;
    if (question->warning_count < MASTER_WARNINGS_MAX)
        memcpy(question->warnings[question->warning_count++], warning, strlen(warning) + 1);
    else
        snprintf(question->warnings[MASTER_WARNINGS_MAX - 1], MASTER_TEXT_SIZE,
                 "%.200s; and there are more warnings than can be listed", warning);
}

void question_warn(struct question *question, const char *format, ...)
{
    char warning[MASTER_TEXT_SIZE];

    FORMAT_INTO(warning, format);
    add_warning(question, warning);
}

void question_danger(struct question *question, const char *format, ...)
{
    char warning[MASTER_TEXT_SIZE];

    FORMAT_INTO(warning, format);
    add_warning(question, warning);
    question->kind = QUESTION_TYPED;
    snprintf(question->word, sizeof(question->word), "yes");
}

void question_bytes(struct question *question, const struct request *request)
{
    enum { SHOWN_MAX = 64 };
    struct text hex = {0};

    text_hex(&hex, request->bytes, MIN(request->length, SHOWN_MAX), ' ');
    snprintf(question->bytes, sizeof(question->bytes), "%s%s", text_string(&hex),
             request->length > SHOWN_MAX ? " ..." : "");
    text_free(&hex);
}

bool job_ask(struct job *job, const struct question *question, char answer[MASTER_TEXT_SIZE])
{
    return job->host->ask(job->host->context, question, answer) ||
           job_end(job, JOB_CANCELLED, "cancelled, and not sent");
}

bool job_confirm(struct job *job, const struct question *question)
{
    char answer[MASTER_TEXT_SIZE];

    if (job->host->ask)
        return job_ask(job, question, answer);
    if (question->kind == QUESTION_TYPED && !job->order->force)
        return job_end(job, JOB_FAILED, "%s, so nothing was done (add --force if you mean it)",
                       question->warnings[question->warning_count - 1]);
    for (size_t i = 0; i < question->warning_count; i++)
        job_warn(job, "warning: %s", question->warnings[i]);
    return true;
}

bool job_confirm_device(struct job *job)
{
    struct question question = {.kind = QUESTION_YES_NO};
    char answer[MASTER_TEXT_SIZE];
    int addr = job->order->addr;
    struct error error;

    if (job->profile && !job->guessed)
        return true;
    if (!job->profile && job->host->ask)
        return job_end(job, JOB_FAILED, "device %d has no profile (name it in the Devices view)",
                       addr);
    if (!job->host->ask)
        return job_end(job, JOB_FAILED,
                       "%s never rests on a guess: say what the device is, as in --device %d=%s",
                       job->order->verb == VERB_WRITE ? "a write by name"
                                                      : "selecting a bank is a write, which",
                       addr,
                       job->profile ? job->profile->name : "NAME ('tap485 profiles' lists them)");

    question_title(&question, "Is device %d really the model %s?", addr, job->profile->name);
    question_warn(&question, "so far that is a guess from its traffic, and no write rests on a "
                             "guess. Check its label: going on names it so");
    if (!job_ask(job, &question, answer))
        return false;
    live_lock(job->transaction->live);
    bool named =
        devices_assign(job->devices, slot_station(job->devices, addr), job->profile->name, &error);
    live_unlock(job->transaction->live);
    job->guessed = false;
    return named || job_end(job, JOB_FAILED, "%s", error.text);
}

/* ---- Running ---- */

static void run_once(struct job *job)
{
    static bool (*const kinds[VERB_COUNT])(struct job *) = {
        [VERB_READ] = job_read, [VERB_POLL] = job_read, [VERB_WRITE] = job_write,
        [VERB_SEND] = job_send, [VERB_SCAN] = job_scan, [VERB_LOGS] = job_logs,
    };
    const struct order *order = job->order;

    job->state = JOB_RUNNING;
    job_find_profile(job);
    kinds[order->verb == VERB_POLL && order->addr == ADDR_VC26H ? VERB_SEND : order->verb](job);
}

/* A round that the bus denies is told of, and the next one follows. Ctrl-C is the usual end. */
static void run_rounds(struct job *job)
{
    const struct order *order = job->order;
    int64_t every_ns = order->every_ns == ORDER_UNSET ? NS_PER_S : order->every_ns;
    int64_t rounds = order->repeat > 0 ? order->repeat : INT64_MAX;
    int64_t due_ns = 0, done = 0, denied = 0;

    while (job_sleep_until(job, due_ns)) {
        job->round_ns = 0;
        run_once(job);
        if (job->state != JOB_DONE && (job->state != JOB_DENIED || !job->round_ns))
            break;
        denied += job->state == JOB_DENIED;
        int64_t rest_ns = job->state == JOB_DENIED ? REST_NS : 0;
        if (job->state == JOB_DENIED)
            job_warn(job, "%s", job->message.text);
        job->state = JOB_RUNNING;
        job->repeating = true;
        if (++done == rounds)
            break;
        due_ns = MAX((due_ns ? due_ns : job->round_ns) + every_ns, clock_now_ns() + rest_ns);
    }
    if (job->state == JOB_CANCELLED && done)
        job->state = JOB_RUNNING;
    job_end(job, denied ? JOB_DENIED : JOB_DONE, "%" PRId64 " of %" PRId64 " rounds were answered",
            done - denied, done);
}

struct job *job_new(struct transaction *transaction, const struct order *order,
                    const struct job_host *host)
{
    struct job *job = xcalloc(1, sizeof(*job));

    job->transaction = transaction;
    job->order = order;
    job->host = host;
    job->state = JOB_RUNNING;
    job->repeating = order->agreed;
    return job;
}

enum job_state job_finish(struct job *job, struct error *message)
{
    enum job_state state = job->state;

    *message = job->message;
    decoded_free(&job->decoded);
    text_free(&job->lines);
    free(job);
    return state;
}

enum job_state job_run(struct transaction *transaction, const struct order *order,
                       const struct job_host *host, struct error *message)
{
    struct job *job = job_new(transaction, order, host);
    bool repeats =
        order->repeat == ORDER_UNSET ? order->every_ns != ORDER_UNSET : order->repeat != 1;

    if (repeats && order->verb != VERB_POLL)
        run_rounds(job);
    else
        run_once(job);
    return job_finish(job, message);
}
