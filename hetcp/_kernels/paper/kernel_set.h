/* The paper's kernels, compiled once per instruction set. */
#include "simd.h"

#include "sums.h"
#include "sparse.h" /* shares the tiles of sums.h */
#include "gram.h"
#include "pairs.h"

static const kernel_set_t KERNEL_SET = {sums_kernel, gram_kernel, sparse_kernel, pairs_kernel};
