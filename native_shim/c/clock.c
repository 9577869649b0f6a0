/* Virtual time. A present moves it to the next whole frame, and nothing else does unless the program would hang.
 *
 * A program that waits for the clock says so by its behaviour: it waits, reads the clock and waits again, or reads it
 * over and over. Time then skips ahead, but only while no thread or child is running, so the machine's speed has no
 * say in how far. The leader, which is the thread that presents, skips for all. Any other skips for itself alone. */
#include "clock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define START_DATE (1704067200 * SECOND) /* 2024-01-01 00:00 UTC */
#define START_UPTIME (100 * SECOND)
#define SHORTEST_SLICE (MILLISECOND / 5)
#define LONGEST_SLICE (4 * MILLISECOND)
#define LONGEST_HOLD (2 * SECOND) /* of the leader, by running threads: they may be spinning, and never stop */
enum { SPIN_READS = 20000, READS_A_STEP = 1000, DOZES = 8 };

static _Atomic Nanoseconds shared_time;
static _Atomic Nanoseconds last_activity; /* in real time */
static _Atomic uint64_t presents;
static _Atomic(void *) leader;

static __thread __attribute__((tls_model("initial-exec"))) struct {
    Nanoseconds own_time;
    bool restless; /* it has given up waiting for the other threads to rest */
    struct Frame { /* what the thread has done since the last present */
        uint64_t number;
        uint32_t reads, dozes;
        bool has_waited, has_looked_since;
        Nanoseconds held_since, last_read, dozed, cpu_time, spun;
    } frame;
} thread;

static Nanoseconds larger(Nanoseconds a, Nanoseconds b) { return a > b ? a : b; }
static Nanoseconds smaller(Nanoseconds a, Nanoseconds b) { return a < b ? a : b; }
static Nanoseconds now(void) { return larger(shared_time, thread.own_time); }
static bool is_leader(void) { return leader ? leader == &thread : REAL(syscall)(SYS_gettid) == getpid(); }

Nanoseconds real_time(clockid_t clock)
{
    struct timespec time;
    REAL(clock_gettime)(clock, &time);
    return as_nanoseconds(&time);
}

static struct Frame *this_frame(void)
{
    if (thread.frame.number != presents)
        thread.frame = (struct Frame){presents};
    return &thread.frame;
}

static void skip_to(Nanoseconds time)
{
    thread.own_time = larger(thread.own_time, time);
    if (!is_leader())
        return;
    for (Nanoseconds seen = shared_time; seen < time && !atomic_compare_exchange_weak(&shared_time, &seen, time);)
        continue;
    last_activity = real_time(CLOCK_MONOTONIC);
}

/* The driver calls this for each present. The rate is in frames to 1000 seconds. */
EXPORT void pumice_clock_present(uint64_t rate)
{
    const __int128 period = 1000 * SECOND;
    __int128 frames = (__int128)now() * rate / period + 1;
    leader = &thread;
    thread.restless &= presents++ > 0;
    skip_to((frames * period + rate - 1) / rate);
}

/* Whether anything is being done. */

static void read_task_file(int tasks, const char *task, const char *name, char *text, size_t size)
{
    snprintf(text, size, "%.32s/%s", task, name);
    int file = openat(tasks, text, O_RDONLY | O_CLOEXEC);
    ssize_t length = file < 0 ? 0 : read(file, text, size - 1);
    if (file >= 0)
        close(file);
    text[length < 0 ? 0 : length] = '\0';
}

typedef enum { THREADS = 1, CHILDREN = 2 } Whom;
static bool any_runs(long process, Whom whom);

static bool task_runs(int tasks, const char *task, Whom whom)
{
    char text[128];
    if (whom & THREADS && atol(task) != REAL(syscall)(SYS_gettid)) {
        read_task_file(tasks, task, "stat", text, sizeof text);
        const char *name_end = strrchr(text, ')');
        if (name_end && (!strncmp(name_end, ") R", 3) || !strncmp(name_end, ") D", 3)))
            return true;
    }
    if (!(whom & CHILDREN))
        return false;
    read_task_file(tasks, task, "children", text, sizeof text);
    char *rest = text;
    for (long child; (child = strtol(rest, &rest, 10));)
        if (any_runs(child, THREADS | CHILDREN))
            return true;
    return false;
}

static bool any_runs(long process, Whom whom)
{
    _Alignas(struct dirent64) char entries[512];
    snprintf(entries, sizeof entries, "/proc/%ld/task", process);
    int saved = errno, tasks = open(process ? entries : "/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool running = false;
    for (long length; !running && (length = REAL(syscall)(SYS_getdents64, tasks, entries, sizeof entries)) > 0;)
        for (struct dirent64 *entry = (void *)entries; !running && (char *)entry < entries + length;
             entry = (void *)((char *)entry + entry->d_reclen))
            running = entry->d_name[0] != '.' && task_runs(tasks, entry->d_name, whom);
    if (tasks >= 0)
        close(tasks);
    errno = saved;
    return running;
}

static bool has_children(void)
{
    siginfo_t child;
    int saved = errno, none = waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT);
    errno = saved;
    return !none;
}

static bool a_child_runs(void) { return has_children() && any_runs(0, CHILDREN); }
static bool others_are_running(void) { return any_runs(0, THREADS) || a_child_runs(); }

/* For how long, in real time, the process has been seen to do nothing. Waiting threads take turns to look. */
static Nanoseconds idle_time(Nanoseconds since)
{
    static _Atomic Nanoseconds look_began;
    Nanoseconds time = real_time(CLOCK_MONOTONIC);
    if (time - look_began < LONGEST_SLICE)
        return -1;
    look_began = time;
    bool running = others_are_running();
    look_began = 0;
    if (running)
        last_activity = time;
    return running ? -1 : time - larger(since, last_activity);
}

static void hold(struct Frame *frame)
{
    Nanoseconds time = real_time(CLOCK_MONOTONIC);
    frame->held_since = frame->held_since ? frame->held_since : time;
    thread.restless |= time - frame->held_since > LONGEST_HOLD;
}

/* Waiting. */

/* How long the process must be idle before a wait is cut short. Shorter waits end first, as they really would. */
static Nanoseconds patience_for(Purpose purpose, Nanoseconds span)
{
    /* Until it presents, a process may be a launcher, or be shaking hands with a server. Those live in real time. */
    if (span >= DAY || (!presents && (purpose == FOR_DESCRIPTORS || has_children())))
        return span;
    Nanoseconds scaled = smaller(span, 10 * SECOND) / 100 + span / 10000;
    return smaller(larger(scaled, SHORTEST_SLICE), smaller(span, SECOND));
}

Wait begin_wait(Purpose purpose, Nanoseconds span)
{
    struct Frame *frame = this_frame();
    span = larger(span, 0);
    Wait wait = {purpose, span, now() + span, real_time(CLOCK_MONOTONIC), patience_for(purpose, span)};
    wait.moves_clock = frame->has_looked_since || !is_leader();
    wait.slice = smaller(wait.patience, LONGEST_SLICE);
    if (purpose == SLEEP && wait.patience < span && (!wait.moves_clock || (thread.restless && !a_child_runs())))
        wait.patience = 0, wait.slice = SHORTEST_SLICE;
    frame->has_waited |= span > 0;
    return wait;
}

Nanoseconds time_left(const Wait *wait) { return larger(wait->deadline - now(), 0); }

bool wait_is_over(Wait *wait)
{
    struct Frame *frame = this_frame();
    if (now() >= wait->deadline)
        return true;
    Nanoseconds idle = wait->patience ? idle_time(wait->started) : 0;
    Nanoseconds left = wait->span - (real_time(CLOCK_MONOTONIC) - wait->started);
    if (idle < wait->patience && left > 0) {
        wait->slice = smaller(wait->slice, left);
        return false;
    }
    if (wait->moves_clock && (idle >= 0 || thread.restless || !is_leader())) {
        skip_to(wait->deadline);
        frame->held_since = 0;
    } else if (wait->moves_clock) {
        frame->held_since = frame->held_since ? frame->held_since : wait->started;
        hold(frame);
    }
    frame->reads = frame->last_read = 0;
    return true;
}

/* Reading. */

static void end_spin(struct Frame *frame)
{
    if (++frame->reads < SPIN_READS + READS_A_STEP)
        return;
    frame->reads = SPIN_READS;
    if (is_leader() && !thread.restless && others_are_running())
        return hold(frame);
    Nanoseconds step = MILLISECOND / 4 + frame->spun / 64;
    frame->spun += step;
    frame->held_since = 0;
    skip_to(now() + step);
}

/* A thread that keeps waking to read the clock, in a process that does next to nothing, sleeps in some way that cannot
 * be seen from here. Until the next present its time is let pass. */
static void end_doze(struct Frame *frame)
{
    Nanoseconds time = real_time(CLOCK_MONOTONIC), gap = frame->last_read ? time - frame->last_read : 0;
    frame->last_read = time;
    if (gap < MILLISECOND / 2)
        return;
    Nanoseconds cpu_time = real_time(CLOCK_PROCESS_CPUTIME_ID);
    if (!frame->dozes++)
        frame->cpu_time = cpu_time;
    else if ((frame->dozed += gap) > SECOND && frame->dozes > DOZES && cpu_time - frame->cpu_time < frame->dozed / 10)
        skip_to(now() + gap);
}

static Nanoseconds read_clock(void)
{
    struct Frame *frame = this_frame();
    frame->has_looked_since = frame->has_waited;
    end_spin(frame);
    if (presents)
        end_doze(frame);
    return now();
}

static bool is_date(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_REALTIME_ALARM ||
           clock == CLOCK_TAI;
}

bool is_virtual(clockid_t clock)
{
    return clock >= 0 && clock <= CLOCK_TAI && clock != CLOCK_PROCESS_CPUTIME_ID && clock != CLOCK_THREAD_CPUTIME_ID;
}

/* A condition variable's clock cannot be asked for, but a date and an uptime are far apart. So, as a rule, is a
 * deadline that someone has taken from a real clock. */
Nanoseconds time_until(const struct timespec *deadline)
{
    Nanoseconds time = as_nanoseconds(deadline);
    bool dated = time > START_DATE / 2;
    Nanoseconds shown = (dated ? START_DATE : START_UPTIME) + now();
    Nanoseconds real = real_time(dated ? CLOCK_REALTIME : CLOCK_MONOTONIC);
    return larger(time - (real - shown > DAY / 24 && time > real - SECOND ? real : shown), 0);
}

EXPORT int clock_gettime(clockid_t clock, struct timespec *time)
{
    if (!is_virtual(clock))
        return REAL(clock_gettime)(clock, time);
    *time = as_timespec((is_date(clock) ? START_DATE : START_UPTIME) + read_clock());
    return 0;
}

/* Under another name, because the header says that `time` is never null and the kernel allows it. */
EXPORT int time_of_day(struct timeval *time, struct timezone *zone) __asm__("gettimeofday");
EXPORT int time_of_day(struct timeval *time, struct timezone *zone)
{
    struct timespec date = as_timespec(START_DATE + read_clock());
    if (time)
        *time = (struct timeval){date.tv_sec, date.tv_nsec / 1000};
    if (zone)
        *zone = (struct timezone){0};
    return 0;
}

EXPORT time_t time(time_t *copy)
{
    time_t seconds = (START_DATE + read_clock()) / SECOND;
    return copy ? *copy = seconds : seconds;
}

EXPORT int timespec_get(struct timespec *time, int base)
{
    return base == TIME_UTC && !clock_gettime(CLOCK_REALTIME, time) ? base : 0;
}

/* It is meant for CPU time, but small programs animate by it. */
EXPORT clock_t clock(void) { return read_clock() / (SECOND / CLOCKS_PER_SEC); }
