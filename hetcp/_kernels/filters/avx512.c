#define WIDTH 8
#define KERNELS "filters/kernel_set.h"
#define ENTRY hetcp_filters_avx512
#include "../target.h"
