/* What the driver's linker namespace borrows from the host's C library. bridge.c says why. */
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>

#define HOST_ALLOCATOR(X) X(malloc) X(calloc) X(realloc) X(memalign) X(free) X(malloc_usable_size)
#define HOST_FUNCTIONS(X)                                                                         \
    X(pthread_create) X(pthread_join) X(pthread_detach) X(pthread_key_create) X(pthread_key_delete) \
    X(pthread_getspecific) X(pthread_setspecific) X(dlmopen) X(dlsym) X(dlerror)
#define HOST_MEMBER(name) __typeof__(name) *name;

typedef struct {
    HOST_ALLOCATOR(HOST_MEMBER)
    HOST_FUNCTIONS(HOST_MEMBER)
    Lmid_t namespace;
    void *anchor; /* the handle of the namespace's first object */
} Host;
