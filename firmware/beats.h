/* What the context stage keeps beside its registers. A row is a beat's traits, then its shape. */
struct chebpvc_beats {
    uint32_t waiting_sample;
//% if design.has_atrial
    uint8_t rhythms; /* of the last event */
//% endif
    int32_t counts[CHEBPVC_CONTEXT_TEMPLATES];
    int32_t waiting[CHEBPVC_CONTEXT_ROW], bank[CHEBPVC_CONTEXT_TEMPLATES][CHEBPVC_CONTEXT_ROW];
};
