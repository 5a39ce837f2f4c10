/* ---- Pipeline: join the stages ---- */

/* The work for each beat or pause. True if it has filled `event`. */
static RARE bool classify(chebpvc_state *state, int32_t age, chebpvc_event *event)
{
    struct frame frame;
    int32_t coefficients[PROJECTION_ORDERS];
    struct beat beat;
//% if design.detector
    beat.notes = age > 0 ? state->rhythm.notes : scan_standing_notes(&state->detector, &state->rhythm);
//% else
    beat.notes = state->marks.notes;
//% endif
//% if "block" in stages
    if (!cut(&state->block, &state->ring, age, &frame))
        return false;
//% else
    cut(&state->ring, age, &frame);
//% endif
//% if design.one_sequencer
    project(&state->ring, frame.start, coefficients);
//% else
    project(frame.values, coefficients);
//% endif
//% if "beats" in stages
    if (!describe(&state->context, &state->beats, &frame, coefficients, &beat))
        return false;
//% else
    for (int k = 0; k < SEARCH_FEATURES; k++)
        beat.features[k] = coefficients[k];
    beat.sample = frame.sample;
//% endif
    search(&beat, event);
    status_count_run(&state->labels, event->label == CHEBPVC_LABEL_V, beat.notes, HAS_CONTEXT);
    return true;
}

//% if design.detector
static RARE int32_t attend(chebpvc_state *state)
{
    return scan_attend(&state->detector, &state->rhythm, {{ "rhythm_network" if design.waves else "NULL" }});
}

/* The work for every second sample. */
static OUT_OF_LINE bool tick(chebpvc_state *state, chebpvc_event *event)
{
    struct chebpvc_ring *const ring = &state->ring;
    const unsigned now = (unsigned)ring->next / DETECTOR_TICK - 1;
    const int32_t fault = ring->fault;
    int32_t age = 0;
    ring->fault = GUARD_VALID;
    detector_take_earlier(&state->detector, now, kept(ring, 1));
    detector_take_later(&state->detector, now, kept(ring, 0));
    if (RARELY(scan_tick(&state->detector, &state->rhythm, now, fault, now % 2 == 1)))
        age = attend(state);
    return is_due(ring, age) && classify(state, age, event);
}

//% endif
/* The work for each sample at the core's rate. */
static INLINE bool feed(chebpvc_state *state, int32_t sample, int validity, chebpvc_event *event)
{
    struct chebpvc_ring *const ring = &state->ring;
//% if not design.detector
    marks_take(&state->marks, validity);
    validity %= GUARD_MARKED;
//% endif
    if (!state->filter.started || validity != GUARD_VALID) {
        start_filter(&state->filter, sample, kept(ring, 0));
        state->filter.started = validity == GUARD_VALID;
        ring->fault = (uint8_t)max(ring->fault, validity);
    }
    keep(ring, filter(&state->filter, sample));
//% if design.detector
    if (ring->next % DETECTOR_TICK == 0)
        return tick(state, event);
    return is_due(ring, 0) && classify(state, 0, event);
//% else
    return is_due(ring, state->marks.age) && classify(state, state->marks.age, event);
//% endif
}

void chebpvc_init(chebpvc_state *state)
{
    memset(state, 0, sizeof *state);
    start_ring(&state->ring);
//% for member in states
    chebpvc_{{ member }}_start(&state->{{ member }});
//% endfor
}

int chebpvc_status(const chebpvc_state *state)
{
    return (int)status_decide(state->{{ "rhythm" if design.detector else "marks" }}.status, status_by_labels(&state->labels, HAS_CONTEXT));
}

bool chebpvc_push(chebpvc_state *state, int16_t sample, chebpvc_event *event)
{
//% if not design.detector
    return chebpvc_push_marked(state, sample, false, event);
}

bool chebpvc_push_marked(chebpvc_state *state, int16_t sample, bool is_beat, chebpvc_event *event)
{
//% endif
    if (GUARD_BITS < 16 && sample != CHEBPVC_NO_SAMPLE)
        sample = saturate(sample, GUARD_BITS);
    int validity = guard(&state->guard, sample);
//% if not design.detector
    if (is_beat && validity == GUARD_VALID)
        validity = GUARD_MARKED;
//% endif
//% if "rate" in stages
    struct chebpvc_rate *const rate = &state->rate;
    bool filled = rate->holding;
    if (filled) {
        *event = rate->held;
        rate->holding = false;
    }
    take(rate, (int16_t)state->guard.anchor, validity);
    for (; rate->lateness >= 0; rate->lateness -= RATE_OUTPUT_TICKS) {
        /* A slow input makes several outputs. A search-back and the next beat can fall among the same
         * ones, and then the second event waits for the next push. No third can come so soon. */
        chebpvc_event *const found = filled ? &rate->held : event;
        if (feed(state, convert(rate), validity_of(rate), found)) {
            found->sample = input_index(rate, (int32_t)(state->ring.next - 1 - found->sample));
            rate->holding = filled;
            filled = true;
        }
    }
    return filled;
//% else
    return feed(state, state->guard.anchor, validity, event);
//% endif
}
