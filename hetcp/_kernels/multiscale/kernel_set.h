/* The multiscale kernels, compiled once per instruction set. */
#include "kernels.h"

#include "tiles.h"
#include "welch.h"
#include "scores.h"
#include "flips.h"

static const multiscale_kernels_t KERNEL_SET = {welch_kernel, score_kernel, flip_kernel, sizeof(work_t)};
