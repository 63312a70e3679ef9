/* The filters of many models on one column, a model in each lane.
 *
 * A row's correction waits until the next row, so that the other vectors hide the time of its division.
 */

#define POLL_ROWS 4096
#define MODEL_VECTORS (MODEL_LANES / WIDTH)
#define EACH_VECTOR(m) for (int m = 0; m < MODEL_VECTORS; m++)

typedef struct {
    state_t s;
    pending_t pending;
    misfit_t misfit;
    vec model[PARAMETERS];
    decay_t decay;
} __attribute__((aligned(64))) lanes_t;

INLINE state_t caught_up(lanes_t *lanes, int states)
{
    surprise_t u;
    const state_t s = correct(lanes->s, lanes->pending, states, &u);
    add_misfit(&lanes->misfit, u);
    return s;
}

/* One that is seen, has no intervention, and comes one step of time after the last. */
INLINE void plain_row(lanes_t *lanes, vec value, vec level, vec excess, int states)
{
    const state_t s = predict(caught_up(lanes, states), lanes->model, level, 1, lanes->model[PHI], states);
    lanes->pending = compare(s, value, lanes->model[WHITE] * level + excess, states);
    lanes->s.a0 = s.a0, lanes->s.p00 = s.p00;
    if (states & HAS_SLOPE) lanes->s.a1 = s.a1, lanes->s.p01 = s.p01, lanes->s.p11 = s.p11;
    if (states & HAS_MEMORY) lanes->s.a2 = s.a2, lanes->s.p02 = s.p02, lanes->s.p22 = s.p22;
    if (states == HAS_BOTH) lanes->s.p12 = s.p12;
}

static int states_of(const columns_t *columns, const double *const *models)
{
    int states = 0;
    for (int v = 0; v < WIDTH; v++) {
        if (models[v][SLOPED] || models[v][CURVE]) states |= HAS_SLOPE;
        if (models[v][MEMORY] || models[v][SETTLES]) states |= HAS_MEMORY;
    }
    for (ptrdiff_t intervention = 0; intervention < columns->intervention_count; intervention++)
        if (columns->interventions[2 * intervention + 1] == BEND) return states | HAS_SLOPE;
    return states;
}

static void likelihood_kernel(const columns_t *columns, ptrdiff_t j, const double *const *models, int count,
                              double *squares, double *logs)
{
    const double *values = columns->values + j * columns->value_stride, *variances = columns->start_variances + 2 * j;
    const float *level = columns->level + j * columns->level_stride;
    const float *excess = columns->excess + j * columns->excess_stride;
    const double *elapsed = columns->elapsed;
    const int vectors = (count + WIDTH - 1) / WIDTH;
    const vec first = all(first_value(columns, j));
    const pending_t nothing = {{0}, all(1), {0}, all(1)};
    lanes_t lanes[MODEL_VECTORS];
    int states[MODEL_VECTORS];
    ptrdiff_t intervention = 0, t = 0;
    double offset = 0, rate = 0;
    EACH_VECTOR(m) {
        lanes_t *own = lanes + m;
        for (int k = 0; k < PARAMETERS; k++) EACH(v, WIDTH) own->model[k][v] = models[m * WIDTH + v][k];
        own->s = start(own->model, first, all(level[0]), all(variances[0]), all(variances[1]), columns->n);
        own->pending = nothing, own->misfit = no_misfit(), own->decay.elapsed = 1;
        states[m] = states_of(columns, models + m * WIDTH);
    }
    while (t < columns->n && !*columns->stop) {
        vec interventions[2] = {{0}, {0}};
        for (; intervention < columns->intervention_count && columns->interventions[2 * intervention] <= t; intervention++) {
            const double amount = columns->intervention_variances[intervention * columns->p + j];
            const int64_t kind = columns->interventions[2 * intervention + 1];
            if (kind == OFFSET) offset += amount;
            if (kind == RATE) rate += amount;
            if (kind <= BEND) interventions[kind] += amount;
        }
        const double dt = elapsed_before(columns, t), value = values[t] - (offset += rate);
        for (lanes_t *own = lanes; own < lanes + vectors; own++) {
            const state_t s = with_intervention(with_intervention(caught_up(own, HAS_BOTH), STEP, interventions[STEP]), BEND, interventions[BEND]);
            own->s = predict(s, own->model, all(level[t]), dt, decay_over(dt, &own->model[PHI], &own->decay), HAS_BOTH);
            const vec white = own->model[WHITE] * all(level[t]) + all(excess[t]);
            own->pending = excess[t] < INFINITY ? compare(own->s, all(value), white, HAS_BOTH) : nothing;
        }
        const ptrdiff_t next = intervention < columns->intervention_count ? columns->interventions[2 * intervention] : columns->n;
        const ptrdiff_t end = lesser(lesser(next, columns->n), t + POLL_ROWS);
        for (t++; t < end && elapsed[t] == 1 && excess[t] < INFINITY; t++) {
            const vec here = all(values[t] - (offset += rate)), noise = all(level[t]), further = all(excess[t]);
            for (int m = 0; m < vectors; m++) {
                if (states[m] == HAS_BOTH) plain_row(lanes + m, here, noise, further, HAS_BOTH);
                else if (states[m] == HAS_MEMORY) plain_row(lanes + m, here, noise, further, HAS_MEMORY);
                else plain_row(lanes + m, here, noise, further, HAS_SLOPE);
            }
        }
    }
    for (int m = 0; m < vectors; m++) caught_up(lanes + m, HAS_BOTH);
    for (int k = 0; k < count; k++) {
        squares[k] = lanes[k / WIDTH].misfit.squares[k % WIDTH];
        logs[k] = log_variances(&lanes[k / WIDTH].misfit, k % WIDTH, t + 1);
    }
}
