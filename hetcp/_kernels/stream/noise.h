/* The noise level, from the rows before. It follows the differences of the innovations, which a step disturbs
 * only once; it rises fast and falls slowly. A cell's variance is its column's own level times a shared one, or
 * times the column's quick level where that stands out from the others'. */

#define OWN_ROWS 500.0      /* that a column's own level remembers */
#define OWN_RISE_ROWS 8.0   /* and its quick one, which counts for nothing below this ratio to the others', */
#define OWN_RISE_FROM 2.0
#define OWN_RISE_OVER 1.3   /* and far above it for this times its size */
#define OWN_PULL 2.0        /* times the own level, at most, so that a noisy hour leaves little behind */
#define SHARED_RANGE 1e3    /* beyond it, the shared level passes its size on to the columns */

INLINE double shared_level(const stream_t *stream)
{
    return at_least(stream->shared[FAST_NOISE] / (1 + 1 / sqrt(stream->dimension)), stream->shared[SLOW_NOISE]);
}

/* That of counts and flags moves slowly and alone: among them, a quiet stretch is chance. */
INLINE vec noise_level(const stream_t *stream, ptrdiff_t j, double shared)
{
    const vec factor = either(TRAIT(FOLLOWS) > 0, larger(all(shared), STATE(RISEN)), all(1));
    return larger(STATE(OWN_NOISE) * factor, TRAIT(LEAST_NOISE));
}

/* A row is weighed down if its mean square is beyond this. */
INLINE double wild_row(const stream_t *stream) { return 1 + 3 / sqrt(stream->dimension) + 1 / stream->dimension; }

static void rescale_shared(const stream_t *stream)
{
    const double slow = stream->shared[SLOW_NOISE];
    EACH_BAND(j) {
        const vec factor = either(TRAIT(FOLLOWS) > 0, all(slow), all(1));
        STATE(OWN_NOISE) = larger(STATE(OWN_NOISE) * factor, TRAIT(LEAST_NOISE));
        STATE(OWN_RISE) /= slow, STATE(RISEN) /= slow;
    }
    stream->shared[FAST_NOISE] /= slow, stream->shared[SLOW_NOISE] = 1;
}

/* The slow ones move with a column's share in the row's mean `size`, so that they ignore what all have in common. */
INLINE void follow_own_levels(const stream_t *stream, const double *now, double shared, double size, double rate,
                              double columns)
{
    vec rises = {0};
    EACH_BAND(j) {
        const mask_t has_step = NOW(STEP_SIZE) >= 0;
        const vec factor = larger(all(shared), STATE(RISEN)), pull = smaller(factor * (1 / shared), all(OWN_PULL));
        const vec growth = 1 + only(has_step, rate * (NOW(STEP_SIZE) * (1 / (size + 1e-300)) * pull - 1));
        const vec rise = only(has_step, (NOW(STEP_SIZE) * factor - STATE(OWN_RISE)) * (1 / OWN_RISE_ROWS));
        STATE(OWN_NOISE) *= growth, STATE(OWN_RISE) = (STATE(OWN_RISE) + rise) / growth;
        rises += STATE(OWN_RISE) * TRAIT(FOLLOWS);
    }
    if (columns < 2) return;
    const double total = sum_of(rises);
    EACH_BAND(j) {
        const vec own = STATE(OWN_RISE), others = (total - own) * (1 / (columns - 1));
        STATE(RISEN) = smaller(others + 2 * (own - OWN_RISE_FROM * others), OWN_RISE_OVER * own) * TRAIT(FOLLOWS);
    }
}

/* Gives how many times too far the row lies from the one before, and at least 1. */
INLINE double follow_noise(const stream_t *stream, double *now, double shared)
{
    const double own_rate = 1 / at_most(OWN_ROWS, 32 + (double)stream->counters[TICKS]);
    vec sizes = {0}, counts = {0}, columns = {0};
    EACH_BAND(j) {
        const mask_t is_seen = NOW(SEEN) > 0, follows = TRAIT(FOLLOWS) > 0;
        const mask_t is_fresh = is_seen & (~follows | (STATE(REPEATS) == 0));
        const mask_t has_step = is_fresh & (STATE(LAST_NOISE) == STATE(LAST_NOISE));
        const vec step = NOW(NOISE) - STATE(LAST_NOISE), size = smaller(step * step / (2 * NOW(LEVEL)), TRAIT(WILD));
        STATE(LAST_NOISE) = either(is_fresh, NOW(NOISE), STATE(LAST_NOISE));
        STATE(OWN_NOISE) += only(has_step & ~follows, own_rate * (size * NOW(LEVEL) - STATE(OWN_NOISE)));
        NOW(STEP_SIZE) = either(has_step & follows, size, all(-1));
        sizes += only(has_step & follows, size), counts += only(has_step & follows, all(1));
        columns += TRAIT(FOLLOWS);
    }
    if (!sum_of(counts)) return 1;
    const double size = sum_of(sizes) / sum_of(counts), d = at_least(stream->dimension * sum_of(counts) / sum_of(columns), 1);
    double *slow = stream->shared + SLOW_NOISE, *fast = stream->shared + FAST_NOISE;
    const double step = at_most(size * shared, (3 + 9 / d) * at_least(*slow, *fast));
    *slow += (step - *slow) / (10 + 100 / d), *fast += (step - *fast) / (1 + 6 / d);
    follow_own_levels(stream, now, shared, size, own_rate, sum_of(columns));
    if (*slow > SHARED_RANGE || *slow < 1 / SHARED_RANGE) rescale_shared(stream);
    return at_least(size / wild_row(stream), 1);
}
