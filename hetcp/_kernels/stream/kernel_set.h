/* The monitor's kernel, compiled once per instruction set. */
#include "kernels.h"

#include "../filters/step.h"
#include "lanes.h"
#include "season.h"
#include "noise.h"
#include "windows.h"
#include "jumps.h"
#include "rows.h"

static const stream_kernels_t KERNEL_SET = {row_kernel};
