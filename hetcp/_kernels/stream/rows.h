/* From a row to its score. */

#define ORDINARY 9.0 /* the square up to which a repeated value may be a stuck sensor's */
#define LARGEST 1e100

INLINE state_t filter_state(const stream_t *stream, ptrdiff_t j)
{
    return (state_t){STATE(A0), STATE(A1), STATE(A2), STATE(P00), STATE(P01), STATE(P02), STATE(P11), STATE(P12), STATE(P22)};
}

INLINE void set_filter_state(const stream_t *stream, ptrdiff_t j, state_t s)
{
    STATE(A0) = s.a0, STATE(A1) = s.a1, STATE(A2) = s.a2, STATE(P00) = s.p00, STATE(P01) = s.p01;
    STATE(P02) = s.p02, STATE(P11) = s.p11, STATE(P12) = s.p12, STATE(P22) = s.p22;
}

/* Only a new model or a restart, which the caller makes, can change them. */
static int states_in_use(const stream_t *stream)
{
    vec used = {0};
    EACH_BAND(j) used += TRAIT(MEMORY) + TRAIT(SETTLES) + TRAIT(SLOPED) + TRAIT(CURVE) + STATE(P11) + STATE(A1) * STATE(A1);
    return sum_of(used) ? HAS_BOTH : 0;
}

/* Whether a cell says something new. A value that merely repeats does not, unless it lies far off and stays. */
INLINE mask_t is_news(const stream_t *stream, ptrdiff_t j, vec value, vec square)
{
    const mask_t is_given = value == value;
    const vec repeats = only(value == STATE(LAST_VALUE), STATE(REPEATS) + 1);
    STATE(REPEATS) = either(is_given, repeats, STATE(REPEATS)), STATE(LAST_VALUE) = either(is_given, value, STATE(LAST_VALUE));
    const mask_t is_stale = (repeats <= TRAIT(HELD_FOR)) | ((repeats >= TRAIT(STALE_AFTER)) & (square < ORDINARY));
    return is_given & ((repeats == 0) | ~is_stale);
}

/* Moves the filters on, and compares. Gives how many times too large the row is, and at least 1. */
INLINE double compare_row(const stream_t *stream, const rows_t *rows, double *now, double dt, double shared,
                          double known, const double *phases, ptrdiff_t waves, decay_t *decays)
{
    vec squares = {0}, counts = {0};
    EACH_BAND(j) {
        vec model[PARAMETERS];
        EACH(k, PARAMETERS) model[k] = TRAIT(k);
        const vec level = noise_level(stream, j, shared), phi = decay_over(dt, &model[PHI], decays + j / WIDTH);
        const state_t s = predict(filter_state(stream, j), model, known * level, dt, phi, HAS_BOTH);
        const vec variance = compare(s, level, model[WHITE] * known * level, HAS_BOTH).variance, expected = s.a0 + s.a2;
        const vec stretch = root_of(variance / level), given = NOW(VALUE);
        const vec value = rows->are_innovations ? expected + given * stretch : given - season_at(stream, j, phases, waves);
        const vec square = (value - expected) * (value - expected) / variance;
        const mask_t is_seen = rows->are_innovations ? given == given : is_news(stream, j, given, square);
        set_filter_state(stream, j, s);
        NOW(VALUE) = value, NOW(SEEN) = only(is_seen, all(1)), NOW(LEVEL) = level, NOW(VARIANCE) = variance;
        NOW(PHI_NOW) = phi, NOW(ERROR) = only(is_seen, value - expected), NOW(NOISE) = NOW(ERROR) / stretch;
        squares += only(is_seen, smaller(square, TRAIT(WILD))) * TRAIT(FOLLOWS), counts += NOW(SEEN) * TRAIT(FOLLOWS);
    }
    return at_least(sum_of(squares) / (at_least(sum_of(counts), 1) * wild_row(stream)), 1);
}

/* A wild cell, or one in a wild row, gets so much more variance that it is no longer wild. */
INLINE void correct_band(const stream_t *stream, ptrdiff_t j, double *now, double known, double wildness)
{
    const state_t s = filter_state(stream, j);
    const vec square = NOW(ERROR) * NOW(ERROR), by_row = either(TRAIT(FOLLOWS) > 0, all(wildness), all(1));
    const vec excess = (larger(square / (NOW(VARIANCE) * TRAIT(WILD)), all(1)) * by_row - 1) * NOW(VARIANCE);
    const pending_t seen = compare(s, NOW(VALUE), TRAIT(WHITE) * known * NOW(LEVEL) + excess, HAS_BOTH);
    surprise_t u;
    set_filter_state(stream, j, correct(s, where_seen(seen, NOW(SEEN) > 0), HAS_BOTH, &u));
    NOW(WEIGHT) = u.precision, NOW(GAIN0) = u.k0, NOW(GAIN1) = u.k1, NOW(GAIN2) = u.k2;
}

INLINE void write_row(const stream_t *stream, const rows_t *rows, ptrdiff_t t, const double *now)
{
    const ptrdiff_t padded = stream->padded;
    for (ptrdiff_t j = 0, cell = t * stream->p; rows->steady && j < stream->p; j++, cell++) {
        const int is_seen = now[SEEN * padded + j] > 0;
        rows->steady[cell] = is_seen ? now[VALUE * padded + j] : NAN, rows->levels[cell] = now[LEVEL * padded + j];
        rows->innovations[cell] = is_seen ? now[NOISE * padded + j] : NAN, rows->weights[cell] = now[WEIGHT * padded + j];
    }
}

static ptrdiff_t row_kernel(const stream_t *given, const rows_t *rows)
{
    const stream_t own_stream = *given, *stream = &own_stream; /* which no store can change */
    const ptrdiff_t waves = wave_count(stream), bands = stream->padded / WIDTH;
    double *now = calloc(OF_THE_ROW * stream->padded + 2 * waves + bands * sizeof(decay_t) / sizeof(double), sizeof(double));
    if (!now) return -1;
    double *phases = now + OF_THE_ROW * stream->padded;
    decay_t *decays = (decay_t *)(phases + 2 * waves);
    const int states = states_in_use(stream);
    vec noisy = {0};
    ptrdiff_t t = 0;
    EACH_BAND(j) decays[j / WIDTH].elapsed = 1, noisy += TRAIT(IS_NOISY);
    const double columns = sum_of(noisy), naming = 2 * log(at_least(columns, 1));
    while (t < rows->count && !*rows->stop) {
        const double dt = rows->elapsed[t], shared = shared_level(stream), *values = rows->values + t * stream->p;
        for (ptrdiff_t j = 0; j < stream->padded; j++) {
            const double value = j < stream->p ? values[j] : NAN;
            now[j] = value > LARGEST ? LARGEST : value < -LARGEST ? -LARGEST : value;
        }
        set_phases(stream, rows->turns + t * stream->cycles, phases);
        const double known = rows->variances ? rows->variances[t] : 1;
        const double wildness = compare_row(stream, rows, now, dt, shared, known, phases, waves, decays);
        const double unrest = shared * follow_noise(stream, now, shared);
        double jump = 0, score = 0;
        int64_t jump_start = 0, start = 0, own_start = 0;
        vec seen = {0};
        EACH_BAND(j) {
            const double own = follow_runs(stream, j, now, dt, unrest, &own_start);
            if (own > jump) jump = own, jump_start = own_start;
            correct_band(stream, j, now, known, wildness);
            learn_season(stream, j, phases, waves, NOW(ERROR) * NOW(WEIGHT) * NOW(VARIANCE));
            seen += NOW(SEEN);
        }
        if (sum_of(seen)) {
            open_window(stream);
            score = states ? best_window(stream, now, dt, HAS_BOTH, columns, naming, &start)
                           : best_window(stream, now, dt, 0, columns, naming, &start);
            stream->counters[TICKS]++;
        } else
            pass_time(stream, now, dt);
        if (jump > 1 && rows->threshold < INFINITY) score = at_least(score, jump * rows->threshold), start = jump_start;
        write_row(stream, rows, t, now);
        rows->scores[t++] = score, stream->counters[FOUND_START] = start, stream->counters[ROWS]++;
        if (score > rows->threshold) break;
    }
    free(now);
    return t;
}
