/* Kalman filters for one column: value = level + autoregression + white noise, where the level has a slope.
 * A shock is extra variance at one row: of the level for a step, and of the slope for a bend. */
#ifndef HETCP_FILTER_KERNELS_H
#define HETCP_FILTER_KERNELS_H
#include <stddef.h>
#include <stdint.h>

/* A model is a vector of these. All but PHI and the last two are variances; the walk's and the curve's are per
 * unit of time. WHITE, MEMORY and WALK follow the noise level, and STEADY_WALK does not. A level that SETTLES
 * starts far off, and comes back at the rate PHI. */
enum { WHITE, PHI, MEMORY, WALK, STEADY_WALK, CURVE, SETTLES, SLOPED, PARAMETERS };
/* What the replicates need of each cell. */
enum { LEVEL_GAIN, SLOPE_GAIN, MEMORY_GAIN, SURPRISE, DECAY, INVERSE_SD, GAINS };
enum { MODEL_LANES = 32, FLIP_LANES = 16, KEPT = 10, SOLVER_KEPT = 4 };

typedef struct {
    const double *values;
    const float *level;    /* the variance of the noise */
    const float *excess;   /* further white variance: of an outlier, or infinite where the cell is missing */
    const double *elapsed; /* since the row before */
    ptrdiff_t n;
    double start_variance; /* before the first row, of the offset that SETTLES */
    double slope_variance; /* and of the slope, in a model that is SLOPED */
    const int64_t *shock_rows; /* rising, and above 0 */
    const double *shock_variances; /* of the step and of the bend at each of them */
    ptrdiff_t shocks;
    const int *stop;
} column_t;

typedef struct {
    float *z[2], *precision[2]; /* of one more step, and of one more bend, into each row */
    float *innovations;         /* standardised */
    double *level;              /* smoothed */
    float *gains;               /* GAINS for each row, or NULL */
    const int64_t *ramps;       /* for each, its first row and the one after its last */
    ptrdiff_t ramp_count;
    float *ramp_z, *ramp_precision;
} smoothed_t;

typedef struct {
    const float *gains; /* by column, row and GAINS */
    const double *weights, *elapsed;
    const uint16_t *signs; /* bit k flips the row in replicate k */
    ptrdiff_t n, p;
    const int *stop;
} flips_t;

typedef struct {
    /* For MODEL_LANES models, whose parameters lie `stride` apart: the sum of the squared standardised
     * innovations, and that of the logs of their variances. */
    void (*likelihoods)(const column_t *, const double *models, ptrdiff_t stride, double *squares, double *logs);
    /* `work` holds KEPT doubles for each row. */
    void (*smooth)(const column_t *, const double *model, const smoothed_t *, double *work);
    /* The inverse of the covariance times the values. `work` holds SOLVER_KEPT doubles for each row. */
    void (*solve)(const column_t *, const double *model, double *out, double *work);
    /* Per replicate, the largest weighted sum and the largest single square of a step's z. `work` holds
     * 3 FLIP_LANES doubles for each column. */
    void (*flips)(const flips_t *, double *dense, double *sparse, double *work);
} filter_kernels_t;

const void *hetcp_filters_baseline(void);
const void *hetcp_filters_avx2(void);
const void *hetcp_filters_avx512(void);
#endif
