struct chebpvc_rate {
    uint32_t count;   /* of the samples taken */
    int32_t lateness; /* the time in ticks since the next output fell due */
    unsigned newest;
    bool started, holding;
//% if not design.detector
    bool marked; /* the next output is */
//% endif
    uint8_t fault, tainted; /* the validity of the outputs, and for how many more inputs */
    chebpvc_event held;
    int16_t history[2 * CHEBPVC_RATE_TAP_COUNT]; /* twice over, so that the taps never have to wrap round */
};
