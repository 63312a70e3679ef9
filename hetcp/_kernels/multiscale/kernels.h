/* What Cython sees of the multiscale kernels. Notation follows docs/detect.md.
 *
 * A tile is a run of splits between blocks of rows. Each split has six windows: for two lengths h, in
 * blocks, the sides (h, h), (h, 3h) and (3h, h).
 */
#ifndef HETCP_MULTISCALE_H
#define HETCP_MULTISCALE_H

#include <stddef.h>
#include <stdint.h>

#define TILE_SPLITS 128
#define HALO 18 /* blocks in the longest side */
#define SHAPES 6
#define SLAB 48 /* columns at a time, so that their sums stay in cache */

typedef struct {
    const double *values;         /* n x p */
    const uint8_t *seen;          /* n x p; 0 for a cell to leave out */
    const double *weights;        /* per row, 1 / its noise variance */
    const double *inverse_scales; /* per column; 0 for one to leave out */
    const double *dimension;      /* per row, the effective number of columns */
    const float *flips;           /* n x p weighted residuals, whose signs the replicates flip */
    ptrdiff_t n, p;
    double columns;     /* how many are not left out */
    double prior_rows;  /* Welch: the noise model counts as this many rows of a side */
    double own_cell;    /* the share of a column's variance that comes from its own residuals */
    double own_window;  /* the same for the sum over columns */
    double sparse_shift; /* added to the sparse score */
} series_t;

typedef struct {
    int64_t edges[TILE_SPLITS + 2 * HALO]; /* split i is at edges[HALO + i] */
    ptrdiff_t count;
    int is_finest;  /* h is 2 and 3, not 4 and 6 */
    ptrdiff_t unit; /* rows in a whole block */
    const volatile int *stop;
} tile_t;

typedef struct {
    double score;
    int64_t start, split, end;
} window_t;

typedef struct {
    const uint16_t *signs; /* groups x n: each bit is one replicate's sign for a row */
    ptrdiff_t groups;
    float *dense, *sparse; /* per replicate, running maxima that start at 0 or more */
    float *partial;        /* for p > SLAB: TILE_SPLITS x SHAPES x 2 floats per replicate */
} replicates_t;

/* Writes each split's best window if it scores above `floor`, and returns their number. */
typedef ptrdiff_t (*scan_kernel_t)(const series_t *, const tile_t *, double floor, window_t *, void *work);

typedef struct {
    scan_kernel_t welch, scores;
    void (*flips)(const series_t *, const tile_t *, const replicates_t *, void *work);
    size_t work_bytes; /* zeroed once, and aligned to 64 */
} multiscale_kernels_t;

const void *hetcp_multiscale_baseline(void), *hetcp_multiscale_avx2(void), *hetcp_multiscale_avx512(void);

#endif
