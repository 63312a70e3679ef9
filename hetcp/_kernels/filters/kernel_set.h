/* The state-space kernels, compiled once per instruction set. */
#include "kernels.h"

#include "step.h"
#include "likelihoods.h"
#include "smoother.h"
#include "solver.h"
#include "flips.h"

static const filter_kernels_t KERNEL_SET = {likelihood_kernel, smoother_kernel, solver_kernel, flip_kernel};
