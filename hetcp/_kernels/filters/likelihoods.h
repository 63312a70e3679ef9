/* The filters of many models on one column, a model in each lane. */

#define POLL_ROWS 4096
#define MODEL_VECTORS (MODEL_LANES / WIDTH)
#define EACH_VECTOR(m) for (int m = 0; m < MODEL_VECTORS; m++)

static void likelihood_kernel(const columns_t *columns, ptrdiff_t j, const double *const *models, double *squares,
                              double *logs)
{
    const double *values = columns->values + j * columns->value_stride, *variances = columns->start_variances + 2 * j;
    const float *level = columns->level + j * columns->level_stride;
    const float *excess = columns->excess + j * columns->excess_stride;
    vec own[MODEL_VECTORS][PARAMETERS] __attribute__((aligned(64)));
    state_t s[MODEL_VECTORS] __attribute__((aligned(64)));
    misfit_t misfits[MODEL_VECTORS] __attribute__((aligned(64)));
    decay_t decays[MODEL_VECTORS];
    const mask_t is_seen = (mask_t){0} - 1;
    const vec first = all(first_value(columns, j));
    ptrdiff_t shock = 0, count = 0;
    double offset = 0, rate = 0;
    EACH_VECTOR(m) {
        for (int k = 0; k < PARAMETERS; k++) EACH(v, WIDTH) own[m][k][v] = models[m * WIDTH + v][k];
        s[m] = start(own[m], first, all(level[0]), all(variances[0]), all(variances[1]), columns->n);
        misfits[m] = no_misfit(), decays[m].elapsed = 1;
    }
    for (ptrdiff_t t = 0; t < columns->n && (t % POLL_ROWS || !*columns->stop); t++) {
        const double dt = elapsed_before(columns, t);
        const vec here = all(level[t]), further = all(excess[t]);
        surprise_t u;
        for (; shock < columns->shock_count && columns->shocks[2 * shock] <= t; shock++) {
            const double amount = columns->shock_variances[shock * columns->p + j];
            const int64_t kind = columns->shocks[2 * shock + 1];
            if (kind == OFFSET) offset += amount;
            if (kind == RATE) rate += amount;
            EACH_VECTOR(m) s[m] = with_shock(s[m], kind, all(amount));
        }
        const vec value = all(values[t] - (offset += rate));
        if (dt == 1)
            EACH_VECTOR(m) s[m] = predict(s[m], own[m], here, 1, own[m][PHI]);
        else
            EACH_VECTOR(m) s[m] = predict(s[m], own[m], here, dt, decay_over(dt, &own[m][PHI], &decays[m]));
        if (excess[t] == INFINITY) continue;
        EACH_VECTOR(m) {
            s[m] = update(s[m], value, own[m][WHITE] * here + further, is_seen, &u);
            add_misfit(&misfits[m], u);
        }
        count++;
    }
    for (int k = 0; k < MODEL_LANES; k++) {
        squares[k] = misfits[k / WIDTH].squares[k % WIDTH];
        logs[k] = log_variances(&misfits[k / WIDTH], k % WIDTH, count);
    }
}
