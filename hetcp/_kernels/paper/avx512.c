#define WIDTH 8
#define KERNELS "paper/kernel_set.h"
#define ENTRY hetcp_paper_avx512
#include "../target.h"
