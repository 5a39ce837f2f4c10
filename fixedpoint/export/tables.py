"""Every table and constant of the integer model."""

import numpy as np

from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint import (
    atrial,
    bank,
    block,
    contact,
    context,
    detector,
    features,
    filter,
    peaks,
    projection,
    pulse,
    rate,
    rhythm,
    runs,
    shapes,
    window,
)
from chebpvc.fixedpoint.formats import FILTERED, SCORE, SHARE, Format, Word
from chebpvc.fixedpoint.search import SearchTables
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import atrial as golden_atrial
from chebpvc.golden import bank as golden_bank
from chebpvc.golden import block as golden_block
from chebpvc.golden import contact as golden_contact
from chebpvc.golden import context as golden_context
from chebpvc.golden import detector as golden_detector
from chebpvc.golden import filter as golden_filter
from chebpvc.golden import guard
from chebpvc.golden import peaks as golden_peaks
from chebpvc.golden import pulse as golden_pulse
from chebpvc.golden import rhythm as golden_rhythm
from chebpvc.golden import runs as golden_runs
from chebpvc.golden import shapes as golden_shapes
from chebpvc.golden import status as golden_status
from chebpvc.golden import window as golden_window
from chebpvc.golden.model import Model
from chebpvc.golden.rate import Conversion

# Of stages and rules that the core no longer has. They keep their last values, for programs that read them.
_RETIRED = {
    "gate_no_ecg": FILTERED.tagged(FILTERED.lowest),
    "gate_still": 8,
    "gate_flat": 84,
    "gate_far": FILTERED.word(128),
    "gate_leap": 512,
    "gate_leap_strain": 4,
    "gate_most_strain": 28,
    "detector_no_ecg": FILTERED.tagged(FILTERED.lowest),
    "detector_line": 64,
    "rhythm_sums": 8,
    "contact_still_shift": 4,
    "detector_murky_silence": 720,
    "rhythm_lost_silence": 1440,
    "rhythm_raising_bias": SCORE.word(-0.5),
    "context_wide_beat_excess": SHARE.word(0.07),
}
# Earlier names of constants that are still there, each with today's.
_FORMER = {
    "detector_lost_sample": "guard_lost",
    "context_spoiled": "detector_spoiled",
    "context_in_vt": "status_in_vt",
    "detector_step": "contact_step",
    "window_pause": "window_longest_wait",
    "block_longest_interval": "block_longest_cycle",
    "context_longest_interval": "context_paused_interval",
    **{f"rhythm_{name}": f"detector_{name}" for name in ("in_doubt", "no_signal")},
    **{
        f"rhythm_{name}": f"status_{name}"
        for name in (
            "learning",
            "pause",
            "no_ecg",
            "vt",
            "vf",
            "flat",
            "hum_crossings",
            "unsure",
            "in_run",
            "alike",
        )
    },
    **{
        f"context_{name}": f"status_{name}"
        for name in ("fast", "learning", "ok", "vt", "least_v", "least_v_without_context", "most_v")
    },
}


def constants(model: Model, input_rate: int = CORE_FS) -> dict[str, int]:
    """The stages' whole-number constants. The integer model's scaled values replace the golden ones."""
    design, search = model.design, SearchTables(model)
    stages = {
        "guard": (guard,),
        "filter": (golden_filter, filter),
        "contact": (golden_contact, contact),
        "detector": (golden_detector, golden_peaks, detector, peaks),
        "rhythm": (golden_rhythm, golden_pulse, rhythm, pulse),
        "status": (golden_status,),
        "window": (golden_window, window),
        **({"block": (golden_block, block)} if design.nodes else {}),
        "projection": (projection,),
        **(
            {
                "context": (
                    golden_shapes,
                    golden_bank,
                    golden_runs,
                    golden_context,
                    shapes,
                    bank,
                    runs,
                    features,
                    context,
                )
            }
            if design.context
            else {}
        ),
        **({"atrial": (golden_atrial, atrial)} if design.has_atrial else {}),
    }
    found = {
        f"{stage}_{name.lower()}": value
        for stage, modules in stages.items()
        for module in modules
        for name, value in vars(module).items()
        if name.isupper() and type(value) in (int, Word)
    }
    found |= {
        "guard_leap": guard.leap_at(input_rate),
        "guard_bridge": guard.bridge_at(input_rate),
        "guard_stuck": guard.stuck_at(input_rate),
    }
    found |= {old: found[new] for old, new in _FORMER.items() if old.partition("_")[0] in stages}
    if input_rate != CORE_FS:
        conversion = Conversion(input_rate)
        timing = ("input_ticks", "output_ticks", "phases", "phase_shift", "first_lateness")
        found |= {f"rate_{name}": getattr(conversion, name) for name in timing}
        found |= {"rate_tap_count": conversion.taps, "rate_output_shift": rate.OUTPUT_SHIFT}
    if design.context:
        found["context_templates"] = design.templates
    if design.nodes:
        found["block_nodes"] = design.nodes
    else:
        found |= {"window_before": design.before, "window_after": design.after}
    return found | {
        "filter_delay": design.delay,
        "filter_drift_shift": design.drift_shift,
        "filter_smooth_shift": filter.SMOOTH_SHIFT + filter.lost_bits(design),
        "filter_output_bits": design.filtered_bits,
        "contact_droop_shift": golden_contact.droop_shift(design),
        "window_prompt_age": golden_window.prompt_age(design),
        "window_least_slope": FILTERED.tagged(window.least_slope(design)),
        "projection_first_order": design.orders[0],
        "projection_input_bits": FILTERED.bits,
        "projection_output_shift": projection.output_shift(projection.projection_table(design), design),
        "projection_output_bits": design.coefficient_bits,
        "search_weight_shift": search.shift,
        "search_weighted_bits": search.weighted.bits,
        **_RETIRED,
    }


def tables(model: Model, mains: int, input_rate: int = CORE_FS) -> list[Table]:
    design, search = model.design, SearchTables(model)
    return [
        *([] if input_rate == CORE_FS else [rate.rate_table(Conversion(input_rate))]),
        filter.tap_table(mains, design),
        *([rhythm.network_table(model.network)] if design.waves and design.detector else []),
        *([block.node_table(design)] if design.nodes else []),
        projection.projection_table(design),
        search.weights,
        search.prototypes,
        search.labels,
        *([atrial.network_table(model.atrial_networks)] if design.has_atrial else []),
        Table(
            "constants",
            Format(32),
            np.array([*constants(model, input_rate).values()]),
            "as listed in the manifest",
        ),
    ]
