/* ---- Ring: keep the recent signal for the window or the block, and centre each beat on its slope ---- */

#define LONG_AGO (2 * WINDOW_LONGEST_WAIT)
#define SLOPES_SPAN (WINDOW_REACH + 2 * WINDOW_SLOPE_LAG) /* the samples under WINDOW_REACH slopes */

static void start_ring(struct chebpvc_ring *s)
{
    s->since = LONG_AGO;
    s->warm_up = RING_FIRST_REPORT + 1;
}

//% if design.one_sequencer
#define LOW_BITS (8 / RING_PER_BYTE)
#define LOW_MASK ((1u << LOW_BITS) - 1)

static void keep(struct chebpvc_ring *s, int32_t sample)
{
    const unsigned place = (unsigned)s->next++ % RING_MEMORY, shift = place % RING_PER_BYTE * LOW_BITS;
    uint8_t *const low = &s->low[place / RING_PER_BYTE];
    s->high[place] = (int8_t)(sample >> 8);
    *low = (uint8_t)((*low & ~(LOW_MASK << shift)) | ((unsigned)sample >> (8 - LOW_BITS) & LOW_MASK) << shift);
}

static OUT_OF_LINE int32_t kept(const struct chebpvc_ring *s, int32_t age)
{
    const unsigned place = ((unsigned)s->next - 1 - (unsigned)age) % RING_MEMORY;
    const unsigned low = (unsigned)s->low[place / RING_PER_BYTE] >> place % RING_PER_BYTE * LOW_BITS & LOW_MASK;
    return (int32_t)s->high[place] * 256 + (int32_t)(low << (8 - LOW_BITS));
}
//% else
static INLINE void keep(struct chebpvc_ring *s, int16_t sample)
{
    s->signal[s->next++ % RING_MEMORY] = sample;
}

static INLINE int32_t kept(const struct chebpvc_ring *s, unsigned age)
{
    return s->signal[((unsigned)s->next - 1 - age) % RING_MEMORY];
}
//% endif

/* Call it at each sample. True if there is work: for the beat of this age, or if that is 0, for a pause. */
static INLINE bool is_due(struct chebpvc_ring *s, int32_t age)
{
    if (++s->since < (RING_WAIT > 0 ? RING_WAIT : LONG_AGO) && age == 0)
        return false; /* as nearly always, though never in the warm-up */
    s->since = min(s->since, LONG_AGO);
    if (s->warm_up > 0 && --s->warm_up > 0)
        return false;
    return age > 0 || (RING_WAIT > 0 && s->since == RING_WAIT);
}

static INLINE uint32_t index_of(const struct chebpvc_ring *s, int32_t age)
{
    return s->next - 1 - (uint32_t)age;
}

//% if not design.one_sequencer
/* `count` samples in a row, from the one of this age on. They are copied only if they wrap round. */
static OUT_OF_LINE const int16_t *stretch(const struct chebpvc_ring *s, int32_t age, unsigned count,
                                          int16_t *spare)
{
    const unsigned place = (unsigned)(index_of(s, age) % RING_MEMORY);
    if (place + count <= RING_MEMORY)
        return &s->signal[place];
    for (unsigned n = 0; n < count; n++)
        spare[n] = s->signal[(place + n) % RING_MEMORY];
    return spare;
}

//% endif
/* Of WINDOW_REACH slopes in a row. The moment is about their right end: the sum of their running sums. */
struct slopes {
    int32_t sum, moment;
};

/* Those from this age on. */
static BUSY void add_slopes(const struct chebpvc_ring *s, int32_t age, struct slopes *slopes)
{
//% if design.one_sequencer
    for (int n = 0; n < WINDOW_REACH; n++, age--) {
        slopes->sum += magnitude(kept(s, age - WINDOW_SLOPE_LAG) - kept(s, age + WINDOW_SLOPE_LAG));
        slopes->moment += slopes->sum;
    }
//% else
    int16_t spare[SLOPES_SPAN];
    const int16_t *const samples = stretch(s, age + WINDOW_SLOPE_LAG, SLOPES_SPAN, spare);
    int32_t sum = slopes->sum, moment = slopes->moment;
    UNROLLED_BY(3)
    for (int n = 0; n < WINDOW_REACH; n++)
        moment += sum += magnitude((int32_t)samples[n + 2 * WINDOW_SLOPE_LAG] - samples[n]);
    slopes->sum = sum;
    slopes->moment = moment;
//% endif
}

static OUT_OF_LINE int32_t mean_distance(const struct slopes *slopes)
{
    return divide(slopes->moment, slopes->sum, WINDOW_MOMENT_FRACTION);
}

/* The age of the slopes' centre of mass, from the age that was reported. */
static int32_t centroid(const struct chebpvc_ring *s, int32_t age)
{
    for (int n = 0; n < WINDOW_CENTRINGS; n++) {
        struct slopes slopes = {WINDOW_LEAST_SLOPE, 0};
        add_slopes(s, age + WINDOW_REACH, &slopes);
        add_slopes(s, age, &slopes);
        age += ROUND_SHIFT(mean_distance(&slopes), WINDOW_MOMENT_FRACTION) - WINDOW_REACH;
    }
    return age;
}
