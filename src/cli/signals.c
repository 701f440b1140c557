/* Signals belong to the process, so this is the one place that keeps state in statics. */
#include "run.h"

#include <errno.h>
#include <signal.h>
#include <sys/signalfd.h>

#include "tap485/base/alloc.h"
#include "tap485/base/thread.h"

/*
 * timeout(1) and a dying shell each send their signal twice, which must not count as a second
 * Ctrl-C.
 */
#define SAME_SIGNAL_NS NS_PER_S

static int interrupt_flag = -1;
static atomic_bool interrupted;
static int64_t first_signal_ns;
static struct suspension suspension;

void signals_interrupt(void)
{
    interrupted = true;
    flag_raise(interrupt_flag);
}

static void take_signal(int number)
{
    int saved_errno = errno;
    int64_t now_ns = clock_now_ns();

    if (!first_signal_ns) {
        first_signal_ns = now_ns;
    } else if (now_ns - first_signal_ns > SAME_SIGNAL_NS) {
        signal(number, SIG_DFL);
        raise(number);
    }
    signals_interrupt();
    errno = saved_errno;
}

void signals_catch(bool caught)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = caught ? take_signal : SIG_DFL}, before;

    if (interrupt_flag < 0)
        interrupt_flag = flag_open();
    clock_now_ns(); /* only its first call is unsafe in a handler */
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        sigaction(numbers[i], NULL, &before);
        if (numbers[i] != SIGHUP || before.sa_handler != SIG_IGN) /* nohup is honoured */
            sigaction(numbers[i], &action, NULL);
    }

    /*
     * A closed pipe and a file at its size limit are errors of the write, and must not end the
     * program.
     */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

/* Notes the time, and then stops as if there were no handler. */
static void take_stop(int number)
{
    int saved_errno = errno;
    struct sigaction ours;

    suspension.since_ns = clock_now_ns();
    sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, &ours);
    raise(number);
    sigaction(number, &ours, NULL);
    errno = saved_errno;
}

/* A blocked SIGCONT still continues the program, and is pending before any thread runs again. */
const struct suspension *signals_watch_suspension(void)
{
    struct sigaction action = {.sa_handler = take_stop, .sa_flags = SA_RESTART | SA_NODEFER},
                     before;
    sigset_t resumed;

    sigemptyset(&resumed);
    sigaddset(&resumed, SIGCONT);
    pthread_sigmask(SIG_BLOCK, &resumed, NULL);
    suspension.resumed_fd = signalfd(-1, &resumed, SFD_NONBLOCK | SFD_CLOEXEC);
    if (sigaction(SIGTSTP, NULL, &before) == 0 && before.sa_handler != SIG_IGN)
        sigaction(SIGTSTP, &action, NULL);
    return &suspension;
}

bool cli_interrupted(void)
{
    return interrupted;
}

int cli_interrupt_fd(void)
{
    return interrupt_flag;
}
