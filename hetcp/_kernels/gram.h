/* Interval statistics from the Gram matrix, for all intervals in one sweep down the rows.
 *
 * From each tile of rows, running sums of K w spread left and right, and every interval that
 * covers the tile reads them off at its own ends. The cost is 1.5 n^2 plus the total length
 * of the intervals, whatever p is. Workspace: SWEEP_ROWS + 4 rows of lanes per interval. */

#define SPAN (REGISTERS / 8) /* vectors per row that fit in registers */

typedef struct {
    lanes_t left, right, whole, to_start[SWEEP_ROWS];
} interval_state_t;

/* Add columns from, from + step, ... (short of `to`) to the sums of the tile at row t.
 * A row takes only the columns that lie on the side to which `step` points. */
INLINE void spread(const double *const *row, const lanes_t *w, ptrdiff_t t, ptrdiff_t from, ptrdiff_t to,
                   int step, lanes_t *sums)
{
    for (; from != to && from >= t && from < t + SWEEP_ROWS; from += step)
        EACH(r, SWEEP_ROWS) {
            double product = (from - (t + r)) * step > 0 ? row[r][from] : 0;
            EACH(v, VECTORS) sums[r][v] += product * w[from][v];
        }
    EACH(part, VECTORS / SPAN) {
        vec held[SWEEP_ROWS][SPAN];
        EACH(r, SWEEP_ROWS) EACH(v, SPAN) held[r][v] = sums[r][part * SPAN + v];
        for (ptrdiff_t j = from; j != to; j += step)
            EACH(r, SWEEP_ROWS) EACH(v, SPAN) held[r][v] += row[r][j] * w[j][part * SPAN + v];
        EACH(r, SWEEP_ROWS) EACH(v, SPAN) sums[r][part * SPAN + v] = held[r][v];
    }
}

/* The intervals that overlap rows [first, last), in the given order. No branch: it would be random. */
static ptrdiff_t overlapping(const problem_t *problem, const int64_t *order, ptrdiff_t first, ptrdiff_t last,
                             int64_t *found)
{
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < problem->count; i++) {
        const int64_t *interval = problem->intervals + 2 * order[i];
        found[count] = order[i];
        count += (interval[0] < last) & (interval[1] > first);
    }
    return count;
}

/* The first sweep only sums P[s, e]; the second needs it at every split. */
INLINE void gram_sweep(const problem_t *problem, const block_t *block, int totals_only)
{
    const ptrdiff_t n = problem->n;
    const lanes_t *w = (const lanes_t *)block->w;
    const trace_t trace = block->trace;
    interval_state_t *states = (interval_state_t *)block->work;
    int64_t *active = (int64_t *)(states + problem->count);

    for (ptrdiff_t t = 0; t < n && !*block->stop; t += SWEEP_ROWS) {
        const ptrdiff_t last = lesser(t + SWEEP_ROWS, n);
        const double *row[SWEEP_ROWS];
        lanes_t sums[SWEEP_ROWS];
        EACH(r, SWEEP_ROWS) row[r] = problem->matrix + lesser(t + r, n - 1) * n;

        EACH(r, SWEEP_ROWS) EACH(v, VECTORS) sums[r][v] = ZERO;
        ptrdiff_t next = last - 1;
        for (ptrdiff_t i = overlapping(problem, problem->by_start, t, last, active) - 1; i >= 0; i--) {
            const ptrdiff_t k = active[i], s = problem->intervals[2 * k], e = problem->intervals[2 * k + 1];
            spread(row, w, t, next, s - 1, -1, sums);
            next = s - 1;
            EACH(r, SWEEP_ROWS) {
                if (!totals_only)
                    EACH(v, VECTORS) states[k].to_start[r][v] = sums[r][v];
                else if (t + r < e)
                    EACH(v, VECTORS) states[k].whole[v] += 2 * w[t + r][v] * sums[r][v];
            }
        }
        if (totals_only) continue;

        EACH(r, SWEEP_ROWS) EACH(v, VECTORS) sums[r][v] = ZERO;
        next = t;
        const ptrdiff_t count = overlapping(problem, problem->by_end, t, last, active);
        for (ptrdiff_t i = 0; i < count; i++) {
            const ptrdiff_t k = active[i], s = problem->intervals[2 * k], e = problem->intervals[2 * k + 1];
            interval_state_t *state = states + k;
            spread(row, w, t, next, e, 1, sums);
            next = e;
            EACH(r, SWEEP_ROWS) {
                if (t + r < s || t + r >= e) continue;
                EACH(v, VECTORS) {
                    vec twice = 2 * w[t + r][v];
                    state->left[v] += twice * state->to_start[r][v];
                    state->right[v] -= twice * sums[r][v];
                }
                visit(problem, &trace, k, t + r + 1, state->left, state->right, state->whole,
                      (vec *)block->best);
            }
        }
    }
}

static void gram_kernel(const problem_t *problem, const block_t *block)
{
    interval_state_t *states = (interval_state_t *)block->work;
    for (ptrdiff_t k = 0; k < problem->count; k++) EACH(v, VECTORS) states[k].left[v] = states[k].whole[v] = ZERO;
    gram_sweep(problem, block, 1);
    for (ptrdiff_t k = 0; k < problem->count; k++) EACH(v, VECTORS) states[k].right[v] = states[k].whole[v];
    gram_sweep(problem, block, 0);
}
