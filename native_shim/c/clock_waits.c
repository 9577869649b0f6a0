/* The C library's sleeps and timed waits, on virtual time. */
#include "clock.h"

#include <errno.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <threads.h>
#include <unistd.h>

/* Repeats `call`, which waits for `wait.slice`, for as long as its `result` has only `timed_out`. */
#define WAIT(purpose, span, call, timed_out)         \
    ({                                               \
        Wait wait = begin_wait(purpose, span);       \
        long result;                                 \
        do                                           \
            result = (call);                         \
        while ((timed_out) && !wait_is_over(&wait)); \
        result;                                      \
    })
#define SLICE (&(struct timespec){wait.slice / SECOND, wait.slice % SECOND})
#define SLICE_END real_deadline(CLOCK_MONOTONIC, wait.slice, &(struct timespec){0})

static struct timespec *real_deadline(clockid_t clock, Nanoseconds span, struct timespec *deadline)
{
    *deadline = as_timespec(real_time(clock) + span);
    return deadline;
}

static bool is_valid(const struct timespec *time) { return time && time->tv_nsec >= 0 && time->tv_nsec < SECOND; }
static bool is_span(const struct timespec *time) { return is_valid(time) && time->tv_sec >= 0 && as_nanoseconds(time); }

/* Sleeps. */

EXPORT int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left)
{
    if (!is_virtual(clock) || !is_span(time))
        return REAL(clock_nanosleep)(clock, flags, time, left);
    Wait wait = begin_wait(SLEEP, flags & TIMER_ABSTIME ? time_until(time) : as_nanoseconds(time));
    int error;
    while (!(error = REAL(clock_nanosleep)(CLOCK_MONOTONIC, 0, SLICE, NULL)) && !wait_is_over(&wait))
        continue;
    if (error && left && !(flags & TIMER_ABSTIME))
        *left = as_timespec(time_left(&wait));
    return error;
}

EXPORT int nanosleep(const struct timespec *span, struct timespec *left)
{
    int error = clock_nanosleep(CLOCK_MONOTONIC, 0, span, left);
    return error ? errno = error, -1 : 0;
}

EXPORT int usleep(useconds_t span)
{
    return nanosleep(&(struct timespec){span / 1000000, span % 1000000 * 1000}, NULL);
}

EXPORT unsigned sleep(unsigned seconds)
{
    struct timespec span = {seconds};
    return nanosleep(&span, &span) ? span.tv_sec : 0;
}

EXPORT int thrd_sleep(const struct timespec *span, struct timespec *left)
{
    return !nanosleep(span, left) ? 0 : errno == EINTR ? -1 : -2;
}

/* Descriptors. */

EXPORT int ppoll(struct pollfd *files, nfds_t count, const struct timespec *span, const sigset_t *signals)
{
    if (!is_span(span))
        return REAL(ppoll)(files, count, span, signals);
    Purpose purpose = count ? FOR_DESCRIPTORS : SLEEP;
    return WAIT(purpose, as_nanoseconds(span), REAL(ppoll)(files, count, SLICE, signals), !result);
}

EXPORT int poll(struct pollfd *files, nfds_t count, int milliseconds)
{
    struct timespec span = as_timespec(milliseconds * MILLISECOND);
    return milliseconds > 0 ? ppoll(files, count, &span, NULL) : REAL(poll)(files, count, milliseconds);
}

EXPORT int __poll_chk(struct pollfd *files, nfds_t count, int span, size_t size) { return poll(files, count, span); }

EXPORT int __ppoll_chk(struct pollfd *files, nfds_t count, const struct timespec *span, const sigset_t *signals,
                       size_t size)
{
    return ppoll(files, count, span, signals);
}

EXPORT int pselect(int count, fd_set *reads, fd_set *writes, fd_set *errors, const struct timespec *span,
                   const sigset_t *signals)
{
    if (!is_span(span) || count < 0)
        return REAL(pselect)(count, reads, writes, errors, span, signals);
    fd_set *sets[] = {reads, writes, errors}, asked[3]; /* a slice that times out empties the sets */
    size_t size = count < FD_SETSIZE ? (count + 7) / 8 : sizeof(fd_set);
    for (int i = 0; i < 3; i++)
        if (sets[i])
            memcpy(&asked[i], sets[i], size);
    Wait wait = begin_wait(count ? FOR_DESCRIPTORS : SLEEP, as_nanoseconds(span));
    int ready;
    while (!(ready = REAL(pselect)(count, reads, writes, errors, SLICE, signals)) && !wait_is_over(&wait))
        for (int i = 0; i < 3; i++)
            if (sets[i])
                memcpy(sets[i], &asked[i], size);
    return ready;
}

EXPORT int select(int count, fd_set *reads, fd_set *writes, fd_set *errors, struct timeval *span)
{
    if (!span || span->tv_sec < 0 || span->tv_usec < 0)
        return REAL(select)(count, reads, writes, errors, span);
    struct timespec exact = {span->tv_sec + span->tv_usec / 1000000, span->tv_usec % 1000000 * 1000};
    int ready = pselect(count, reads, writes, errors, &exact, NULL);
    if (!ready)
        *span = (struct timeval){0};
    return ready;
}

EXPORT int epoll_pwait(int poller, struct epoll_event *events, int most, int milliseconds, const sigset_t *signals)
{
    if (milliseconds <= 0)
        return REAL(epoll_pwait)(poller, events, most, milliseconds, signals);
    return WAIT(FOR_DESCRIPTORS, milliseconds * MILLISECOND,
                REAL(epoll_pwait)(poller, events, most, (wait.slice + MILLISECOND - 1) / MILLISECOND, signals),
                !result);
}

EXPORT int epoll_wait(int poller, struct epoll_event *events, int most, int milliseconds)
{
    return epoll_pwait(poller, events, most, milliseconds, NULL);
}

/* Condition variables. A signal that comes between two slices would be lost, so signals are counted. */

static _Atomic uint32_t *signal_count(void *condition)
{
    static _Atomic uint32_t counts[4093];
    return &counts[(uintptr_t)condition % (sizeof counts / sizeof *counts)];
}

/* On x86-64 `dlsym` may find the version from before 2003. */
#define CURRENT(name)                                                                    \
    ({                                                                                   \
        static __typeof__(name) *found;                                                  \
        found ? found : (found = dlvsym(RTLD_NEXT, #name, "GLIBC_2.3.2") ?: REAL(name)); \
    })

EXPORT int pthread_cond_signal(pthread_cond_t *condition)
{
    ++*signal_count(condition);
    return CURRENT(pthread_cond_signal)(condition);
}

EXPORT int pthread_cond_broadcast(pthread_cond_t *condition)
{
    ++*signal_count(condition);
    return CURRENT(pthread_cond_broadcast)(condition);
}

EXPORT int pthread_cond_clockwait(pthread_cond_t *condition, pthread_mutex_t *mutex, clockid_t clock,
                                  const struct timespec *deadline)
{
    if (!is_valid(deadline))
        return EINVAL;
    uint32_t signals = *signal_count(condition);
    int error = WAIT(FOR_THREADS, time_until(deadline),
                     REAL(pthread_cond_clockwait)(condition, mutex, CLOCK_MONOTONIC, SLICE_END),
                     result == ETIMEDOUT && signals == *signal_count(condition));
    return error == ETIMEDOUT && signals != *signal_count(condition) ? 0 : error;
}

EXPORT int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex, const struct timespec *deadline)
{
    return pthread_cond_clockwait(condition, mutex, CLOCK_REALTIME, deadline);
}

static int c11_result(int error) { return !error ? thrd_success : error == ETIMEDOUT ? thrd_timedout : thrd_error; }

EXPORT int cnd_signal(cnd_t *condition) { return c11_result(pthread_cond_signal((void *)condition)); }
EXPORT int cnd_broadcast(cnd_t *condition) { return c11_result(pthread_cond_broadcast((void *)condition)); }

EXPORT int cnd_timedwait(cnd_t *condition, mtx_t *mutex, const struct timespec *deadline)
{
    return c11_result(pthread_cond_timedwait((void *)condition, (void *)mutex, deadline));
}

/* Semaphores and locks. */

#define TIMED_LOCK(on_clock, on_date, Lock, timed_out)                                                               \
    EXPORT int on_clock(Lock *lock, clockid_t clock, const struct timespec *deadline)                                \
    {                                                                                                                \
        if (!is_valid(deadline))                                                                                     \
            return REAL(on_clock)(lock, clock, deadline);                                                            \
        return WAIT(FOR_THREADS, time_until(deadline), REAL(on_clock)(lock, CLOCK_MONOTONIC, SLICE_END), timed_out); \
    }                                                                                                                \
    EXPORT int on_date(Lock *lock, const struct timespec *deadline) { return on_clock(lock, CLOCK_REALTIME, deadline); }

TIMED_LOCK(sem_clockwait, sem_timedwait, sem_t, result && errno == ETIMEDOUT)
TIMED_LOCK(pthread_mutex_clocklock, pthread_mutex_timedlock, pthread_mutex_t, result == ETIMEDOUT)
TIMED_LOCK(pthread_rwlock_clockrdlock, pthread_rwlock_timedrdlock, pthread_rwlock_t, result == ETIMEDOUT)
TIMED_LOCK(pthread_rwlock_clockwrlock, pthread_rwlock_timedwrlock, pthread_rwlock_t, result == ETIMEDOUT)

EXPORT int mtx_timedlock(mtx_t *mutex, const struct timespec *deadline)
{
    return c11_result(pthread_mutex_timedlock((void *)mutex, deadline));
}

/* Rust, GLib and libstdc++ wait on futexes themselves. */
EXPORT long syscall(long number, ...)
{
    long a[6];
    va_list arguments;
    va_start(arguments, number);
    for (int i = 0; i < 6; i++)
        a[i] = va_arg(arguments, long);
    va_end(arguments);
    int command = number == SYS_futex ? a[1] & FUTEX_CMD_MASK : -1, on_monotonic = a[1] & ~FUTEX_CLOCK_REALTIME;
    const struct timespec *time = (void *)a[3];
    bool relative = command == FUTEX_WAIT;
    if ((!relative && command != FUTEX_WAIT_BITSET) || !is_span(time))
        return REAL(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    return WAIT(FOR_THREADS, relative ? as_nanoseconds(time) : time_until(time),
                REAL(syscall)(number, a[0], on_monotonic, a[2], relative ? SLICE : SLICE_END, a[4], a[5]),
                result && errno == ETIMEDOUT);
}

/* These run in real time, so their deadlines are only translated. */

EXPORT int pthread_timedjoin_np(pthread_t other, void **result, const struct timespec *deadline)
{
    struct timespec real;
    deadline = is_valid(deadline) ? real_deadline(CLOCK_REALTIME, time_until(deadline), &real) : deadline;
    return REAL(pthread_timedjoin_np)(other, result, deadline);
}

static struct itimerspec from_now(const struct itimerspec *setting, bool absolute)
{
    struct itimerspec relative = *setting;
    if (absolute && is_span(&setting->it_value))
        relative.it_value = as_timespec(time_until(&setting->it_value) + 1); /* 0 would stop the timer */
    return relative;
}

EXPORT int timerfd_settime(int timer, int flags, const struct itimerspec *setting, struct itimerspec *old)
{
    struct itimerspec relative = from_now(setting, flags & TFD_TIMER_ABSTIME);
    return REAL(timerfd_settime)(timer, 0, &relative, old);
}

EXPORT int timer_settime(timer_t timer, int flags, const struct itimerspec *setting, struct itimerspec *old)
{
    struct itimerspec relative = from_now(setting, flags & TIMER_ABSTIME);
    return REAL(timer_settime)(timer, 0, &relative, old);
}
