/* ---- Detector: band-pass, rectify, integrate, then judge each peak of that energy ---- */

/* Gives the rise in energy. The box comes after the second difference here, which saves a delay line. */
static OUT_OF_LINE int32_t follow_signal(struct chebpvc_detector *s, const struct chebpvc_ring *ring,
                                         const int32_t *pairs)
{
    const int32_t difference = pair(pairs, 0) - 2 * pair(pairs, DETECTOR_LAG) + pair(pairs, 2 * DETECTOR_LAG);
    const int32_t band = magnitude(difference + s->last_difference) >> DETECTOR_BAND_SHIFT;
    int32_t *const oldest_band = &s->bands[advance(&s->place, DETECTOR_SPAN / DETECTOR_TICK)];
    const int32_t rise = band - *oldest_band;
    s->last_difference = difference;
    *oldest_band = band;
    s->energy += rise;

    const int32_t bend = kept(ring, DETECTOR_BEND_DELAY) -
                         2 * kept(ring, DETECTOR_BEND_DELAY + DETECTOR_BEND_LAG) +
                         kept(ring, DETECTOR_BEND_DELAY + 2 * DETECTOR_BEND_LAG);
    s->sharpness += magnitude(bend) - (s->sharpness >> (DETECTOR_SHARP_SHIFT - 1));
    return rise;
}

static RARE void break_rhythm(struct chebpvc_detector *s)
{
    s->since = min(s->since, DETECTOR_BROKEN_SILENCE);
    s->backup = 0;
    s->broken = DETECTOR_BROKEN;
    if (DETECTOR_WHOLE_CYCLE)
        s->spoiled = DETECTOR_SPOILED;
}

static RARE void lose_contact(struct chebpvc_detector *s)
{
    s->spoiled = DETECTOR_SPOILED;
    s->blind = DETECTOR_RECOVERY;
    s->murky_peaks = DETECTOR_LOST;
    s->top = s->hold = 0;
    break_rhythm(s);
}

static RARE void note_gap(struct chebpvc_detector *s)
{
    if (s->fault == GUARD_LOST) {
        s->blind = (int)max(s->blind, DETECTOR_FLUSHING);
        s->murky_peaks = DETECTOR_LOST;
    }
    if (s->hold > DETECTOR_HOLD - DETECTOR_SPOILED_AFTER)
        s->top_spoiled = DETECTOR_SPOILED;
    s->clean = s->fault = 0;
    break_rhythm(s);
}

static INLINE bool towers(const struct chebpvc_detector *s)
{
    return s->energy > 2 * s->top;
}

static INLINE bool is_blunter_than_top(const struct chebpvc_detector *s)
{
    return 2 * s->sharpness < s->top_sharpness && !towers(s);
}

static INLINE void take_top(struct chebpvc_detector *s)
{
    if (s->sharpness > s->top_sharpness || towers(s))
        s->top_sharpness = s->sharpness;
    s->top = s->lull_energy = s->energy;
    s->lull_sharpness = s->sharpness;
    s->top_spoiled = s->clean < DETECTOR_SPOILED_BEFORE ? DETECTOR_SPOILED : 0;
    s->hold = DETECTOR_HOLD;
}

static INLINE int32_t find_peak(struct chebpvc_detector *s, int32_t rise)
{
    if (s->energy > s->top && rise > 0 && s->blind == 0 &&
        !(s->hold <= DETECTOR_SETTLING && s->top > three_quarters(s->signal)) && !is_blunter_than_top(s)) {
        take_top(s);
    } else if (s->hold > 0) {
        if (s->energy < s->lull_energy)
            s->lull_energy = s->energy;
        if (s->sharpness < s->lull_sharpness)
            s->lull_sharpness = s->sharpness;
        if ((s->hold -= DETECTOR_TICK) == 0) {
            const int32_t peak = s->top;
            s->top = 0;
            return peak;
        }
    }
    return 0;
}

static bool is_murky(const struct chebpvc_detector *s, int32_t peak, bool far)
{
    if (s->murky_peaks >= DETECTOR_LOST && far)
        return true;
    const int32_t clearance = (s->murky_peaks >= DETECTOR_LOST ? peak >> 1 : peak) - s->lull_energy;
    return (clearance - DETECTOR_LULL_MARGIN) >> DETECTOR_LULL_SHIFT < three_quarters(s->lull_sharpness);
}

static bool is_blunt(const struct chebpvc_detector *s, int32_t against)
{
    return s->top_sharpness < ((against >> 2) + against) >> 2;
}

static bool is_blunt_t_wave(const struct chebpvc_detector *s)
{
    const bool soon = s->since < DETECTOR_BLUNT_T_WAVE || s->clean < DETECTOR_HIDDEN_T_WAVE;
    return soon && is_blunt(s, s->last_sharpness);
}

static bool is_weak_t_wave(const struct chebpvc_detector *s, int32_t peak)
{
    return s->since < DETECTOR_T_WAVE && peak < three_quarters(min(s->last_peak, s->signal));
}

static bool is_early_and_weak(const struct chebpvc_detector *s, int32_t peak)
{
    return 2 * s->since < s->interval && peak < s->signal >> 1;
}

static bool is_p_wave(const struct chebpvc_detector *s, int32_t peak)
{
    const bool small = peak < DETECTOR_P_WAVE && peak >> DETECTOR_P_WAVE_SHIFT > s->top_sharpness;
    return small && is_blunt(s, s->usual_sharpness);
}

static bool is_promising(const struct chebpvc_detector *s, int32_t peak, int32_t threshold)
{
    const bool in_time = s->since >= DETECTOR_BACKUP_GAP && s->clean >= DETECTOR_CLEAN_BACKUP;
    return in_time && peak > max(s->backup, DETECTOR_FLOOR) && (peak > threshold >> 1 || s->last_peak == 0);
}

static void lose_track(struct chebpvc_detector *s)
{
    s->murky_peaks = (int)min(s->murky_peaks + 1, DETECTOR_LOST);
    s->since = min(s->since, DETECTOR_MURKY_SILENCE);
    s->backup = 0;
}

/* `beat` says how old the beat is, and takes the marks of the one before. They start again for this one. */
static RARE void accept(struct chebpvc_detector *s, int32_t peak, int32_t lateness, uint8_t spoiled,
                        struct report *beat)
{
    s->interval += (s->since - lateness - s->interval + 4) >> 3;
    s->since = lateness;
    s->last_peak = peak;
    beat->age = DETECTOR_PROMPT_AGE + lateness;
    beat->notes = s->spoiled | s->broken;
    const bool in_doubt = s->murky_peaks >= DETECTOR_LOST || (DETECTOR_WHOLE_CYCLE && s->broken);
    s->spoiled = in_doubt ? DETECTOR_SPOILED : spoiled;
    s->murky_peaks = s->blind > 0 ? DETECTOR_LOST : 0;
    s->backup = s->broken = 0;
}

static void take_beat(struct chebpvc_detector *s, int32_t peak, struct report *beat)
{
    if (s->last_peak == 0 || s->signal < DETECTOR_FLOOR)
        s->signal = peak;
    else
        s->signal += min(peak >> 2, s->signal) - (s->signal >> 2);
    s->usual_sharpness -= s->usual_sharpness >> DETECTOR_FADE_SHIFT;
    s->usual_sharpness = max(s->usual_sharpness, s->top_sharpness);
    s->last_sharpness = s->top_sharpness;
    accept(s, peak, 0, s->top_spoiled, beat);
    if (s->energy > peak >> 1 && s->blind == 0)
        take_top(s);
}

static RARE void judge(struct chebpvc_detector *s, int32_t peak, bool far, struct report *beat)
{
    const int32_t threshold = max(s->noise + (three_quarters(s->signal - s->noise) >> 1), DETECTOR_FLOOR);
    const bool murky = is_murky(s, peak, far);
    const bool is_candidate = !(murky || is_blunt_t_wave(s) || is_p_wave(s, peak));
    if (murky && peak > threshold) {
        lose_track(s);
    } else if (is_candidate && peak > threshold && !(is_weak_t_wave(s, peak) || is_early_and_weak(s, peak))) {
        take_beat(s, peak, beat);
    } else {
        s->noise += (peak - s->noise) >> 2;
        if (is_candidate && is_promising(s, peak, threshold)) {
            s->backup = peak;
            s->backup_age = -DETECTOR_TICK;
        }
    }
}

static RARE void search_back(struct chebpvc_detector *s, struct report *beat)
{
    s->backup_age += DETECTOR_TICK;
    if (s->since <= s->interval + (s->interval >> 1) && s->backup_age < DETECTOR_PATIENCE)
        return;
    s->signal = s->last_peak == 0 ? s->backup : s->signal + ((s->backup - s->signal) >> 1);
    s->last_sharpness = 0;
    accept(s, s->backup, s->backup_age, 0, beat);
}

static RARE void relax(struct chebpvc_detector *s)
{
    s->signal >>= 1;
    s->noise >>= 1;
    s->usual_sharpness -= s->usual_sharpness >> DETECTOR_FADE_SHIFT;
    s->since -= DETECTOR_SILENCE_STEP;
}

/* Call it at every tick. It fills `beat` if it finds one. */
static INLINE void detect(struct chebpvc_detector *s, struct chebpvc_contact *contact,
                          const struct chebpvc_ring *ring, const int32_t *pairs, struct report *beat)
{
    s->since += DETECTOR_TICK;
    if (s->clean < DETECTOR_HIDDEN_T_WAVE)
        s->clean += DETECTOR_TICK;
    if (s->blind > 0)
        s->blind -= DETECTOR_TICK;
    if (s->fault != GUARD_VALID)
        note_gap(s);
    if (ring->next % CONTACT_STEP) {
        if (s->clean < DETECTOR_KEPT) /* the gap may have cut a QRS in half */
            contact->offset = pair(pairs, 0);
        else if (is_lost(contact, pairs))
            lose_contact(s);
    }
    const int32_t peak = find_peak(s, follow_signal(s, ring, pairs));
    if (peak > 0)
        judge(s, peak, is_far(contact), beat);
    if (s->backup > 0)
        search_back(s, beat);
    if (beat->age > 0 && contact->since_edge > CONTACT_OWN_EDGE)
        contact->since_edge = CONTACT_EDGES_APART;
    if (s->since >= DETECTOR_SILENCE)
        relax(s);
}
