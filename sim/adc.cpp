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
        core.aclk = 0;
        core.eval();
        auto& data = core.m_axis_tdata;
        if (core.m_axis_tvalid) printf("%u %u %u %u\n", data[0], data[2] >> 8, data[2] & 255, data[1]);
        core.aclk = 1;
        core.eval();
        core.s_axis_tvalid = 0;
        if (core.overflow) exit(OVERFLOWED);
    };

    core.aresetn = 0;
    core.s_axis_tvalid = 0;
    core.m_axis_tready = 1;
    tick();
    core.aresetn = 1;

    int64_t cycle = 0, count = 0;
    for (uint16_t sample; fread(&sample, sizeof sample, 1, stdin);) {
        core.s_axis_tdata = sample;
        core.s_axis_tvalid = 1;
        for (count++; cycle < count * clock / rate; cycle++) tick();
    }
    while (!core.idle) tick();
    core.final();
}
