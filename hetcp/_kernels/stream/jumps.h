/* Windows weigh a huge step down, as if it were noise. What tells it from a sudden rise of the noise is that its
 * cells lie far off and near each other. */

#define FAR 0.7 /* of the square from which on a cell is wild */

/* Student's t that noise of any size passes in 1 run of 150 with three cells, and of 500 with more. */
INLINE vec least_t(vec cells) { return either(cells < 4, all(12), either(cells < 5, all(10), all(7))); }

/* Follows each column's run of cells that lie far on one side of what was expected before it. Gives the largest t
 * over the least that counts, and then sets `start`. `unrest` is the shared noise level, with its latest rise. */
INLINE double follow_runs(const stream_t *stream, ptrdiff_t j, const double *now, double dt, double unrest, int64_t *start)
{
    const mask_t is_seen = NOW(SEEN) > 0;
    const vec far = FAR * TRAIT(WILD);
    if (!largest_of(STATE(RUN) + only(NOW(ERROR) * NOW(ERROR) > far * NOW(VARIANCE), all(1)))) return 0;
    STATE(RUN_ORIGIN) += only(STATE(RUN) > 0, STATE(A1) * dt);
    const vec off = NOW(VALUE) - STATE(RUN_ORIGIN);
    const mask_t goes_on = (STATE(RUN) > 0) & (off * STATE(RUN_SUM) > 0) & (off * off > far * STATE(RUN_VARIANCE));
    const mask_t begins = is_seen & ~goes_on & (NOW(ERROR) * NOW(ERROR) > far * NOW(VARIANCE));
    const mask_t is_kept = goes_on | ~is_seen, grows = begins | (goes_on & is_seen);
    const vec own = only(grows, either(begins, NOW(ERROR), off));
    STATE(RUN_ORIGIN) = either(begins, NOW(VALUE) - NOW(ERROR), STATE(RUN_ORIGIN));
    STATE(RUN_VARIANCE) = either(begins, NOW(VARIANCE), STATE(RUN_VARIANCE));
    STATE(RUN_START) = either(begins, all((double)stream->counters[ROWS]), STATE(RUN_START));
    const vec cells = STATE(RUN) = only(is_kept, STATE(RUN)) + only(grows, all(1));
    const vec sum = STATE(RUN_SUM) = only(is_kept, STATE(RUN_SUM)) + own;
    const vec squares = STATE(RUN_SQUARES) = only(is_kept, STATE(RUN_SQUARES)) + own * own;
    const vec explained = sum * sum / larger(cells, all(1));
    const vec spread = larger((squares - explained) / larger(cells - 1, all(1)), larger(STATE(RUN_VARIANCE), STATE(OWN_NOISE) * unrest * TRAIT(FOLLOWS)));
    const vec ratios = only(grows & (cells >= (double)stream->shortest), root_of(explained / spread) / least_t(cells));
    const double top = largest_of(ratios);
    EACH(v, WIDTH) if (top > 0 && ratios[v] == top) *start = (int64_t)STATE(RUN_START)[v];
    return top;
}
