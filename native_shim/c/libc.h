/* What the driver calls through cffi: the C library, and the helpers in threads.h, callbacks.h and processor.h. */
void *mmap(void *address, size_t size, int protection, int flags, int file, long offset);
int munmap(void *address, size_t size);
int mprotect(void *address, size_t size, int protection);
int madvise(void *address, size_t size, int advice);
void *memcpy(void *target, const void *source, size_t size);
void *memmove(void *target, const void *source, size_t size);
void *memset(void *target, int byte, size_t size);
void *malloc(size_t size);
void *calloc(size_t count, size_t size);
void free(void *address);
void *dlmopen(long namespace, const char *name, int flags);
void *dlsym(void *library, const char *name);
char *dlerror(void);
int pthread_join(unsigned long thread, void **result);

typedef struct { ...; } sigset_t;
void block_host_signals(sigset_t *previous);
void restore_signals(const sigset_t *previous);
uint64_t stack_room(void);
int start_native_thread(unsigned long *thread, uint64_t start, uint64_t argument, size_t stack_size);

#define CALLBACK_COUNT ...
extern PumiceShim *attached_shim;
extern uint64_t (*const callbacks[...])(uint64_t);
extern "Python" uint64_t run_callback(uint64_t number, uint64_t argument);

void read_cpuid(uint32_t leaf, uint32_t subleaf, uint32_t *words);
uint32_t read_saved_registers(void);
