/* The largest squared column CUSUM of each interval. Workspace: 2 p rows of lanes. */

/* Shorter intervals are scaled as if this long. Otherwise one large cell times one large
 * multiplier would set the threshold for all intervals. */
#define SPARSE_ROWS 50

static void sparse_kernel(const problem_t *problem, const block_t *block)
{
    const ptrdiff_t p = problem->p;
    group_t *drift = (group_t *)block->work, *cusum = drift + GROUPS * p;

    for (ptrdiff_t k = 0; k < problem->count && !*block->stop; k++) {
        const ptrdiff_t s = problem->intervals[2 * k], e = problem->intervals[2 * k + 1];
        const double per_row = 1.0 / (e - s), scale = 1 / at_least(e - s, lesser(problem->n, SPARSE_ROWS));
        column_totals(problem, block, s, e, drift);
        for (ptrdiff_t j = 0; j < GROUPS * p; j++) EACH(v, GROUP) drift[j][v] *= per_row;
        memset(cusum, 0, p * sizeof(lanes_t));

        for (ptrdiff_t t = s; t < e && !*block->stop; t += TILE) {
            lanes_t value[TILE];
            for (int group = 0; group < GROUPS; group++) {
                const double *x[TILE];
                group_t weight[TILE], top[TILE];
                load_tile(problem, (const lanes_t *)block->w, t, e, group, x, weight);
                EACH(r, TILE) EACH(v, GROUP) top[r][v] = ZERO;
                for (ptrdiff_t j = 0; j < p; j++)
                    EACH(v, GROUP) {
                        vec sum = cusum[group * p + j][v], mean = drift[group * p + j][v];
                        EACH(r, TILE) {
                            sum += x[r][j] * weight[r][v] - mean;
                            top[r][v] = larger(top[r][v], sum * sum);
                        }
                        cusum[group * p + j][v] = sum;
                    }
                EACH(r, TILE) EACH(v, GROUP) value[r][group * GROUP + v] = top[r][v] * scale;
            }
            for (ptrdiff_t split = t + 1; split <= t + TILE; split++)
                if (may_split(problem, split - s, e - split))
                    record(&block->trace, k, split, value[split - t - 1], (vec *)block->best);
        }
    }
}
