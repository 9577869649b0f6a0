/* libpumice-bridge.so comes before the C library in the driver's linker namespace. That is a second copy of the
 * library, which knows nothing of the host's threads, forks or exit. So whatever a process can have only one of is
 * passed on to the host's copy. */
#define _GNU_SOURCE
#include <errno.h>
#include <locale.h>
#include <unistd.h>

#include "bridge.h"

extern Host pumice_host; /* in the anchor that namespace.c writes, so it is filled before any constructor runs */

/* Memory. Only the host's allocator is locked across a fork, and cleans up after a thread. */

static void *checked(void *block)
{
    if (!block)
        errno = ENOMEM;
    return block;
}

void *malloc(size_t size) { return checked(pumice_host.malloc(size)); }
void *calloc(size_t count, size_t size) { return checked(pumice_host.calloc(count, size)); }
void *realloc(void *block, size_t size) { return checked(pumice_host.realloc(block, size)); }
void *memalign(size_t alignment, size_t size) { return checked(pumice_host.memalign(alignment, size)); }
void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }
void *valloc(size_t size) { return memalign(getpagesize(), size); }
void free(void *block) { pumice_host.free(block); }
size_t malloc_usable_size(void *block) { return pumice_host.malloc_usable_size(block); }

int posix_memalign(void **result, size_t alignment, size_t size)
{
    void *block = pumice_host.memalign(alignment, size);
    if (block)
        *result = block;
    return block ? 0 : ENOMEM;
}

/* Threads. The host's library takes no locks until it has started one itself. Both copies would number their keys
 * from 0, in the same storage. */

/* This copy has no character tables on a thread that it did not start. */
void pumice_adopt_thread(void) { uselocale(LC_GLOBAL_LOCALE); }

typedef struct {
    void *(*function)(void *);
    void *argument;
} Start;

static void *run_thread(void *block)
{
    Start start = *(Start *)block;
    free(block);
    pumice_adopt_thread();
    return start.function(start.argument);
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*function)(void *), void *argument)
{
    Start *start = malloc(sizeof *start);
    if (!start)
        return EAGAIN;
    *start = (Start){function, argument};
    int error = pumice_host.pthread_create(thread, attributes, run_thread, start);
    if (error)
        free(start);
    return error;
}

int pthread_join(pthread_t thread, void **result) { return pumice_host.pthread_join(thread, result); }
int pthread_detach(pthread_t thread) { return pumice_host.pthread_detach(thread); }
int pthread_key_create(pthread_key_t *key, void (*end)(void *)) { return pumice_host.pthread_key_create(key, end); }
int pthread_key_delete(pthread_key_t key) { return pumice_host.pthread_key_delete(key); }
void *pthread_getspecific(pthread_key_t key) { return pumice_host.pthread_getspecific(key); }
int pthread_setspecific(pthread_key_t key, const void *value) { return pumice_host.pthread_setspecific(key, value); }

/* Libraries. RTLD_GLOBAL crashes outside the host's namespace, and no name would mean the host's program. Before
 * glibc 2.34 only the host's copy can catch the dynamic linker's errors. */

void *dlopen(const char *name, int flags)
{
    return name ? pumice_host.dlmopen(pumice_host.namespace, name, flags & ~RTLD_GLOBAL) : pumice_host.anchor;
}

void *dlmopen(Lmid_t namespace, const char *name, int flags) { return pumice_host.dlmopen(namespace, name, flags); }
void *dlsym(void *library, const char *name) { return pumice_host.dlsym(library ? library : pumice_host.anchor, name); }
char *dlerror(void) { return pumice_host.dlerror(); }

/* Exit. No static object here is ever destroyed, so the host's last destructor can still compile a shader. */

int __cxa_atexit(void (*destructor)(void *), void *object, void *library) { return 0; }
