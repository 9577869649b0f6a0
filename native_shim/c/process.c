/* The driver's life in the host's process: its start, each thread's way into Python, forks and exit. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "bootstrap.h"
#include "processor.h"

enum { EXIT_SECONDS = 30, SPACE_FOR_AN_ARENA = 1 << 30, FEW_ARENAS = 8 };

static bool started;
static pid_t owner;         /* the process in which the interpreter is whole */
static bool broken;         /* by a fork that it could not be prepared for */
static __thread int depth;  /* of this thread's entries into Python */
static __thread bool forks_cleanly;

void complain(const char *format, ...)
{
    char line[2 * PATH_MAX] = "pumice: ";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + strlen(line), sizeof line - strlen(line) - 1, format, arguments);
    va_end(arguments);
    for (char *end; (end = strchr(line, '\n'));)
        *end = ' ';
    if (write(STDERR_FILENO, line, strlen(strcat(line, "\n"))) < 0)
        return;
}

/* Entering Python. It computes, and starts its threads, in the default floating-point mode whatever the host's is. */

int64_t enter(void)
{
    if (broken || shared_python_is_gone())
        return -1;
    int64_t entry = take_default_float_mode();
    depth++;
    if (python_is_shared())
        return entry | (int64_t)enter_shared_python() << 32;
    adopt_thread();
    return entry;
}

void leave(int64_t entry)
{
    depth--;
    if (python_is_shared())
        leave_shared_python(entry >> 32);
    restore_float_mode(entry);
}

static int entered(void) { return depth > 0; }

/* Forks. One from a signal handler or a callback may be in the middle of anything, and its child gets only errors. */

static void before_fork(void)
{
    adopt_thread();
    forks_cleanly = !broken && !entered() && !python_is_running_here();
    if (forks_cleanly) {
        int64_t entry = enter();
        python_before_fork();
        leave(entry);
    }
}

static void after_fork(bool in_child)
{
    if (forks_cleanly) {
        int64_t entry = enter();
        owner = getpid();
        python_after_fork(in_child);
        leave(entry);
    } else if (in_child) {
        broken = true;
        refuse_commands();
    }
}

static void after_fork_in_parent(void) { after_fork(false); }
static void after_fork_in_child(void) { after_fork(true); }

/* Exit. */

static void *run_exit_hooks(void *final) { return (void *)shim.at_exit(final != NULL); }

static void come_to_rest(void *final)
{
    if (!started || python_is_shared() || getpid() != owner || python_is_running_here())
        return;
    /* exit() may come from a signal handler that interrupted the driver. The interrupted code may hold locks, so the
     * hooks get a thread of their own and a deadline. */
    pthread_t thread;
    struct timespec deadline;
    if (pthread_create(&thread, NULL, run_exit_hooks, final))
        return;
    syscall(SYS_clock_gettime, CLOCK_REALTIME, &deadline); /* the host's clock functions may be fakes */
    deadline.tv_sec += EXIT_SECONDS;
    pthread_timedjoin_np(thread, NULL, &deadline);
}

/* This comes after the host's atexit handlers and static objects, which may still render. */
__attribute__((destructor)) static void finish(void) { come_to_rest(&shim); }

/* Start-up. */

/* For a process that can have no further namespace, and has no Python that ours would meet. LLVM's static objects
 * are then destroyed at exit, and only the exiting thread's own destructors can stop the queues before that. */
static void *open_among_hosts(const Install *install)
{
    extern int __cxa_thread_atexit_impl(void (*)(void *), void *, void *);
    extern void *__dso_handle;
    if (syscall(SYS_gettid) == owner)
        __cxa_thread_atexit_impl(come_to_rest, NULL, &__dso_handle);
    return dlopen(install->libpython, RTLD_LAZY | RTLD_GLOBAL);
}

static bool start_python(void)
{
    static Install install;
    if (!locate_install(&install)) {
        complain("cannot find where libpumice.so is installed");
        return false;
    }
    bool found = locate_libpython(&install);
    void *library = found ? open_namespace(&install) : NULL;
    if (found && !library && !host_has_python())
        library = open_among_hosts(&install);
    if (library) {
        adopt_thread();
        return start_own_python(library, &install) && run_script(library, &install, "bootstrap") &&
               !pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
    }
    char reason[PATH_MAX];
    const char *failure = dlerror();
    snprintf(reason, sizeof reason, "%s", failure ? failure : "this process can have no second Python");
    if (can_share_python())
        return share_python(&install);
    if (found)
        complain("cannot load %s (%s); reinstall that Python, or install Pumice with the process's own", install.libpython, reason);
    else
        complain("cannot find " LIBPYTHON "; install it (libpython" PYTHON_VERSION
                 " on Debian and Ubuntu) or use a Python built with --enable-shared");
    return false;
}

/* Each thread that allocates is given an arena, which reserves 64 MiB. Under `ulimit -v`, let them share. */
static void spare_address_space(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) || getenv("MALLOC_ARENA_MAX"))
        return;
    if (limit.rlim_cur / SPACE_FOR_AN_ARENA < FEW_ARENAS)
        mallopt(M_ARENA_MAX, limit.rlim_cur / SPACE_FOR_AN_ARENA + 1);
}

static void start_once(void)
{
    const char *receipt = getenv("PUMICE_RECEIPT");
    int file = receipt && *receipt ? open(receipt, O_WRONLY | O_CREAT | O_CLOEXEC, 0600) : -1;
    if (file >= 0)
        close(file);
    spare_address_space();
    prepare_commands();
    shim.enter = enter, shim.leave = leave, shim.entered = entered, shim.interrupted = host_is_interrupted;
    owner = getpid();
    uint32_t mode = take_default_float_mode();
    started = start_python();
    restore_float_mode(mode);
}

bool start(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_once);
    return started;
}

bool has_started(void) { return started; }

/* For abi/remote.py. Returns 0 if the driver cannot run. */
EXPORT uint64_t pumice_serve(uint64_t request) { return start() ? shim.serve(request) : 0; }
