#define WIDTH 2
#define KERNELS "paper/kernel_set.h"
#define ENTRY hetcp_paper_baseline
#include "../target.h"
