/* Interval statistics from the Gram matrix, for all intervals in one sweep down the rows.
 *
 * From each tile of rows, running sums of K w spread left and right, and every interval that
 * covers the tile reads them off at its own ends. The cost is 1.5 n^2 plus the total length
 * of the intervals, whatever p is. Workspace: SWEEP_ROWS + 4 rows of lanes per interval. */

#define STRETCH 64 /* rows that share a shortlist of intervals */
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

typedef struct {
    int32_t start, end, number;
} entry_t;

typedef struct {
    entry_t *entries;
    ptrdiff_t count;
} list_t;

/* Both filters keep the intervals that overlap rows [first, last), without a branch: it would be random. */
static list_t shortlist(const problem_t *problem, const int64_t *order, ptrdiff_t first, ptrdiff_t last,
                        entry_t *found)
{
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < problem->count; i++) {
        const entry_t entry = {problem->intervals[2 * order[i]], problem->intervals[2 * order[i] + 1], order[i]};
        found[count] = entry;
        count += (entry.start < last) & (entry.end > first);
    }
    return (list_t){found, count};
}

static ptrdiff_t overlapping(list_t list, ptrdiff_t first, ptrdiff_t last, entry_t *found)
{
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < list.count; i++) {
        const entry_t entry = list.entries[i];
        found[count] = entry;
        count += (entry.start < last) & (entry.end > first);
    }
    return count;
}

/* Move one interval's split through the tile at row t. Local copies keep the sums in registers. */
INLINE void advance(const problem_t *problem, const trace_t *trace, entry_t entry, ptrdiff_t t,
                    const lanes_t *twice_w, const lanes_t *to_end, interval_state_t *state, vec *best)
{
    double of_left[SWEEP_ROWS], of_right[SWEEP_ROWS], of_whole[SWEEP_ROWS];
    const double first_l = t + 1 - entry.start, first_r = entry.end - t - 1, gap = problem->gap;
    _Pragma("GCC unroll 1") /* so that it is vectorised instead */
    for (int r = 0; r < SWEEP_ROWS; r++) {
        weights_t weight = split_weights(first_l + r, first_r - r, gap);
        of_left[r] = weight.left, of_right[r] = weight.right, of_whole[r] = weight.whole;
    }
    lanes_t left, right;
    EACH(v, VECTORS) left[v] = state->left[v], right[v] = state->right[v];
    EACH(r, SWEEP_ROWS) {
        if (t + r < entry.start || t + r >= entry.end) continue;
        EACH(v, VECTORS) {
            left[v] += twice_w[r][v] * state->to_start[r][v];
            right[v] -= twice_w[r][v] * to_end[r][v];
        }
        visit(problem, trace, entry.number, entry.start, t + r + 1, entry.end,
              (weights_t){of_left[r], of_right[r], of_whole[r]}, left, right, state->whole, best);
    }
    EACH(v, VECTORS) state->left[v] = left[v], state->right[v] = right[v];
}

/* The first sweep only sums P[s, e]; the second needs it at every split. */
INLINE void gram_sweep(const problem_t *shared, const block_t *block, const trace_t trace, int totals_only)
{
    const problem_t problem = *shared;
    const ptrdiff_t n = problem.n;
    const lanes_t *w = (const lanes_t *)block->w;
    interval_state_t *states = (interval_state_t *)block->work;
    entry_t *active = (entry_t *)(states + problem.count);
    list_t by_start = {0}, by_end = {0};
    lanes_t best;
    EACH(v, VECTORS) best[v] = ((vec *)block->best)[v];

    for (ptrdiff_t t = 0; t < n && !*block->stop; t += SWEEP_ROWS) {
        const ptrdiff_t last = lesser(t + SWEEP_ROWS, n);
        const double *row[SWEEP_ROWS];
        lanes_t sums[SWEEP_ROWS], twice_w[SWEEP_ROWS] __attribute__((aligned(64)));
        EACH(r, SWEEP_ROWS) {
            row[r] = problem.matrix + lesser(t + r, n - 1) * n;
            EACH(v, VECTORS) twice_w[r][v] = 2 * w[lesser(t + r, n - 1)][v], sums[r][v] = ZERO;
        }
        if (t % STRETCH == 0) {
            by_start = shortlist(shared, problem.by_start, t, t + STRETCH, active + problem.count);
            by_end = shortlist(shared, problem.by_end, t, t + STRETCH, active + 2 * problem.count);
        }

        ptrdiff_t next = last - 1;
        for (ptrdiff_t i = overlapping(by_start, t, last, active) - 1; i >= 0; i--) {
            interval_state_t *state = states + active[i].number;
            spread(row, w, t, next, active[i].start - 1, -1, sums);
            next = active[i].start - 1;
            if (totals_only)
                EACH(v, VECTORS) {
                    vec whole = state->whole[v];
                    EACH(r, SWEEP_ROWS) if (t + r < active[i].end) whole += twice_w[r][v] * sums[r][v];
                    state->whole[v] = whole;
                }
            else
                EACH(r, SWEEP_ROWS) EACH(v, VECTORS) state->to_start[r][v] = sums[r][v];
        }
        if (totals_only) continue;

        EACH(r, SWEEP_ROWS) EACH(v, VECTORS) sums[r][v] = ZERO;
        next = t;
        const ptrdiff_t count = overlapping(by_end, t, last, active);
        for (ptrdiff_t i = 0; i < count; i++) {
            spread(row, w, t, next, active[i].end, 1, sums);
            next = active[i].end;
            advance(&problem, &trace, active[i], t, twice_w, sums, states + active[i].number, best);
        }
    }
    EACH(v, VECTORS) ((vec *)block->best)[v] = best[v];
}

static void gram_kernel(const problem_t *problem, const block_t *block)
{
    const trace_t silent = {0};
    interval_state_t *states = (interval_state_t *)block->work;
    for (ptrdiff_t k = 0; k < problem->count; k++) EACH(v, VECTORS) states[k].left[v] = states[k].whole[v] = ZERO;
    gram_sweep(problem, block, silent, 1);
    for (ptrdiff_t k = 0; k < problem->count; k++) EACH(v, VECTORS) states[k].right[v] = states[k].whole[v];
    if (block->trace.peak || block->trace.left)
        gram_sweep(problem, block, block->trace, 0);
    else
        gram_sweep(problem, block, silent, 0); /* compiled without the tests for a trace */
}
