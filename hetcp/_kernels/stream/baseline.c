#define WIDTH 2
#define KERNELS "stream/kernel_set.h"
#define ENTRY hetcp_stream_baseline
#include "../target.h"
