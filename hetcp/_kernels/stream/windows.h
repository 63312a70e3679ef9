/* A window tests for a step at its first row, by the score of that step in the filter's innovations. On a
 * flat level, that compares its mean with the mean of all rows before. */

/* A window's variance is that under sign flips, less what its own mean explains. But it is at least these shares
 * of the former, as a few rows of new noise may be alike, and of the variance that the noise level expects. */
#define LEAST_FLIPS 0.33
#define LEAST_EXPECTED 0.9
/* A column counts for less where its own variance exceeds the expected one by this over the root of the rows. */
#define OWN_EXCESS 2.0
/* The clearest column is tested alone from so many columns and rows on. */
#define SPARSE_COLUMNS 5
#define SPARSE_ROWS 8

INLINE int64_t life_of(int64_t tick) { return (int64_t)LIFE << __builtin_ctzll(tick | 1 << TOP_SCALE); }

INLINE void open_window(const stream_t *stream)
{
    const int64_t tick = stream->counters[TICKS];
    int wants_slot = tick >= stream->counters[FIRST_TICK];
    for (int slot = 0; slot < SLOTS; slot++) {
        int64_t *opening = stream->openings + 2 * slot;
        if (*opening > tick || (*opening >= 0 && tick - *opening >= life_of(*opening))) *opening = -1;
        if (*opening >= 0 || !wants_slot) continue;
        double *sums = stream->windows + slot * SUMS * stream->padded;
        memset(sums, 0, SUMS * stream->padded * sizeof(double));
        EACH_BAND(j) AT(sums, LEFT0) = all(1);
        opening[0] = tick, opening[1] = stream->counters[ROWS], wants_slot = 0;
    }
}

/* Adds the row at hand. LEFT is what the filter has not yet taken up of a unit step, so on a wandering
 * level a window's LENGTH soon stops growing. */
INLINE void add_row(const stream_t *stream, ptrdiff_t j, double *sums, const double *now, double dt, int states)
{
    vec left0 = AT(sums, LEFT0), left2 = {0};
    if (states & HAS_SLOPE) left0 += dt * AT(sums, LEFT1);
    if (states & HAS_MEMORY) left2 = NOW(PHI_NOW) * AT(sums, LEFT2);
    const vec shown = states & HAS_MEMORY ? left0 + left2 : left0, weight = shown * NOW(WEIGHT), score = weight * NOW(ERROR);
    AT(sums, SCORE) += score, AT(sums, PRECISION) += weight * shown, AT(sums, FLIPS) += score * score;
    AT(sums, LENGTH) += shown * NOW(SEEN);
    AT(sums, LEFT0) = left0 - NOW(GAIN0) * shown;
    if (states & HAS_SLOPE) AT(sums, LEFT1) -= NOW(GAIN1) * shown;
    if (states & HAS_MEMORY) AT(sums, LEFT2) = left2 - NOW(GAIN2) * shown;
}

/* On the scale of a z: the larger of one for all columns, and one for the clearest. */
INLINE double window_score(const stream_t *stream, double *sums, const double *now, double dt, int states,
                           int64_t rows, double columns, double naming)
{
    const double share = 1 / (double)rows, restored = (double)rows / (double)(rows - (rows > 1));
    const double allowed = 1 / (1 + OWN_EXCESS * sqrt(share));
    vec squares = {0}, spreads = {0}, flips = {0}, expected = {0}, top = {0}, lengths = {0};
    EACH_BAND(j) {
        add_row(stream, j, sums, now, dt, states);
        const vec square = AT(sums, SCORE) * AT(sums, SCORE), spread = (AT(sums, FLIPS) - square * share) * restored;
        const vec own = larger(spread, LEAST_FLIPS * AT(sums, FLIPS)) * allowed;
        const vec scale = 1 / larger(AT(sums, PRECISION) + 1e-300, own), counted = scale * TRAIT(IS_NOISY);
        squares += square * counted * TRAIT(TRUST), top = larger(top, square * scale * TRAIT(TRUST));
        spreads += spread * counted, flips += AT(sums, FLIPS) * counted, expected += AT(sums, PRECISION) * counted;
        lengths += AT(sums, LENGTH) * TRAIT(IS_NOISY);
    }
    const double known = sum_of(expected);
    if (rows < stream->shortest || !(known > 0.5)) return 0;
    const double variance = at_least(sum_of(spreads), at_least(LEAST_FLIPS * sum_of(flips), LEAST_EXPECTED * known));
    const double sum = sum_of(squares), excess = at_least(sum - variance, 0);
    const double dimension = at_least(stream->dimensions[rows] * known / columns, 1);
    /* Near d (r - 1 - log r) for the ratio r of the two, which is twice a log likelihood ratio. */
    double square = dimension * excess * excess / (variance * (sum + variance));
    if (columns >= SPARSE_COLUMNS && rows >= SPARSE_ROWS) square = at_least(square, largest_of(top) * known / variance - naming);
    const double length = at_least(sum_of(lengths) / columns + 0.5, 1);
    return sqrt(square) + stream->bonuses[length < (double)rows ? (int64_t)length : rows];
}

/* The largest score. `start` becomes the first row of its window. */
INLINE double best_window(const stream_t *stream, const double *now, double dt, int states, double columns, int64_t *start)
{
    const double naming = 2 * log(at_least(columns, 1));
    double best = 0;
    for (int slot = 0; slot < SLOTS; slot++) {
        const int64_t *opening = stream->openings + 2 * slot, rows = stream->counters[TICKS] - *opening + 1;
        if (*opening < 0) continue;
        double *sums = stream->windows + slot * SUMS * stream->padded;
        const double score = window_score(stream, sums, now, dt, states, rows, columns, naming);
        if (score > best) best = score, *start = opening[1];
    }
    return best;
}

/* An empty row opens no window and lengthens none, but time passes. */
static void pass_time(const stream_t *stream, const double *now, double dt)
{
    for (int slot = 0; slot < SLOTS; slot++)
        if (stream->openings[2 * slot] >= 0)
            EACH_BAND(j) add_row(stream, j, stream->windows + slot * SUMS * stream->padded, now, dt, HAS_BOTH);
}
