/* Interval statistics from running column sums: 8 flops per cell and replicate, and no
 * storage per row. Workspace: 2 p rows of lanes. */

#define TILE 4   /* rows held in registers */
#define CHUNK 32 /* rows that one group of lanes runs through while its sums stay in cache */
#define GROUP (REGISTERS / 16)
#define GROUPS (VECTORS / GROUP)

typedef vec group_t[GROUP];

/* Rows t.. of one tile. Past the end e the last row stands in, with multiplier 0. */
INLINE void load_tile(const problem_t *problem, const lanes_t *w, ptrdiff_t t, ptrdiff_t e, int group,
                      const double **x, group_t *weight)
{
    EACH(r, TILE) {
        ptrdiff_t row = lesser(t + r, e - 1);
        x[r] = problem->matrix + row * problem->p;
        EACH(v, GROUP) weight[r][v] = t + r < e ? w[row][group * GROUP + v] : ZERO;
    }
}

/* total[group][column] = the sum of w x over [s, e). */
static void column_totals(const problem_t *problem, const block_t *block, ptrdiff_t s, ptrdiff_t e,
                          group_t *total)
{
    const ptrdiff_t p = problem->p;
    memset(total, 0, p * sizeof(lanes_t));
    for (ptrdiff_t first = s; first < e && !*block->stop; first += CHUNK)
        for (int group = 0; group < GROUPS; group++)
            for (ptrdiff_t t = first; t < lesser(first + CHUNK, e); t += 2 * TILE) {
                const double *x[2 * TILE];
                group_t weight[2 * TILE], *sums = total + group * p;
                load_tile(problem, (const lanes_t *)block->w, t, e, group, x, weight);
                load_tile(problem, (const lanes_t *)block->w, t + TILE, e, group, x + TILE, weight + TILE);
                /* The hardware does not see eight short streams coming. */
                const double *ahead = problem->matrix + lesser(t + CHUNK, e - 1) * p;
                for (ptrdiff_t j = 0; j < p; j++) {
                    group_t sum;
                    __builtin_prefetch(ahead + 2 * TILE * j, 0, 2);
                    EACH(v, GROUP) sum[v] = sums[j][v];
                    EACH(r, 2 * TILE) EACH(v, GROUP) sum[v] += x[r][j] * weight[r][v];
                    EACH(v, GROUP) sums[j][v] = sum[v];
                }
            }
}

/* For each row of a chunk, its product with the sum of the rows before it and with the total. */
static void chunk_products(const problem_t *problem, const lanes_t *w, ptrdiff_t first, ptrdiff_t e,
                           const group_t *total, group_t *running, lanes_t *with_before, lanes_t *with_all)
{
    const ptrdiff_t p = problem->p;
    for (int group = 0; group < GROUPS; group++)
        for (ptrdiff_t t = first; t < lesser(first + CHUNK, e); t += TILE) {
            const double *x[TILE], *ahead = problem->matrix + lesser(t + CHUNK, e - 1) * p;
            const group_t *totals = total + group * p;
            group_t weight[TILE], before[TILE], all[TILE], *sums = running + group * p;
            load_tile(problem, w, t, e, group, x, weight);
            EACH(r, TILE) EACH(v, GROUP) before[r][v] = all[r][v] = ZERO;
            for (ptrdiff_t j = 0; j < p; j++) {
                group_t sum, whole;
                __builtin_prefetch(ahead + TILE * j, 0, 2);
                EACH(v, GROUP) sum[v] = sums[j][v], whole[v] = totals[j][v];
                EACH(r, TILE) EACH(v, GROUP) {
                    before[r][v] += x[r][j] * sum[v];
                    all[r][v] += x[r][j] * whole[v];
                    sum[v] += x[r][j] * weight[r][v];
                }
                EACH(v, GROUP) sums[j][v] = sum[v];
            }
            EACH(r, TILE) EACH(v, GROUP) {
                with_before[t - first + r][group * GROUP + v] = before[r][v];
                with_all[t - first + r][group * GROUP + v] = all[r][v];
            }
        }
}

/* The share of row t's product that comes from its dropped neighbours on one side (step -1 or 1). */
INLINE void dropped_neighbours(const problem_t *problem, const lanes_t *w, ptrdiff_t t, int step,
                               ptrdiff_t available, vec *sum)
{
    EACH(v, VECTORS) sum[v] = ZERO;
    for (ptrdiff_t d = 1; d <= lesser(problem->gap, available); d++) {
        double product = problem->band[(step > 0 ? t + d : t) * (problem->gap + 1) + d];
        EACH(v, VECTORS) sum[v] += product * w[t + step * d][v];
    }
}

static void sums_kernel(const problem_t *problem, const block_t *block)
{
    const ptrdiff_t p = problem->p, band_width = problem->gap + 1;
    const lanes_t *w = (const lanes_t *)block->w;
    group_t *total = (group_t *)block->work, *running = total + GROUPS * p;
    lanes_t with_before[CHUNK] __attribute__((aligned(64))), with_all[CHUNK] __attribute__((aligned(64)));
    lanes_t left, right, whole, earlier, later, best;
    EACH(v, VECTORS) best[v] = ((vec *)block->best)[v];

    for (ptrdiff_t k = 0; k < problem->count && !*block->stop; k++) {
        const ptrdiff_t s = problem->intervals[2 * k], e = problem->intervals[2 * k + 1];
        column_totals(problem, block, s, e, total);
        memset(running, 0, p * sizeof(lanes_t));

        EACH(v, VECTORS) left[v] = whole[v] = ZERO;
        for (ptrdiff_t j = 0; j < p; j++)
            EACH(v, VECTORS) whole[v] += total[v / GROUP * p + j][v % GROUP] * total[v / GROUP * p + j][v % GROUP];
        for (ptrdiff_t t = s; t < e; t++) {
            dropped_neighbours(problem, w, t, -1, t - s, earlier);
            EACH(v, VECTORS) whole[v] -= w[t][v] * (problem->band[t * band_width] * w[t][v] + 2 * earlier[v]);
        }
        EACH(v, VECTORS) right[v] = whole[v];

        for (ptrdiff_t first = s; first < e && !*block->stop; first += CHUNK) {
            chunk_products(problem, w, first, e, total, running, with_before, with_all);
            for (ptrdiff_t t = first; t < lesser(first + CHUNK, e); t++) {
                const vec *before = with_before[t - first], *all = with_all[t - first];
                dropped_neighbours(problem, w, t, -1, t - s, earlier);
                dropped_neighbours(problem, w, t, 1, e - 1 - t, later);
                EACH(v, VECTORS) {
                    vec after = all[v] - before[v] - problem->band[t * band_width] * w[t][v];
                    left[v] += 2 * w[t][v] * (before[v] - earlier[v]);
                    right[v] -= 2 * w[t][v] * (after - later[v]);
                }
                weights_t weight = split_weights(t + 1 - s, e - t - 1, problem->gap);
                visit(problem, &block->trace, k, s, t + 1, e, weight, left, right, whole, best);
            }
        }
    }
    EACH(v, VECTORS) ((vec *)block->best)[v] = best[v];
}
