/* Compile the header KERNELS for vectors of WIDTH doubles: 2 is portable, 4 is AVX2 and 8 is AVX-512.
 * ENTRY() returns its KERNEL_SET, or NULL where this processor lacks the instruction set. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if WIDTH > 2 && !defined(__x86_64__)
const void *ENTRY(void) { return NULL; }
#else

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#if WIDTH > 2
#include "cpu.h"
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define EACH(i, count) UNROLLED for (int i = 0; i < (count); i++)
#define REGISTERS (WIDTH == 8 ? 32 : 16)

#if WIDTH == 8
#define SUPPORTED HAS_AVX512
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx512f,avx512dq,fma")
#endif
#elif WIDTH == 4
#define SUPPORTED HAS_AVX2
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif
#else
#define SUPPORTED 1
#endif

INLINE ptrdiff_t lesser(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }
INLINE ptrdiff_t greater(ptrdiff_t a, ptrdiff_t b) { return a > b ? a : b; }

#include KERNELS

#if WIDTH > 2 && defined(__clang__)
#pragma clang attribute pop
#elif WIDTH > 2
#pragma GCC pop_options
#endif

const void *ENTRY(void)
{
    static int supported = -1; /* asking the processor is slow in a virtual machine */
    if (supported < 0) supported = SUPPORTED;
    return supported ? &KERNEL_SET : NULL;
}
#endif
