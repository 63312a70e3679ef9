/* What an intervention gains in twice the log likelihood, summed over the columns. Its size is normal, with the best
 * variance: one for all columns, or one each for the few that it pays to name. */

typedef struct { vec squares, weights; double sparse; } tally_t;

typedef struct {
    vec variances, weights, naming; /* of the band at hand; its spare lanes have no weight */
    int may_be_sparse;
    tally_t rows[2][CHUNK], *open;
} tallies_t;

INLINE double gain_of(double square) { return square > 1 ? square - 1 - log(square) : 0; }

INLINE void add_to_tally(tally_t *tally, const tallies_t *all_tallies, vec score, vec variance)
{
    const vec square = only(variance > 0, score * score / (variance * all_tallies->variances));
    tally->squares += all_tallies->weights * square, tally->weights += only(variance > 0, all_tallies->weights);
    /* A column's gain is below its square less 1, which spares most logarithms. */
    const mask_t is_large = square > all_tallies->naming + 1;
    int64_t any = 0;
    EACH(v, WIDTH) any |= is_large[v];
    for (int v = 0; any && all_tallies->may_be_sparse && v < WIDTH; v++) {
        double own = is_large[v] ? gain_of(square[v]) - all_tallies->naming[v] : 0;
        if (own > 0) tally->sparse += all_tallies->weights[v] * own;
    }
}

INLINE double total_gain(const tally_t *tally)
{
    double squares = 0, weight = 0;
    EACH(v, WIDTH) squares += tally->squares[v], weight += tally->weights[v];
    /* Where there is nothing to gain, the largest z is still the best guess. */
    double mean = squares / (weight > 1e-9 ? weight : 1e-9), dense = weight * gain_of(mean) + 1e-6 * mean;
    return dense > tally->sparse ? dense : tally->sparse;
}

static void tally_trial(void *listener, const band_t *band, ptrdiff_t place, const vec *score, const vec *variance)
{
    tallies_t *tallies = listener;
    add_to_tally(tallies->open + place, tallies, *score, *variance);
}

static int tally_chunk(smoother_t *smoother, tester_t *tester, tallies_t *tallies, const gains_t *job)
{
    const ptrdiff_t first = greater(job->low, smoother->first), rows = lesser(job->high, smoother->end) - first;
    if (!(tallies->open = calloc(tester->open_count + 1, sizeof(tally_t)))) return -1;
    for (int kind = 0; kind < 2 && rows > 0; kind++) memset(tallies->rows[kind], 0, rows * sizeof(tally_t));
    for (ptrdiff_t b = 0; b < smoother->bands; b++) {
        const band_t *band = smoother->band + b;
        tallies->variances = gathered(band, job->variances, 1), tallies->naming = gathered(band, job->naming, 1);
        EACH(v, WIDTH) tallies->weights[v] = v < band->count ? job->weights[band->j[v]] : 0;
        score_chunk(smoother, b);
        for (ptrdiff_t i = 0; i < rows; i++) {
            const kept_t *k = smoother->kept + (first - smoother->first + i);
            add_to_tally(&tallies->rows[0][i], tallies, k->r0, only(k->is_known, k->n00));
            add_to_tally(&tallies->rows[1][i], tallies, k->r1, only(k->is_known, k->n11));
        }
        test_trials(tester, smoother, b, tally_trial, tallies);
    }
    for (ptrdiff_t i = 0; i < rows; i++) {
        job->of_steps[first - job->low + i] = total_gain(&tallies->rows[0][i]);
        job->of_bends[first - job->low + i] = total_gain(&tallies->rows[1][i]);
    }
    /* One that is still open is written again. */
    for (ptrdiff_t i = 0; i < tester->open_count; i++)
        job->of_trials[tester->open[i].number] = total_gain(tallies->open + i);
    free(tallies->open);
    return 0;
}

static int gain_kernel(const columns_t *columns, const trials_t *trials, const gains_t *job)
{
    smoother_t smoother = start_smoother(columns, lowest_row(trials, job->low));
    tester_t tester = {trials};
    tallies_t *tallies = malloc(sizeof(tallies_t));
    int status = smoother.memory && tallies ? 0 : -1;
    if (tallies) tallies->may_be_sparse = columns->p > 1;
    while (!status && next_chunk(&smoother) && !(status = open_trials(&tester, &smoother)))
        status = tally_chunk(&smoother, &tester, tallies, job);
    close_trials(&tester);
    free(tallies), free(smoother.memory);
    return status;
}
