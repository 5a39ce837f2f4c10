/* The constants and tables of one model, from the fixed-point model. Only chebpvc.c includes this. */
#ifndef CHEBPVC_MODEL_H
#define CHEBPVC_MODEL_H

/* Read every table through ENTRY, as in ENTRY(weights[k]). An AVR needs other instructions to read its flash,
 * and would otherwise keep a copy of the tables in RAM. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
#define ENTRY(place) \
    ((__typeof__(place))(sizeof(place) == 1 ? pgm_read_byte(&(place)) : pgm_read_word(&(place))))
#else
#define IN_FLASH
#define ENTRY(place) (place)
#endif

/* From a hash of this library's text, so that no other's saved state passes for one of its own. */
#define FIRST_SEAL {{ seal }}UL

/* Of the compiled stages. */
{{ compiled }}
/* Of the data paths. */
//% for name, value in constants.items()
#define {{ name }} {{ value | c_integer }}
//% endfor

/* Sums that hold full-scale input with the sign of every entry of their table. */
//% for name, bits in sums.items()
typedef int{{ bits }}_t {{ name }}_sum;
typedef uint{{ bits }}_t {{ name }}_wrapping_sum;
//% endfor
//% for table in tables

/* {{ table.format }} */
{{ table | c_array }}
//% endfor

#endif
