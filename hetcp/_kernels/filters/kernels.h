/* Kalman filters: value = level + autoregression + white noise, where the level has a slope.
 * An intervention is extra variance at one row: of the level for a step, and of the slope for a bend. */
#ifndef HETCP_FILTER_KERNELS_H
#define HETCP_FILTER_KERNELS_H
#include <stddef.h>
#include <stdint.h>

/* A model is a vector of these. All but PHI and the last two are variances; the walk's and the curve's are per
 * unit of time. WHITE, MEMORY and WALK follow the noise level, and STEADY_WALK does not. A level that SETTLES
 * starts far off, and comes back at the rate PHI. */
enum { WHITE, PHI, MEMORY, WALK, STEADY_WALK, CURVE, SETTLES, SLOPED, PARAMETERS };
/* Kinds of intervention. The last two are known amounts, which take a ramp's shape from the values: an offset, and
 * what that grows by in each row from here on. */
enum { STEP, BEND, OFFSET, RATE };
enum { MODEL_LANES = 16, SIGN_BITS = 16 };

/* The three arrays of cells are by column and row, with these strides between columns. */
typedef struct {
    const double *values;
    const float *level;  /* the variance of the noise */
    const float *excess; /* further white variance: of an outlier, or infinite where the cell is missing */
    ptrdiff_t value_stride, level_stride, excess_stride;
    const double *elapsed; /* since the row before */
    ptrdiff_t n, p;
    /* Per column, before the first row: of the offset that SETTLES, and of a SLOPED model's slope. */
    const double *start_variances;
    const int64_t *interventions;         /* the row of each, rising, and its kind */
    const double *intervention_variances; /* or amounts; by intervention and column */
    ptrdiff_t intervention_count;
    const double *models; /* one for each column, where a kernel needs them */
    const volatile int *stop;
} columns_t;

/* Interventions to try. Each rises evenly over the rows [first, end), or is a bend at `first` if these are equal. */
typedef struct {
    const int64_t *ends;  /* `first` and `end` of each */
    const int64_t *order; /* by falling `end`, where that of a bend counts as one more */
    ptrdiff_t count;
} trials_t;

/* What an intervention gains if it moves all columns, or a few that it pays to name. Arrays are per column. */
typedef struct {
    const double *variances, *weights, *naming;
    ptrdiff_t low, high;
    double *of_steps, *of_bends; /* into each of the rows [low, high) */
    double *of_trials;
} gains_t;

typedef struct {
    const double *variances, *weights; /* per column */
    const uint16_t *signs;             /* by word and row; bit k flips the row in a replicate */
    ptrdiff_t words;
    double *dense, *sparse; /* per replicate, the largest weighted sum of the columns' squared z, and single one */
} flips_t;

/* Those that return a number give -1 when memory runs out. Outputs are by column. */
typedef struct {
    /* One column under the first `count` of MODEL_LANES models: the sums of the squared standardised innovations,
     * and of the logs of their variances. Models with the same states are quicker side by side. */
    void (*likelihoods)(const columns_t *, ptrdiff_t j, const double *const *models, int count, double *squares,
                        double *logs);
    /* The same for each column under its own model. Any standardised `innovations` are written too. */
    void (*filter)(const columns_t *, double *squares, double *logs, float *innovations);
    /* The smoothed level, or with `is_solver` the inverse of the covariance times the values. It may write
     * over the values. */
    int (*smooth)(const columns_t *, int is_solver, double *out);
    /* By trial and column. */
    int (*scores)(const columns_t *, const trials_t *, double *z, double *precision);
    int (*gains)(const columns_t *, const trials_t *, const gains_t *);
    int (*flips)(const columns_t *, const flips_t *);
} filter_kernels_t;

const void *hetcp_filters_baseline(void), *hetcp_filters_avx2(void), *hetcp_filters_avx512(void);

#endif
