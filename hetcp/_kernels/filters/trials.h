/* The scores of ramps and bends, as the smoother passes their rows.
 *
 * A ramp is an equal step in each of its rows, so its score is the mean of theirs. Its variance is a linear
 * recursion over those rows, which wide ramps take a whole leap at a time.
 */

#define LEAP 32

typedef struct { vec c[3], score, variance; mask_t is_known; } ramp_t;

/* What LEAP rows make of an empty ramp, and what they add for a unit in each of its `c`. */
typedef struct { ramp_t own, unit[3]; int is_ready; } leap_t;

typedef struct { ptrdiff_t number; ramp_t *ramps; } open_t; /* one ramp for each band, or NULL if it needs none */

typedef struct {
    const trials_t *trials;
    open_t *open; /* the trials that have rows in the chunk at hand */
    ptrdiff_t open_count, room, next;
    leap_t leaps[CHUNK / LEAP];
} tester_t;

/* Is told a finished trial's place among the open ones, its score, and that score's variance. That is 0 where
 * the data say nothing of it. */
typedef void (*verdict_t)(void *listener, const band_t *, ptrdiff_t place, const vec *score, const vec *variance);

INLINE ptrdiff_t trial_first(const trials_t *trials, ptrdiff_t number) { return trials->ends[2 * number]; }

INLINE ptrdiff_t trial_end(const trials_t *trials, ptrdiff_t number)
{
    return trials->ends[2 * number + 1] + (trials->ends[2 * number + 1] == trials->ends[2 * number]);
}

static ptrdiff_t lowest_row(const trials_t *trials, ptrdiff_t low)
{
    for (ptrdiff_t number = 0; number < trials->count; number++) low = lesser(low, trial_first(trials, number));
    return low;
}

INLINE ramp_t no_ramp(void) { return (ramp_t){.is_known = (mask_t){0} - 1}; }

/* Back through the rows [first, end). Unless it `grows` there, it only carries on what it holds. */
INLINE ramp_t through_rows(ramp_t r, const smoother_t *smoother, ptrdiff_t first, ptrdiff_t end, const int grows)
{
    for (ptrdiff_t t = end - 1; t >= first; t--) {
        const kept_t *k = smoother->kept + (t - smoother->first);
        vec u = -k->k0 * r.c[0] - k->k1 * r.c[1] - k->k2 * r.c[2];
        r.c[0] += u, r.c[2] += u, r.variance += 2 * r.c[0];
        if (grows) {
            r.score += k->r0, r.variance += k->n00, r.is_known &= k->is_known;
            r.c[0] += k->n00, r.c[1] += k->n01, r.c[2] += k->n02;
        }
        r.c[1] += elapsed_before(smoother->columns, t) * r.c[0], r.c[2] *= k->phi;
    }
    return r;
}

static void take_leap(ramp_t *ramp, leap_t *leap, const smoother_t *smoother, ptrdiff_t end)
{
    if (!leap->is_ready) {
        leap->own = through_rows(no_ramp(), smoother, end - LEAP, end, 1), leap->is_ready = 1;
        for (int k = 0; k < 3; k++) {
            ramp_t unit = no_ramp();
            unit.c[k] = all(1);
            leap->unit[k] = through_rows(unit, smoother, end - LEAP, end, 0);
        }
    }
    ramp_t after = leap->own;
    after.score += ramp->score, after.variance += ramp->variance, after.is_known &= ramp->is_known;
    EACH(k, 3) {
        after.variance += ramp->c[k] * leap->unit[k].variance;
        EACH(i, 3) after.c[i] += ramp->c[k] * leap->unit[k].c[i];
    }
    *ramp = after;
}

static void extend_ramp(ramp_t *ramp, tester_t *tester, const smoother_t *smoother, ptrdiff_t first, ptrdiff_t end)
{
    while (end > first) {
        const ptrdiff_t behind = smoother->end - end, rows = lesser(LEAP - behind % LEAP, end - first);
        if (rows == LEAP)
            take_leap(ramp, tester->leaps + behind / LEAP, smoother, end);
        else
            *ramp = through_rows(*ramp, smoother, end - rows, end, 1);
        end -= rows;
    }
}

/* Drop the trials that are finished, and open those that end in the new chunk. */
static int open_trials(tester_t *tester, const smoother_t *smoother)
{
    const trials_t *trials = tester->trials;
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < tester->open_count; i++)
        if (trial_first(trials, tester->open[i].number) < smoother->end)
            tester->open[count++] = tester->open[i];
        else
            free(tester->open[i].ramps);
    for (tester->open_count = count; tester->next < trials->count; tester->next++) {
        open_t trial = {trials->order[tester->next], NULL};
        if (trial_end(trials, trial.number) <= smoother->first) break;
        if (tester->open_count == tester->room) {
            open_t *more = realloc(tester->open, (tester->room = 2 * tester->room + 128) * sizeof(open_t));
            if (!more) return -1;
            tester->open = more;
        }
        if (trial_first(trials, trial.number) < smoother->first) {
            if (!(trial.ramps = malloc(smoother->bands * sizeof(ramp_t)))) return -1;
            for (ptrdiff_t b = 0; b < smoother->bands; b++) trial.ramps[b] = no_ramp();
        }
        tester->open[tester->open_count++] = trial;
    }
    return 0;
}

static void close_trials(tester_t *tester)
{
    for (ptrdiff_t i = 0; i < tester->open_count; i++) free(tester->open[i].ramps);
    free(tester->open);
}

/* After `score_chunk` of the band `b`. */
static void test_trials(tester_t *tester, const smoother_t *smoother, ptrdiff_t b, verdict_t verdict, void *listener)
{
    const trials_t *trials = tester->trials;
    for (int k = 0; k < CHUNK / LEAP; k++) tester->leaps[k].is_ready = 0;
    for (ptrdiff_t i = 0; i < tester->open_count; i++) {
        const ptrdiff_t number = tester->open[i].number, first = trial_first(trials, number);
        const ptrdiff_t width = trials->ends[2 * number + 1] - first;
        ramp_t whole = no_ramp(), *ramp = tester->open[i].ramps ? tester->open[i].ramps + b : &whole;
        if (width) {
            extend_ramp(ramp, tester, smoother, greater(first, smoother->first), lesser(first + width, smoother->end));
            if (first < smoother->first) continue;
            ramp->score /= (double)width, ramp->variance /= (double)width * (double)width;
        } else {
            const kept_t *k = smoother->kept + (first - smoother->first);
            ramp->score = k->r1, ramp->variance = k->n11, ramp->is_known = k->is_known;
        }
        ramp->variance = only(ramp->is_known & (ramp->variance > 0), ramp->variance);
        verdict(listener, smoother->band + b, i, &ramp->score, &ramp->variance);
    }
}

typedef struct { const tester_t *tester; double *z, *precision; } scores_t;

static void write_score(void *listener, const band_t *band, ptrdiff_t place, const vec *score, const vec *variance)
{
    const scores_t *out = listener;
    const vec z = only(*variance > 0, *score / root_of(*variance));
    for (ptrdiff_t v = 0, at = out->tester->open[place].number * band->columns->p + band->first; v < band->count; v++)
        out->z[at + v] = z[v], out->precision[at + v] = (*variance)[v];
}

static int score_kernel(const columns_t *columns, const trials_t *trials, double *z, double *precision)
{
    smoother_t smoother = start_smoother(columns, lowest_row(trials, columns->n));
    tester_t tester = {trials};
    scores_t out = {&tester, z, precision};
    int status = smoother.memory ? 0 : -1;
    while (!status && next_chunk(&smoother) && !(status = open_trials(&tester, &smoother)))
        for (ptrdiff_t b = 0; b < smoother.bands; b++) {
            score_chunk(&smoother, b);
            test_trials(&tester, &smoother, b, write_score, &out);
        }
    close_trials(&tester);
    free(smoother.memory);
    return status;
}
