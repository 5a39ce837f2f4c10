/* ---- Rate: a polyphase low-pass from the ADC's rate to the core's, with no shift in time ---- */

static INLINE void take(struct chebpvc_rate *s, int16_t sample, int validity)
{
    if (!s->started) { /* as if the first sample had always been there */
        for (int k = 0; k < 2 * RATE_TAP_COUNT; k++)
            s->history[k] = sample;
        s->lateness = RATE_FIRST_LATENESS;
        s->started = true;
    }
    const unsigned newest = s->newest = (s->newest ? s->newest : RATE_TAP_COUNT) - 1;
    s->history[newest] = s->history[newest + RATE_TAP_COUNT] = sample;
    s->lateness += RATE_INPUT_TICKS;
    s->count++;
//% if not design.detector
    s->marked |= validity == GUARD_MARKED;
    validity %= GUARD_MARKED;
//% endif
    if (validity != GUARD_VALID) {
        s->tainted = RATE_TAP_COUNT - 1;
        s->fault = (uint8_t)validity;
    } else if (s->tainted > 0) {
        s->tainted--;
    } else {
        s->fault = GUARD_VALID;
    }
}

/* Of the output that is due. */
static INLINE int validity_of(struct chebpvc_rate *s)
{
//% if not design.detector
    const bool marked = s->marked;
    s->marked = false;
    if (marked && s->fault == GUARD_VALID)
        return GUARD_MARKED;
//% endif
    return s->fault;
}

/* The output that is due. */
static INLINE int16_t convert(const struct chebpvc_rate *s)
{
    const int16_t *const taps = rate_taps[s->lateness >> RATE_PHASE_SHIFT];
    const int16_t *const history = &s->history[s->newest];
    rate_sum total = 0;
    UNROLLED
    for (int ago = 0; ago < RATE_TAP_COUNT; ago++)
        total += (int32_t)ENTRY(taps[ago]) * history[ago];
    return saturate((int32_t)ROUND_SHIFT(total, RATE_OUTPUT_SHIFT), RATE_OUTPUT_BITS);
}

/* The input sample that is nearest in time to the output `age` before the one that is due. */
static uint32_t input_index(const struct chebpvc_rate *s, int32_t age)
{
    const int32_t ticks = s->lateness + age * RATE_OUTPUT_TICKS;
    const int32_t back = divide(ticks + (RATE_INPUT_TICKS - 1) / 2, RATE_INPUT_TICKS, 0);
    return s->count - RATE_TAP_COUNT / 2 - (uint32_t)back;
}
