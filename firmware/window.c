/* ---- Window: measure each beat and its surroundings, and cut its window from the signal ---- */

#define SUMS_REACH (WINDOW_REACH + SLOPES_REACH)

static int32_t as_sum(int32_t total)
{
    return min((total + WINDOW_LEAST_SLOPE) >> WINDOW_SUM_SHIFT, WINDOW_LARGEST_SUM);
}

static OUT_OF_LINE int32_t sum_of_slopes(const int16_t *samples, int count)
{
    int32_t total = 0;
    for (int n = 0; n < count; n++)
        total += slope(&samples[n]);
    return as_sum(total);
}

/* The first beat's lead-in might start before the recording. */
static OUT_OF_LINE void sum_up(const struct chebpvc_ring *ring, int32_t centre, struct frame *frame)
{
    int16_t spare[2 * SUMS_REACH];
    const int16_t *const samples = recall(ring, centre + SUMS_REACH, 2 * SUMS_REACH, spare);
    int32_t area = 0;
    for (int n = 0; n < 2 * WINDOW_REACH; n++)
        area += magnitude(samples[WINDOW_REACH + 2 * WINDOW_SLOPE_LAG + n]);
    frame->slopes = sum_of_slopes(&samples[WINDOW_REACH], 2 * WINDOW_REACH);
    frame->lead_in = sum_of_slopes(samples, ring->has_cut ? WINDOW_REACH : 0);
    frame->area = as_sum(area);
    frame->lead_out = sum_of_slopes(&samples[3 * WINDOW_REACH], WINDOW_REACH);
}

/* The frame of the beat of this age, or of a pause if the age is 0. */
static void cut(struct chebpvc_ring *ring, int32_t age, struct frame *frame)
{
    const int32_t centre = centroid(ring, age > 0 ? age : WINDOW_PROMPT_AGE);
    frame->sample = index_of(ring, centre + FILTER_DELAY);
    frame->interval = 0;
    if (age > 0) {
        frame->interval = min(ring->since - centre, WINDOW_LONGEST_INTERVAL);
        ring->since = centre;
    }
    frame->spread = moment(ring, centre, true);
    if (WINDOW_HAS_SUMS)
        sum_up(ring, centre, frame);
    ring->has_cut = true;
    frame->values = recall(ring, centre + WINDOW_BEFORE, PROJECTION_LENGTH, frame->spare);
}
