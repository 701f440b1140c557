/* Preloaded, this puts the wall clock an hour back once the file that CLOCK_STEP names exists. */
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    const char *path = getenv("CLOCK_STEP");
    int result = (int)syscall(SYS_clock_gettime, clock_id, tp);

    if (clock_id == CLOCK_REALTIME && path && access(path, F_OK) == 0)
        tp->tv_sec -= 3600;
    return result;
}
