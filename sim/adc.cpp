// An ADC that cannot wait: it offers each sample for one cycle. The arguments are the clock and its rate.
//
// In: 16-bit samples. Out: a line for each event. The exit status is OVERFLOWED as soon as a sample is lost.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

static const int OVERFLOWED = 3;

int main(int, char** argv) {
    const int64_t clock = atol(argv[1]), rate = atol(argv[2]);
    Vtop core;
    auto tick = [&] {
        core.clock = 0;
        core.eval();
        auto& data = core.event_word;
        if (core.has_event) printf("%u %u %u %u\n", data[0], data[2] >> 8, data[2] & 255, data[1]);
        core.clock = 1;
        core.eval();
        core.valid = 0;
        if (core.overflow) exit(OVERFLOWED);
    };

    core.reset = 1;
    core.valid = 0;
    tick();
    core.reset = 0;

    int64_t cycle = 0, count = 0;
    for (uint16_t sample; fread(&sample, sizeof sample, 1, stdin);) {
        core.sample = sample;
        core.valid = 1;
        for (count++; cycle < count * clock / rate; cycle++) tick();
    }
    while (!core.idle) tick();
    core.final();
}
