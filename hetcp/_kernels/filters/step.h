/* One row of a filter in each lane. The states are 0: level, 1: slope, 2: autoregression. */

#define DIFFUSE 1e16 /* the variance of the first level */

typedef double vec __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef int64_t mask_t __attribute__((vector_size(8 * WIDTH), aligned(8)));
typedef uint64_t bits_t __attribute__((vector_size(8 * WIDTH), aligned(8)));

typedef struct { vec a0, a1, a2, p00, p01, p02, p11, p12, p22; } state_t;
typedef struct { vec error, variance, precision, k0, k1, k2; } surprise_t;

INLINE vec all(double x) { return x - (vec){0}; }
INLINE vec only(mask_t where, vec value) { return (vec)(where & (mask_t)value); }
INLINE vec either(mask_t where, vec yes, vec no) { return (vec)((where & (mask_t)yes) | (~where & (mask_t)no)); }

INLINE vec root_of(vec x)
{
    EACH(v, WIDTH) x[v] = sqrt(x[v]);
    return x;
}

INLINE double elapsed_before(const columns_t *columns, ptrdiff_t t) { return t ? columns->elapsed[t] : 1; }

INLINE double first_value(const columns_t *columns, ptrdiff_t j)
{
    for (ptrdiff_t t = 0; t < columns->n; t++)
        if (columns->excess[j * columns->excess_stride + t] < INFINITY)
            return columns->values[j * columns->value_stride + t];
    return 0;
}

/* The autoregression's decay over the last time other than 1 that elapsed, as weekends recur. */
typedef struct { double elapsed; vec phi; } decay_t;

static void set_decay(decay_t *decay, const vec *phi, double elapsed)
{
    decay->elapsed = elapsed;
    for (int v = 0; v < WIDTH; v++) {
        double own = (*phi)[v];
        if (v && own == (*phi)[v - 1])
            decay->phi[v] = decay->phi[v - 1];
        else
            decay->phi[v] = own ? pow(fabs(own), elapsed) * (own > 0 ? 1 : cos(3.14159265358979323846 * elapsed)) : 0;
    }
}

INLINE vec decay_over(double elapsed, const vec *phi, decay_t *decay)
{
    if (elapsed == 1) return *phi;
    if (elapsed != decay->elapsed) set_decay(decay, phi, elapsed);
    return decay->phi;
}

INLINE state_t start(const vec *model, vec value, vec level, vec offset_variance, vec slope_variance, ptrdiff_t n)
{
    /* A curve's slope has wandered for some time before the first row. */
    vec slope = model[SLOPED] * slope_variance + model[CURVE] * (double)n, zero = {0};
    vec memory = model[MEMORY] * level + model[SETTLES] * offset_variance;
    return (state_t){value, zero, zero, all(DIFFUSE), zero, zero, slope, zero, memory};
}

INLINE state_t with_intervention(state_t s, int64_t kind, vec variance)
{
    if (kind == STEP) s.p00 += variance;
    if (kind == BEND) s.p11 += variance;
    return s;
}

/* A state that no lane has stays 0, and a caller that knows so spares its sums. */
enum { HAS_SLOPE = 1, HAS_MEMORY = 2, HAS_BOTH = 3 };

INLINE state_t predict(state_t s, const vec *model, vec level, double dt, vec phi, int states)
{
    vec growth = model[WALK] * level + model[STEADY_WALK];
    if (states & HAS_SLOPE) {
        s.a0 += dt * s.a1, s.p11 += model[CURVE] * dt, growth += s.p01;
        s.p01 += dt * s.p11, growth += s.p01;
    }
    s.p00 += dt * growth;
    if (states == HAS_BOTH) s.p02 += dt * s.p12, s.p12 *= phi;
    if (states & HAS_MEMORY)
        s.a2 *= phi, s.p02 *= phi, s.p22 = phi * phi * s.p22 + model[MEMORY] * level * (1 - phi * phi);
    return s;
}

/* The half of an update that ends in a division, which is slow to arrive. */
typedef struct { vec error, variance, precision, rest; } pending_t; /* `rest`: the share that the level keeps */

INLINE pending_t compare(state_t s, vec value, vec white, int states)
{
    const int has = states & HAS_MEMORY;
    const vec rest = has ? s.p02 + s.p22 + white : white, variance = (has ? s.p00 + s.p02 : s.p00) + rest;
    const vec precision = 1 / variance;
    return (pending_t){has ? value - s.a0 - s.a2 : value - s.a0, variance, precision, rest * precision};
}

/* Lanes that are not seen learn nothing. */
INLINE pending_t where_seen(pending_t u, mask_t is_seen)
{
    return (pending_t){only(is_seen, u.error), either(is_seen, u.variance, all(1)), only(is_seen, u.precision),
                       either(is_seen, u.rest, all(1))};
}

/* The level's variance is not found by subtraction, which a diffuse step would leave no digits. */
INLINE state_t correct(state_t s, pending_t seen, int states, surprise_t *out)
{
    const vec g0 = states & HAS_MEMORY ? s.p00 + s.p02 : s.p00, g1 = states == HAS_BOTH ? s.p01 + s.p12 : s.p01;
    const vec g2 = s.p02 + s.p22, e = seen.error, w = seen.precision;
    const vec k0 = g0 * w, k1 = g1 * w, k2 = g2 * w, rest = seen.rest;
    *out = (surprise_t){e, seen.variance, w, k0, k1, k2};
    s.a0 += k0 * e, s.p00 *= rest;
    if (states & HAS_SLOPE) s.a1 += k1 * e, s.p01 *= rest, s.p11 -= g1 * k1, s.p11 = only(s.p11 > 0, s.p11);
    if (states == HAS_BOTH) s.p01 -= k0 * s.p12, s.p12 -= g1 * k2;
    if (states & HAS_MEMORY) s.a2 += k2 * e, s.p00 -= k0 * s.p02, s.p02 = s.p02 * rest - k0 * s.p22, s.p22 -= g2 * k2;
    return s;
}

/* The product of the variances, as a mantissa and an exponent, spares a logarithm in every row. */
typedef struct { vec squares, mantissa; bits_t exponent; } misfit_t;

INLINE misfit_t no_misfit(void) { return (misfit_t){{0}, all(1), {0}}; }

INLINE void add_misfit(misfit_t *misfit, surprise_t u)
{
    bits_t product = (bits_t)(misfit->mantissa * u.variance);
    misfit->squares += u.error * u.error * u.precision;
    misfit->exponent += product >> 52;
    misfit->mantissa = (vec)((product & 0xfffffffffffffu) | 0x3ff0000000000000u);
}

/* After so many `rows` were added, of which the first that was seen met the diffuse level. */
INLINE double log_variances(const misfit_t *misfit, int v, ptrdiff_t rows)
{
    double logs = log(misfit->mantissa[v]) + log(2.0) * ((double)misfit->exponent[v] - 1023.0 * (double)rows);
    return logs ? logs - log(DIFFUSE) : 0;
}
