/* Compiled into the cffi module: the C functions behind native.Callback. Each prepares its thread for Python, which
 * cffi's own callbacks cannot do. */

enum { CALLBACK_COUNT = 1024 };

static PumiceShim *attached_shim; /* none where the package is used without the driver */
static uint64_t run_callback(uint64_t number, uint64_t argument);

__attribute__((noinline)) static uint64_t enter_callback(uint64_t argument, uint64_t number)
{
    PumiceShim *shim = attached_shim;
    int64_t entry = shim ? shim->enter() : 0;
    if (entry < 0)
        return 0;
    uint64_t result = run_callback(number, argument);
    if (shim)
        shim->leave(entry);
    return result;
}

/* X of each octal number from 00000 to 01777. */
#define EIGHT(X, n) X(n##0) X(n##1) X(n##2) X(n##3) X(n##4) X(n##5) X(n##6) X(n##7)
#define SIXTY_FOUR(X, n) \
    EIGHT(X, n##0) EIGHT(X, n##1) EIGHT(X, n##2) EIGHT(X, n##3) EIGHT(X, n##4) EIGHT(X, n##5) EIGHT(X, n##6) EIGHT(X, n##7)
#define HALF(X, n)                                                                  \
    SIXTY_FOUR(X, n##0) SIXTY_FOUR(X, n##1) SIXTY_FOUR(X, n##2) SIXTY_FOUR(X, n##3) \
    SIXTY_FOUR(X, n##4) SIXTY_FOUR(X, n##5) SIXTY_FOUR(X, n##6) SIXTY_FOUR(X, n##7)
#define EACH_CALLBACK(X) HALF(X, 00) HALF(X, 01)

#define DEFINE_CALLBACK(n) static uint64_t callback_##n(uint64_t argument) { return enter_callback(argument, n); }
#define NAME_CALLBACK(n) callback_##n,
EACH_CALLBACK(DEFINE_CALLBACK)
static uint64_t (*const callbacks[CALLBACK_COUNT])(uint64_t) = {EACH_CALLBACK(NAME_CALLBACK)};
