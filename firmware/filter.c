/* ---- Filter: a moving average for mains, a low-pass for muscle noise, a high-pass for drift ---- */

/* Start from the last output, as if this sample had always been there, so that an offset or a gap
 * leaves no edge. */
static RARE void start_filter(struct chebpvc_filter *s, int32_t sample, int32_t output)
{
    int32_t total = 0;
    for (int k = FILTER_TAP_COUNT - 1; k > 0; k--) {
        total += ENTRY(filter_taps[k]) * sample;
        s->sums[k - 1] = total;
    }
    total += ENTRY(filter_taps[0]) * sample;
    output >>= 16 - FILTER_OUTPUT_BITS;
    s->baseline = (ROUND_SHIFT(total, FILTER_SMOOTH_SHIFT) - output) * (1 << FILTER_DRIFT_SHIFT);
}

static INLINE int16_t filter(struct chebpvc_filter *s, int32_t sample)
{
    /* The transposed form: every tap multiplies the same sample, so equal taps share a product. */
    const int32_t total = s->sums[0] + ENTRY(filter_taps[0]) * sample;
    UNROLLED
    for (int k = 1; k < FILTER_TAP_COUNT - 1; k++)
        s->sums[k - 1] = s->sums[k] + ENTRY(filter_taps[k]) * sample;
    s->sums[FILTER_TAP_COUNT - 2] = ENTRY(filter_taps[FILTER_TAP_COUNT - 1]) * sample;

    const int32_t smooth = ROUND_SHIFT(total, FILTER_SMOOTH_SHIFT);
    const int32_t level = smooth - (s->baseline >> FILTER_DRIFT_SHIFT);
    s->baseline += level;
    return as_word(level, FILTER_OUTPUT_BITS);
}
