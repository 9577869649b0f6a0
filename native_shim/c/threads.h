/* Compiled into the cffi module: threads that never receive the host's signals, and the room on a stack. */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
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

/* The bytes left on this thread's stack, or 0 if the caller is on another, such as a fibre's. */
static uint64_t stack_room(void)
{
    extern int pthread_getattr_np(pthread_t, pthread_attr_t *);
    static __thread struct { void *low; size_t size; int asked; } stack;
    pthread_attr_t attributes;
    if (!stack.asked && !pthread_getattr_np(pthread_self(), &attributes)) {
        pthread_attr_getstack(&attributes, &stack.low, &stack.size);
        pthread_attr_destroy(&attributes);
    }
    stack.asked = 1;
    uint64_t room = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)stack.low;
    return room < stack.size ? room : 0;
}
