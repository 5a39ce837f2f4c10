/* An ATmega2560 or an ATmega328P in simavr, which also counts its cycles. */
#include <simavr/sim_avr.h>
#include <stdlib.h>

#include "run.c"

#define ATMEGA328P 4 /* its place among the targets of emulator.py */
#define RAM (avr->ioend + 1u)
#define RETURN_AT (avr->flashend - 1u) /* in bytes, past any image */

static const char *start(struct machine *machine, const uint8_t *image, size_t size)
{
    const char *const name = machine->cpu == ATMEGA328P ? "atmega328p" : "atmega2560";
    avr_t *const avr = machine->engine = avr_make_mcu_by_name(name);
    if (!avr || avr_init(avr))
        return "simavr has no such AVR";
    if (size >= RETURN_AT)
        return "the program does not fit this AVR's flash";
    avr_loadcode(avr, (uint8_t *)image, size, 0);
    avr->codeend = size;
    machine->ram = &avr->data[RAM];
    machine->ram_size = avr->ramend + 1 - RAM;
    return NULL;
}

static void set_pair(avr_t *avr, int low_register, uint16_t value)
{
    avr->data[low_register] = value & 0xFF;
    avr->data[low_register + 1] = value >> 8;
}

/* By avr-gcc's convention: arguments from r24 down, 0 in r1, and a return address, in words. */
static const char *call(struct machine *machine, uint32_t function, int16_t sample, uint8_t *result)
{
    avr_t *const avr = machine->engine;
    const avr_cycle_count_t before = avr->cycle;
    set_pair(avr, 24, RAM + STATE_OFFSET);
    set_pair(avr, 22, (uint16_t)sample);
    set_pair(avr, 20, RAM + EVENT_OFFSET);
    set_pair(avr, 0, 0);
    set_pair(avr, R_SPL, avr->ramend - avr->address_size);
    for (int n = 0; n < avr->address_size; n++)
        avr->data[avr->ramend - n] = RETURN_AT / 2 >> 8 * n & 0xFF;
    for (avr->pc = function; avr->pc != RETURN_AT; machine->instructions++) {
        if (avr->pc >= avr->codeend || avr->state != cpu_Running || machine->instructions > MOST_INSTRUCTIONS)
            return "a call crashed or hung";
        machine->by_halfword[avr->pc / 2]++;
        avr_run(avr);
    }
    machine->cycles = avr->cycle - before;
    *result = avr->data[24];
    return NULL;
}

static void stop(struct machine *machine)
{
    if (machine->engine)
        avr_terminate(machine->engine);
    free(machine->engine);
}
