/* ---- Guard: decide which input samples can be trusted, and hold the last such one ---- */

//% if design.guard
static INLINE bool within(int32_t step, int32_t limit)
{
    return (uint32_t)(step + limit) < 2 * (uint32_t)limit;
}

static INLINE int trust(struct chebpvc_guard *s, int32_t step)
{
    s->anchor += step;
    const bool is_sudden = !within(step, GUARD_STUCK_STEP), has_left = s->leaving && !is_sudden;
    s->steep = (uint8_t)(within(step, GUARD_LEAVING_STEP) ? s->steep >> 1 : 2);
    s->leaving = s->steep == 2 && s->stuck > GUARD_STUCK && !s->from_calm;
    if (step != 0) {
        s->stuck = is_sudden;
        s->from_calm = s->calm == 2;
    } else if (s->stuck > 0 && s->stuck <= GUARD_STUCK) {
        s->stuck++;
    }
    if (!within(step, GUARD_CALM))
        s->calm = 0;
    else if (s->calm < 2)
        s->calm++;
    if (s->held | s->strain) {
        s->held = 0;
        s->strain = (uint8_t)max(s->strain - 1, 0);
    }
    if (s->calm == 2)
        s->at_rest = (s->stuck | s->strain) == 0;
    return has_left || (s->from_calm && s->stuck > GUARD_STUCK) ? GUARD_LOST : GUARD_VALID;
}

static RARE int distrust(struct chebpvc_guard *s, bool missing)
{
    if (!missing && s->held > 0 && s->strain == 0) { /* the signal moved far while samples were missing */
        missing = true;
    } else if (s->anchored && s->held < GUARD_BRIDGE && s->strain < GUARD_MOST_STRAIN) {
        s->held++;
        if (!missing)
            s->strain = (uint8_t)(s->strain + GUARD_STRAIN);
        return GUARD_VALID;
    }
    s->anchored = false;
    if (missing)
        return GUARD_MISSING;
    s->stuck = 1; /* equal samples at the new level are a dropout or a rail */
    s->from_calm = true;
    return GUARD_LOST;
}

static OUT_OF_LINE int examine(struct chebpvc_guard *s, int32_t sample)
{
    s->at_rest = false;
    if (sample == CHEBPVC_NO_SAMPLE)
        return distrust(s, true);
    if (!s->anchored) {
        s->anchor = sample;
        s->anchored = true;
    }
    const int32_t step = sample - s->anchor;
    const bool is_tall = s->steep > 0 && s->strain == 0; /* hum is steep too */
    return within(step, is_tall ? 2 * GUARD_LEAP : GUARD_LEAP) ? trust(s, step) : distrust(s, false);
}

/* The validity of the sample to filter, which is `anchor`. */
static INLINE int guard(struct chebpvc_guard *s, int32_t sample)
{
    if (!s->at_rest || !within(sample - s->anchor, GUARD_CALM) || sample == CHEBPVC_NO_SAMPLE)
        return examine(s, sample);
    s->anchor = sample;
    return GUARD_VALID;
}
//% else
/* This design leaves the tests out. So every sample is valid, and a missing one repeats the last. */
static INLINE int guard(struct chebpvc_guard *s, int32_t sample)
{
    if (sample != CHEBPVC_NO_SAMPLE)
        s->anchor = sample;
    return GUARD_VALID;
}
//% endif
