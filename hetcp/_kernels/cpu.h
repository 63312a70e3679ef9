/* Whether this x86 processor and its operating system run an instruction set. */
#if defined(_WIN32)
/* Clang for Windows may not link the library behind __builtin_cpu_supports. */
#include <cpuid.h>

static int has_features(unsigned extended, unsigned saved_registers)
{
    const unsigned fma_and_xsave = 1u << 12 | 1u << 27;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & fma_and_xsave) != fma_and_xsave) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & saved_registers) != saved_registers) return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & extended) == extended;
}

#define HAS_AVX2 has_features(1u << 5, 0x6)
#define HAS_AVX512 has_features(1u << 16 | 1u << 17, 0xe6)
#else
#define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define HAS_AVX512 (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
#endif
