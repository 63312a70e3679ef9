/* The calibrated score: each column's difference of means over its standard error under sign flips.
 * The dense score sums the squares of these z, and the sparse score takes the largest. */

/* Of a run: the sums of w, of w x and of the squared weighted residuals. */
enum { SUM_WEIGHT, SUM_VALUE, SUM_OWN };
/* Of a side: 1 / its weight, its mean, and the variance of that mean under sign flips. */
enum { SIDE_INVERSE, SIDE_MEAN, SIDE_OWN };
enum { SQUARES, LARGEST, EXPECTED, COLUMNS };

static void sum_blocks(const series_t *series, const tile_t *tile, ptrdiff_t first, ptrdiff_t width, work_t *work)
{
    for (ptrdiff_t b = 0; b < block_count(tile) && !*tile->stop; b++) {
        double sums[3][SLAB] __attribute__((aligned(64)));
        EACH(f, 3) EACH(v, SLAB / WIDTH) AT(sums[f], v * WIDTH) = (vec){0};
        for (ptrdiff_t i = tile->edges[b]; i < tile->edges[b + 1]; i++) {
            const double *restrict x = series->values + i * series->p + first, weight = series->weights[i];
            const uint8_t *restrict seen = series->seen + i * series->p + first;
            const float *restrict flip = series->flips + i * series->p + first;
            for (ptrdiff_t j = 0; j < width; j++) {
                double w = seen[j] * weight;
                sums[SUM_WEIGHT][j] += w;
                sums[SUM_VALUE][j] += w * x[j];
                sums[SUM_OWN][j] += (double)flip[j] * flip[j];
            }
        }
        for (ptrdiff_t j = 0; j < width; j++) {
            double inverse = series->inverse_scales[first + j];
            work->blocks[j][SUM_WEIGHT][b] = inverse > 0 ? sums[SUM_WEIGHT][j] : 0;
            work->blocks[j][SUM_VALUE][b] = sums[SUM_VALUE][j] * inverse;
            work->blocks[j][SUM_OWN][b] = sums[SUM_OWN][j];
        }
    }
}

/* Add a column to the totals. With `factors`, also store what takes its two sums to a z. */
static void score_column(const series_t *series, const tile_t *tile, run_t blocks, work_t *work, float *factors,
                         ptrdiff_t stride)
{
    const recipe_t *recipe = &RECIPES[tile->is_finest];
    const double own_share = series->own_cell;
    double(*runs[6])[POSITIONS] = {blocks, work->runs[0], work->runs[1], work->runs[2], work->runs[3], work->runs[4]};
    for (int k = 0; k < 5 && recipe->length[k + 1]; k++) {
        const ptrdiff_t offset = recipe->length[recipe->first[k]], count = block_count(tile) + 1 - recipe->length[k + 1];
        double(*out)[POSITIONS] = runs[k + 1], (*a)[POSITIONS] = runs[recipe->first[k]], (*b)[POSITIONS] = runs[recipe->second[k]];
        ALONG(i, count) EACH(f, 3) AT(out[f], i) = AT(a[f], i) + AT(b[f], i + offset);
    }
    for (int side = 0; side < 4; side++) {
        double(*run)[POSITIONS] = runs[recipe->side[side]];
        for (ptrdiff_t i = HALO - side_length(tile, side); i < HALO + tile->count; i += WIDTH) {
            vec inverse = only(AT(run[SUM_WEIGHT], i) > 0, inverse_of(AT(run[SUM_WEIGHT], i)));
            AT(work->sides[side][SIDE_INVERSE], i) = inverse;
            AT(work->sides[side][SIDE_MEAN], i) = AT(run[SUM_VALUE], i) * inverse;
            AT(work->sides[side][SIDE_OWN], i) = AT(run[SUM_OWN], i) * inverse * inverse;
        }
    }
    for (int shape = 0; shape < SHAPES; shape++) {
        const ptrdiff_t before = HALO - side_length(tile, LEFT[shape]);
        double(*left)[POSITIONS] = work->sides[LEFT[shape]], (*right)[POSITIONS] = work->sides[RIGHT[shape]];
        ALONG(i, tile->count) {
            vec to_left = AT(left[SIDE_INVERSE], before + i), to_right = AT(right[SIDE_INVERSE], HALO + i);
            vec own = AT(left[SIDE_OWN], before + i) + AT(right[SIDE_OWN], HALO + i);
            vec difference = AT(left[SIDE_MEAN], before + i) - AT(right[SIDE_MEAN], HALO + i);
            mask_t both = to_left * to_right > 0;
            vec precision = only(both, inverse_of(own_share * own + (1 - own_share) * (to_left + to_right)));
            vec square = difference * difference * precision, largest = AT(work->totals[LARGEST][shape], i);
            AT(work->totals[SQUARES][shape], i) += square;
            AT(work->totals[LARGEST][shape], i) = only(square > largest, square) + only(square <= largest, largest);
            AT(work->totals[EXPECTED][shape], i) += own * precision;
            AT(work->totals[COLUMNS][shape], i) += only(both, (vec){0} + 1);
            if (!factors) continue;
            vec root;
            EACH(v, WIDTH) root[v] = sqrt(precision[v]);
            EACH(v, WIDTH) {
                factors[(i + v) * stride + 2 * shape] = to_left[v] * root[v];
                factors[(i + v) * stride + 2 * shape + 1] = to_right[v] * root[v];
            }
        }
    }
}

static void score_slab(const series_t *series, const tile_t *tile, ptrdiff_t first, ptrdiff_t width, work_t *work,
                       int with_factors)
{
    if (first == 0) EACH(f, 4) EACH(shape, SHAPES) ALONG(i, tile->count) AT(work->totals[f][shape], i) = (vec){0};
    sum_blocks(series, tile, first, width, work);
    for (ptrdiff_t j = 0; j < width; j++)
        score_column(series, tile, work->blocks[j], work, with_factors ? work->factors + j * 2 * SHAPES : NULL,
                     width * 2 * SHAPES);
}

/* What the sum of a window's squared z is expected to be. */
INLINE double expected_squares(const series_t *series, const work_t *work, ptrdiff_t i, int shape)
{
    return series->own_window * work->totals[EXPECTED][shape][i] +
           (1 - series->own_window) * work->totals[COLUMNS][shape][i];
}

static ptrdiff_t score_kernel(const series_t *series, const tile_t *tile, double floor, window_t *found, void *memory)
{
    work_t *work = memory;
    const ptrdiff_t step = slab_width(series->p);
    for (ptrdiff_t first = 0; first < series->p && !*tile->stop; first += step)
        score_slab(series, tile, first, lesser(step, series->p - first), work, 0);

    ptrdiff_t count = 0;
    penalty_t penalties[SHAPES] = {{0}};
    for (ptrdiff_t i = 0; i < tile->count; i++) {
        window_t best = {floor, 0, 0, 0};
        for (int shape = 0; shape < SHAPES; shape++) {
            window_t window = window_at(tile, i, shape);
            double columns = work->totals[COLUMNS][shape][i];
            if (!columns || !is_usable(tile, window, shape)) continue;
            update_penalty(&penalties[shape], series, window);
            window.score = sqrt(work->totals[LARGEST][shape][i]) - penalties[shape].sparse + series->sparse_shift;
            if (window.score > best.score) best = window;
            double ratio = work->totals[SQUARES][shape][i] / expected_squares(series, work, i, shape);
            double d = window_dimension(series, window, columns);
            if (!may_exceed(ratio, d, best.score + penalties[shape].dense - 0.5)) continue;
            window.score = chi_square_z(ratio, d) + skew_offset(d) - penalties[shape].dense;
            if (window.score > best.score) best = window;
        }
        if (best.end) found[count++] = best;
    }
    return count;
}
