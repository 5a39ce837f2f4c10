"""What a stage that stands alone is given of a recording, and what the integer model makes of that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chebpvc.fixedpoint.formats import COEFFICIENT, FILTERED, WORD_BITS, Format
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.fixedpoint.search import SearchTables
from chebpvc.golden.model import LABELS, Model, feature_names
from chebpvc.golden.status import STATUSES
from chebpvc.hdl.alone import OUTPUTS, design_alone


class Words(NamedTuple):
    """Unsigned, as on the wires, with a row for each sample or beat."""

    inputs: np.ndarray
    outputs: np.ndarray
    samples: np.ndarray  # that the rows concern


def words(model: Model, stage: str, samples: np.ndarray, mains: int = 60) -> Words:
    trace = Pipeline(replace(model, design=design_alone(model.design)), mains).trace(samples)
    count, events = np.arange(len(samples)), trace.events
    codes = np.array([LABELS.index(label) for label in model.labels])
    inputs, outputs, rows = {
        "filter": (samples, [trace.filtered], count),
        "projection": (trace.windows, [trace.coefficients], trace.frames["sample"]),
        "search": (
            trace.features,
            [events["distance"], events["prototype"], codes[events["prototype"]]],
            trace.beats,
        ),
        "detector": (trace.filtered, [trace.ages, trace.wave_statuses], count),
    }[stage]
    places = (place for _, place in OUTPUTS[stage])
    packed = sum(
        values.astype(np.int64) % (1 << place.width) << place.offset
        for values, place in zip(outputs, places, strict=True)
    )
    return Words(_in_rows(inputs.astype(np.int64) % (1 << WORD_BITS)), _in_rows(np.asarray(packed)), rows)


def formats(model: Model, stage: str) -> tuple[str, str]:
    """Of its input and its output, in words. A unit is 5 uV."""
    design, search = model.design, SearchTables(model)
    filtered = _word(FILTERED, design.filtered_bits)
    features = feature_names(design)
    source = "the context stage" if design.context else "the projection"
    feature = _word(search.feature, WORD_BITS if design.context else design.coefficient_bits)
    return {
        "filter": (
            f"a sample at 360 Hz, in units of 5 uV, saturated to {design.sample_bits} bits. "
            "-32768 repeats the last",
            f"the filtered sample, {design.delay} samples late: {filtered}",
        ),
        "projection": (
            f"{design.length} filtered values of a beat, the earliest first: {filtered}",
            f"its coefficients of orders {design.orders[0]} to {design.order}: "
            + _word(COEFFICIENT, design.coefficient_bits),
        ),
        "search": (
            f"a beat's {len(features)} features from {source} ({', '.join(features)}): {feature}",
            f"from bit 0, the squared distance ({search.distance}), the nearest prototype (8 bits) "
            f"and its label (8 bits: {_codes(LABELS)})",
        ),
        "detector": (
            f"a filtered sample at 360 Hz: {filtered}",
            "from bit 0, 0 or how many filtered samples ago a beat was (16 bits), "
            f"and the status by the waves (8 bits: {_codes(STATUSES)})",
        ),
    }[stage]


def _word(number: Format, bits: int) -> str:
    text = f"signed, with {number.fraction} fraction bits"
    return text if bits == number.bits else f"{text}, and the lowest {number.bits - bits} bits 0"


def _codes(names: str | tuple[str, ...]) -> str:
    return ", ".join(f"{code} {name}" for code, name in enumerate(names))


def _in_rows(values: np.ndarray) -> np.ndarray:
    return values if values.ndim > 1 else values[:, None]
