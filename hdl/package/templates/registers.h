/* The registers of {{ name }}, chebpvc's {{ bus }} peripheral. Not a medical device.
 *
 * Access them as 32-bit words. A field is (word & _MASK) >> _SHIFT. Reading changes nothing.
 */
{% set NAME = name|upper %}
#ifndef {{ NAME }}_REGISTERS_H
#define {{ NAME }}_REGISTERS_H

#include <stdint.h>

#define {{ NAME }}_INPUT_RATE_HZ {{ input_rate }}
#define {{ NAME }}_UNITS_PER_MV {{ units_per_mv }}
#define {{ NAME }}_NO_SAMPLE ({{ no_sample + 1 }} - 1) /* stands in for a sample that is missing or invalid */
#define {{ NAME }}_QUEUE_EVENTS {{ queue_events }}
#define {{ NAME }}_IDENTITY UINT32_C({{ "0x%08X"|format(hash) }}) /* of this model. Reading `input` gives it */

{% for label in labels %}
#define {{ NAME }}_LABEL_{{ label }} {{ loop.index0 }}u
{% endfor %}
{% for status in statuses %}
#define {{ NAME }}_STATUS_{{ status|upper }} {{ loop.index0 }}u
{% endfor %}

/* Point this at the peripheral's base address. */
typedef struct {
{% for register in registers.values()|sort(attribute="offset") %}
    {{ "" if register.bytes_to_write else "const " }}volatile uint32_t {{ register.name }};{{ " /* reading it gives event_details */" if register.offset == event_details.offset else "" }}
{% endfor %}
} {{ name }}_registers;
{% for register in registers.values()|list + [event_details, identity] %}
{% set REGISTER = NAME ~ "_" ~ register.name|upper %}

/* {{ register.name }}: {{ register.access }} */
#define {{ REGISTER }}_OFFSET {{ "0x%02Xu"|format(register.offset) }}
{% for field in register.fields %}
#define {{ REGISTER }}_{{ field.name|upper }}_MASK UINT32_C({{ "0x%X"|format(field.mask) }}) /* {{ field.meaning }} */
#define {{ REGISTER }}_{{ field.name|upper }}_SHIFT {{ field.shift }}
{% endfor %}
{% endfor %}

#endif
