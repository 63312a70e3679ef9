#define WIDTH 4
#define KERNELS "filters/kernel_set.h"
#define ENTRY hetcp_filters_avx2
#include "../target.h"
