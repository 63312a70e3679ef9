#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#define WIDTH 2
#define REGISTERS 16
#include "kernel_set.h"

const kernel_set_t *hetcp_baseline(void) { return &KERNEL_SET; }
