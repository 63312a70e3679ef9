/* Interval statistics from the Gram matrix, for all intervals in one sweep down the rows.
 *
 * From each tile of rows, running sums of K w spread left and right, and every interval that
 * covers the tile reads them off at its own ends. The cost is 1.5 n^2 plus the total length
 * of the intervals, whatever p is. Intervals with a common start share P[s, t], and those with a
 * common end P[t, e]. Workspace: (SWEEP_ROWS + 1) (n + 1) + 2 count rows of lanes. */

#define STRETCH 64 /* rows that share a shortlist of intervals */
#define SPAN (REGISTERS / 8) /* vectors per row that fit in registers */

typedef struct {
    lanes_t (*left)[SWEEP_ROWS]; /* by start: P[s, t] after each row of the tile */
    lanes_t *right;              /* by end: P[t, e] after the tile */
    lanes_t *whole;              /* by interval */
} sweep_t;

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

/* Bring P[s, .] through the tile at row t, for every start. The first sweep needs only P[s, e]. */
INLINE void grow_left(const sweep_t sweep, const entry_t *active, ptrdiff_t count, const double *const *row,
                      const lanes_t *w, const lanes_t *twice_w, ptrdiff_t t, ptrdiff_t last, int totals_only)
{
    lanes_t sums[SWEEP_ROWS], left[SWEEP_ROWS];
    EACH(r, SWEEP_ROWS) EACH(v, VECTORS) sums[r][v] = left[r][v] = ZERO;
    for (ptrdiff_t i = count - 1, next = last - 1; i >= 0; i--) {
        const ptrdiff_t s = active[i].start;
        if (s <= next) {
            spread(row, w, t, next, s - 1, -1, sums);
            next = s - 1;
            EACH(v, VECTORS) {
                vec sum = s < t ? sweep.left[s][SWEEP_ROWS - 1][v] : ZERO;
                EACH(r, SWEEP_ROWS) {
                    sum += twice_w[r][v] * sums[r][v];
                    if (totals_only) left[r][v] = sum;
                    if (!totals_only || r == SWEEP_ROWS - 1) sweep.left[s][r][v] = sum;
                }
            }
        }
        if (totals_only && active[i].end <= last)
            EACH(v, VECTORS) sweep.whole[active[i].number][v] = left[active[i].end - t - 1][v];
    }
}

INLINE void visit_tile(const problem_t *problem, const trace_t *trace, const sweep_t sweep, entry_t entry,
                       ptrdiff_t t, const lanes_t *right, vec *best)
{
    const double size = entry.end - entry.start, scale = 1 / (size * size * size), side = (size - 1) * scale;
    const double first_l = t + 1 - entry.start;
    lanes_t whole;
    EACH(v, VECTORS) whole[v] = sweep.whole[entry.number][v];
    EACH(r, SWEEP_ROWS) {
        if (t + r < entry.start || t + r >= entry.end) continue;
        const double l = first_l + r, rest = size - l;
        /* Without dropped pairs the weights need no division of their own. */
        const weights_t plain = {side * (rest - 1), side * (l - 1), scale * (l - 1) * (rest - 1)};
        visit(problem, trace, entry.number, entry.start, t + r + 1, entry.end,
              problem->gap ? split_weights(l, rest, problem->gap) : plain, sweep.left[entry.start][r], right[r],
              whole, best);
    }
}

/* Bring P[., e] through the tile for every end, and visit the splits. Of the intervals with one
 * end, the longest comes first: it starts the sum. */
INLINE void shrink_right(const problem_t *problem, const trace_t *trace, const sweep_t sweep,
                         const entry_t *active, ptrdiff_t count, const double *const *row, const lanes_t *w,
                         const lanes_t *twice_w, ptrdiff_t t, vec *best)
{
    lanes_t sums[SWEEP_ROWS], right[SWEEP_ROWS] __attribute__((aligned(64)));
    EACH(r, SWEEP_ROWS) EACH(v, VECTORS) sums[r][v] = right[r][v] = ZERO;
    for (ptrdiff_t i = 0, next = t; i < count; i++) {
        const ptrdiff_t s = active[i].start, e = active[i].end;
        if (i + 2 < count) /* the starts come in no order, which the hardware cannot foresee */
            EACH(line, SWEEP_ROWS * LANES / 8) __builtin_prefetch((double *)sweep.left[active[i + 2].start] + 8 * line);
        if (e > next) {
            spread(row, w, t, next, e, 1, sums);
            next = e;
            const vec *before = s < t ? sweep.right[e] : sweep.whole[active[i].number];
            EACH(v, VECTORS) {
                vec sum = before[v];
                EACH(r, SWEEP_ROWS) {
                    if (t + r >= s) sum -= twice_w[r][v] * sums[r][v];
                    right[r][v] = sum;
                }
                sweep.right[e][v] = sum;
            }
        }
        visit_tile(problem, trace, sweep, active[i], t, right, best);
    }
}

INLINE void gram_sweep(const problem_t *shared, const block_t *block, const trace_t trace, int totals_only)
{
    const problem_t problem = *shared;
    const ptrdiff_t n = problem.n;
    const lanes_t *w = (const lanes_t *)block->w;
    lanes_t *rights = (lanes_t *)block->work + SWEEP_ROWS * (n + 1);
    const sweep_t sweep = {(lanes_t(*)[SWEEP_ROWS])block->work, rights, rights + n + 1};
    entry_t *active = (entry_t *)(sweep.whole + problem.count);
    list_t by_start = {0}, by_end = {0};
    lanes_t best;
    EACH(v, VECTORS) best[v] = ((vec *)block->best)[v];

    for (ptrdiff_t t = 0; t < n && !*block->stop; t += SWEEP_ROWS) {
        const ptrdiff_t last = lesser(t + SWEEP_ROWS, n);
        const double *row[SWEEP_ROWS];
        lanes_t twice_w[SWEEP_ROWS] __attribute__((aligned(64)));
        EACH(r, SWEEP_ROWS) {
            row[r] = problem.matrix + lesser(t + r, n - 1) * n;
            EACH(v, VECTORS) twice_w[r][v] = 2 * w[lesser(t + r, n - 1)][v];
        }
        if (t % STRETCH == 0) {
            by_start = shortlist(shared, problem.by_start, t, t + STRETCH, active + problem.count);
            by_end = shortlist(shared, problem.by_end, t, t + STRETCH, active + 2 * problem.count);
        }
        grow_left(sweep, active, overlapping(by_start, t, last, active), row, w, twice_w, t, last, totals_only);
        if (!totals_only)
            shrink_right(&problem, &trace, sweep, active, overlapping(by_end, t, last, active), row, w, twice_w, t, best);
    }
    EACH(v, VECTORS) ((vec *)block->best)[v] = best[v];
}

static void gram_kernel(const problem_t *problem, const block_t *block)
{
    const trace_t silent = {0};
    gram_sweep(problem, block, silent, 1);
    if (block->trace.peak || block->trace.left)
        gram_sweep(problem, block, block->trace, 0);
    else
        gram_sweep(problem, block, silent, 0); /* compiled without the tests for a trace */
}
