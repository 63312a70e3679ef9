/* The inverse of a column's covariance times its values: the smoother without the variances. */

static void solver_kernel(const column_t *column, const double *model, double *out, double *work)
{
    struct { double k0, k1, k2, phi; } *kept = (void *)work;
    state_t s = start(column, first_value(column), model[MEMORY], model[CURVE], model[SETTLES], model[SLOPED]);
    ptrdiff_t shock = 0;
    for (ptrdiff_t t = 0; t < column->n; t++) {
        row_t row = row_at(column, t, &shock);
        double phi = decay(model[PHI], row.elapsed);
        s = predict(s, row, phi, model[MEMORY], model[WALK] * row.level + model[STEADY_WALK], model[CURVE]);
        surprise_t u = {0, 0, 0, 0, 0, 0};
        if (row.excess < INFINITY) s = update(s, row.value, model[WHITE] * row.level + row.excess, &u);
        kept[t].k0 = u.k0, kept[t].k1 = u.k1, kept[t].k2 = u.k2, kept[t].phi = phi;
        out[t] = u.error * u.precision;
    }
    double r0 = 0, r1 = 0, r2 = 0;
    for (ptrdiff_t t = column->n - 1; t >= 0; t--) {
        double u = out[t] -= kept[t].k0 * r0 + kept[t].k1 * r1 + kept[t].k2 * r2;
        r0 += u, r1 += column->elapsed[t] * r0, r2 = kept[t].phi * (r2 + u);
    }
}
