#include "script.h"

#include <inttypes.h>
#include <unistd.h>

#define LOGGED_PROGRESS_NS (10 * NS_PER_S)

static void print_lines(void *context, const struct text *lines)
{
    cli_print(((struct script *)context)->cli, lines);
}

static void print_warning(void *context, const char *message)
{
    cli_say(((struct script *)context)->cli, "%s", message);
}

/* Where standard error is not a terminal, print a line now and then instead. */
static void print_progress(void *context, const char *message, uint64_t done, uint64_t total)
{
    struct script *script = context;
    void (*print)(struct cli *, const char *, ...) = cli_progress;

    if (!isatty(STDERR_FILENO)) {
        if (clock_now_ns() < script->progress_due_ns)
            return;
        script->progress_due_ns = clock_now_ns() + LOGGED_PROGRESS_NS;
        print = cli_say;
    }
    if (total)
        print(script->cli, "%3" PRIu64 "%%  %" PRIu64 " of %" PRIu64 "  %s", 100 * done / total,
              done, total, message);
    else
        print(script->cli, "%s", message);
}

void script_init(struct script *script, struct cli *cli)
{
    script->cli = cli;
    script->progress_due_ns = clock_now_ns() + LOGGED_PROGRESS_NS;
    script->host = (struct job_host){
        .progress = print_progress,
        .warn = print_warning,
        .print = run_records_to_output(cli) ? NULL : print_lines,
        .format = cli->format,
        .context = script,
    };
}

enum status script_status(enum job_state state)
{
    return state == JOB_DONE ? STATUS_DONE : state == JOB_FAILED ? STATUS_ERROR : STATUS_REFUSED;
}
