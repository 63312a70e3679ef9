#define WIDTH 2
#define KERNELS "filters/kernel_set.h"
#define ENTRY hetcp_filters_baseline
#include "../target.h"
