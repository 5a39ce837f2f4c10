/* What emulator.py calls: push a recording through a binary, and count its instructions.
 * A hook in Python would take minutes over a record. Each emulator's file includes this one. */
#include <stdint.h>
#include <string.h>

#define GARBAGE 0xA5
#define MOST_INSTRUCTIONS 10000000u /* a call that takes more has hung */
#define EVENT_OFFSET 0              /* in RAM */
#define STATE_OFFSET 32

struct run {
    uint32_t init, push, status, state_size, event_size, cpu;
    uint64_t events, worst_call, stack, cycles, worst_cycles;
};

struct machine {
    void *engine;
    uint32_t cpu;
    uint8_t *ram; /* the stack starts at its end */
    size_t ram_size;
    uint64_t *by_halfword;
    uint64_t instructions, cycles; /* in the last call; no cycles if the emulator does not count them */
};

/* Each returns NULL, or what went wrong. `stop` follows `start` either way. */
static const char *start(struct machine *machine, const uint8_t *image, size_t size);
static const char *call(struct machine *machine, uint32_t function, int16_t sample, uint8_t *result);
static void stop(struct machine *machine);

static const char *push_all(struct machine *machine, struct run *run, const int16_t *samples, size_t length,
                            uint8_t *events, uint8_t *statuses)
{
    for (size_t n = 0; n < length; n++) {
        uint8_t filled;
        machine->instructions = 0;
        const char *error = call(machine, run->push, samples[n], &filled);
        if (error)
            return error;
        if (filled)
            memcpy(&events[run->events++ * run->event_size], &machine->ram[EVENT_OFFSET], run->event_size);
        if (machine->instructions > run->worst_call)
            run->worst_call = machine->instructions;
        if (machine->cycles > run->worst_cycles)
            run->worst_cycles = machine->cycles;
        run->cycles += machine->cycles;
        if (statuses && (error = call(machine, run->status, 0, &statuses[n])))
            return error;
    }
    size_t untouched = STATE_OFFSET + run->state_size;
    while (untouched < machine->ram_size && machine->ram[untouched] == GARBAGE)
        untouched++;
    run->stack = machine->ram_size - untouched / 4 * 4;
    return NULL;
}

/* `by_halfword` counts the instructions at each place of the image. `statuses` may be NULL. */
const char *emulate(struct run *run, const uint8_t *image, size_t size, uint64_t *by_halfword,
                    const int16_t *samples, size_t length, uint8_t *events, uint8_t *statuses)
{
    struct machine machine = {.cpu = run->cpu, .by_halfword = by_halfword};
    uint8_t ignored;
    const char *error = start(&machine, image, size);
    if (!error && STATE_OFFSET + run->state_size > machine.ram_size)
        error = "the state does not fit the RAM";
    if (!error) {
        memset(machine.ram, GARBAGE, machine.ram_size);
        error = call(&machine, run->init, 0, &ignored);
    }
    memset(by_halfword, 0, size / 2 * sizeof *by_halfword);
    if (!error)
        error = push_all(&machine, run, samples, length, events, statuses);
    stop(&machine);
    return error;
}
