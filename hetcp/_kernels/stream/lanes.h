/* WIDTH columns side by side, from the column `j` on. */

#define EACH_BAND(j) for (ptrdiff_t j = 0; j < stream->p; j += WIDTH)
#define AT(array, row) (*(vec *)((array) + (row) * stream->padded + j))
#define TRAIT(row) AT(stream->traits, row)
#define STATE(row) AT(stream->state, row)
#define NOW(row) AT(now, row)

/* The rows of `now`, which holds the row at hand. A cell that is not seen has 0 in SEEN and from ERROR on. */
enum { VALUE, SEEN, LEVEL, VARIANCE, PHI_NOW, ERROR, NOISE, WEIGHT, GAIN0, GAIN1, GAIN2, STEP_SIZE, OF_THE_ROW };

INLINE vec larger(vec a, vec b) { return either(a > b, a, b); }
INLINE vec smaller(vec a, vec b) { return either(a < b, a, b); }

INLINE double sum_of(vec x)
{
    double sum = 0;
    EACH(v, WIDTH / 2) sum += x[v] + x[v + WIDTH / 2];
    return sum;
}

INLINE double largest_of(vec x)
{
    double top = x[0];
    EACH(v, WIDTH) top = x[v] > top ? x[v] : top;
    return top;
}

INLINE double at_least(double x, double least) { return x > least ? x : least; }
