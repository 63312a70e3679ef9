/* The largest scores of scores.h under sign flips of the residuals, one replicate per float lane.
 *
 * Single precision is enough: residuals hold no steps, and the running sums start afresh in each tile.
 * Per split, column and replicate the six windows take 8 subtractions, 6 products, 12 multiply-adds
 * and 6 comparisons.
 */

#define FLOATS (2 * WIDTH)
typedef int32_t ivec __attribute__((vector_size(8 * WIDTH)));

INLINE fvec larger(fvec a, fvec b)
{
#if WIDTH == 8
    return _mm512_max_ps(a, b);
#elif WIDTH == 4
    return _mm256_max_ps(a, b);
#elif defined(__x86_64__)
    return _mm_max_ps(a, b);
#else
    return (fvec)(((a > b) & (ivec)a) | (~(a > b) & (ivec)b));
#endif
}

INLINE fvec larger_size(fvec top, fvec z)
{
#if WIDTH == 8
    return _mm512_range_ps(top, z, 11); /* the larger magnitude, without its sign */
#else
    return larger(top, (fvec)((ivec)z & INT32_MAX));
#endif
}

INLINE int any_above(fvec a, fvec b)
{
#if WIDTH == 8
    return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ) != 0;
#elif WIDTH == 4
    return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ)) != 0;
#else
    mask_t above = (mask_t)(a > b);
    return (above[0] | above[1]) != 0;
#endif
}

/* -1 in the lanes whose bit is set, and 1 in the others. */
INLINE fvec signs_of(int32_t bits)
{
    const fvec one = (fvec){0} + 1;
#if WIDTH == 8
    return _mm512_mask_blend_ps(bits, one, -one);
#else
    ivec lane;
    EACH(v, FLOATS) lane[v] = 1 << v;
    return (fvec)((ivec)one | (((lane & bits) == lane) & INT32_MIN));
#endif
}

typedef struct {
    const float *flips; /* at the slab's first column */
    const int64_t *edges;
    ptrdiff_t first_sign;
    const uint16_t *signs;
    int shift; /* of this vector's bits among the 16 */
    ptrdiff_t p, width;
} lanes_t;

INLINE void add_columns(const lanes_t *lanes, ptrdiff_t start, ptrdiff_t end, ptrdiff_t j, const int count,
                        const fvec *before, fvec *after)
{
    fvec sums[8];
    EACH(c, count) sums[c] = (fvec){0};
    for (ptrdiff_t i = start; i < end; i++) {
        fvec sign = signs_of(lanes->signs[i] >> lanes->shift);
        EACH(c, count) sums[c] += sign * lanes->flips[i * lanes->p + j + c];
    }
    EACH(c, count) after[j + c] = before[j + c] + sums[c];
}

/* Extend the running sums by the rows [start, end). */
INLINE void add_block(const lanes_t *lanes, ptrdiff_t start, ptrdiff_t end, const fvec *before, fvec *after)
{
    ptrdiff_t j = 0;
    if (end - start == 1) {
        const fvec sign = signs_of(lanes->signs[start] >> lanes->shift);
        const float *row = lanes->flips + start * lanes->p;
        for (; j < lanes->width; j++) after[j] = before[j] + sign * row[j];
        return;
    }
    /* The last group of columns overlaps the one before, which costs less than single ones. */
    if (lanes->width >= 8)
        for (; j < lanes->width; j += 8) add_columns(lanes, start, end, lesser(j, lanes->width - 8), 8, before, after);
    else if (lanes->width >= 4)
        for (; j < lanes->width; j += 4) add_columns(lanes, start, end, lesser(j, lanes->width - 4), 4, before, after);
    else
        for (; j < lanes->width; j++) add_columns(lanes, start, end, j, 1, before, after);
}

static void set_scoring(const series_t *series, const tile_t *tile, work_t *work)
{
    penalty_t penalties[SHAPES] = {{0}};
    for (ptrdiff_t i = 0; i < tile->count; i++)
        for (int shape = 0; shape < SHAPES; shape++) {
            window_t window = window_at(tile, i, shape);
            double columns = work->totals[COLUMNS][shape][i];
            scoring_t scoring = {0, 1, -1, -1e30f};
            if (columns && is_usable(tile, window, shape)) {
                update_penalty(&penalties[shape], series, window);
                scoring.dimension = window_dimension(series, window, columns);
                scoring.to_ratio = 1 / expected_squares(series, work, i, shape);
                scoring.dense_offset = skew_offset(scoring.dimension) - penalties[shape].dense;
                scoring.sparse_offset = -penalties[shape].sparse;
            }
            work->scoring[i][shape] = scoring;
        }
}

static __attribute__((noinline)) void raise_dense(const scoring_t *scoring, const fvec *ratio, float *best)
{
    for (int v = 0; v < FLOATS; v++) {
        if (!may_exceed((*ratio)[v], scoring->dimension, best[v] - scoring->dense_offset)) continue;
        float score = chi_square_z((*ratio)[v], scoring->dimension) + scoring->dense_offset;
        if (score > best[v]) best[v] = score;
    }
}

/* The columns' z for some shapes of the split at sums[0]. All six at once would spill 16 registers. */
#define SHAPES_AT_ONCE (REGISTERS > 16 ? SHAPES : SHAPES / 2)
INLINE void add_shapes(fvec *const *sums, const int *lengths, const float *factor, ptrdiff_t width, const int first,
                       fvec *restrict squares, fvec *restrict top)
{
    for (ptrdiff_t j = 0; j < width; j++, factor += 2 * SHAPES) {
        fvec middle = sums[0][j], left[4], right[4];
        EACH(side, 4) {
            left[side] = middle - sums[-lengths[side]][j];
            right[side] = sums[lengths[side]][j] - middle;
        }
        EACH(k, SHAPES_AT_ONCE) {
            const int shape = first + k;
            fvec z = left[LEFT[shape]] * factor[2 * shape] - right[RIGHT[shape]] * factor[2 * shape + 1];
            squares[shape] += z * z;
            top[shape] = larger_size(top[shape], z);
        }
    }
}

/* One vector of replicates on one slab. `partial` carries the sums from slab to slab. */
INLINE void flip_slab(const tile_t *tile, const int is_finest, const lanes_t *restrict lanes, work_t *work, fvec *partial,
                      int is_first, int is_last, float *dense, float *sparse)
{
    const int lengths[4] = {is_finest ? 2 : 4, is_finest ? 6 : 12, is_finest ? 3 : 6, is_finest ? 9 : 18};
    const ptrdiff_t width = lanes->width, reach = lengths[3];
    fvec *sums[TILE_SPLITS + 2 * HALO], best_sparse = *(fvec *)sparse;
    for (ptrdiff_t b = HALO - reach, slot = 0; b < HALO + tile->count + reach; b++) {
        sums[b] = work->ring + slot * width;
        slot = slot == 2 * reach ? 0 : slot + 1;
    }
    memset(work->ring, 0, width * sizeof(fvec));
    for (ptrdiff_t b = HALO - reach; b < HALO + reach - 1; b++)
        add_block(lanes, lanes->edges[b], lanes->edges[b + 1], sums[b], sums[b + 1]);

    for (ptrdiff_t i = 0; i < tile->count; i++) {
        const ptrdiff_t t = HALO + i;
        add_block(lanes, lanes->edges[t + reach - 1], lanes->edges[t + reach], sums[t + reach - 1], sums[t + reach]);
        fvec squares[SHAPES], top[SHAPES];
        EACH(shape, SHAPES) {
            squares[shape] = is_first ? (fvec){0} : partial[(i * SHAPES + shape) * 2];
            top[shape] = is_first ? (fvec){0} : partial[(i * SHAPES + shape) * 2 + 1];
        }
        const float *factors = work->factors + i * width * 2 * SHAPES;
        EACH(pass, SHAPES / SHAPES_AT_ONCE)
            add_shapes(sums + t, lengths, factors, width, pass * SHAPES_AT_ONCE, squares, top);
        if (!is_last) {
            EACH(shape, SHAPES) {
                partial[(i * SHAPES + shape) * 2] = squares[shape];
                partial[(i * SHAPES + shape) * 2 + 1] = top[shape];
            }
            continue;
        }
        EACH(shape, SHAPES) {
            const scoring_t *scoring = &work->scoring[i][shape];
            best_sparse = larger(best_sparse, top[shape] + scoring->sparse_offset);
            fvec ratio = squares[shape] * scoring->to_ratio, excess = larger(ratio - 1, (fvec){0});
            fvec needed = *(fvec *)dense - scoring->dense_offset;
            if (__builtin_expect(any_above(excess * excess * scoring->dimension, needed * needed * (ratio + 0.99f)), 0))
                raise_dense(scoring, &ratio, dense);
        }
    }
    *(fvec *)sparse = best_sparse;
}

/* In blocks of 64 rows and more, chunks of 8, 64, ... rows flip together, with 8 to 32 chunks in a block.
 * Each level then costs less than the last, and the whole scan stays linear in n. The k-th chunk of the
 * series takes the sign of row k. */
static lanes_t rows_or_chunks(const series_t *series, const tile_t *tile, ptrdiff_t first, ptrdiff_t width, work_t *work)
{
    ptrdiff_t size = 1;
    while (64 * size <= tile->unit) size *= 8;
    if (size == 1) return (lanes_t){series->flips + first, tile->edges, 0, NULL, 0, series->p, width};

    const ptrdiff_t lead = (size - series->n / 2 % size) % size, before = (tile->edges[0] + lead) / size;
    const ptrdiff_t blocks = block_count(tile);
    for (ptrdiff_t b = 0; b <= blocks; b++)
        work->chunk_edges[b] = (tile->edges[b] + lead + (tile->edges[b] == series->n ? size - 1 : 0)) / size - before;
    memset(work->chunks, 0, work->chunk_edges[blocks] * width * sizeof(float));
    for (ptrdiff_t i = tile->edges[0]; i < tile->edges[blocks]; i++) {
        float *restrict chunk = work->chunks + ((i + lead) / size - before) * width;
        for (ptrdiff_t j = 0; j < width; j++) chunk[j] += series->flips[i * series->p + first + j];
    }
    return (lanes_t){work->chunks, work->chunk_edges, before, NULL, 0, width, width};
}

static void flip_kernel(const series_t *series, const tile_t *tile, const replicates_t *replicates, void *memory)
{
    work_t *work = memory;
    const ptrdiff_t step = slab_width(series->p);
    for (ptrdiff_t first = 0; first < series->p && !*tile->stop; first += step) {
        const ptrdiff_t width = lesser(step, series->p - first);
        const int is_last = first + width == series->p;
        score_slab(series, tile, first, width, work, 1);
        if (is_last) set_scoring(series, tile, work);
        lanes_t lanes = rows_or_chunks(series, tile, first, width, work);
        for (ptrdiff_t lane = 0; lane < 16 * replicates->groups && !*tile->stop; lane += FLOATS) {
            lanes.signs = replicates->signs + lane / 16 * series->n + lanes.first_sign;
            lanes.shift = lane % 16;
            fvec *partial = step < series->p ? (fvec *)(replicates->partial + lane * TILE_SPLITS * SHAPES * 2) : NULL;
            float *dense = replicates->dense + lane, *sparse = replicates->sparse + lane;
            if (tile->is_finest)
                flip_slab(tile, 1, &lanes, work, partial, first == 0, is_last, dense, sparse);
            else
                flip_slab(tile, 0, &lanes, work, partial, first == 0, is_last, dense, sparse);
        }
    }
}
