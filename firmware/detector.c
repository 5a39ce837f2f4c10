/* ---- Detector: band-pass, rectify, integrate, then judge each peak of that energy ---- */

/* The recent samples, by age. Each is kept twice, so that they always lie in a row. */
static INLINE const int32_t *note_sample(struct chebpvc_detector *s, int32_t sample)
{
    int32_t *const recent = &s->samples[advance(&s->place, DETECTOR_SPAN)];
    recent[0] = recent[DETECTOR_SPAN] = sample;
    return recent;
}

static INLINE int32_t second_difference(const int32_t *recent, int lag)
{
    return recent[0] - 2 * recent[lag] + recent[2 * lag];
}

static INLINE int32_t integrate(struct chebpvc_detector *s, const int32_t *recent)
{
    /* The box comes after the second difference here, which saves a delay line. */
    s->band += second_difference(recent, DETECTOR_LAG) - second_difference(recent + DETECTOR_BOX, DETECTOR_LAG);
    const int32_t band = magnitude(s->band) >> DETECTOR_BAND_SHIFT;

    int32_t *const oldest_band = &s->bands[s->place];
    const int32_t energy = s->energy + band - *oldest_band;
    *oldest_band = band;
    return energy;
}

static INLINE int32_t three_quarters(int32_t value)
{
    return ((value >> 1) + value) >> 1;
}

static INLINE void take_top(struct chebpvc_detector *s)
{
    s->top = s->lull_energy = s->energy;
    s->top_sharpness = s->lull_sharpness = s->sharpness;
    s->hold = DETECTOR_HOLD;
}

static INLINE int32_t find_peak(struct chebpvc_detector *s, int32_t energy)
{
    const bool rising = energy > s->energy;
    s->energy = energy;
    if (rising && energy > s->top && !(s->hold <= DETECTOR_SETTLING && s->top > three_quarters(s->signal))) {
        take_top(s);
    } else if (s->hold > 0) {
        if (energy < s->lull_energy)
            s->lull_energy = energy;
        if (s->sharpness < s->lull_sharpness)
            s->lull_sharpness = s->sharpness;
        if (--s->hold == 0) {
            const int32_t peak = s->top;
            s->top = 0;
            return peak;
        }
    }
    return 0;
}

static void accept(struct chebpvc_detector *s, int32_t peak, int32_t sharpness, int32_t lateness)
{
    s->interval += (s->since - lateness - s->interval + 4) >> 3;
    s->since = lateness;
    s->last_peak = peak;
    s->last_sharpness = sharpness;
    s->backup = s->murky_peaks = 0;
}

static void lose_track(struct chebpvc_detector *s)
{
    s->murky_peaks = min(s->murky_peaks + 1, DETECTOR_LOST);
    s->since = min(s->since, DETECTOR_MURKY_SILENCE);
    s->backup = 0;
}

static OUT_OF_LINE bool judge(struct chebpvc_detector *s, int32_t peak)
{
    const int32_t threshold = max(s->noise + (three_quarters(s->signal - s->noise) >> 1), DETECTOR_FLOOR);
    const int32_t clearance = (s->murky_peaks >= DETECTOR_LOST ? peak >> 1 : peak) - s->lull_energy;
    const bool murky = clearance >> 3 < three_quarters(s->lull_sharpness);
    if ((murky || s->since < 0) && peak > threshold) {
        lose_track(s);
        return false;
    }
    const bool blunt = s->since < DETECTOR_BLUNT_T_WAVE &&
                       s->top_sharpness < ((s->last_sharpness >> 2) + s->last_sharpness) >> 2;
    const bool t_wave = s->since < DETECTOR_T_WAVE && peak < three_quarters(min(s->last_peak, s->signal));
    const bool early_and_weak = 2 * s->since < s->interval && peak < s->signal >> 1;
    if (peak > threshold && !(blunt || t_wave || early_and_weak)) {
        if (s->last_peak == 0 || s->signal < DETECTOR_FLOOR)
            s->signal = peak;
        else
            s->signal += min(peak >> 2, s->signal) - (s->signal >> 2);
        accept(s, peak, s->top_sharpness, 0);
        if (s->energy > peak >> 1)
            take_top(s);
        return true;
    }
    s->noise += (peak - s->noise) >> 2;
    const bool promising =
        peak > max(s->backup, DETECTOR_FLOOR) && (peak > threshold >> 1 || s->last_peak == 0);
    if (promising && s->since >= DETECTOR_BACKUP_GAP && !(murky || blunt)) {
        s->backup = peak;
        s->backup_age = -1;
    }
    return false;
}

static OUT_OF_LINE int32_t search_back(struct chebpvc_detector *s)
{
    s->backup_age++;
    if (s->since <= s->interval + (s->interval >> 1) && s->backup_age < DETECTOR_PATIENCE)
        return 0;
    s->signal = s->last_peak == 0 ? s->backup : s->signal + ((s->backup - s->signal) >> 1);
    accept(s, s->backup, 0, s->backup_age);
    return DETECTOR_PROMPT_AGE + s->backup_age;
}

static INLINE void relax(struct chebpvc_detector *s)
{
    s->signal >>= 1;
    s->noise >>= 1;
    s->since -= DETECTOR_SILENCE_STEP;
}

/* 0, or the age of a beat: how many samples ago it was. */
static INLINE int32_t detect(struct chebpvc_detector *s, int16_t sample)
{
    int32_t age = 0;
    if (sample == GATE_NO_ECG) {
        s->since = -DETECTOR_RECOVERY;
        s->backup = 0;
    }
    const int32_t *const recent = note_sample(s, sample);
    const int32_t bend = magnitude(second_difference(recent + DETECTOR_BEND_DELAY, DETECTOR_BEND_LAG));
    const int32_t energy = integrate(s, recent);
    s->sharpness += bend - (s->sharpness >> DETECTOR_SHARP_SHIFT);
    s->since++;
    const int32_t peak = find_peak(s, energy);
    if (peak > 0 && judge(s, peak))
        age = DETECTOR_PROMPT_AGE;
    else if (s->backup > 0)
        age = search_back(s);
    if (s->since >= DETECTOR_SILENCE)
        relax(s);
    return age;
}
