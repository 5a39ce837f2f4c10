"""Vary one size at a time, and validate each point by record with the fixed engine."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chebpvc.ecg.annotations import read_annotations
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.recording import Recording, open_recording
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.ecg.scoring import Counts, score
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.fixedpoint.projection import projection_table
from chebpvc.fixedpoint.search import SearchTables
from chebpvc.golden import pipeline as golden
from chebpvc.golden.design import Design
from chebpvc.golden.model import Model, check_prototype_count, default_network
from chebpvc.golden.training import Examples, Recipe, collect, fit, folds
from chebpvc.hdl.axis import TOP, core_verilog
from chebpvc.hdl.board.synthesis import area
from chebpvc.hdl.parts import rom
from chebpvc.hdl.timing import label_cycles
from chebpvc.sim.agreement import same_labels

AXES: dict[str, list[Any]] = {
    "table_bits": [6, 8, 10, 12, 14, 16],
    "feature_bits": [5, 7, 9, 11, 13],
    "order": [8, 14, 20, 26],
    "prototypes": [4, 8, 16, 32, 64],
    "sample_bits": [11, 12, 14, 16],
    "filtered_bits": [10, 12, 14, 16],
    "coefficient_bits": [8, 10, 12, 16],
    "index_bits": [12, 16, 32],
    "templates": [4, 6, 8],
    "high_pass_hz": [0.45, 0.9, 1.8],
    "low_pass_hz": [38, 65],
}
_WORD_LENGTHS = [axis for axis in AXES if axis.endswith("_bits")]
FOLDS = 4


def check_axes(recipe: Recipe, axes: dict[str, Any]) -> None:
    """Refuse what the hardware cannot hold, before any work."""
    for axis, values in axes.items():
        for value in values:
            if axis == "prototypes":
                check_prototype_count(value)
            else:
                replace(recipe.design, **{axis: value})


def default_axes(recipe: Recipe) -> dict[str, list[Any]]:
    """AXES, without the values that this recipe cannot have."""

    def is_possible(axis: str, value: Any) -> bool:
        try:
            check_axes(recipe, {axis: [value]})
        except InputError:
            return False
        return recipe.design.context or axis != "templates"

    return {axis: [value for value in values if is_possible(axis, value)] for axis, values in AXES.items()}


class Trials:
    """Word lengths do not change what is learned, so models and float labels are kept across them."""

    def __init__(
        self,
        paths: list[Path],
        recipe: Recipe,
        *,
        mains: int = 60,
        opener: Callable[[Path], Recording] = open_recording,
        synthesises: bool = False,
    ) -> None:
        self._area = cache(lambda source: area(source, TOP)) if synthesises else None
        self._paths, self._recipe, self._mains, self._opener = paths, recipe, mains, opener
        recordings = [opener(path) for path in paths]
        self._signals = {r.name: core_samples(r) for r in recordings}
        self._references = {
            r.name: read_annotations(path, fs=r.fs).at_rate(CORE_FS)
            for path, r in zip(paths, recordings, strict=True)
        }
        if len(self._signals) < max(len(paths), 2):
            raise InputError("validation by record needs at least two records, each with its own name")
        self._examples, self._trained = cache(self._collect), cache(self._train)

    def point(
        self, table_bits: int, feature_bits: int, order: int, prototypes: int, **others: Any
    ) -> tuple[Model, dict[str, Any]]:
        """`others` are further settings of the design."""
        base = self._recipe.design
        design = replace(base, table_bits=table_bits, feature_bits=feature_bits, order=order, **others)
        in_float = replace(design, **{axis: getattr(base, axis) for axis in _WORD_LENGTHS})
        final, held_out = self._trained(in_float, prototypes)
        counts, differing = Counts(), 0
        for name, (model, floating) in held_out.items():
            events = Pipeline(replace(model, design=design), self._mains).run(self._signals[name])
            counts += score(self._references[name], events["sample"], events["label"], start_s=0)
            same, either = same_labels(events, floating)
            differing += either - same
        changes = "".join(
            f"-{axis}{value:g}" for axis, value in others.items() if value != getattr(base, axis)
        )
        final = replace(
            final, design=design, name=f"t{table_bits}-f{feature_bits}-o{order}-p{prototypes}{changes}"
        )
        rom_bits = sum(
            rom(t).stored_bits * t.words.size
            for t in (projection_table(design), SearchTables(final).prototypes)
        )
        figures = {"se": counts.veb_se, "ppv": counts.veb_ppv, "f1": counts.veb_f1}
        figures = {key: float(np.nan_to_num(value)) for key, value in figures.items()}
        return final, {
            **figures,
            "differ_from_float": differing,
            "rom_bits": rom_bits,
            "cycles": label_cycles(final),
            **(self._area(core_verilog(final, self._mains)) if self._area else {}),
        }

    def sweep(self, axes: dict[str, list[Any]], folder: Path) -> Iterator[dict[str, Any]]:
        """Each point's figures, as soon as its model is saved in `folder`."""
        recipe = self._recipe
        base = {axis: getattr(recipe if axis == "prototypes" else recipe.design, axis) for axis in AXES}
        for axis, values in axes.items():
            for value in values:
                model, row = self.point(**base | {axis: value})
                model.save(folder / f"{model.name}.json")
                yield {"axis": axis, "value": value, "model": f"{model.name}.json", **row}

    def _collect(self, design: Design) -> list[Examples]:
        return collect(self._paths, design, mains=self._mains, opener=self._opener)

    def _train(self, design: Design, prototypes: int) -> tuple[Model, dict[str, tuple[Model, np.ndarray]]]:
        examples = self._examples(design)
        held_out: dict[str, tuple[Model, np.ndarray]] = {}
        for names in folds(examples, min(FOLDS, len(self._signals))):
            model = fit([e for e in examples if e.record not in names], design, prototypes, name="fold")
            held_out |= {n: (model, golden.Pipeline(model, self._mains).run(self._signals[n])) for n in names}
        # The file keeps the network that it was scored with, whatever a later default model has.
        return replace(fit(examples, design, prototypes, name="all"), rhythm=default_network()), held_out


def write_summary(records: list[str], rows: list[dict[str, Any]], folder: Path) -> None:
    rows = [row | {"best": _is_best(row, rows)} if "logic_cells" in row else row for row in rows]
    (folder / "sweep.json").write_text(json.dumps({"records": records, "points": rows}, indent=2) + "\n")
    _plot(rows).savefig(folder / "sweep.png", dpi=110)


def _is_best(row: dict[str, Any], rows: list[dict[str, Any]]) -> bool:
    """Whether no other point is both as small and as accurate, and better in one of those."""
    own = row["logic_cells"], row["f1"]
    others = ((other["logic_cells"], other["f1"]) for other in rows)
    return not any(cells <= own[0] and f1 >= own[1] and (cells, f1) != own for cells, f1 in others)


def _plot(rows: list[dict[str, Any]]) -> Figure:
    costs = {"rom_bits": "Bits of projection and prototype ROM", "cycles": "Cycles from beat to label"}
    best = sorted((row["logic_cells"], row["f1"]) for row in rows if row.get("best"))
    if best:
        costs["logic_cells"] = "Logic cells of the bare core, on an iCE40"
    figure = Figure(figsize=(5 * len(costs), 4), layout="constrained")
    for panel, (cost, title) in zip(figure.subplots(1, len(costs), sharey=True), costs.items(), strict=True):
        for axis in dict.fromkeys(row["axis"] for row in rows):
            points = [row for row in rows if row["axis"] == axis]
            panel.plot(
                [p[cost] for p in points], [p["f1"] for p in points], "o-", label=axis.replace("_", " ")
            )
            for p in points:
                panel.annotate(p["value"], (p[cost], p["f1"]), (3, 3), textcoords="offset points", size=8)
        panel.set(xlabel=title, ylabel="PVC F1 (%)")
    if best:
        panel.plot(*zip(*best, strict=True), "k:o", markersize=12, fillstyle="none", label="best")
    panel.legend(fontsize=8)
    return figure
