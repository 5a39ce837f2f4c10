/* What host.py calls, so that it need not know the state's layout or make a call for each sample. */
#include <stddef.h>

#include "chebpvc.h"

size_t host_state_size(void)
{
    return sizeof(chebpvc_state);
}

/* `events` and `statuses` have room for one for each sample. Returns how many events were filled. */
size_t host_feed(chebpvc_state *state, const int32_t *samples, size_t count, chebpvc_event *events,
                 uint8_t *statuses)
{
    size_t found = 0;
    for (size_t n = 0; n < count; n++) {
#ifdef MARK /* which is added to the sample of each beat */
        const bool is_beat = samples[n] >= MARK / 2;
        found += chebpvc_push_marked(state, (int16_t)(samples[n] - is_beat * MARK), is_beat, &events[found]);
#else
        found += chebpvc_push(state, (int16_t)samples[n], &events[found]);
#endif
        statuses[n] = (uint8_t)chebpvc_status(state);
    }
    return found;
}
