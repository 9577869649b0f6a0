/* All the C that depends on the kind of processor. */
#include <cpuid.h>
#include <stdint.h>
#include <xmmintrin.h>

enum { DEFAULT_MXCSR = 0x1F80, MXCSR_FLAGS = 0x3F };

static inline uint32_t take_default_float_mode(void)
{
    uint32_t mode = _mm_getcsr();
    if ((mode & ~MXCSR_FLAGS) != DEFAULT_MXCSR)
        _mm_setcsr(DEFAULT_MXCSR);
    return mode;
}

static inline void restore_float_mode(uint32_t mode)
{
    if ((mode & ~MXCSR_FLAGS) != DEFAULT_MXCSR)
        _mm_setcsr(mode);
}

/* EAX, EBX, ECX and EDX of a CPUID leaf. One that the CPU lacks leaves them as they were. */
static inline void read_cpuid(uint32_t leaf, uint32_t subleaf, uint32_t *words)
{
    __get_cpuid_count(leaf, subleaf, &words[0], &words[1], &words[2], &words[3]);
}

/* XCR0: which registers the kernel saves. It needs OSXSAVE. */
static inline uint32_t read_saved_registers(void)
{
    uint32_t low, high;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
