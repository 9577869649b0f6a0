/* Helpers compiled into the cffi module: threads that never receive the host's signals. */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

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
