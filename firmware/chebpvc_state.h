/* What this copy of chebpvc was made for, and the layout of its state. Include chebpvc.h, not this. */
#ifndef CHEBPVC_STATE_H
#define CHEBPVC_STATE_H

#define CHEBPVC_MODEL {{ model.name | c_string }}
#define CHEBPVC_MODEL_SHA256 {{ model.digest | c_string }}
#define CHEBPVC_LABELS {{ labels | c_string }}
//% for name, value in settings.items()
#define CHEBPVC_{{ name }} {{ value | c_integer }}
//% endfor

/* From here on each value is in brackets, as in the ROM export's header, so that a program may include both. */
//% for status in statuses
#define CHEBPVC_STATUS_{{ status | upper }} ({{ loop.index0 }})
//% endfor
#define CHEBPVC_HAS_ATRIAL ({{ design.has_atrial | int }})
//% for rhythm in rhythms
#define CHEBPVC_FLAG_{{ rhythm | upper }} ({{ 2 ** loop.index0 }})
//% endfor

/* Only the library may use what follows. */
//% for name, value in sizes.items()
#define CHEBPVC_{{ name }} ({{ value }})
//% endfor
//% for stage in stateful_stages

//% include stage + ".h"
//% endfor

{{ compiled }}
/* Everything that the detector remembers. It holds no pointer, so it can be copied or saved. */
typedef struct chebpvc_state {
//% for stage in members
    struct chebpvc_{{ stage }} {{ stage }};
//% endfor
} chebpvc_state;

#endif
