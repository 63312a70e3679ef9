/* The filters of WIDTH columns side by side, each under its own model. */

#define CHUNK 256 /* rows that are kept at a time, so that they stay in cache */

/* Lanes beyond the `count` repeat the last column. */
typedef struct {
    const columns_t *columns;
    ptrdiff_t first, count, j[WIDTH];
    vec model[PARAMETERS];
    decay_t decay;
} band_t;

typedef struct { state_t s; vec offset, rate; } mark_t;

/* Of one row. The smoother puts its results in the place of what it has used. */
typedef struct {
    vec surprise, precision, k0, k1, k2, phi;
    union {
        struct { vec a0, p00, p01, p02; }; /* the filtered level, and its covariances */
        struct { vec r0, n00, n01, n02; }; /* the score of a step into the row, and its covariances */
    };
    vec r1, n11; /* the score of a bend, and its variance */
    mask_t is_known;
} kept_t;

INLINE ptrdiff_t band_count(const columns_t *columns) { return (columns->p + WIDTH - 1) / WIDTH; }

/* A value of each column in its lane. */
INLINE vec gathered(const band_t *band, const double *values, ptrdiff_t stride)
{
    vec lanes;
    EACH(v, WIDTH) lanes[v] = values[band->j[v] * stride];
    return lanes;
}

static mark_t start_band(band_t *band, const columns_t *columns, ptrdiff_t number)
{
    vec value, level;
    band->columns = columns, band->first = number * WIDTH, band->count = lesser(WIDTH, columns->p - band->first);
    band->decay.elapsed = 1;
    for (int v = 0; v < WIDTH; v++) {
        ptrdiff_t j = band->j[v] = band->first + lesser(v, band->count - 1);
        value[v] = first_value(columns, j), level[v] = columns->level[j * columns->level_stride];
    }
    for (int k = 0; k < PARAMETERS; k++) band->model[k] = gathered(band, columns->models + k, PARAMETERS);
    const double *variances = columns->start_variances;
    const vec of_offset = gathered(band, variances, 2), of_slope = gathered(band, variances + 1, 2);
    return (mark_t){start(band->model, value, level, of_offset, of_slope, columns->n)};
}

INLINE ptrdiff_t first_intervention_from(const columns_t *columns, ptrdiff_t row)
{
    ptrdiff_t low = 0, high = columns->intervention_count;
    while (low < high) {
        ptrdiff_t middle = (low + high) / 2;
        if (columns->interventions[2 * middle] < row)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Through the rows [first, end). `kept` and `misfit` may be NULL. */
INLINE void filter_rows(band_t *band, mark_t *mark, ptrdiff_t first, ptrdiff_t end, kept_t *restrict kept,
                        misfit_t *restrict misfit)
{
    const columns_t *columns = band->columns;
    const double *values[WIDTH];
    const float *levels[WIDTH], *excesses[WIDTH];
    EACH(v, WIDTH) {
        values[v] = columns->values + band->j[v] * columns->value_stride;
        levels[v] = columns->level + band->j[v] * columns->level_stride;
        excesses[v] = columns->excess + band->j[v] * columns->excess_stride;
    }
    state_t s = mark->s;
    vec offset = mark->offset, rate = mark->rate;
    for (ptrdiff_t t = first, intervention = first_intervention_from(columns, first); t < end; t++) {
        vec value, level, excess;
        surprise_t u;
        EACH(v, WIDTH) value[v] = values[v][t], level[v] = levels[v][t], excess[v] = excesses[v][t];
        for (; intervention < columns->intervention_count && columns->interventions[2 * intervention] <= t; intervention++) {
            const vec amount = gathered(band, columns->intervention_variances + intervention * columns->p, 1);
            const int64_t kind = columns->interventions[2 * intervention + 1];
            if (kind == OFFSET) offset += amount;
            if (kind == RATE) rate += amount;
            s = with_intervention(s, kind, amount);
        }
        value -= offset += rate;
        const double dt = elapsed_before(columns, t);
        const vec phi = decay_over(dt, &band->model[PHI], &band->decay);
        s = predict(s, band->model, level, dt, phi, HAS_BOTH);
        const pending_t seen = compare(s, value, band->model[WHITE] * level + excess, HAS_BOTH);
        s = correct(s, where_seen(seen, excess < INFINITY), HAS_BOTH, &u);
        if (misfit) add_misfit(misfit, u);
        if (!kept) continue;
        kept_t *k = kept + (t - first);
        k->surprise = u.error * u.precision, k->precision = u.precision;
        k->k0 = u.k0, k->k1 = u.k1, k->k2 = u.k2, k->phi = phi;
        k->a0 = s.a0, k->p00 = s.p00, k->p01 = s.p01, k->p02 = s.p02;
    }
    *mark = (mark_t){s, offset, rate};
}

static void pass_rows(band_t *band, mark_t *mark, ptrdiff_t first, ptrdiff_t end)
{
    filter_rows(band, mark, first, end, NULL, NULL);
}

static __attribute__((nonnull)) void keep_rows(band_t *band, mark_t *mark, ptrdiff_t first, ptrdiff_t end,
                                               kept_t *kept)
{
    filter_rows(band, mark, first, end, kept, NULL);
}

static void filter_kernel(const columns_t *columns, double *squares, double *logs, float *innovations)
{
    enum { ROWS = 32 };
    kept_t kept[ROWS];
    for (ptrdiff_t number = 0; number < band_count(columns) && !*columns->stop; number++) {
        band_t band;
        mark_t mark = start_band(&band, columns, number);
        misfit_t misfit = no_misfit();
        for (ptrdiff_t first = 0; first < columns->n; first += ROWS) {
            const ptrdiff_t rows = lesser(ROWS, columns->n - first);
            filter_rows(&band, &mark, first, first + rows, kept, &misfit);
            for (ptrdiff_t i = 0; innovations && i < rows; i++) {
                vec standard = only(kept[i].precision > 0, kept[i].surprise / root_of(kept[i].precision));
                EACH(v, WIDTH) innovations[band.j[v] * columns->n + first + i] = (float)standard[v];
            }
        }
        for (int v = 0; v < band.count; v++) {
            squares[band.j[v]] = misfit.squares[v];
            logs[band.j[v]] = log_variances(&misfit, v, columns->n);
        }
    }
}
