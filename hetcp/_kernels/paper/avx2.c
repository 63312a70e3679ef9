#define WIDTH 4
#define KERNELS "paper/kernel_set.h"
#define ENTRY hetcp_paper_avx2
#include "../target.h"
