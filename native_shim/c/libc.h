/* The C library calls that the driver makes through cffi. */
void *mmap(void *address, size_t size, int protection, int flags, int file, long offset);
int munmap(void *address, size_t size);
int mprotect(void *address, size_t size, int protection);
int madvise(void *address, size_t size, int advice);
void *memcpy(void *target, const void *source, size_t size);
void *memmove(void *target, const void *source, size_t size);
void *memset(void *target, int byte, size_t size);
void *calloc(size_t count, size_t size);
void free(void *address);
char *getenv(const char *name);
void *dlopen(const char *name, int flags);
void *dlsym(void *library, const char *name);
char *dlerror(void);
int pthread_join(unsigned long thread, void **result);

typedef struct { ...; } sigset_t;
void block_host_signals(sigset_t *previous);
void restore_signals(const sigset_t *previous);
int start_native_thread(unsigned long *thread, uint64_t start, uint64_t argument, size_t stack_size);
