/* Read one sample a line from standard input, and print a line for each beat.
//% if not design.detector
 * A * after a sample marks it as a beat.
//% endif
 *
 *     cc -std=c99 -O2 example.c chebpvc.c -o example && ./example < samples.txt
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "chebpvc.h"

/* Arduino compiles every file beside a sketch, and this `main` would silently take the sketch's place. */
#ifndef ARDUINO

static chebpvc_state state;

//% set mark = "" if design.detector else ", is_beat"
//% if mark
static bool is_beat;

//% endif
static void push(int16_t sample, uint32_t count)
{
    chebpvc_event beat;
    if (chebpvc_push{{ "_marked" if mark else "" }}(&state, sample{{ mark }}, &beat) && beat.sample < count)
        printf("%" PRIu32 ",%c,%d,%" PRIu32 "\n", beat.sample, CHEBPVC_LABELS[beat.label], beat.prototype,
               beat.distance);
}

int main(void)
{
    char line[64], *end;
    long sample = 0;
    uint32_t count = 0;

    chebpvc_init(&state);
    puts("sample,label,prototype,distance");
    while (fgets(line, sizeof line, stdin)) {
        sample = strtol(line, &end, 10);
//% if mark
        is_beat = end != line && *end == '*';
        end += is_beat;
//% endif
        if (end == line || end[strspn(end, " \t\r\n")] || sample < INT16_MIN || sample > INT16_MAX) {
            fprintf(stderr, "line %" PRIu32 " is not one 16-bit integer\n", count + 1);
            return 2;
        }
        push((int16_t)sample, ++count);
    }
//% if mark
    is_beat = false;
//% endif
    for (int n = 0; n < CHEBPVC_FLUSH; n++) /* bring out the last beat */
        push((int16_t)sample, count);
    return 0;
}

#endif
