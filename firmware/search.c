/* ---- Search: weigh the features, and take the label of the nearest prototype ---- */

/* A word of a prototype stands for PROTOTYPES_LEAST + word * PROTOTYPES_STEP. */
static void weigh(int32_t *features)
{
    for (int k = 0; k < SEARCH_FEATURES; k++) {
        const int32_t weighted = ROUND_SHIFT(features[k] * ENTRY(weights[k]), SEARCH_WEIGHT_SHIFT);
        features[k] = saturate(weighted, SEARCH_WEIGHTED_BITS) - PROTOTYPES_LEAST;
    }
}

/* The squared distance, or as much of it as reaches `bound`. */
static OUT_OF_LINE uint32_t distance_within(const int32_t *weighted, const prototypes_word *prototype,
                                            uint32_t bound)
{
    uint32_t total = 0;
    UNROLLED
    for (int k = 0; k < SEARCH_FEATURES; k++) {
        const int32_t apart = weighted[k] - (int32_t)ENTRY(prototype[k]) * PROTOTYPES_STEP;
        total += (uint32_t)(apart * apart);
        if (k % 4 == 3 && total >= bound)
            break;
    }
    return total;
}

static void search(struct beat *beat, chebpvc_event *event)
{
    uint32_t least = UINT32_MAX;
    int nearest = 0;
    weigh(beat->features);
    for (int prototype = 0; prototype < SEARCH_PROTOTYPES; prototype++) {
        const uint32_t total = distance_within(beat->features, prototypes[prototype], least);
        if (total < least) { /* the lowest index wins a tie */
            least = total;
            nearest = prototype;
        }
    }
    event->sample = beat->sample;
    event->label = (uint8_t)search_judged(ENTRY(labels[nearest]), beat->notes);
    event->prototype = (uint8_t)nearest;
    event->distance = least;
}
