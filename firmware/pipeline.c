/* ---- Pipeline: join the stages ---- */

static INLINE void label(chebpvc_state *state, struct beat *beat, chebpvc_event *event)
{
    search(beat, event);
    status_count_run(&state->labels, event->label == CHEBPVC_LABEL_V, event->label == CHEBPVC_LABEL_Q, beat->notes,
                     HAS_CONTEXT);
}

//% if design.has_atrial
/* Take the frame through the atrial stage. `event` is that of the beat that it completes, or NULL. */
static void add_details(chebpvc_state *state, const struct frame *frame, int32_t notes, chebpvc_event *event)
{
    struct chebpvc_atrial *const atrial = &state->atrial;
    if (event) {
        int32_t cues[ATRIAL_CUES];
        const int32_t flags = atrial_judge(atrial, atrial_networks, cues, event->label, frame->interval, notes);
        event->interval_ms = (uint16_t)atrial->interval_ms;
        event->width_ms = (uint8_t)atrial->width_ms;
        event->rhythms = state->beats.rhythms = (uint8_t)(flags & (ATRIAL_ATRIAL - 1)); /* the bits below it */
        event->atrial = (flags & ATRIAL_ATRIAL) != 0;
        event->after_gap = (flags & ATRIAL_AFTER_GAP) != 0;
    }
    const uint32_t index = frame->sample & (UINT32_MAX >> {{ 32 - design.index_bits }}); /* as the HDL has it */
    atrial_move_on(atrial, (int32_t)(index & 0xFFFF), (int32_t)(index >> 16), frame->interval, frame->spread, notes);
}

int chebpvc_rhythms(const chebpvc_state *state)
{
    return state->beats.rhythms;
}

//% endif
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
//% if design.has_atrial
    const int32_t notes = beat.notes;
    const bool complete = describe(&state->context, &state->beats, &frame, coefficients, &beat);
    if (complete)
        label(state, &beat, event);
    add_details(state, &frame, notes, complete ? event : NULL);
    return complete;
//% else
//% if "beats" in stages
    if (!describe(&state->context, &state->beats, &frame, coefficients, &beat))
        return false;
//% else
    for (int k = 0; k < SEARCH_FEATURES; k++)
        beat.features[k] = coefficients[k];
    beat.sample = frame.sample;
//% endif
    label(state, &beat, event);
    return true;
//% endif
}

//% if design.detector
static RARE int32_t attend(chebpvc_state *state)
{
    return scan_attend(&state->detector, &state->rhythm, {{ "rhythm_network" if design.waves else "NULL" }});
}

/* The work for every second sample. Gives the age of any beat that it has found. */
static OUT_OF_LINE int32_t tick(chebpvc_state *state)
{
    struct chebpvc_ring *const ring = &state->ring;
    const unsigned now = (unsigned)ring->next / DETECTOR_TICK - 1;
    const int32_t fault = ring->fault;
    ring->fault = GUARD_VALID;
    detector_take_earlier(&state->detector, now, kept(ring, 1));
    detector_take_later(&state->detector, now, kept(ring, 0));
    if (RARELY(scan_tick(&state->detector, &state->rhythm, now, fault, now % 2 == 1)))
        return attend(state);
    return 0;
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
    const int32_t age = ring->next % DETECTOR_TICK == 0 ? tick(state) : 0;
//% else
    const int32_t age = state->marks.age;
//% endif
    return is_due(ring, age) && classify(state, age, event);
}

RARE void chebpvc_init(chebpvc_state *state)
{
    memset(state, 0, sizeof *state);
    start_ring(&state->ring);
//% for member in states
    chebpvc_{{ member }}_start(&state->{{ member }});
//% endfor
}

RARE uint32_t chebpvc_save(const chebpvc_state *state)
{
    const unsigned char *const bytes = (const unsigned char *)state;
    uint32_t seal = FIRST_SEAL;
    for (size_t n = 0; n < sizeof *state; n++)
        seal = (seal ^ bytes[n]) * UINT32_C(16777619); /* FNV-1a */
    return seal;
}

RARE bool chebpvc_resume(chebpvc_state *state, uint32_t seal)
{
    chebpvc_event ignored;
    if (chebpvc_save(state) != seal) {
        chebpvc_init(state);
        return false;
    }
    for (int n = 0; n < CHEBPVC_FLUSH; n++)
        chebpvc_push(state, CHEBPVC_NO_SAMPLE, &ignored);
    return true;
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
