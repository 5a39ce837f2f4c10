struct chebpvc_guard {
    int32_t anchor; /* the last trusted sample */
//% if design.guard
    uint8_t anchored, held, calm, stuck, strain, steep;
    bool from_calm, leaving;
    bool at_rest; /* one more calm step would change none of those */
//% endif
};
