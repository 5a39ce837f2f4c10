/* ---- Beats: take each frame through the context stage ---- */

/* A beat waits for the frame after it. True if this frame completed one, which `beat` then describes.
 * It comes with the frame's notes. */
static bool describe(struct chebpvc_context *s, struct chebpvc_beats *b, const struct frame *frame,
                     const int32_t *coefficients, struct beat *beat)
{
    const bool complete = context_compare(s, b->waiting, b->bank, b->counts, coefficients, frame->interval,
                                          beat->notes, beat->features);
    beat->sample = b->waiting_sample;
    beat->notes = s->notes;
    b->waiting_sample = frame->sample;
    context_move_on(s, b->waiting, b->bank, b->counts, coefficients, frame->interval, frame->spread);
//% if design.has_sums
    context_sum_up(b->waiting, frame->slopes, frame->lead_in, frame->area, frame->lead_out);
//% endif
    return complete;
}
