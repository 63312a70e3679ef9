/* The monitor takes one row at a time: it filters each column, follows the noise level, and tests for a step at
 * a few earlier rows. All that it knows lies in the caller's arrays, so a stream may be cut anywhere.
 *
 * Arrays by column are `padded` to a multiple of LANES. */
#ifndef HETCP_STREAM_KERNELS_H
#define HETCP_STREAM_KERNELS_H
#include "../filters/kernels.h"

enum { LANES = 8 };
/* A window that opens at an odd multiple of 2^k rows stays open for LIFE * 2^k rows, with k up to TOP_SCALE. */
enum { LIFE = 6, TOP_SCALE = 8, LONGEST = LIFE << TOP_SCALE, SLOTS = LIFE / 2 * TOP_SCALE + LIFE };

/* The rows of `traits`, after the PARAMETERS of the filter's model. `monitoring/_state.py` says what they mean. */
enum { IS_NOISY = PARAMETERS, FOLLOWS, WILD, LEAST_NOISE, HELD_FOR, STALE_AFTER, TRUST, TRAITS };
/* The rows of `state`, of `windows` in each slot, and the entries of `shared` and `counters`. */
enum { A0, A1, A2, P00, P01, P02, P11, P12, P22, OWN_NOISE, OWN_RISE, RISEN, LAST_NOISE, LAST_VALUE, REPEATS,
       RUN, RUN_START, RUN_ORIGIN, RUN_VARIANCE, RUN_SUM, RUN_SQUARES, STATES };
enum { LEFT0, LEFT1, LEFT2, SCORE, PRECISION, FLIPS, LENGTH, SUMS };
enum { SLOW_NOISE, FAST_NOISE, SHARED };
enum { ROWS, TICKS, FIRST_TICK, FOUND_START, COUNTERS };
/* The columns of `by_rows`, which `monitoring/_scoring.py` fills. */
enum { DIMENSION, SHARE, RESTORED, ALLOWED, BY_ROWS };

typedef struct {
    ptrdiff_t p, padded;
    const double *traits;
    double *state, *windows, *shared;
    int64_t *counters;
    int64_t *openings; /* per slot: the tick at which its window opened, or -1; and that row */
    double dimension;  /* of a row */
    const double *by_rows, *bonuses; /* by the rows of a window, and by its LENGTH */
    int64_t shortest;                /* of the windows that count */
    /* The season: the harmonics of each cycle; and by wave the real and imaginary coefficients, then gains. */
    ptrdiff_t cycles;
    const int64_t *harmonics;
    double *waves;
} stream_t;

typedef struct {
    ptrdiff_t count;
    const double *values;  /* by row and column; NaN where missing */
    const double *elapsed; /* since the row before */
    const double *variances; /* known factors on the rows' noise, or NULL */
    const double *turns;   /* by row and cycle, from 0 to 1 */
    int are_innovations;   /* then each value is added to what the filter expects */
    double threshold;
    double *scores;
    /* By row and column, unless `steady` is NULL: the values less the season, the variance of their noise, their
     * innovations at that variance, and the weights that they got. */
    double *steady, *levels, *innovations, *weights;
    const volatile int *stop;
} rows_t;

typedef struct {
    /* How many rows it took: it stops after one that scores above the threshold. -1 when memory runs out. */
    ptrdiff_t (*take)(const stream_t *, const rows_t *);
} stream_kernels_t;

const void *hetcp_stream_baseline(void), *hetcp_stream_avx2(void), *hetcp_stream_avx512(void);

#endif
