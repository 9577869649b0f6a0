/* The trampolines behind every command, the loader's interface, and the process's exit. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
#include <xmmintrin.h>

#include "bootstrap.h"
#include "commands.h"

enum { VK_SUCCESS = 0, VK_ERROR_DEVICE_LOST = -4, VK_ERROR_INCOMPATIBLE_DRIVER = -9 };
enum { LOADER_INTERFACE_VERSION = 5, EXIT_SECONDS = 30, DEFAULT_MXCSR = 0x1F80, MXCSR_FLAGS = 0x3F };

static PumiceShim shim;
static uint64_t slots[COMMAND_COUNT];
static bool started;
static pid_t owner;
static __thread bool from_loader;
static uint64_t host_exception;
static pthread_t host_exception_thread;

void complain(const char *format, ...)
{
    char line[2 * PATH_MAX] = "pumice: ";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + strlen(line), sizeof line - strlen(line) - 1, format, arguments);
    va_end(arguments);
    if (write(STDERR_FILENO, line, strlen(strcat(line, "\n"))) < 0)
        return;
}

/* Exit. A Python host runs the driver's hooks through its own atexit; in any other host, these do. */

static void *run_exit_stage(void *stage) { return (void *)shim.at_exit((uint64_t)stage); }

static void exit_stage(void *stage)
{
    /* exit() may come from a forked child, or from a signal handler that interrupted the driver. The interrupted
     * code may hold locks, so the hooks get a thread of their own and a deadline. */
    pthread_t thread;
    struct timespec deadline;
    if (getpid() != owner || python_is_running_here() || pthread_create(&thread, NULL, run_exit_stage, stage))
        return;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += EXIT_SECONDS;
    pthread_timedjoin_np(thread, NULL, &deadline);
}

static void finish(void) { exit_stage((void *)1); }
static void come_to_rest(void) { exit_stage(NULL); }

/* The queues must be at rest before LLVM's static destructors run, and those are registered late, so they run early.
 * Only the exiting thread's own destructors come sooner. A late atexit covers hosts that exit from another thread. */
static void rest_before_destructors(uint64_t slot)
{
    extern int __cxa_thread_atexit_impl(void (*)(void *), void *, void *);
    extern void *__dso_handle;
    static bool armed_on_main_thread, armed_late;
    if (!armed_on_main_thread && syscall(SYS_gettid) == owner)
        armed_on_main_thread = !__cxa_thread_atexit_impl(exit_stage, NULL, &__dso_handle);
    if (!armed_late && (slot == SLOT_vkQueueSubmit || slot == SLOT_vkQueueSubmit2))
        armed_late = !atexit(come_to_rest);
}

/* Start-up. */

static int through_loader(void) { return from_loader; }

static void raise_in_host(uint64_t exception)
{
    host_exception_thread = pthread_self();
    host_exception = exception;
}

EXPORT extern void *const pumice_entries[COMMAND_COUNT];

static void start_once(void)
{
    const char *receipt = getenv("PUMICE_RECEIPT");
    int file = receipt && *receipt ? open(receipt, O_WRONLY | O_CREAT | O_CLOEXEC, 0600) : -1;
    if (file >= 0)
        close(file);
    shim = (PumiceShim){FINGERPRINT, slots, (uint64_t *)pumice_entries, through_loader, raise_in_host, NULL, NULL};
    owner = getpid();
    started = start_python(&shim);
    if (started && python_is_ours())
        atexit(finish);
}

static bool start(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_once);
    return started;
}

static uint64_t bind_slot(uint64_t slot)
{
    if (python_is_ours())
        rest_before_destructors(slot);
    return shim.bind(slot);
}

/* Calls. The driver computes, and starts its threads, in the default floating-point mode whatever the host's is. */

static inline unsigned enter(void)
{
    unsigned mode = _mm_getcsr();
    if ((mode & ~MXCSR_FLAGS) != DEFAULT_MXCSR)
        _mm_setcsr(DEFAULT_MXCSR);
    return mode;
}

static inline void leave(unsigned mode)
{
    if ((mode & ~MXCSR_FLAGS) != DEFAULT_MXCSR)
        _mm_setcsr(mode);
    if (host_exception && pthread_equal(host_exception_thread, pthread_self())) {
        python_raise_later(host_exception);
        host_exception = 0;
    }
}

enum { NOT_HELD = -1 };

/* Where a command goes, or 0. In a Python host this also takes the GIL and holds the collector, until `end`. */
static inline uint64_t begin(uint64_t slot, int *held)
{
    *held = NOT_HELD;
    if (python_is_finalizing())
        return 0;
    uint64_t target = __atomic_load_n(&slots[slot], __ATOMIC_ACQUIRE);
    if (!target && !start())
        return 0;
    if (!python_is_ours())
        *held = python_hold_collector(&shim);
    return target ? target : bind_slot(slot);
}

static inline void end(int held)
{
    if (held != NOT_HELD)
        python_release_collector(&shim, held);
}

static VkResult failure_result(void) { return started ? VK_ERROR_DEVICE_LOST : VK_ERROR_INCOMPATIBLE_DRIVER; }

/* A Python host runs its last destructors when the driver can no longer run. They wait for their work before they
   free it, and wgpu aborts if that fails. If the queues had drained, waiting and freeing succeed. */
static VkResult cleanup_result(void) { return shim.drained && python_is_finalizing() ? VK_SUCCESS : failure_result(); }

static VkResult counter_result(uint64_t *value)
{
    *value = UINT64_MAX;
    return cleanup_result();
}

#define TRAMPOLINE(slot, type, name, parameters, arguments, failure)               \
    static type call_##name parameters                                             \
    {                                                                              \
        unsigned mode_ = enter();                                                  \
        int held_;                                                                 \
        uint64_t target_ = begin(slot, &held_);                                    \
        type result_ = target_ ? ((type(*) parameters)target_)arguments : failure; \
        end(held_);                                                                \
        leave(mode_);                                                              \
        return result_;                                                            \
    }
#define VOID_TRAMPOLINE(slot, name, parameters, arguments)                         \
    static void call_##name parameters                                             \
    {                                                                              \
        unsigned mode_ = enter();                                                  \
        int held_;                                                                 \
        uint64_t target_ = begin(slot, &held_);                                    \
        if (target_)                                                               \
            ((void(*) parameters)target_) arguments;                               \
        end(held_);                                                                \
        leave(mode_);                                                              \
    }
ALL_COMMANDS(TRAMPOLINE, VOID_TRAMPOLINE)

#define ENTRY(slot, type, name, ...) [slot] = call_##name,
#define VOID_ENTRY(slot, name, ...) [slot] = call_##name,
void *const pumice_entries[COMMAND_COUNT] = {ALL_COMMANDS(ENTRY, VOID_ENTRY)};

/* The loader's interface. One process may use both it and direct mode, so the calls that differ are marked. */

static VkResult loader_create_instance(void *info, void *allocator, void *instance)
{
    from_loader = true;
    VkResult result = call_vkCreateInstance(info, allocator, instance);
    from_loader = false;
    return result;
}

static VkResult loader_enumerate_extensions(void *layer, void *count, void *properties)
{
    from_loader = true;
    VkResult result = call_vkEnumerateInstanceExtensionProperties(layer, count, properties);
    from_loader = false;
    return result;
}

EXPORT VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version)
{
    unsigned mode = enter();
    bool ready = start();
    leave(mode);
    if (*version > LOADER_INTERFACE_VERSION)
        *version = LOADER_INTERFACE_VERSION;
    return ready ? VK_SUCCESS : VK_ERROR_INCOMPATIBLE_DRIVER;
}

EXPORT PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, char *name)
{
    if (!strcmp(name, "vkCreateInstance"))
        return (PFN_vkVoidFunction)loader_create_instance;
    if (!strcmp(name, "vkEnumerateInstanceExtensionProperties"))
        return (PFN_vkVoidFunction)loader_enumerate_extensions;
    return call_vkGetInstanceProcAddr(instance, name);
}

EXPORT PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, char *name)
{
    static const int physical_device_slots[] = {PHYSICAL_DEVICE_SLOTS};
    PFN_vkVoidFunction function = call_vkGetInstanceProcAddr(instance, name);
    for (size_t i = 0; i < sizeof physical_device_slots / sizeof *physical_device_slots; i++)
        if (function == (PFN_vkVoidFunction)pumice_entries[physical_device_slots[i]])
            return function;
    return 0;
}
