/* The filters of many models on one column, a model in each lane. */

#define EACH_MODEL(m) for (int m = 0; m < MODEL_LANES; m++)
#define LOAD(m) (state_t){s[0][m], s[1][m], s[2][m], s[3][m], s[4][m], s[5][m], s[6][m], s[7][m], s[8][m]}
#define STORE(m, x) (s[0][m] = x.a0, s[1][m] = x.a1, s[2][m] = x.a2, s[3][m] = x.p00, s[4][m] = x.p01, \
                     s[5][m] = x.p02, s[6][m] = x.p11, s[7][m] = x.p12, s[8][m] = x.p22)
#define PREDICT(m) predict(LOAD(m), row, phi[m], own[MEMORY][m], \
                           own[WALK][m] * row.level + own[STEADY_WALK][m], own[CURVE][m])

static void likelihood_kernel(const column_t *column, const double *models, ptrdiff_t stride, double *squares,
                              double *logs)
{
    double own[PARAMETERS][MODEL_LANES], s[9][MODEL_LANES], phi[MODEL_LANES], sum[MODEL_LANES];
    /* The product of the variances, as a mantissa and an exponent, spares a logarithm in every row. */
    double mantissa[MODEL_LANES];
    uint64_t exponent[MODEL_LANES];
    double value = first_value(column), elapsed = 1;
    ptrdiff_t shock = 0, count = 0;
    for (int k = 0; k < PARAMETERS; k++) memcpy(own[k], models + k * stride, sizeof own[k]);
    EACH_MODEL(m) {
        state_t x = start(column, value, own[MEMORY][m], own[CURVE][m], own[SETTLES][m], own[SLOPED][m]);
        STORE(m, x);
        phi[m] = own[PHI][m], sum[m] = 0, mantissa[m] = 1, exponent[m] = 0;
    }
    for (ptrdiff_t t = 0; t < column->n; t++) {
        if (t % POLL_ROWS == 0 && *(const volatile int *)column->stop) break;
        row_t row = row_at(column, t, &shock);
        if (row.elapsed != elapsed) {
            elapsed = row.elapsed;
            EACH_MODEL(m) phi[m] = decay(own[PHI][m], elapsed);
        }
        if (row.excess == INFINITY) {
            EACH_MODEL(m) {
                state_t x = PREDICT(m);
                STORE(m, x);
            }
            continue;
        }
        count++;
        EACH_MODEL(m) {
            surprise_t surprise;
            state_t x = update(PREDICT(m), row.value, own[WHITE][m] * row.level + row.excess, &surprise);
            STORE(m, x);
            sum[m] += surprise.error * surprise.error * surprise.precision;
            union { double real; uint64_t bits; } product = {mantissa[m] * surprise.variance};
            exponent[m] += product.bits >> 52;
            product.bits = (product.bits & 0xfffffffffffffu) | 0x3ff0000000000000u;
            mantissa[m] = product.real;
        }
    }
    EACH_MODEL(m) {
        squares[m] = sum[m];
        logs[m] = log(mantissa[m]) + log(2.0) * ((double)exponent[m] - 1023.0 * (double)count);
        if (count) logs[m] -= log(DIFFUSE);
    }
}
