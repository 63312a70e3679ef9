/* Vectors of WIDTH doubles, and the last step that all interval kernels share. */
#include "kernels.h"

#define VECTORS (LANES / WIDTH)

typedef double vec __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef vec lanes_t[VECTORS];

static const vec ZERO = {0};

INLINE vec larger(vec a, vec b)
{
#if WIDTH == 8
    return _mm512_max_pd(a, b);
#elif WIDTH == 4
    return _mm256_max_pd(a, b);
#elif defined(__SSE2__)
    return _mm_max_pd(a, b);
#else
    return (vec){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
#endif
}

INLINE vec smaller(vec a, vec b) { return -larger(-a, -b); }

INLINE int any_above(vec a, vec b)
{
#if WIDTH == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ) != 0;
#elif WIDTH == 4
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ)) != 0;
#else
    return a[0] > b[0] || a[1] > b[1];
#endif
}

INLINE int may_split(const problem_t *problem, ptrdiff_t l, ptrdiff_t r)
{
    return l >= problem->min_size && r >= problem->min_size;
}

INLINE void record(const trace_t *trace, ptrdiff_t interval, ptrdiff_t t, const vec *value, vec *best)
{
    EACH(v, VECTORS) best[v] = larger(best[v], value[v]);
    if (trace->peak) {
        double observed = value[0][0];
        if (observed > trace->peak[interval]) {
            trace->peak[interval] = observed;
            trace->split[interval] = t;
        }
        if (trace->path) trace->path[t] = observed;
    }
}

/* Turn the pair sums at split t of interval k = [s, e) into its statistic, and record it. */
INLINE void visit(const problem_t *problem, const trace_t *trace, ptrdiff_t k, ptrdiff_t s, ptrdiff_t t,
                  ptrdiff_t e, weights_t weight, const vec *left, const vec *right, const vec *whole, vec *best)
{
    if (trace->left) {
        EACH(v, VECTORS) ((lanes_t *)trace->left)[t][v] = left[v];
        EACH(v, VECTORS) ((lanes_t *)trace->right)[t][v] = right[v];
    }
    if (!may_split(problem, t - s, e - t)) return;
    lanes_t value;
    EACH(v, VECTORS) value[v] = weight.left * left[v] + weight.right * right[v] - weight.whole * whole[v];
    record(trace, k, t, value, best);
}
