#define WIDTH 2
#define KERNELS "multiscale/kernel_set.h"
#define ENTRY hetcp_multiscale_baseline
#include "../target.h"
