struct chebpvc_gate {
    int32_t anchor; /* the last sample that moved */
    int still;      /* samples since */
    int strain;
    bool railed;
};
