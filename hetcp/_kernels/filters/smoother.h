/* The disturbance smoother, which tests for an intervention at every row in one pass (de Jong and Penzer 1998).
 *
 * It goes back a chunk of rows at a time, and filters each chunk again from a state that it has marked. So it
 * needs next to no memory.
 */

/* A precision this far below the terms that it came from is rounding: the data say nothing of that intervention. */
#define CANCELLED 1e-10

typedef struct { vec r0, r1, r2, n00, n01, n02, n11, n12, n22, largest; } back_t;

typedef struct {
    const columns_t *columns;
    ptrdiff_t low, bands, chunks; /* it goes back as far as the row `low` */
    ptrdiff_t chunk, first, end;  /* the rows at hand */
    band_t *band;
    back_t *back;
    mark_t *marks; /* by band and chunk */
    kept_t *kept;
    void *memory;
} smoother_t;

/* Chunks count from the last row. */
INLINE ptrdiff_t chunk_start(const smoother_t *smoother, ptrdiff_t chunk)
{
    return greater(smoother->columns->n - (chunk + 1) * CHUNK, smoother->low);
}

/* The caller frees `memory`, which is NULL if there was none. */
static smoother_t start_smoother(const columns_t *columns, ptrdiff_t low)
{
    const ptrdiff_t bands = band_count(columns), chunks = (columns->n - low + CHUNK - 1) / CHUNK;
    const ptrdiff_t rows = lesser(CHUNK, columns->n - low);
    smoother_t s = {columns, low, bands, chunks, -1, columns->n, columns->n};
    s.memory = malloc(64 + rows * sizeof(kept_t) + bands * (chunks * sizeof(mark_t) + sizeof(back_t) + sizeof(band_t)));
    if (!s.memory) return s;
    s.kept = (kept_t *)((char *)s.memory + (64 - (uintptr_t)s.memory % 64) % 64);
    s.marks = (mark_t *)(s.kept + rows), s.back = (back_t *)(s.marks + bands * chunks);
    s.band = (band_t *)(s.back + bands);
    memset(s.back, 0, bands * sizeof(back_t));
    for (ptrdiff_t b = 0; b < bands && !*columns->stop; b++) {
        mark_t mark = start_band(s.band + b, columns, b);
        for (ptrdiff_t chunk = chunks - 1, row = 0; chunk >= 0; row = chunk_start(&s, chunk--)) {
            pass_rows(s.band + b, &mark, row, chunk_start(&s, chunk));
            s.marks[b * chunks + chunk] = mark;
        }
    }
    return s;
}

INLINE int next_chunk(smoother_t *smoother)
{
    if (++smoother->chunk >= smoother->chunks || *smoother->columns->stop) return 0;
    smoother->end = smoother->first, smoother->first = chunk_start(smoother, smoother->chunk);
    return 1;
}

INLINE void filter_chunk(smoother_t *smoother, ptrdiff_t b)
{
    mark_t *mark = smoother->marks + b * smoother->chunks + smoother->chunk;
    keep_rows(smoother->band + b, mark, smoother->first, smoother->end, smoother->kept);
}

/* Leaves the scores of the band `b` in `kept`. */
static void score_chunk(smoother_t *smoother, ptrdiff_t b)
{
    filter_chunk(smoother, b);
    back_t s = smoother->back[b];
    for (ptrdiff_t t = smoother->end - 1; t >= smoother->first; t--) {
        kept_t *k = smoother->kept + (t - smoother->first);
        const double dt = elapsed_before(smoother->columns, t);
        vec h0 = s.n00 * k->k0 + s.n01 * k->k1 + s.n02 * k->k2, h1 = s.n01 * k->k0 + s.n11 * k->k1 + s.n12 * k->k2;
        vec h2 = s.n02 * k->k0 + s.n12 * k->k1 + s.n22 * k->k2;
        vec u = k->surprise - k->k0 * s.r0 - k->k1 * s.r1 - k->k2 * s.r2;
        vec d = k->precision + k->k0 * h0 + k->k1 * h1 + k->k2 * h2;
        s.largest = either(k->precision > 0, s.n00 + d, s.largest);
        s.r0 += u, s.r2 += u;
        s.n00 += d - 2 * h0, s.n01 -= h1, s.n02 += d - h0 - h2, s.n12 -= h1, s.n22 += d - 2 * h2;
        k->r0 = s.r0, k->n00 = s.n00, k->n01 = s.n01, k->n02 = s.n02, k->is_known = s.n00 > CANCELLED * s.largest;
        s.r1 += dt * s.r0, s.r2 *= k->phi;
        s.n11 += dt * (2 * s.n01 + dt * s.n00), s.n01 += dt * s.n00;
        s.n12 = k->phi * (s.n12 + dt * s.n02), s.n02 *= k->phi, s.n22 *= k->phi * k->phi;
        k->r1 = s.r1, k->n11 = s.n11;
    }
    smoother->back[b] = s;
}

static void smooth_chunk(smoother_t *smoother, ptrdiff_t b, int is_solver, double *out)
{
    const band_t *band = smoother->band + b;
    back_t *back = smoother->back + b;
    vec r0 = back->r0, r1 = back->r1, r2 = back->r2;
    filter_chunk(smoother, b);
    for (ptrdiff_t t = smoother->end - 1; t >= smoother->first; t--) {
        const kept_t *k = smoother->kept + (t - smoother->first);
        vec u = k->surprise - k->k0 * r0 - k->k1 * r1 - k->k2 * r2;
        /* From the filtered state, so that no diffuse variance multiplies a rounded score. */
        vec result = is_solver ? u : k->a0 + k->p00 * r0 + k->p01 * r1 + k->p02 * r2;
        EACH(v, WIDTH) out[band->j[v] * band->columns->n + t] = result[v];
        r0 += u, r1 += elapsed_before(band->columns, t) * r0, r2 = k->phi * (r2 + u);
    }
    back->r0 = r0, back->r1 = r1, back->r2 = r2;
}

static void add_settling(band_t *band, vec score, double *level)
{
    const columns_t *columns = band->columns;
    vec offset = band->model[SETTLES] * gathered(band, columns->start_variances, 2) * score;
    for (ptrdiff_t t = 0, is_left = 1; t < columns->n && is_left; t++) {
        offset *= decay_over(elapsed_before(columns, t), &band->model[PHI], &band->decay);
        offset = only(offset * offset > 1e-200, offset), is_left = 0;
        for (int v = 0; v < band->count; v++) level[band->j[v] * columns->n + t] += offset[v], is_left |= offset[v] != 0;
    }
}

static int smoother_kernel(const columns_t *columns, int is_solver, double *out)
{
    smoother_t smoother = start_smoother(columns, 0);
    if (!smoother.memory) return -1;
    while (next_chunk(&smoother))
        for (ptrdiff_t b = 0; b < smoother.bands; b++) smooth_chunk(&smoother, b, is_solver, out);
    for (ptrdiff_t b = 0; b < smoother.bands && !is_solver && !*columns->stop; b++)
        add_settling(smoother.band + b, smoother.back[b].r2, out);
    free(smoother.memory);
    return 0;
}
