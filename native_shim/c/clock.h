/* libpumice-clock.so, which `--fixed-fps` preloads: clock.c keeps the virtual time, and clock_waits.c waits on it. */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE /* its inline wrappers have the names that are defined here */
#include <dlfcn.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define EXPORT __attribute__((visibility("default")))

/* The C library's function. Other libraries' constructors may call before this one's would run. */
#define REAL(name) ({ static __typeof__(name) *found; found ? found : (found = dlsym(RTLD_NEXT, #name)); })

typedef int64_t Nanoseconds;
#define MILLISECOND ((Nanoseconds)1000000)
#define SECOND (1000 * MILLISECOND)
#define DAY (86400 * SECOND)

static inline struct timespec as_timespec(Nanoseconds time) { return (struct timespec){time / SECOND, time % SECOND}; }

static inline Nanoseconds as_nanoseconds(const struct timespec *time)
{
    const time_t most = 200 * 365 * (DAY / SECOND); /* "for ever" is often the largest number that there is */
    return (time->tv_sec < 0 ? 0 : time->tv_sec < most ? time->tv_sec : most) * SECOND + time->tv_nsec;
}

bool is_virtual(clockid_t clock);
Nanoseconds real_time(clockid_t clock);

/* How far off a deadline is, on whichever clock it was taken from. */
Nanoseconds time_until(const struct timespec *deadline);

typedef enum { SLEEP, FOR_THREADS, FOR_DESCRIPTORS } Purpose;

/* A wait is made of real ones, each of `slice`, until what is waited for comes or `wait_is_over`. */
typedef struct {
    Purpose purpose;
    Nanoseconds span, deadline, started, patience, slice;
    bool moves_clock;
} Wait;

Wait begin_wait(Purpose purpose, Nanoseconds span);
bool wait_is_over(Wait *wait);
Nanoseconds time_left(const Wait *wait);
