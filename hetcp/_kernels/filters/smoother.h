/* The disturbance smoother, which tests for a shock at every row in one pass (de Jong and Penzer 1998). */

/* A precision this far below the terms that it came from is rounding: the data say nothing of that shock. */
#define CANCELLED 1e-10

typedef struct {
    double error, precision, k0, k1, k2, phi;
    union {
        struct { double a0, p00, p01, p02; }; /* the filtered level, until the smoother has passed */
        struct { double r0, n00, n01, n02; }; /* then a step's score, and its covariances */
    };
} kept_t;
_Static_assert(sizeof(kept_t) == KEPT * sizeof(double), "the work space is counted in doubles");

/* A ramp is an equal step in each of its rows, so its score is the mean of theirs. */
static void score_ramps(const column_t *column, const kept_t *kept, const smoothed_t *out)
{
    for (ptrdiff_t i = 0; i < out->ramp_count; i++) {
        ptrdiff_t first = out->ramps[2 * i], end = out->ramps[2 * i + 1];
        double c0 = 0, c1 = 0, c2 = 0, score = 0, variance = 0, width = (double)(end - first);
        int is_known = 1;
        for (ptrdiff_t t = end - 1; t >= first; t--) {
            const kept_t *k = kept + t;
            double u = -k->k0 * c0 - k->k1 * c1 - k->k2 * c2;
            score += k->r0, variance += 2 * (c0 + u) + k->n00, is_known &= out->precision[0][t] > 0;
            c0 += u + k->n00, c1 += k->n01 + column->elapsed[t] * c0, c2 = k->phi * (c2 + u + k->n02);
        }
        is_known &= variance > 0;
        out->ramp_z[i] = is_known ? (float)(score / sqrt(variance)) : 0;
        out->ramp_precision[i] = is_known ? (float)(variance / (width * width)) : 0;
    }
}

static void smoother_kernel(const column_t *column, const double *model, const smoothed_t *out, double *work)
{
    kept_t *kept = (kept_t *)work;
    state_t s = start(column, first_value(column), model[MEMORY], model[CURVE], model[SETTLES], model[SLOPED]);
    ptrdiff_t shock = 0;
    for (ptrdiff_t t = 0; t < column->n; t++) {
        row_t row = row_at(column, t, &shock);
        double phi = decay(model[PHI], row.elapsed);
        s = predict(s, row, phi, model[MEMORY], model[WALK] * row.level + model[STEADY_WALK], model[CURVE]);
        surprise_t u = {0, 0, 0, 0, 0, 0};
        if (row.excess < INFINITY) s = update(s, row.value, model[WHITE] * row.level + row.excess, &u);
        kept[t] = (kept_t){u.error, u.precision, u.k0, u.k1, u.k2, phi, {{s.a0, s.p00, s.p01, s.p02}}};
        out->innovations[t] = (float)(u.error * sqrt(u.precision));
    }

    double r0 = 0, r1 = 0, r2 = 0, n00 = 0, n01 = 0, n02 = 0, n11 = 0, n12 = 0, n22 = 0, largest = 0;
    for (ptrdiff_t t = column->n - 1; t >= 0; t--) {
        kept_t k = kept[t];
        double dt = t ? column->elapsed[t] : 1, surprise = k.error * k.precision;
        /* From the filtered state, so that no diffuse variance multiplies a rounded score. */
        out->level[t] = k.a0 + k.p00 * r0 + k.p01 * r1 + k.p02 * r2;
        double h0 = n00 * k.k0 + n01 * k.k1 + n02 * k.k2, h1 = n01 * k.k0 + n11 * k.k1 + n12 * k.k2;
        double h2 = n02 * k.k0 + n12 * k.k1 + n22 * k.k2;
        double u = surprise - k.k0 * r0 - k.k1 * r1 - k.k2 * r2;
        double d = k.precision + k.k0 * h0 + k.k1 * h1 + k.k2 * h2;
        if (k.precision > 0) largest = n00 + d;
        r0 += u, r2 += u;
        n00 += d - 2 * h0, n01 -= h1, n02 += d - h0 - h2, n12 -= h1, n22 += d - 2 * h2;
        kept[t].r0 = r0, kept[t].n00 = n00, kept[t].n01 = n01, kept[t].n02 = n02;

        double inverse_sd = n00 > CANCELLED * largest ? 1 / sqrt(n00) : 0;
        out->z[0][t] = (float)(r0 * inverse_sd), out->precision[0][t] = inverse_sd ? (float)n00 : 0;
        r1 += dt * r0, r2 *= k.phi;
        n11 += dt * (2 * n01 + dt * n00), n01 += dt * n00;
        n12 = k.phi * (n12 + dt * n02), n02 *= k.phi, n22 *= k.phi * k.phi;
        int has_bend = inverse_sd && n11 > 0;
        out->z[1][t] = has_bend ? (float)(r1 / sqrt(n11)) : 0, out->precision[1][t] = has_bend ? (float)n11 : 0;
        if (out->gains) {
            float *gains = out->gains + t * GAINS;
            gains[LEVEL_GAIN] = (float)k.k0, gains[SLOPE_GAIN] = (float)k.k1, gains[MEMORY_GAIN] = (float)k.k2;
            gains[SURPRISE] = (float)surprise, gains[DECAY] = (float)k.phi, gains[INVERSE_SD] = (float)inverse_sd;
        }
    }
    double offset = model[SETTLES] * column->start_variance * r2;
    for (ptrdiff_t t = 0; t < column->n && fabs(offset) > 1e-300; t++) out->level[t] += offset *= kept[t].phi;
    score_ramps(column, kept, out);
}
