#define WIDTH 4
#define KERNELS "multiscale/kernel_set.h"
#define ENTRY hetcp_multiscale_avx2
#include "../target.h"
