/* The forward and backward scans of the multiple-change test.
 *
 * P[a, b] is formed for all pairs, one tile at a time. Forward, a is the split of [0, b);
 * backward, b is the split of [a, n). Most tiles provably hold no new maximum, and the
 * statistic is evaluated only in the others. */

typedef vec tile_t[PAIR_ROWS][PAIR_CHUNK];

typedef struct {
    weights_t low, high;
    int known; /* 0 if the tile has a split too close to an end for the bounds to hold */
} weight_range_t;

typedef struct {
    double left[PAIR_ROWS][PAIR_CHUNK], right[PAIR_ROWS][PAIR_CHUNK], whole[PAIR_ROWS][PAIR_CHUNK];
    int ready;
} tile_weights_t;

INLINE weight_range_t weight_range(double l_low, double l_high, double r_low, double r_high, double size_low,
                                   double size_high, double gap)
{
    weight_range_t range = {
        weights_from(pairs_within(l_low, gap), pairs_within(r_low, gap), pairs_across(l_high, r_high, gap), size_high),
        weights_from(pairs_within(l_high, gap), pairs_within(r_high, gap), pairs_across(l_low, r_low, gap), size_low),
        l_low >= gap + 2 && r_low >= gap + 2};
    return range;
}

INLINE int may_exceed(const weight_range_t *range, vec left_high, vec right_high, vec whole_low, vec best)
{
    vec bound = larger(range->low.left * left_high, range->high.left * left_high)
              + larger(range->low.right * right_high, range->high.right * right_high)
              + larger(-range->low.whole * whole_low, -range->high.whole * whole_low);
    return !range->known || any_above(bound, best);
}

/* Starts a.., ends e + 1..; the weights are computed once for all lanes that need the tile. */
INLINE vec scan_tile(const pairs_t *state, int forward, ptrdiff_t a, ptrdiff_t starts, ptrdiff_t e,
                     ptrdiff_t ends, int v, tile_t tile, tile_weights_t *weights, vec best)
{
    if (!weights->ready)
        for (int r = 0; r < ends; r++) {
            const double end = e + r + 1, first = a, n = state->n, gap = state->gap;
            for (int i = 0; i < PAIR_CHUNK; i++) {
                double start = first + i;
                weights_t one = forward ? split_weights(start, end - start, gap)
                                        : split_weights(end - start, n - end, gap);
                weights->left[r][i] = one.left, weights->right[r][i] = one.right, weights->whole[r][i] = one.whole;
            }
        }
    weights->ready = 1;
    const lanes_t *outer = (const lanes_t *)(forward ? state->head : state->tail);
    for (int r = 0; r < ends; r++) {
        const vec at_end = outer[e + r + 1][v];
        vec top = ZERO;
        for (int i = 0; i < lesser(starts, e + r + 1 - a); i++) {
            const vec at_start = outer[a + i][v];
            top = larger(top, weights->left[r][i] * (forward ? at_start : tile[r][i])
                            + weights->right[r][i] * (forward ? tile[r][i] : at_end)
                            - weights->whole[r][i] * (forward ? at_end : at_start));
        }
        best = larger(best, top);
    }
    return best;
}

/* Extend P[a.., e] by PAIR_ROWS more rows, and return the largest entry. The entries themselves are
 * seldom needed, so they are stored only on a second run, with a `tile`. */
INLINE vec extend(const lanes_t *w, const double products[PAIR_ROWS][PAIR_CHUNK], ptrdiff_t starts, int v,
                  const vec *twice_w, const vec *sums, vec *new_sums, lanes_t *column, vec *old_column,
                  tile_t tile)
{
    vec held[PAIR_ROWS], twice[PAIR_ROWS], top = column[0][v];
    EACH(r, PAIR_ROWS) held[r] = sums[r], twice[r] = twice_w[r];
    for (ptrdiff_t i = starts - 1; i >= 0; i--) {
        vec weight = w[i][v], pair_sum = tile ? old_column[i] : column[i][v], high;
        if (!tile) old_column[i] = pair_sum;
        EACH(r, PAIR_ROWS) {
            held[r] += products[r][i] * weight;
            pair_sum += twice[r] * held[r];
            if (tile) tile[r][i] = pair_sum;
            high = r ? larger(high, pair_sum) : pair_sum;
        }
        if (!tile) column[i][v] = pair_sum;
        top = larger(top, high);
    }
    if (!tile) EACH(r, PAIR_ROWS) new_sums[r] = held[r];
    return top;
}

/* Take in Gram rows [first, last); `rows` points at row `first`, and only columns left of the
 * diagonal are read. */
static void pairs_kernel(const pairs_t *state, const double *rows, ptrdiff_t stride, ptrdiff_t first,
                         ptrdiff_t last)
{
    const lanes_t *w = (const lanes_t *)state->w, *head = (const lanes_t *)state->head;
    const lanes_t *tail = (const lanes_t *)state->tail;
    const lanes_t *head_high = (const lanes_t *)state->head_high, *tail_low = (const lanes_t *)state->tail_low;
    vec *forward = (vec *)state->forward, *backward = (vec *)state->backward;
    const double n = state->n, gap = state->gap;
    tile_t tile __attribute__((aligned(64)));
    vec old_column[PAIR_CHUNK] __attribute__((aligned(64)));
    tile_weights_t forward_weights __attribute__((aligned(64))), backward_weights __attribute__((aligned(64)));

    for (ptrdiff_t e = first; e < last && !*state->stop; e += PAIR_ROWS) {
        const ptrdiff_t ends = lesser(PAIR_ROWS, last - e);
        const double b_low = e + 1, b_high = e + ends, *row = rows + (e - first) * stride;
        vec twice_w[VECTORS][PAIR_ROWS] __attribute__((aligned(64)));
        vec sums[2][VECTORS][PAIR_ROWS] __attribute__((aligned(64))); /* before and after a chunk, in turn */
        lanes_t head_low, tail_high;
        for (int v = 0; v < VECTORS; v++) {
            head_low[v] = head[e + 1][v], tail_high[v] = tail[e + 1][v];
            for (int r = 0; r < PAIR_ROWS; r++) {
                sums[0][v][r] = sums[1][v][r] = twice_w[v][r] = ZERO;
                if (r >= ends) continue;
                twice_w[v][r] = 2 * w[e + r][v];
                head_low[v] = smaller(head_low[v], head[e + r + 1][v]);
                tail_high[v] = larger(tail_high[v], tail[e + r + 1][v]);
            }
        }

        for (ptrdiff_t chunk = (e + ends - 1) / PAIR_CHUNK; chunk >= 0; chunk--) {
            const ptrdiff_t a = chunk * PAIR_CHUNK, starts = lesser(PAIR_CHUNK, e + ends - a);
            const double a_high = a + starts - 1;
            double products[PAIR_ROWS][PAIR_CHUNK] __attribute__((aligned(64)));
            if (ends == PAIR_ROWS && a + PAIR_CHUNK <= e)
                EACH(r, PAIR_ROWS) {
                    EACH(i, PAIR_CHUNK / WIDTH) ((vec *)products[r])[i] = ((const vec *)(row + r * stride + a))[i];
                    __builtin_prefetch(row + r * stride + a - 2 * PAIR_CHUNK);
                    __builtin_prefetch(row + r * stride + a - 2 * PAIR_CHUNK + 8);
                }
            else
                for (int r = 0; r < PAIR_ROWS; r++)
                    for (int i = 0; i < starts; i++)
                        products[r][i] = r < ends && a + i < e + r ? row[r * stride + a + i] : 0;

            const weight_range_t ahead = weight_range(a, a_high, b_low - a_high, b_high - a, b_low, b_high, gap);
            const weight_range_t behind =
                weight_range(b_low - a_high, b_high - a, n - b_high, n - b_low, n - a_high, n - a, gap);
            forward_weights.ready = backward_weights.ready = 0;
            for (int v = 0; v < VECTORS; v++) {
                lanes_t *column = (lanes_t *)state->column + a;
                const vec *before = sums[chunk % 2][v];
                vec *after = sums[1 - chunk % 2][v];
                vec top = extend(w + a, products, starts, v, twice_w[v], before, after, column, old_column, NULL);
                const int scan_ahead = may_exceed(&ahead, head_high[chunk][v], top, head_low[v], forward[v]);
                const int scan_behind = may_exceed(&behind, top, tail_high[v], tail_low[chunk][v], backward[v]);
                if (scan_ahead || scan_behind)
                    extend(w + a, products, starts, v, twice_w[v], before, after, column, old_column, tile);
                if (scan_ahead)
                    forward[v] = scan_tile(state, 1, a, starts, e, ends, v, tile, &forward_weights, forward[v]);
                if (scan_behind)
                    backward[v] = scan_tile(state, 0, a, starts, e, ends, v, tile, &backward_weights, backward[v]);
            }
        }
    }
}
