struct chebpvc_guard {
    int32_t anchor; /* the last trusted sample */
    uint8_t anchored, held, calm, stuck, strain;
    bool from_calm, leaving, steep;
    bool at_rest; /* one more calm step would change none of those */
};
