/* chebpvc: find PVCs in a single-lead ECG. A research design, not a medical device.
 *
 * The library uses no heap, floating point or global state, so any number of states can run side by side.
 * Calls on one state must not overlap. chebpvc_state.h says which model and rates this copy was made for.
 */
#ifndef CHEBPVC_H
#define CHEBPVC_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One beat, with the fields and the values of the HDL core's event. */
typedef struct chebpvc_event {
    uint32_t sample;   /* the beat's index among the samples pushed: from 0, modulo 2^32 */
    uint8_t label;     /* CHEBPVC_LABEL_V for a PVC, CHEBPVC_LABEL_N for any other beat, or CHEBPVC_LABEL_Q
                          for one that cannot be judged; CHEBPVC_LABELS[label] is its letter */
    uint8_t prototype; /* the index of the model's nearest prototype */
    uint32_t distance; /* the squared distance to it */
//% if design.has_atrial
    uint16_t interval_ms; /* since the beat before, up to 32767; 0 for the first */
    uint8_t width_ms;     /* of the QRS, estimated from its slopes */
    uint8_t rhythms;      /* as chebpvc_rhythms gives them from this beat on */
    bool atrial;          /* an N beat that is premature */
    bool after_gap;       /* a gap lay in the interval, and may have hidden a beat */
//% endif
} chebpvc_event;

#include "chebpvc_state.h"

/* Start a recording: forget the patient and restart the sample index. Call it before the first push. */
void chebpvc_init(chebpvc_state *state);

/* Take the next sample: CHEBPVC_INPUT_RATE of them a second, CHEBPVC_UNITS_PER_MV to the millivolt.
 * Push CHEBPVC_NO_SAMPLE in place of each one that is missing, or was taken with a lead off.
 *
 * Returns true if it has filled `event`, and otherwise leaves it alone. Events come in the order of their
 * beats, and some time after them. To bring out the last beat of a recording, push its last sample
 * CHEBPVC_FLUSH more times, and ignore any event whose sample lies past the end.
 */
bool chebpvc_push(chebpvc_state *state, int16_t sample, chebpvc_event *event);

//% if not design.detector
/* This copy finds no beats of its own. Use this call in place of chebpvc_push, with `is_beat` true for one
 * sample of each beat, within 50 ms of its R peak. A mark within 0.18 s of the last is ignored.
 */
bool chebpvc_push_marked(chebpvc_state *state, int16_t sample, bool is_beat, chebpvc_event *event);

//% endif
/* The status after the last push: CHEBPVC_STATUS_OK, _LEARNING, _NO_ECG, _PAUSE, _VT or _VF.
 * It can be wrong either way, and must never decide a treatment.
 */
int chebpvc_status(const chebpvc_state *state);

//% if design.has_atrial
/* The rhythm after the last event: any of the bits CHEBPVC_FLAG_AF, _FAST and _SLOW. They diagnose nothing. */
int chebpvc_rhythms(const chebpvc_state *state);

//% endif
/* Before a device sleeps: keep the bytes of `state` anywhere, and with them the seal that this returns.
 * To get the last beats first, push CHEBPVC_NO_SAMPLE CHEBPVC_FLUSH times.
 */
uint32_t chebpvc_save(const chebpvc_state *state);

/* After it wakes, in place of chebpvc_init: put the bytes back, and go on with the same patient. However long
 * the break was, it counts as CHEBPVC_FLUSH missing samples, which the sample index includes.
 *
 * Returns false if the state is damaged, or is of another model, rate or version. It has then started afresh.
 */
bool chebpvc_resume(chebpvc_state *state, uint32_t seal);

#ifdef __cplusplus
}
#endif

#endif
