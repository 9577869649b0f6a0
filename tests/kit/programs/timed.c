/* Prints the time of each frame, in microseconds, after waiting in the way that $WAIT names. */
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <time.h>

#include "headless.h"

enum { MINUTE = 60 };
static const char *how;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static int done;

static int is(const char *name) { return !strcmp(how, name); }

static long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

static struct timespec in_a_minute(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    time.tv_sec += MINUTE;
    return time;
}

static void *work(void *unused) {
    for (volatile long count = 0; count < 10000000; count++) continue;
    pthread_mutex_lock(&mutex);
    done = 1;
    pthread_cond_signal(&condition);
    pthread_mutex_unlock(&mutex);
    return NULL;
}

static void *tick(void *unused) {
    for (;;) usleep(3000), now();
    return NULL;
}

static void *spin(void *unused) {
    for (;;) continue;
    return NULL;
}

static void wait_once(void) {
    struct timespec date = in_a_minute(CLOCK_REALTIME), uptime = in_a_minute(CLOCK_MONOTONIC);
    int word = 0, ends[2];
    sem_t semaphore;
    switch (frame % 6) {
    case 0: assert(!sleep(MINUTE)); break;
    case 1: assert(!clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &uptime, NULL)); break;
    case 2: assert(pthread_cond_timedwait(&condition, &mutex, &date) == ETIMEDOUT); break;
    case 3: assert(!sem_init(&semaphore, 0, 0) && sem_timedwait(&semaphore, &date) && errno == ETIMEDOUT); break;
    case 4: assert(syscall(SYS_futex, &word, FUTEX_WAIT_BITSET, 0, &uptime, NULL, -1) && errno == ETIMEDOUT); break;
    case 5: assert(!pipe(ends) && !poll(&(struct pollfd){ends[0], POLLIN}, 1, 1000 * MINUTE));
    }
}

static void wait_for_frame(void) {
    static long start;
    pthread_t thread;
    uint64_t count;
    start = start ? start : now();
    long due = start + frame * 100000;
    if (!frame && (is("ticker") || is("restless"))) pthread_create(&thread, NULL, is("ticker") ? tick : spin, NULL);
    if (is("once")) wait_once();
    while ((is("sleep") || is("ticker") || is("restless")) && now() < due) usleep(due - now());
    for (int poller = epoll_create(1); is("epoll") && now() < due;) epoll_wait(poller, &(struct epoll_event){0}, 1, 10);
    while (is("spin") && now() < due) continue;
    if (is("timerfd") && frame == 1)
        for (int timer = timerfd_create(CLOCK_MONOTONIC, 0); now() < due; assert(read(timer, &count, sizeof count)))
            timerfd_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 10000000}, NULL);
    if (is("worker")) {
        struct timespec date = in_a_minute(CLOCK_REALTIME);
        done = 0;
        pthread_create(&thread, NULL, work, NULL);
        while (!done) assert(!pthread_cond_timedwait(&condition, &mutex, &date));
        pthread_join(thread, NULL);
    }
}

static VkResult step(void) {
    struct timeval date;
    if (!how) how = getenv("WAIT"), pthread_mutex_lock(&mutex);
    TRY(get_ready());
    wait_for_frame();
    gettimeofday(&date, NULL);
    assert(time(NULL) == date.tv_sec && now() % 1000000 == date.tv_usec);
    printf("%ld\n", date.tv_sec * 1000000 + date.tv_usec);
    return draw();
}
