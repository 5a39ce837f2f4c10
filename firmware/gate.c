/* ---- Gate: mark the samples at which the electrode is lost, on a rail or in overwhelming hum ---- */

static INLINE bool within(int32_t value, int32_t limit)
{
    return -limit <= value && value < limit;
}

static INLINE int16_t gate(struct chebpvc_gate *s, int16_t sample, int16_t filtered)
{
    const int32_t step = sample - s->anchor;
    bool lost = false;
    if (!within(step, GATE_STILL)) {
        s->anchor = sample;
        s->still = 0;
        s->railed = false;
    } else if (s->still < GATE_FLAT) {
        s->still++;
    }
    if (s->still == GATE_FLAT)
        lost = s->railed = s->railed || !within(filtered, GATE_FAR);
    if (within(step, GATE_LEAP)) {
        if (s->strain > 0)
            s->strain--;
    } else if (s->strain < GATE_MOST_STRAIN) {
        s->strain += GATE_LEAP_STRAIN;
    } else {
        lost = true;
    }
    if (lost)
        return GATE_NO_ECG;
    return filtered == GATE_NO_ECG ? GATE_NO_ECG + 1 : filtered;
}
