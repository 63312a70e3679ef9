/* A window tests for a step at its first row, by the score of that step in the filter's innovations. On a
 * flat level, that compares its mean with the mean of all rows before. */

/* A window's variance is that under sign flips, less what its own mean explains. But it is at least these shares
 * of the former, as a few rows of new noise may be alike, and of the variance that the noise level expects. */
#define LEAST_FLIPS 0.33
#define LEAST_EXPECTED 0.9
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

typedef struct { vec score, precision, flips, length; } window_t;

/* Adds the row at hand. LEFT is what the filter has not yet taken up of a unit step, so on a wandering
 * level a window's LENGTH soon stops growing. */
INLINE window_t add_row(const stream_t *stream, ptrdiff_t j, double *sums, const double *now, double dt, int states)
{
    vec left0 = AT(sums, LEFT0), left2 = {0};
    if (states & HAS_SLOPE) left0 += dt * AT(sums, LEFT1);
    if (states & HAS_MEMORY) left2 = NOW(PHI_NOW) * AT(sums, LEFT2);
    const vec shown = states & HAS_MEMORY ? left0 + left2 : left0, weight = shown * NOW(WEIGHT), score = weight * NOW(ERROR);
    const window_t w = {AT(sums, SCORE) + score, AT(sums, PRECISION) + weight * shown, AT(sums, FLIPS) + score * score,
                        AT(sums, LENGTH) + shown * NOW(SEEN)};
    AT(sums, LEFT0) = left0 - NOW(GAIN0) * shown;
    if (states & HAS_SLOPE) AT(sums, LEFT1) -= NOW(GAIN1) * shown;
    if (states & HAS_MEMORY) AT(sums, LEFT2) = left2 - NOW(GAIN2) * shown;
    AT(sums, SCORE) = w.score, AT(sums, PRECISION) = w.precision, AT(sums, FLIPS) = w.flips, AT(sums, LENGTH) = w.length;
    return w;
}

/* What a window's score needs. Sums across lanes and divisions are slow, so WIDTH slots share them. */
enum { SQUARES, SPREADS, ALL_FLIPS, KNOWN, TOP, LENGTHS, TOTALS };
enum { PADDED_SLOTS = (SLOTS + WIDTH - 1) / WIDTH * WIDTH };
typedef struct { vec totals[TOTALS][PADDED_SLOTS]; double rows[PADDED_SLOTS], dimensions[PADDED_SLOTS]; } summed_t;
#define TOTAL(row) across(summed->totals[row] + slot, row == TOP)

INLINE void sum_window(const stream_t *stream, int slot, const double *now, double dt, int states, summed_t *summed)
{
    double *sums = stream->windows + slot * SUMS * stream->padded;
    const int64_t rows = stream->counters[TICKS] - stream->openings[2 * slot] + 1;
    const double *own = stream->by_rows + rows * BY_ROWS, share = own[SHARE], restored = own[RESTORED], allowed = own[ALLOWED];
    summed->rows[slot] = (double)rows, summed->dimensions[slot] = own[DIMENSION];
    vec squares = {0}, spreads = {0}, flips = {0}, expected = {0}, top = {0}, lengths = {0};
    EACH_BAND(j) {
        const window_t w = add_row(stream, j, sums, now, dt, states);
        const vec square = w.score * w.score, spread = (w.flips - square * share) * restored;
        const vec shown = larger(spread, LEAST_FLIPS * w.flips) * allowed, trusted = square * TRAIT(TRUST);
        const vec scale = 1 / larger(w.precision + 1e-300, shown), counted = scale * TRAIT(IS_NOISY);
        squares += trusted * counted, top = larger(top, trusted * scale);
        spreads += spread * counted, flips += w.flips * counted, expected += w.precision * counted;
        lengths += w.length * TRAIT(IS_NOISY);
    }
    const vec totals[TOTALS] = {squares, spreads, flips, expected, top, lengths};
    EACH(row, TOTALS) summed->totals[row][slot] = totals[row];
}

/* On the scale of a z: the larger of one for all columns, and one for the clearest. 0 for a window that does not count. */
INLINE vec window_scores(const stream_t *stream, const summed_t *summed, int slot, double columns, double naming)
{
    const vec known = TOTAL(KNOWN), sum = TOTAL(SQUARES), rows = *(const vec *)(summed->rows + slot);
    const vec variance = larger(TOTAL(SPREADS), larger(LEAST_FLIPS * TOTAL(ALL_FLIPS), LEAST_EXPECTED * known));
    const vec dimension = larger(*(const vec *)(summed->dimensions + slot) * known * (1 / columns), all(1));
    const vec excess = larger(sum - variance, all(0)), divisor = 1 / (variance * (sum + variance));
    /* Near d (r - 1 - log r) for the ratio r of the two, which is twice a log likelihood ratio. */
    vec square = dimension * excess * excess * divisor, bonuses;
    if (columns >= SPARSE_COLUMNS)
        square = larger(square, only(rows >= SPARSE_ROWS, TOTAL(TOP) * known * (sum + variance) * divisor - naming));
    const vec lengths = smaller(larger(TOTAL(LENGTHS) * (1 / columns) + 0.5, all(1)), rows);
    EACH(v, WIDTH) bonuses[v] = stream->bonuses[(int)lengths[v]];
    return only((rows >= (double)stream->shortest) & (known > 0.5), root_of(square) + bonuses);
}

/* The largest score. `start` becomes the first row of its window. */
INLINE double best_window(const stream_t *stream, const double *now, double dt, int states, double columns,
                          double naming, int64_t *start)
{
    summed_t summed;
    for (int slot = 0; slot < PADDED_SLOTS; slot++) {
        if (slot < SLOTS && stream->openings[2 * slot] >= 0) {
            sum_window(stream, slot, now, dt, states, &summed);
            continue;
        }
        EACH(row, TOTALS) summed.totals[row][slot] = all(0);
        summed.rows[slot] = summed.dimensions[slot] = 1;
    }
    vec best = {0}, places = {0};
    for (int slot = 0; slot < PADDED_SLOTS; slot += WIDTH) {
        const vec scores = window_scores(stream, &summed, slot, columns, naming);
        places = either(scores > best, all(slot), places), best = larger(scores, best);
    }
    const double top = largest_of(best);
    EACH(v, WIDTH) if (top > 0 && best[v] == top) *start = stream->openings[2 * ((int)places[v] + v) + 1];
    return top;
}

/* An empty row opens no window and lengthens none, but time passes. */
static void pass_time(const stream_t *stream, const double *now, double dt)
{
    for (int slot = 0; slot < SLOTS; slot++)
        if (stream->openings[2 * slot] >= 0)
            EACH_BAND(j) add_row(stream, j, stream->windows + slot * SUMS * stream->padded, now, dt, HAS_BOTH);
}
