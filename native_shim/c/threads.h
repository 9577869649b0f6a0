/* Compiled into the cffi module: threads that never receive the host's signals, and a sleep that notices one. */
#include <dlfcn.h>
#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static void block_host_signals(sigset_t *previous)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGSYS, SIGTRAP};
    sigset_t blocked;
    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, previous);
}

static void restore_signals(const sigset_t *previous)
{
    pthread_sigmask(SIG_SETMASK, previous, NULL);
}

static int start_native_thread(pthread_t *thread, uint64_t start, uint64_t argument, size_t stack_size)
{
    pthread_attr_t attributes;
    sigset_t previous;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_size);
    block_host_signals(&previous);
    int error = pthread_create(thread, &attributes, (void *(*)(void *))start, (void *)argument);
    restore_signals(&previous);
    pthread_attr_destroy(&attributes);
    return error;
}

/* Sleep while the word is 0. Returns whether a signal handler ran. */
static int sleep_on_word(uint64_t address, uint64_t nanoseconds)
{
    struct timespec time = {nanoseconds / 1000000000, nanoseconds % 1000000000};
    return syscall(SYS_futex, address, FUTEX_WAIT_PRIVATE, 0, &time) && errno == EINTR;
}

static void wake_word(uint32_t *word)
{
    __atomic_store_n(word, 1, __ATOMIC_RELEASE);
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1);
}
