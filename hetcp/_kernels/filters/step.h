/* One row of one filter. The states are 0: level, 1: slope, 2: autoregression. */

#define DIFFUSE 1e16 /* the variance of the first level */
#define POLL_ROWS 4096

typedef struct { double a0, a1, a2, p00, p01, p02, p11, p12, p22; } state_t;
typedef struct { double value, level, excess, elapsed, step, bend; } row_t;
typedef struct { double error, variance, precision, k0, k1, k2; } surprise_t;

INLINE double first_value(const column_t *column)
{
    for (ptrdiff_t t = 0; t < column->n; t++)
        if (column->excess[t] < INFINITY) return column->values[t];
    return 0;
}

/* `shock` is the next one, and moves on. */
INLINE row_t row_at(const column_t *column, ptrdiff_t t, ptrdiff_t *shock)
{
    row_t row = {column->values[t], column->level[t], column->excess[t], t ? column->elapsed[t] : 1, 0, 0};
    for (; *shock < column->shocks && column->shock_rows[*shock] <= t; ++*shock) {
        row.step += column->shock_variances[2 * *shock];
        row.bend += column->shock_variances[2 * *shock + 1];
    }
    return row;
}

INLINE double decay(double phi, double elapsed)
{
    if (elapsed == 1 || phi == 0) return phi;
    return pow(fabs(phi), elapsed) * (phi > 0 ? 1 : cos(3.14159265358979323846 * elapsed));
}

INLINE state_t start(const column_t *column, double value, double memory, double curve, double settles,
                     double sloped)
{
    /* A curve's slope has wandered for some time before the first row. */
    double slope = sloped * column->slope_variance + curve * (double)column->n;
    return (state_t){value, 0, 0, DIFFUSE, 0, 0, slope, 0, memory * column->level[0] + settles * column->start_variance};
}

INLINE state_t predict(state_t s, row_t row, double phi, double memory, double walk, double curve)
{
    double dt = row.elapsed, p11 = s.p11 + curve * dt + row.bend, p01 = s.p01 + dt * p11;
    return (state_t){
        s.a0 + dt * s.a1, s.a1, phi * s.a2,
        s.p00 + dt * (s.p01 + p01 + walk) + row.step, p01, phi * (s.p02 + dt * s.p12),
        p11, phi * s.p12, phi * phi * s.p22 + memory * row.level * (1 - phi * phi)};
}

/* The level's variance is not found by subtraction, which a diffuse step would leave no digits. */
INLINE state_t update(state_t s, double value, double white, surprise_t *out)
{
    double g0 = s.p00 + s.p02, g1 = s.p01 + s.p12, g2 = s.p02 + s.p22;
    double f = g0 + g2 + white, w = 1 / f, e = value - s.a0 - s.a2;
    double k0 = g0 * w, k1 = g1 * w, k2 = g2 * w, rest = (g2 + white) * w, p11 = s.p11 - g1 * k1;
    *out = (surprise_t){e, f, w, k0, k1, k2};
    return (state_t){
        s.a0 + k0 * e, s.a1 + k1 * e, s.a2 + k2 * e,
        s.p00 * rest - k0 * s.p02, s.p01 * rest - k0 * s.p12, s.p02 * rest - k0 * s.p22,
        p11 > 0 ? p11 : 0, s.p12 - g1 * k2, s.p22 - g2 * k2};
}
