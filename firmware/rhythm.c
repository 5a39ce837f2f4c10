/* ---- Rhythm: the status, from running sums of the waves and from runs of V ---- */

enum { SUM_SIZE, SUM_PEAKS, SUM_UNREST, SUM_SLOPE, SUM_NEAR_CHANGE, SUM_FAR, SUM_CROSSINGS, SUM_STILL };

static RARE void note_beat(struct chebpvc_rhythm *s, struct report *beat)
{
    const int lateness = (int)(beat->age - DETECTOR_PROMPT_AGE);
    const int interval = (int)min(s->silence - lateness, WINDOW_LONGEST_INTERVAL);
    s->silence = lateness;
    if (beat->notes & DETECTOR_BROKEN)
        return;
    const bool punctual = magnitude(interval - s->mean_interval) < s->mean_interval >> 2;
    s->steady = (int)(punctual ? min(s->steady + 1, RHYTHM_MOST_STEADY) : max(s->steady - 2, 0));
    const int change = (int)magnitude(interval - s->last_interval);
    s->irregularity += (change - s->irregularity) >> RHYTHM_INTERVAL_SHIFT;
    s->mean_interval += (interval - s->mean_interval) >> RHYTHM_INTERVAL_SHIFT;
    s->last_interval = interval;
    if (interval < RHYTHM_FAST_INTERVAL)
        beat->notes |= RHYTHM_FAST;
}

static INLINE int32_t wave(const int32_t *pairs, unsigned age)
{
    return pair(pairs, age * CONTACT_STEP) >> RHYTHM_WAVE_SHIFT;
}

static OUT_OF_LINE void add_wave(struct chebpvc_rhythm *s, const int32_t *pairs)
{
    const int32_t now = wave(pairs, 0), last = wave(pairs, 1);
    const int32_t size = magnitude(now), slope = magnitude(now - last);
    s->block_size += size;
    if (size > s->block_peak)
        s->block_peak = size;
    s->sums[SUM_SLOPE] += slope;
    if (slope < s->still_slope)
        s->sums[SUM_STILL]++;
    s->sums[SUM_NEAR_CHANGE] += magnitude(now - wave(pairs, RHYTHM_NEAR_LAG));
    s->sums[SUM_FAR] += magnitude(now + wave(pairs, RHYTHM_FAR_LAG));
    if ((now ^ last) < 0)
        s->sums[SUM_CROSSINGS]++;
}

static RARE int32_t wave_share(int32_t part, int32_t rest)
{
    return proper_fraction(part, part + rest + 1, RHYTHM_MEASURE_FRACTION);
}

static void measure_waves(struct chebpvc_rhythm *s, int32_t *measures)
{
    int32_t *const sums = s->sums;
    sums[SUM_SIZE] += s->block_size;
    sums[SUM_PEAKS] += s->block_peak;
    sums[SUM_UNREST] += magnitude(s->block_size - s->last_size);
    if (s->silence >> 2 >= s->mean_interval >> 1)
        s->steady = 0;
    measures[0] = wave_share(sums[SUM_PEAKS], sums[SUM_SIZE] >> 4);
    measures[1] = wave_share(sums[SUM_FAR], sums[SUM_SIZE]);
    measures[2] = wave_share(sums[SUM_NEAR_CHANGE], 2 * sums[SUM_SLOPE]);
    measures[3] = wave_share(sums[SUM_UNREST], sums[SUM_SIZE] >> 2);
    measures[4] = sums[SUM_CROSSINGS];
    measures[5] = sums[SUM_STILL];
    measures[6] = min(max(s->irregularity, s->silence - s->mean_interval), RHYTHM_MOST_IRREGULARITY);
}

static int32_t score_waves(const int32_t *measures)
{
    int32_t score = ENTRY(rhythm_network[RHYTHM_UNITS][RHYTHM_MEASURES]);
    for (int unit = 0; unit < RHYTHM_UNITS; unit++) {
        int32_t total = ENTRY(rhythm_network[unit][RHYTHM_MEASURES]);
        for (int k = 0; k < RHYTHM_MEASURES; k++)
            total += ENTRY(rhythm_network[unit][k]) * measures[k];
        if (total > 0)
            score += unit < RHYTHM_UNITS / 2 ? total : -total;
    }
    return score;
}

static bool is_orderly(const struct chebpvc_rhythm *s)
{
    const bool alarmed = s->alarm >= RHYTHM_IN_VT;
    const int shortest = alarmed ? RHYTHM_SHORTEST_ORDERLY_IN_ALARM : RHYTHM_SHORTEST_ORDERLY;
    return s->steady >= RHYTHM_STEADY && s->mean_interval >= shortest &&
           s->mean_interval < RHYTHM_LONGEST_ORDERLY;
}

static void weigh_waves(struct chebpvc_rhythm *s, int32_t score)
{
    const bool alarmed = s->alarm >= RHYTHM_IN_VT;
    score += alarmed ? RHYTHM_HOLDING_BIAS : RHYTHM_RAISING_BIAS;
    score = min(max(score, -RHYTHM_LARGEST_SCORE), RHYTHM_LARGEST_SCORE);
    if (is_orderly(s) || (!alarmed && (s->disturbed || s->block_size < RHYTHM_FAINT)))
        score = -RHYTHM_LARGEST_SCORE;
    s->evidence = min(max(s->evidence + score, 0), RHYTHM_MOST_EVIDENCE);
    if (s->evidence >= RHYTHM_ALARM_EVIDENCE || (alarmed && s->evidence > 0)) {
        const int needed = !alarmed ? RHYTHM_STEADY : s->alarm == RHYTHM_IN_VT ? 1 : RHYTHM_MOST_STEADY;
        const bool has_beats = s->steady >= needed && s->mean_interval >= RHYTHM_FLUTTER_INTERVAL;
        s->alarm = has_beats ? RHYTHM_IN_VT : RHYTHM_IN_VF;
    } else {
        s->alarm = s->evidence > 0 || score > RHYTHM_RAISING_BIAS ? RHYTHM_SUSPECT : 0;
    }
}

static RARE void end_block(struct chebpvc_rhythm *s)
{
    int32_t measures[RHYTHM_MEASURES];
    measure_waves(s, measures);
    weigh_waves(s, score_waves(measures));
    s->still_slope = max(s->sums[SUM_SLOPE] >> RHYTHM_HALF_MEAN_SHIFT, 1);
    for (int k = 0; k < CHEBPVC_RHYTHM_SUMS; k++)
        s->sums[k] -= s->sums[k] >> RHYTHM_KEEP_SHIFT;
    s->last_size = s->block_size;
    s->block_size = s->block_peak = 0;
    s->waves_left = RHYTHM_BLOCK;
    s->disturbed = false;
}

static INLINE uint8_t status_by_waves(struct chebpvc_rhythm *s, const struct chebpvc_detector *detector)
{
    if (detector->clean == 0 || detector->blind > 0) {
        s->disturbed = true;
        s->silence = detector->murky_peaks >= DETECTOR_LOST ? RHYTHM_LOST_SILENCE : 0;
        return CHEBPVC_STATUS_NO_ECG;
    }
    if (s->alarm >= RHYTHM_IN_VT)
        return s->alarm == RHYTHM_IN_VT ? CHEBPVC_STATUS_VT : CHEBPVC_STATUS_VF;
    if (s->silence < RHYTHM_DOUBT_SILENCE)
        return CHEBPVC_STATUS_OK;
    if (detector->murky_peaks >= DETECTOR_LOST || s->last_size < RHYTHM_FLAT ||
        s->sums[SUM_CROSSINGS] >= RHYTHM_HUM_CROSSINGS)
        s->silence = RHYTHM_LOST_SILENCE;
    if (s->silence == RHYTHM_LOST_SILENCE)
        return CHEBPVC_STATUS_NO_ECG;
    return s->silence == RHYTHM_PAUSE_SILENCE ? CHEBPVC_STATUS_PAUSE : CHEBPVC_STATUS_OK;
}

/* Call it at every tick, after the detector. */
static INLINE void follow_rhythm(struct chebpvc_rhythm *s, const struct chebpvc_detector *detector,
                                 const struct chebpvc_ring *ring, const int32_t *pairs, struct report *beat)
{
    if (s->silence < RHYTHM_PAUSE_SILENCE)
        s->silence += DETECTOR_TICK;
    if (beat->age > 0)
        note_beat(s, beat);
    if (ring->next % CONTACT_STEP == 0) {
        add_wave(s, pairs);
        if (--s->waves_left == 0)
            end_block(s);
    }
    s->by_waves = status_by_waves(s, detector);
}

/* The route by the labels. Call it for each event. */
static void count_run(struct chebpvc_rhythm *s, bool is_v, unsigned notes)
{
    notes |= RHYTHM_ASSUMED;
    const int32_t count = notes & RHYTHM_FAST ? s->run_count + (is_v ? 1 : -1) : 0;
    s->run_count = (uint8_t)min(max(count, 0), RHYTHM_MOST_V);
    const bool goes_on = s->by_labels == CHEBPVC_STATUS_VT && s->run_count > 0;
    const bool starts = s->run_count >= (notes & RHYTHM_ALIKE ? RHYTHM_STARTING_V : RHYTHM_STARTING_V + 1);
    if (notes & RHYTHM_IN_RUN && (goes_on || starts))
        s->by_labels = CHEBPVC_STATUS_VT;
    else
        s->by_labels = notes & RHYTHM_UNSURE ? CHEBPVC_STATUS_LEARNING : CHEBPVC_STATUS_OK;
}
