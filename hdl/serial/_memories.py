"""What the one sequencer's program is given for a model: its settings, its arrays and its tables."""

import numpy as np

from chebpvc.compiler.language import Apart, Array, Table, with_settings
from chebpvc.compiler.tree import Kind
from chebpvc.ecg.errors import InputError
from chebpvc.fixedpoint import context, filter, projection, scan, window
from chebpvc.fixedpoint.formats import COEFFICIENT, INDEX, NUMBER, SHARE, TAP, WORD_BITS, Format, bits_for
from chebpvc.fixedpoint.search import SearchTables
from chebpvc.golden.model import Model
from chebpvc.golden.window import MEMORY, first_report
from chebpvc.hdl.machine.instructions import FIELD_BITS
from chebpvc.hdl.serial._program import State


def kinds(model: Model, mains: int, first_index: int) -> dict[str, Kind]:
    design, search = model.design, SearchTables(model)
    lost, taps = filter.lost_bits(design), filter.tap_table(mains, design).words
    table = projection.projection_table(design)
    # Trained weights end in many zeros. Both products are made without those, and shifted that much less.
    zeros = min(
        int(np.gcd.reduce(search.weights.words, initial=1 << WORD_BITS)).bit_length() - 1, search.shift
    )
    weights, folded_zeros = search.weights.words >> zeros, lost - projection.FOLD_SHIFT
    labelled = np.column_stack([search.labels.words, search.prototypes.words])
    words = np.concatenate([table.words, weights, labelled], axis=None)
    _check_room(
        len(words),
        projection=projection.accumulator_bits(table, design) - folded_zeros,
        weighting=bits_for(weights.max() * (1 << SHARE.fraction) + (1 << search.shift - zeros)),
        distance=bits_for(search.largest_distance + 1),
    )
    high, low = divmod((first_index - design.delay - 1) % (1 << INDEX.bits), 1 << WORD_BITS)
    settings = with_settings(
        State,
        lost=lost,
        drift_shift=design.drift_shift,
        first_report=first_report(design),
        first_low=low,
        first_high=high,
        least_slope=window.least_slope(design) >> lost,
        has_sums=design.has_sums,
        before=design.before,
        length=design.length,
        first_order=design.orders[0],
        projection_shift=projection.output_shift(table, design) - folded_zeros,
        coefficient_bits=design.coefficient_bits,
        coefficient_scale=1 << COEFFICIENT.bits - design.coefficient_bits,
        weights_start=table.words.size,
        weight_shift=search.shift - zeros,
        feature_bits=design.feature_bits,
        prototypes=len(model.labels),
        beyond_distances=search.largest_distance + 1,
    )
    arrays = context.kinds(design)
    return {
        "p": settings,
        "c": arrays.pop("s"),
        **arrays,
        **scan.kinds(scan.as_table(model.network), design),
        "taps": Table(TAP, taps.shape, tuple(taps.tolist())),
        "history": Array(NUMBER, taps.shape),
        "signal": Apart(Format(design.filtered_bits), (MEMORY,)),
        "tables": Apart(
            Format(bits_for(np.maximum(words, ~words).max())), words.shape, tuple(words.tolist())
        ),
    }


def _check_room(words: int, **bits: int) -> None:
    if words > 1 << FIELD_BITS:
        raise InputError(
            f"one sequencer holds {1 << FIELD_BITS:,} words of tables, not {words:,}: "
            "use fewer orders, features or prototypes"
        )
    for name, needed in bits.items():
        if needed > NUMBER.bits:
            raise InputError(
                f"the {name} needs {needed} bits, and one sequencer has {NUMBER.bits}: "
                "use fewer filtered_bits, table_bits or feature_bits"
            )
