/* chebpvc's pipeline in C99. Each stage equals the fixed-point model's of the same name, bit for bit. */
#include "chebpvc.h"

#include <string.h>

#include "chebpvc_model.h"

/* What the window or the block gives for a beat or a pause. */
struct frame {
    uint32_t sample;
    int32_t interval, spread; /* for the context stage; the interval since the beat before is 0 for a pause */
//% if design.has_sums
    int32_t slopes, lead_in, area, lead_out; /* the sums */
//% endif
//% if design.one_sequencer
    int32_t start; /* the age of the window's first sample */
//% else
    const int16_t *values;    /* in the ring, or in `spare` */
    int16_t spare[PROJECTION_LENGTH];
//% endif
};

/* A beat as the search takes it. */
struct beat {
    uint32_t sample;
    int32_t notes;
    int32_t features[SEARCH_FEATURES];
};

{{ prelude }}
/* ==== Compiled from the integer model. To change these stages, change that ==== */

{{ compiled }}
/* ==== The data paths, which are written in C ==== */

//% include "arithmetic.c"
//% for stage in stages

//% include stage + ".c"
//% endfor

//% include "pipeline.c"
