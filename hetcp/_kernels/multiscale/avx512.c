#define WIDTH 8
#define KERNELS "multiscale/kernel_set.h"
#define ENTRY hetcp_multiscale_avx512
#include "../target.h"
