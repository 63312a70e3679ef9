/* WIDTH columns side by side, from the column `j` on. */

#define EACH_BAND(j) for (ptrdiff_t j = 0; j < stream->p; j += WIDTH)
#define AT(array, row) (*(vec *)((array) + (row) * stream->padded + j))
#define TRAIT(row) AT(stream->traits, row)
#define STATE(row) AT(stream->state, row)
#define NOW(row) AT(now, row)

/* The rows of `now`, which holds the row at hand. A cell that is not seen has 0 in SEEN and from ERROR on. */
enum { VALUE, SEEN, LEVEL, VARIANCE, PHI_NOW, ERROR, NOISE, WEIGHT, GAIN0, GAIN1, GAIN2, STEP_SIZE, OF_THE_ROW };

/* One instruction, which compilers do not find by themselves. */
#if WIDTH == 8
INLINE vec larger(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm512_min_pd(a, b); }
#elif WIDTH == 4
INLINE vec larger(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm256_min_pd(a, b); }
#else
INLINE vec larger(vec a, vec b) { return either(a > b, a, b); }
INLINE vec smaller(vec a, vec b) { return either(a < b, a, b); }
#endif

typedef double pair_t __attribute__((vector_size(16)));
#define PAIR(x, v) ((pair_t){x[v], x[(v) + 1]})

INLINE double sum_of(vec x)
{
    pair_t sum = PAIR(x, 0);
    EACH(v, WIDTH / 2 - 1) sum += PAIR(x, 2 * v + 2);
    return sum[0] + sum[1];
}

INLINE double largest_of(vec x)
{
    double top = x[0];
    EACH(v, WIDTH - 1) top = x[v + 1] > top ? x[v + 1] : top;
    return top;
}

/* Lane v gets the sum of x[v], or its largest. */
INLINE vec across(const vec *x, int is_largest)
{
#if WIDTH == 4
#define JOINED(a, b) (is_largest ? larger(a, b) : (vec)(a) + (vec)(b))
    const vec low = JOINED(_mm256_unpacklo_pd(x[0], x[1]), _mm256_unpackhi_pd(x[0], x[1]));
    const vec high = JOINED(_mm256_unpacklo_pd(x[2], x[3]), _mm256_unpackhi_pd(x[2], x[3]));
    return JOINED(_mm256_blend_pd(low, high, 12), _mm256_permute2f128_pd(low, high, 0x21));
#else
    vec joined;
    EACH(v, WIDTH) joined[v] = is_largest ? largest_of(x[v]) : sum_of(x[v]);
    return joined;
#endif
}

INLINE double at_least(double x, double least) { return x > least ? x : least; }
INLINE double at_most(double x, double most) { return x < most ? x : most; }
