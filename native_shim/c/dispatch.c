/* The way from each command's entry to its machine code or its Python, and the loader's interface. */
#include <errno.h>
#include <string.h>

#include "bootstrap.h"
#include "commands.h"

enum { VK_SUCCESS = 0, VK_ERROR_DEVICE_LOST = -4, VK_ERROR_INCOMPATIBLE_DRIVER = -9 };
enum { LOADER_INTERFACE_VERSION = 5, NOT_ENTERED = -1 };

PumiceShim shim;
EXPORT extern void *pumice_slots[COMMAND_COUNT];
static uint64_t code[COMMAND_COUNT], targets[COMMAND_COUNT], counts[COMMAND_COUNT];
static __thread bool from_loader;

/* Where a command goes, or 0. If that is Python, this thread has entered it. */
static uint64_t begin(uint64_t slot, int64_t *entry)
{
    *entry = NOT_ENTERED;
    while (!shared_python_is_gone()) {
        uint64_t found;
        if ((found = __atomic_load_n(&code[slot], __ATOMIC_ACQUIRE))) {
            __atomic_fetch_add(&counts[slot], 1, __ATOMIC_RELAXED);
            return found;
        }
        if ((found = __atomic_load_n(&targets[slot], __ATOMIC_ACQUIRE)))
            return (*entry = enter()) < 0 ? 0 : found;
        if (!start() || !shim.bind(slot))
            break;
    }
    return 0;
}

static VkResult failure_result(void) { return has_started() ? VK_ERROR_DEVICE_LOST : VK_ERROR_INCOMPATIBLE_DRIVER; }

/* A host whose interpreter is shared runs its last destructors when the driver can no longer run. They wait for their
   work before they free it, and wgpu aborts if that fails. If the queues had drained, waiting and freeing succeed. */
static VkResult cleanup_result(void) { return shim.drained && shared_python_is_gone() ? VK_SUCCESS : failure_result(); }

static VkResult counter_result(uint64_t *value)
{
    *value = UINT64_MAX;
    return cleanup_result();
}

#define GUARD(slot, type, name, parameters, arguments, failure)                    \
    static type guard_##name parameters                                            \
    {                                                                              \
        int64_t entry_;                                                            \
        uint64_t target_ = begin(slot, &entry_);                                   \
        type result_ = target_ ? ((type(*) parameters)target_)arguments : failure; \
        if (entry_ >= 0)                                                           \
            leave(entry_);                                                         \
        return result_;                                                            \
    }
#define VOID_GUARD(slot, name, parameters, arguments) \
    static void guard_##name parameters               \
    {                                                 \
        int64_t entry_;                               \
        uint64_t target_ = begin(slot, &entry_);      \
        if (target_)                                  \
            ((void(*) parameters)target_) arguments;  \
        if (entry_ >= 0)                              \
            leave(entry_);                            \
    }
ALL_COMMANDS(GUARD, VOID_GUARD)

/* Each of these compiles to one indirect jump. */
#define ENTRY(slot, type, name, parameters, arguments, failure) \
    static type call_##name parameters { return ((type(*) parameters)slots[slot])arguments; }
#define VOID_ENTRY(slot, name, parameters, arguments) \
    static void call_##name parameters { ((void(*) parameters)slots[slot]) arguments; }
static void *slots[COMMAND_COUNT] __attribute__((alias("pumice_slots")));
ALL_COMMANDS(ENTRY, VOID_ENTRY)

#define GUARD_OF(slot, type, name, ...) [slot] = guard_##name,
#define VOID_GUARD_OF(slot, name, ...) [slot] = guard_##name,
#define ENTRY_OF(slot, type, name, ...) [slot] = call_##name,
#define VOID_ENTRY_OF(slot, name, ...) [slot] = call_##name,
void *pumice_slots[COMMAND_COUNT] = {ALL_COMMANDS(GUARD_OF, VOID_GUARD_OF)};
static void *const guards[COMMAND_COUNT] = {ALL_COMMANDS(GUARD_OF, VOID_GUARD_OF)};
static void *const entries[COMMAND_COUNT] = {ALL_COMMANDS(ENTRY_OF, VOID_ENTRY_OF)};

static int through_loader(void) { return from_loader; }

void prepare_commands(void)
{
    shim = (PumiceShim){FINGERPRINT, (uint64_t *)entries, (uint64_t *)slots, (uint64_t *)guards, code, targets,
                        .counts = counts, .through_loader = through_loader};
}

/* For a process in which Python can never run again. */
void refuse_commands(void)
{
    memcpy(slots, guards, sizeof guards);
    memset(code, 0, sizeof code);
}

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
    if (*version > LOADER_INTERFACE_VERSION)
        *version = LOADER_INTERFACE_VERSION;
    return start() ? VK_SUCCESS : VK_ERROR_INCOMPATIBLE_DRIVER;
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
        if (function == (PFN_vkVoidFunction)entries[physical_device_slots[i]])
            return function;
    return 0;
}
