#define WIDTH 4
#define KERNELS "stream/kernel_set.h"
#define ENTRY hetcp_stream_avx2
#include "../target.h"
