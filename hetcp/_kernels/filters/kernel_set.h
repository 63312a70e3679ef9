/* The state-space kernels, compiled once per instruction set. */
#include "kernels.h"

#include "step.h"
#include "likelihoods.h"
#include "filter.h"
#include "smoother.h"
#include "trials.h"
#include "gains.h"
#include "flips.h"

static const filter_kernels_t KERNEL_SET = {likelihood_kernel, filter_kernel, smoother_kernel,
                                            score_kernel,      gain_kernel,   flip_kernel};
