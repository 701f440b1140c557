/* Threads, and the ways that they wait for each other. Deadlines are by clock_now_ns. */
#ifndef TAP485_BASE_THREAD_H
#define TAP485_BASE_THREAD_H

#include <poll.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#define NO_DEADLINE INT64_MAX

/* The new thread takes no signals. Like memory, threads and descriptors running out aborts. */
pthread_t thread_start(const char *name, void *(*body)(void *), void *context);

/* A condition whose waits ignore steps of the wall clock. The wait is false at the deadline. */
void condition_init(pthread_cond_t *condition);
bool condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline_ns);

/* As poll, with a deadline. */
int poll_until(struct pollfd *fds, size_t count, int64_t deadline_ns);
void sleep_until(int64_t deadline_ns);

/* A timer is a descriptor that is readable from its deadline until it is set again. */
int timer_open(void);
void timer_set(int timer, int64_t deadline_ns);

/* A flag is a descriptor that is readable while raised. A signal handler may raise one. */
int flag_open(void);
void flag_raise(int flag);
void flag_lower(int flag);

#endif
