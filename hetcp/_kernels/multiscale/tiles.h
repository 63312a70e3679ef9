/* The windows of a tile, and the workspace.
 *
 * Sides are built by merging shorter ones, never as differences of running sums: a huge step would
 * take all the digits of those. Vectors run along the splits, so one column is as fast as many.
 */

typedef double vec __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t mask_t __attribute__((vector_size(8 * WIDTH)));
typedef float fvec __attribute__((vector_size(8 * WIDTH), aligned(4), may_alias));

#define AT(array, i) (*(vec *)((array) + (i)))
#define ALONG(i, count) for (ptrdiff_t i = 0; i < (count); i += WIDTH)
#define POSITIONS (TILE_SPLITS + 2 * HALO + 20) /* padded for whole vectors */
#define FIELDS 5
#define RING 40 /* more than 2 HALO */
#define TINY 1e-150

typedef double run_t[FIELDS][POSITIONS]; /* sums over the runs of blocks that start at each position */
typedef double by_window_t[SHAPES][TILE_SPLITS + 8]; /* padded, or all rows would share cache sets */

typedef struct {
    float to_ratio, dimension, dense_offset, sparse_offset;
} scoring_t;

typedef struct {
    run_t blocks[SLAB], runs[5], sides[4];
    by_window_t totals[6];
    float factors[TILE_SPLITS * SLAB * SHAPES * 2];
    scoring_t scoring[TILE_SPLITS][SHAPES];
    fvec ring[RING * SLAB];
    float chunks[(TILE_SPLITS + 2 * HALO) * 32 * SLAB];
    int64_t chunk_edges[TILE_SPLITS + 2 * HALO];
} work_t;

/* Run k + 1 joins the runs FIRST[k] and SECOND[k]; run 0 is one block. */
typedef struct {
    int length[6], first[5], second[5];
    int side[4]; /* the runs of h and 3h, for both h */
} recipe_t;

static const recipe_t RECIPES[2] = {
    {{1, 2, 4, 6, 12, 18}, {0, 1, 2, 3, 4}, {0, 1, 1, 3, 3}, {2, 4, 3, 5}},
    {{1, 2, 3, 6, 9, 0}, {0, 1, 2, 3, 0}, {0, 0, 2, 2, 0}, {1, 3, 2, 4}},
};
static const int LEFT[SHAPES] = {0, 0, 1, 2, 2, 3}, RIGHT[SHAPES] = {0, 1, 0, 2, 3, 2};

INLINE int side_length(const tile_t *tile, int side)
{
    const recipe_t *recipe = &RECIPES[tile->is_finest];
    return recipe->length[recipe->side[side]];
}

INLINE ptrdiff_t block_count(const tile_t *tile) { return tile->count + 2 * HALO - 1; }

INLINE vec only(mask_t where, vec value) { return (vec)(where & (mask_t)value); }

/* For x >= 0. On AVX-512 two Newton steps from an estimate are faster than a division, and as exact. */
INLINE vec inverse_of(vec x)
{
    x += TINY;
#if WIDTH == 8
    vec inverse = _mm512_rcp14_pd(x);
    EACH(step, 2) inverse += inverse * (1 - x * inverse);
    return inverse;
#else
    return 1 / x;
#endif
}

/* Equal slabs: a last one of few columns would not repay its set-up. */
INLINE ptrdiff_t slab_width(ptrdiff_t p)
{
    ptrdiff_t slabs = (p + SLAB - 1) / SLAB;
    return (p + slabs - 1) / slabs;
}

INLINE window_t window_at(const tile_t *tile, ptrdiff_t i, int shape)
{
    const int64_t *split = tile->edges + HALO + i;
    window_t window = {0, split[-side_length(tile, LEFT[shape])], *split, split[side_length(tile, RIGHT[shape])]};
    return window;
}

/* A side that the end of the range cuts far below h is left to the finer tiles. */
INLINE int is_usable(const tile_t *tile, window_t window, int shape)
{
    ptrdiff_t h = side_length(tile, shape / 3 * 2) * tile->unit;
    return h <= 4 || 1.42 * lesser(window.split - window.start, window.end - window.split) > h;
}

/* What a window gives up for the number of others of its size. Neighbours mostly share it. */
typedef struct {
    int64_t left, right;
    double dense, sparse;
} penalty_t;

INLINE void update_penalty(penalty_t *penalty, const series_t *series, window_t window)
{
    int64_t left = window.split - window.start, right = window.end - window.split;
    if (left == penalty->left && right == penalty->right) return;
    double places = 0.68 * series->n * (left + right) / ((double)left * right);
    penalty_t fresh = {left, right, sqrt(2 * log(places)), sqrt(2 * log(places * series->columns))};
    *penalty = fresh;
}

INLINE double window_dimension(const series_t *series, window_t window, double columns)
{
    double d = series->dimension[window.split] * columns / series->columns;
    return d > 1 ? d : 1;
}

/* Moves the median of the signed root to 0. */
INLINE double skew_offset(double d) { return sqrt(2 / d) / 3; }

INLINE double root_or_zero(double x) { return x > 0 ? sqrt(x) : 0; }

/* Whether the root of d (r - 1 - log r) can exceed `needed`. This bound spares most logarithms. */
INLINE int may_exceed(double ratio, double d, double needed)
{
    return needed < 0 || (ratio > 1 && d * (ratio - 1) * (ratio - 1) > needed * needed * (ratio + 1));
}

INLINE double chi_square_z(double ratio, double d)
{
    return ratio > 1 ? root_or_zero(d * (ratio - 1 - log(ratio))) : 0;
}
