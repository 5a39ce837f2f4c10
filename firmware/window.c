/* ---- Window: measure each beat and its surroundings, and cut its window from the signal ---- */

/* The slopes' mean distance from the centre. Gives their sum too. */
static int32_t spread(const struct chebpvc_ring *ring, int32_t centre, int32_t *sum)
{
    struct slopes left = {WINDOW_LEAST_SLOPE, 0}, right = {0, 0};
    add_slopes(ring, centre + WINDOW_REACH, &left);
    add_slopes(ring, centre, &right);
    /* A slope's distances from the two ends of its half add up to WINDOW_REACH + 1. */
    left.moment += (WINDOW_REACH + 1) * right.sum - right.moment;
    left.sum += right.sum;
    *sum = left.sum - WINDOW_LEAST_SLOPE;
    return mean_distance(&left);
}

//% if design.has_sums
static OUT_OF_LINE int32_t as_sum(int32_t total)
{
    return min((total + WINDOW_LEAST_SLOPE) >> WINDOW_SUM_SHIFT, WINDOW_LARGEST_SUM);
}

static void sum_up(const struct chebpvc_ring *ring, int32_t centre, int32_t slopes, struct frame *frame)
{
    struct slopes lead_in = {0, 0}, lead_out = {0, 0};
    int32_t area = 0;
    const int32_t first = centre + WINDOW_REACH - WINDOW_SLOPE_LAG;
//% if design.one_sequencer
    for (int n = 0; n < 2 * WINDOW_REACH; n++)
        area += magnitude(kept(ring, first - n));
//% else
    int16_t spare[2 * WINDOW_REACH];
    const int16_t *const samples = stretch(ring, first, 2 * WINDOW_REACH, spare);
    for (int n = 0; n < 2 * WINDOW_REACH; n++)
        area += magnitude(samples[n]);
//% endif
    if (ring->has_cut) /* the first beat's lead-in might start before the recording */
        add_slopes(ring, centre + 2 * WINDOW_REACH, &lead_in);
    add_slopes(ring, centre - WINDOW_REACH, &lead_out);
    frame->slopes = as_sum(slopes);
    frame->lead_in = as_sum(lead_in.sum);
    frame->area = as_sum(area);
    frame->lead_out = as_sum(lead_out.sum);
}

//% endif
/* The frame of the beat of this age, or of a pause if the age is 0. */
static void cut(struct chebpvc_ring *ring, int32_t age, struct frame *frame)
{
    const int32_t centre = centroid(ring, age > 0 ? age : WINDOW_PROMPT_AGE);
    frame->sample = index_of(ring, centre + FILTER_DELAY);
    frame->interval = 0;
    if (age > 0) {
        frame->interval = min(ring->since - centre, WINDOW_LONGEST_INTERVAL);
        if (WINDOW_CENTRINGS > 1) /* two marks may be centred on one beat */
            frame->interval = max(frame->interval, 1);
        ring->since = centre;
    }
    int32_t slopes;
    frame->spread = spread(ring, centre, &slopes);
//% if design.has_sums
    sum_up(ring, centre, slopes, frame);
    ring->has_cut = true;
//% endif
//% if design.one_sequencer
    frame->start = centre + WINDOW_BEFORE;
//% else
    frame->values = stretch(ring, centre + WINDOW_BEFORE, PROJECTION_LENGTH, frame->spare);
//% endif
}
