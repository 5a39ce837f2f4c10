struct chebpvc_ring {
    uint32_t next;   /* the next sample's index, whose low bits are its place */
    int32_t since;   /* the age of the last beat's centre, until it is too long ago to matter */
    int32_t warm_up; /* the samples still needed before a beat can be centred and cut */
    bool has_cut;    /* a window yet */
    uint8_t fault;   /* the worse validity of a tick's two samples */
//% if design.one_sequencer
    /* Each sample's top byte, and the few bits below it that it has. */
    int8_t high[CHEBPVC_RING_MEMORY];
    uint8_t low[CHEBPVC_RING_MEMORY / CHEBPVC_RING_PER_BYTE];
//% else
    int16_t signal[CHEBPVC_RING_MEMORY];
//% endif
};
