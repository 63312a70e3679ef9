#define WIDTH 8
#define KERNELS "stream/kernel_set.h"
#define ENTRY hetcp_stream_avx512
#include "../target.h"
