/* ---- Projection: folded about the window's middle, which halves the table and the work ---- */

#define HALF_WINDOW (PROJECTION_LENGTH / 2)

//% if design.one_sequencer
/* It folds the window again for each order, so as to keep no copy. The table's words have PROJECTION_BIAS added. */
static OUT_OF_LINE void project(const struct chebpvc_ring *ring, int32_t start, int32_t *coefficients)
{
    for (int k = 0; k < PROJECTION_ORDERS; k++) {
        const int32_t sign = (PROJECTION_FIRST_ORDER + k) % 2 ? -1 : 1;
        projection_sum total = 0;
        for (int n = 0; n < HALF_WINDOW; n++) {
            const int32_t pair = kept(ring, start - n) + sign * kept(ring, start - (PROJECTION_LENGTH - 1) + n);
            total += (pair >> PROJECTION_FOLD_SHIFT) * ((int32_t)ENTRY(projection[k][n]) - PROJECTION_BIAS);
        }
        coefficients[k] = as_word((int32_t)ROUND_SHIFT(total, PROJECTION_OUTPUT_SHIFT), PROJECTION_OUTPUT_BITS);
    }
}
//% else
#define STRIDE 16 /* products in a row: few enough for a small core's address offsets */

/* The table's words have PROJECTION_BIAS added. So this may wrap round, until the bias is taken off again. */
static OUT_OF_LINE projection_wrapping_sum dot(const projection_word *row, const int32_t *half)
{
    const projection_word *const end = row + HALF_WINDOW / STRIDE * STRIDE;
    projection_wrapping_sum total = 0;
    for (; row != end; row += STRIDE, half += STRIDE) {
        UNROLLED
        for (int n = 0; n < STRIDE; n++)
            total += (projection_wrapping_sum)(ENTRY(row[n]) * half[n]);
    }
    for (int n = 0; n < HALF_WINDOW % STRIDE; n++)
        total += (projection_wrapping_sum)(ENTRY(row[n]) * half[n]);
    return total;
}

static BUSY void project(const int16_t *window, int32_t *coefficients)
{
    int32_t folded[2][HALF_WINDOW], sums[2] = {0, 0}; /* for the even and the odd orders */
    for (int n = 0; n < HALF_WINDOW; n++) {
        const int32_t left = window[n], right = window[PROJECTION_LENGTH - 1 - n];
        sums[0] += folded[0][n] = (left + right) >> PROJECTION_FOLD_SHIFT;
        sums[1] += folded[1][n] = (left - right) >> PROJECTION_FOLD_SHIFT;
    }
    for (int k = 0; k < PROJECTION_ORDERS; k++) {
        const int odd = (PROJECTION_FIRST_ORDER + k) % 2;
        const projection_wrapping_sum bias = (projection_wrapping_sum)sums[odd] * PROJECTION_BIAS;
        const projection_sum total = (projection_sum)(dot(projection[k], folded[odd]) - bias);
        coefficients[k] =
            as_word((int32_t)ROUND_SHIFT(total, PROJECTION_OUTPUT_SHIFT), PROJECTION_OUTPUT_BITS);
    }
}
//% endif
