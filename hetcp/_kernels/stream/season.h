/* The season as a sum of waves, which keep learning from the filter's errors (Widrow and Hoff's rule). */

enum { REAL, IMAGINARY, REAL_GAIN, IMAGINARY_GAIN, OF_A_WAVE };

static ptrdiff_t wave_count(const stream_t *stream)
{
    ptrdiff_t count = 0;
    for (ptrdiff_t cycle = 0; cycle < stream->cycles; cycle++) count += stream->harmonics[cycle];
    return count;
}

/* The cosine and the sine of each wave. */
INLINE void set_phases(const stream_t *stream, const double *turns, double *phases)
{
    for (ptrdiff_t cycle = 0; cycle < stream->cycles; cycle++) {
        const double angle = 6.28318530717958647692 * turns[cycle], across = cos(angle), up = sin(angle);
        double cosine = across, sine = up;
        for (int64_t k = 0; k < stream->harmonics[cycle]; k++) {
            const double next = cosine * across - sine * up;
            *phases++ = cosine, *phases++ = sine;
            sine = sine * across + cosine * up, cosine = next;
        }
    }
}

INLINE vec season_at(const stream_t *stream, ptrdiff_t j, const double *phases, ptrdiff_t waves)
{
    vec sum = {0};
    for (ptrdiff_t k = 0; k < waves; k++) {
        const double *wave = stream->waves + k * OF_A_WAVE * stream->padded;
        sum += AT(wave, REAL) * phases[2 * k] - AT(wave, IMAGINARY) * phases[2 * k + 1];
    }
    return sum;
}

INLINE void learn_season(const stream_t *stream, ptrdiff_t j, const double *phases, ptrdiff_t waves, vec error)
{
    for (ptrdiff_t k = 0; k < waves; k++) {
        double *wave = stream->waves + k * OF_A_WAVE * stream->padded;
        const vec across = error * phases[2 * k], up = error * phases[2 * k + 1];
        AT(wave, REAL) += AT(wave, REAL_GAIN) * across + AT(wave, IMAGINARY_GAIN) * up;
        AT(wave, IMAGINARY) += AT(wave, IMAGINARY_GAIN) * across - AT(wave, REAL_GAIN) * up;
    }
}
