/* The pilot's score: the squared difference of two means over Welch's variance, which each side
 * estimates about its own mean. So a change needs no residuals to be seen. */

/* Of a run: the sums of w and w^2, the weighted mean m, and the sums of w^2 (x - m) and w^2 (x - m)^2. */
enum { WEIGHT, SQUARED_WEIGHT, MEAN, LEAN, SPREAD };
/* Of a side, beside its MEAN: the variance of that mean, and its degrees of freedom (0 if unobserved). */
enum { VARIANCE, FREEDOM };
enum { DISTANCE, LEFT_VARIANCE, RIGHT_VARIANCE, LEFT_FREEDOM, RIGHT_FREEDOM, WELCH_COLUMNS };

static void welch_blocks(const series_t *series, const tile_t *tile, ptrdiff_t first, ptrdiff_t width, work_t *work)
{
    const double *restrict inverse = series->inverse_scales + first;
    for (ptrdiff_t b = 0; b < block_count(tile) && !*tile->stop; b++) {
        double sums[FIELDS][SLAB] __attribute__((aligned(64)));
        EACH(f, FIELDS) EACH(v, SLAB / WIDTH) AT(sums[f], v * WIDTH) = (vec){0};
        const ptrdiff_t start = tile->edges[b], end = tile->edges[b + 1];
        for (ptrdiff_t i = start; i < end; i++) {
            const double *restrict x = series->values + i * series->p + first, weight = series->weights[i];
            const uint8_t *restrict seen = series->seen + i * series->p + first;
            for (ptrdiff_t j = 0; j < width; j++) {
                double w = seen[j] * weight;
                sums[WEIGHT][j] += w;
                sums[SQUARED_WEIGHT][j] += w * w;
                sums[MEAN][j] += end - start == 1 ? x[j] : w * x[j];
            }
        }
        if (end - start > 1) {
            for (ptrdiff_t j = 0; j < width; j++) sums[MEAN][j] /= sums[WEIGHT][j] + TINY;
            for (ptrdiff_t i = start; i < end; i++) {
                const double *restrict x = series->values + i * series->p + first;
                const uint8_t *restrict seen = series->seen + i * series->p + first;
                const double squared_weight = series->weights[i] * series->weights[i];
                for (ptrdiff_t j = 0; j < width; j++) {
                    double deviation = (x[j] - sums[MEAN][j]) * inverse[j], w = seen[j] * squared_weight;
                    sums[LEAN][j] += w * deviation;
                    sums[SPREAD][j] += w * deviation * deviation;
                }
            }
        }
        for (ptrdiff_t j = 0; j < width; j++) {
            sums[MEAN][j] *= inverse[j];
            EACH(f, FIELDS) work->blocks[j][f][b] = sums[f][j];
        }
    }
}

INLINE void welch_merge(run_t out, run_t a, run_t b, ptrdiff_t offset, ptrdiff_t count)
{
    ALONG(i, count) {
        const ptrdiff_t k = i + offset;
        vec weight = AT(a[WEIGHT], i) + AT(b[WEIGHT], k), inverse = inverse_of(weight);
        vec mean = (AT(a[WEIGHT], i) * AT(a[MEAN], i) + AT(b[WEIGHT], k) * AT(b[MEAN], k)) * inverse;
        vec to_a = AT(a[MEAN], i) - mean, to_b = AT(b[MEAN], k) - mean;
        vec lean_a = AT(a[LEAN], i) + AT(a[SQUARED_WEIGHT], i) * to_a;
        vec lean_b = AT(b[LEAN], k) + AT(b[SQUARED_WEIGHT], k) * to_b;
        AT(out[SPREAD], i) = AT(a[SPREAD], i) + to_a * (AT(a[LEAN], i) + lean_a) + AT(b[SPREAD], k) +
                             to_b * (AT(b[LEAN], k) + lean_b);
        AT(out[SQUARED_WEIGHT], i) = AT(a[SQUARED_WEIGHT], i) + AT(b[SQUARED_WEIGHT], k);
        AT(out[WEIGHT], i) = weight;
        AT(out[MEAN], i) = mean;
        AT(out[LEAN], i) = lean_a + lean_b;
    }
}

static void welch_column(const series_t *series, const tile_t *tile, run_t blocks, work_t *work)
{
    const recipe_t *recipe = &RECIPES[tile->is_finest];
    const double prior = series->prior_rows;
    double(*runs[6])[POSITIONS] = {blocks, work->runs[0], work->runs[1], work->runs[2], work->runs[3], work->runs[4]};
    for (int k = 0; k < 5 && recipe->length[k + 1]; k++)
        welch_merge(runs[k + 1], runs[recipe->first[k]], runs[recipe->second[k]], recipe->length[recipe->first[k]],
                    block_count(tile) + 1 - recipe->length[k + 1]);
    for (int side = 0; side < 4; side++) {
        double(*run)[POSITIONS] = runs[recipe->side[side]];
        const ptrdiff_t length = side_length(tile, side);
        for (ptrdiff_t i = HALO - length; i < HALO + tile->count; i += WIDTH) {
            vec weight = AT(run[WEIGHT], i), squared = AT(run[SQUARED_WEIGHT], i), spread = AT(run[SPREAD], i);
            vec freedom = weight * weight * inverse_of(squared) - 0.9999 + prior;
            vec variance = (only(spread > 0, spread) * weight + prior * squared) * inverse_of(squared * weight * freedom);
            AT(work->sides[side][FREEDOM], i) = only(weight > 0, freedom);
            AT(work->sides[side][VARIANCE], i) = variance;
        }
    }
    for (int shape = 0; shape < SHAPES; shape++) {
        const ptrdiff_t before = HALO - side_length(tile, LEFT[shape]);
        double(*left)[POSITIONS] = work->sides[LEFT[shape]], (*right)[POSITIONS] = work->sides[RIGHT[shape]];
        const double *left_mean = runs[recipe->side[LEFT[shape]]][MEAN] + before;
        const double *right_mean = runs[recipe->side[RIGHT[shape]]][MEAN] + HALO;
        ALONG(i, tile->count) {
            vec left_freedom = AT(left[FREEDOM], before + i), right_freedom = AT(right[FREEDOM], HALO + i);
            vec difference = AT(left_mean, i) - AT(right_mean, i);
            mask_t both = left_freedom * right_freedom > 0;
            AT(work->totals[DISTANCE][shape], i) += only(both, difference * difference);
            AT(work->totals[LEFT_VARIANCE][shape], i) += only(both, AT(left[VARIANCE], before + i));
            AT(work->totals[RIGHT_VARIANCE][shape], i) += only(both, AT(right[VARIANCE], HALO + i));
            AT(work->totals[LEFT_FREEDOM][shape], i) += only(both, left_freedom);
            AT(work->totals[RIGHT_FREEDOM][shape], i) += only(both, right_freedom);
            AT(work->totals[WELCH_COLUMNS][shape], i) += only(both, (vec){0} + 1);
        }
    }
}

static ptrdiff_t welch_kernel(const series_t *series, const tile_t *tile, double floor, window_t *found, void *memory)
{
    work_t *work = memory;
    const ptrdiff_t step = slab_width(series->p);
    EACH(f, 6) EACH(shape, SHAPES) ALONG(i, tile->count) AT(work->totals[f][shape], i) = (vec){0};
    for (ptrdiff_t first = 0; first < series->p && !*tile->stop; first += step) {
        const ptrdiff_t width = lesser(step, series->p - first);
        welch_blocks(series, tile, first, width, work);
        for (ptrdiff_t j = 0; j < width; j++)
            if (series->inverse_scales[first + j] > 0) welch_column(series, tile, work->blocks[j], work);
    }

    ptrdiff_t count = 0;
    penalty_t penalties[SHAPES] = {{0}};
    for (ptrdiff_t i = 0; i < tile->count; i++) {
        window_t best = {floor, 0, 0, 0};
        for (int shape = 0; shape < SHAPES; shape++) {
            window_t window = window_at(tile, i, shape);
            double columns = work->totals[WELCH_COLUMNS][shape][i];
            if (!columns || !is_usable(tile, window, shape)) continue;
            update_penalty(&penalties[shape], series, window);
            double left = work->totals[LEFT_VARIANCE][shape][i], right = work->totals[RIGHT_VARIANCE][shape][i];
            double ratio = work->totals[DISTANCE][shape][i] / (left + right), d = window_dimension(series, window, columns);
            if (!may_exceed(ratio, d, best.score + penalties[shape].dense - 0.5)) continue;
            double share = left / (left + right);
            double freedom = d / columns / (share * share / work->totals[LEFT_FREEDOM][shape][i] +
                                            (1 - share) * (1 - share) / work->totals[RIGHT_FREEDOM][shape][i]);
            /* The likelihood ratio of an F law. */
            double gain = ratio > 1 ? (d + freedom) * log1p(d * (ratio - 1) / (d + freedom)) - d * log(ratio) : 0;
            window.score = root_or_zero(gain) + skew_offset(d) - penalties[shape].dense;
            if (window.score > best.score) best = window;
        }
        if (best.end) found[count++] = best;
    }
    return count;
}
