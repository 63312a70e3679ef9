/* The smoother again, on innovations with flipped signs, a replicate in each lane of single precision. Its
 * gains do not depend on the signs. */

#define FLOATS (2 * WIDTH)
#define FLIP_VECTORS 4 /* at once, so that one works while another waits */
#define FLIP_LANES (FLIP_VECTORS * FLOATS)

typedef float fvec __attribute__((vector_size(8 * WIDTH), aligned(4)));
typedef int32_t fmask_t __attribute__((vector_size(8 * WIDTH), aligned(4)));
typedef struct { float surprise, k0, k1, k2, phi, inverse_sd, elapsed; } flip_gains_t;
typedef struct { fvec r[3][FLIP_VECTORS]; } flip_state_t;

/* Of FLIP_LANES replicates. */
typedef struct {
    fvec signs[CHUNK][FLIP_VECTORS], sums[CHUNK][FLIP_VECTORS], dense[FLIP_VECTORS], sparse[FLIP_VECTORS];
} flip_block_t;

INLINE fvec larger(fvec a, fvec b)
{
#if WIDTH == 8
    return _mm512_max_ps(a, b);
#elif WIDTH == 4
    return _mm256_max_ps(a, b);
#else
    return (fvec)(((a > b) & (fmask_t)a) | (~(a > b) & (fmask_t)b));
#endif
}

static void start_block(flip_block_t *block, ptrdiff_t first_lane, const smoother_t *smoother, const flips_t *job)
{
    fmask_t bit;
    EACH(v, FLOATS) bit[v] = 1 << v;
    for (int m = 0; m < FLIP_VECTORS; m++) {
        const ptrdiff_t lane = first_lane + m * FLOATS, word = lesser(lane / SIGN_BITS, job->words - 1);
        const uint16_t *signs = job->signs + word * smoother->columns->n + smoother->first;
        for (ptrdiff_t i = 0; i < smoother->end - smoother->first; i++) {
            const fmask_t is_set = (bit & (signs[i] >> lane % SIGN_BITS)) != 0;
            block->signs[i][m] = (fvec)((fmask_t)((fvec){0} + 1) | (is_set & INT32_MIN));
            block->sums[i][m] = (fvec){0};
        }
    }
}

static void flip_column(flip_block_t *restrict block, flip_state_t *state, const flip_gains_t *restrict gains,
                        ptrdiff_t rows, float weight)
{
    flip_state_t s = *state;
    for (ptrdiff_t i = rows - 1; i >= 0; i--) {
        const flip_gains_t *g = gains + i;
        EACH(m, FLIP_VECTORS) {
            fvec u = block->signs[i][m] * g->surprise - g->k0 * s.r[0][m] - g->k1 * s.r[1][m] - g->k2 * s.r[2][m];
            fvec r0 = s.r[0][m] + u, z = r0 * g->inverse_sd, square = z * z;
            s.r[0][m] = r0, s.r[1][m] += g->elapsed * r0, s.r[2][m] = g->phi * (s.r[2][m] + u);
            block->sums[i][m] += weight * square;
            block->sparse[m] = larger(block->sparse[m], square);
        }
    }
    *state = s;
}

static void take_gains(flip_gains_t *gains, const smoother_t *smoother, int v, double variance)
{
    const double inverse_scale = 1 / sqrt(variance);
    for (ptrdiff_t i = 0; i < smoother->end - smoother->first; i++) {
        const kept_t *k = smoother->kept + i;
        const float inverse_sd = k->is_known[v] ? 1 / sqrtf((float)k->n00[v]) : 0;
        gains[i] = (flip_gains_t){k->surprise[v] * inverse_scale, k->k0[v], k->k1[v], k->k2[v], k->phi[v],
                                  inverse_sd, elapsed_before(smoother->columns, smoother->first + i)};
    }
}

static void flip_chunk(smoother_t *smoother, const flips_t *job, flip_block_t *blocks, ptrdiff_t count,
                       flip_state_t *states)
{
    const ptrdiff_t rows = smoother->end - smoother->first;
    flip_gains_t gains[CHUNK];
    for (ptrdiff_t k = 0; k < count; k++) start_block(blocks + k, k * FLIP_LANES, smoother, job);
    for (ptrdiff_t j = 0; j < smoother->columns->p; j++) {
        if (j % WIDTH == 0) score_chunk(smoother, j / WIDTH);
        take_gains(gains, smoother, j % WIDTH, job->variances[j]);
        for (ptrdiff_t k = 0; k < count; k++)
            flip_column(blocks + k, states + j * count + k, gains, rows, (float)job->weights[j]);
    }
    for (flip_block_t *block = blocks; block < blocks + count; block++)
        for (ptrdiff_t i = 0; i < rows; i++)
            EACH(m, FLIP_VECTORS) block->dense[m] = larger(block->dense[m], block->sums[i][m]);
}

static int flip_kernel(const columns_t *columns, const flips_t *job)
{
    const ptrdiff_t lanes = job->words * SIGN_BITS, count = (lanes + FLIP_LANES - 1) / FLIP_LANES;
    smoother_t smoother = start_smoother(columns, 0);
    char *memory = calloc(64 + count * (sizeof(flip_block_t) + columns->p * sizeof(flip_state_t)), 1);
    const int status = smoother.memory && memory ? 0 : -1;
    if (!status) {
        flip_block_t *blocks = (flip_block_t *)(memory + (64 - (uintptr_t)memory % 64) % 64);
        while (next_chunk(&smoother)) flip_chunk(&smoother, job, blocks, count, (flip_state_t *)(blocks + count));
        for (ptrdiff_t lane = 0; lane < lanes; lane++) {
            const flip_block_t *block = blocks + lane / FLIP_LANES;
            job->dense[lane] = block->dense[lane % FLIP_LANES / FLOATS][lane % FLOATS];
            job->sparse[lane] = block->sparse[lane % FLIP_LANES / FLOATS][lane % FLOATS];
        }
    }
    free(memory), free(smoother.memory);
    return status;
}
