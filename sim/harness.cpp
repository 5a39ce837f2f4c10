// Streams samples through the core. The port names are those that sim/harness.py gives.
//
// The argument is the length of an event's index, whose top bits are put back here.
// In, for each chunk: a 32-bit count, then that many 32-bit words: a sample, and above it any mark.
// Out, for each chunk: a 32-bit count, then six 32-bit words for each event: its four fields, the cycles since
// the last sample went in, and its details. Then a byte for each sample: the status once the core was idle again.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "Vtop.h"

static const uint32_t EVENT_WORDS = 6;
static const uint32_t HUNG_CYCLES = 1000000;
static const int HUNG = 1, WRAPPED = 3;

int main(int, char** argv) {
    const uint32_t index_mask = UINT32_MAX >> (32 - atoi(argv[1]));
    Vtop core;
    std::vector<uint32_t> words;
    uint32_t waited = 0, pushed = 0;

    auto tick = [&] {
        if (++waited > HUNG_CYCLES) exit(HUNG);
        core.clock = 0;
        core.eval();
        if (core.wrapped) exit(WRAPPED);
        const uint32_t index = pushed - ((pushed - core.sample) & index_mask);
        if (core.event_valid)
            words.insert(words.end(), {index, core.label, core.prototype, core.distance, waited, core.details});
        const bool taken = core.taken;
        core.clock = 1;
        core.eval();
        return taken;
    };
    auto drain = [&] {
        core.in_valid = 0;
        while (!core.idle) tick();
    };

    core.in_valid = 0;
    for (int level : {1, 0}) {
        core.reset = level;
        tick();
    }

    for (uint32_t count; fread(&count, sizeof count, 1, stdin);) {
        std::vector<uint32_t> samples(count);
        if (fread(samples.data(), sizeof samples[0], count, stdin) != count) return 1;
        words.clear();
        std::vector<uint8_t> statuses;
        for (uint32_t sample : samples) {
            core.in_sample = sample;
            core.in_valid = 1;
            while (!tick()) {}
            waited = 0;
            pushed++;
            drain();
            statuses.push_back(core.status);
        }
        count = words.size() / EVENT_WORDS;
        fwrite(&count, sizeof count, 1, stdout);
        fwrite(words.data(), sizeof words[0], words.size(), stdout);
        fwrite(statuses.data(), 1, statuses.size(), stdout);
        fflush(stdout);
    }
}
