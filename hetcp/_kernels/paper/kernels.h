/* What the Cython core sees of the kernels.
 *
 * A block of LANES bootstrap replicates is computed at once: every per-row quantity is an
 * array [row][LANES]. Notation follows docs/methods.md.
 */
#ifndef HETCP_KERNELS_H
#define HETCP_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define LANES 32
#define SWEEP_ROWS 4  /* rows that share one pass over the multipliers in gram.h */
#define PAIR_ROWS 8   /* a tile of pairs.h is PAIR_ROWS ends by PAIR_CHUNK starts */
#define PAIR_CHUNK 16

typedef struct {
    const double *matrix; /* n x p data, or the n x n Gram matrix with dropped pairs zeroed */
    const double *band;   /* n x (gap + 1): row t times row t - d; running sums only */
    ptrdiff_t n, p, gap, min_size;
    const int64_t *intervals; /* count x 2 */
    const int64_t *by_start, *by_end;
    ptrdiff_t count;
} problem_t;

/* Optional outputs, each of which may be NULL. The first three follow lane 0. */
typedef struct {
    double *peak;   /* per interval, its largest statistic */
    int64_t *split; /* ... and where that is */
    double *path;   /* per split; meaningful for one interval only, like the next two */
    double *left, *right; /* P[s, t] and P[t, e] for all lanes */
} trace_t;

typedef struct {
    const double *w;
    double *best; /* LANES running maxima, updated in place */
    double *work;
    trace_t trace;
    const volatile int *stop;
} block_t;

/* State of the multiple-change sweep, kept between panels of Gram rows. */
typedef struct {
    ptrdiff_t n, gap;
    const double *w, *head, *tail; /* head[t] = P[0, t], tail[t] = P[t, n] */
    double *column;                /* P[a, e] for the current end e */
    const double *head_high, *tail_low; /* extremes per chunk of starts */
    double *forward, *backward;
    const volatile int *stop;
} pairs_t;

typedef void (*interval_kernel_t)(const problem_t *, const block_t *);

typedef struct {
    interval_kernel_t sums, gram, sparse;
    void (*pairs)(const pairs_t *, const double *rows, ptrdiff_t stride, ptrdiff_t first, ptrdiff_t last);
} kernel_set_t;

/* NULL where this processor, or this build, lacks the instruction set. */
const void *hetcp_paper_baseline(void), *hetcp_paper_avx2(void), *hetcp_paper_avx512(void);

typedef struct {
    double left, right, whole;
} weights_t;

static inline double at_least(double x, double floor) { return x > floor ? x : floor; }

/* Ordered pairs of rows more than `gap` apart, on one side of a split and across it. */
static inline double pairs_within(double rows, double gap)
{
    double reach = at_least(rows - gap, 1);
    return reach * (reach - 1);
}

static inline double pairs_across(double l, double r, double gap)
{
    return at_least(l * r - 0.5 * gap * (gap + 1), 1);
}

/* The weights rise with the pairs within each side and fall with the other two arguments. */
static inline weights_t weights_from(double in_left, double in_right, double across, double size)
{
    double scale = 1 / (across * size * size * size);
    weights_t weights = {in_right * (across + in_left) * scale, in_left * (across + in_right) * scale,
                         in_left * in_right * scale};
    return weights;
}

/* The statistic at a split is left * P[s, t] + right * P[t, e] - whole * P[s, e]. */
static inline weights_t split_weights(double l, double r, double gap)
{
    return weights_from(pairs_within(l, gap), pairs_within(r, gap), pairs_across(l, r, gap), at_least(l + r, 1));
}

#endif
