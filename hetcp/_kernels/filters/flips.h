/* The smoother again, on innovations with flipped signs, a replicate in each lane. Its gains do not depend on
 * the signs. */

#define FLIP_ROWS 128 /* whose sums over columns stay in cache */
#define EACH_FLIP(b) _Pragma("GCC unroll 1") for (int b = 0; b < FLIP_LANES; b++)

static void flip_kernel(const flips_t *job, double *dense, double *sparse, double *work)
{
    double signs[FLIP_ROWS][FLIP_LANES], sums[FLIP_ROWS][FLIP_LANES], r[3][FLIP_LANES], top[FLIP_LANES];
    memset(work, 0, (size_t)job->p * sizeof r);
    EACH_FLIP(b) dense[b] = top[b] = 0;
    for (ptrdiff_t end = job->n; end > 0 && !*(const volatile int *)job->stop; end -= FLIP_ROWS) {
        ptrdiff_t rows = lesser(end, FLIP_ROWS), first = end - rows;
        for (ptrdiff_t i = 0; i < rows; i++)
            EACH_FLIP(b) signs[i][b] = 1 - 2 * (job->signs[first + i] >> b & 1), sums[i][b] = 0;
        for (ptrdiff_t j = 0; j < job->p; j++) {
            double weight = job->weights[j];
            memcpy(r, work + j * 3 * FLIP_LANES, sizeof r);
            for (ptrdiff_t i = rows - 1; i >= 0; i--) {
                const float *gains = job->gains + (j * job->n + first + i) * GAINS;
                double k0 = gains[LEVEL_GAIN], k1 = gains[SLOPE_GAIN], k2 = gains[MEMORY_GAIN];
                double surprise = gains[SURPRISE], phi = gains[DECAY], inverse_sd = gains[INVERSE_SD];
                double dt = job->elapsed[first + i];
                EACH_FLIP(b) {
                    double u = signs[i][b] * surprise - k0 * r[0][b] - k1 * r[1][b] - k2 * r[2][b];
                    double r0 = r[0][b] + u, z = r0 * inverse_sd, square = z * z;
                    r[0][b] = r0, r[1][b] += dt * r0, r[2][b] = phi * (r[2][b] + u);
                    sums[i][b] += weight * square;
                    top[b] = square > top[b] ? square : top[b];
                }
            }
            memcpy(work + j * 3 * FLIP_LANES, r, sizeof r);
        }
        for (ptrdiff_t i = 0; i < rows; i++) EACH_FLIP(b) dense[b] = sums[i][b] > dense[b] ? sums[i][b] : dense[b];
    }
    memcpy(sparse, top, sizeof top);
}
