"""Run one model in float and in fixed point over recordings, and gather what the report shows."""

import math
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from chebpvc.ecg import excerpt
from chebpvc.ecg.annotations import Annotations, aami_classes
from chebpvc.ecg.databases import NSTDB
from chebpvc.ecg.resample import CORE_FS, UNITS_PER_MV
from chebpvc.ecg.scoring import LEARNING_PERIOD_S, Counts, pair, score
from chebpvc.fixedpoint.formats import COEFFICIENT, FILTERED, MEASURE, SHARE, Format
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.fixedpoint.search import SearchTables
from chebpvc.golden import block
from chebpvc.golden import pipeline as golden
from chebpvc.golden.model import Model
from chebpvc.golden.rhythm import MEASURES
from chebpvc.report.cycles import Cycles, rebuild
from chebpvc.sim.agreement import pair_events

CHUNK = 1 << 20
STRIP_S = 2.5  # to each side of the beat
MOST_STRIPS = {"disagreement": 6, "hit": 2, "miss": 2, "false alarm": 2}
NONE = "none"
# Recordings that were made from another record, and so share its patient and its beats.
SOURCES = {f"{excerpt.RECORD}-excerpt": excerpt.RECORD} | {name: name.partition("e")[0] for name in NSTDB}


@dataclass
class StageError:
    """Where the two models' beats lie on the same sample."""

    format: Format
    power: float = 0.0
    error_power: float = 0.0
    worst: float = 0.0
    saturated: int = 0
    low: float = 0.0
    high: float = 0.0

    def add(self, words: np.ndarray, paired_words: np.ndarray, floats: np.ndarray) -> None:
        error = self.format.real(paired_words) - floats
        self.power += float(np.square(floats).sum())
        self.error_power += float(np.square(error).sum())
        self.worst = float(np.abs(error).max(initial=self.worst))
        self.saturated += int(((words == self.format.lowest) | (words == self.format.highest)).sum())
        values = self.format.real(words)
        self.low, self.high = float(values.min(initial=self.low)), float(values.max(initial=self.high))

    def figures(self) -> dict[str, Any]:
        return {
            "format": str(self.format),
            "sqnr_db": 10 * math.log10(self.power / self.error_power)
            if self.power and self.error_power
            else None,
            "worst_error": self.worst,
            "saturated": self.saturated,
            "observed": [self.low, self.high],
            "representable": self.format.real([self.format.lowest, self.format.highest]).tolist(),
        }


@dataclass(frozen=True)
class Strip:
    kind: str
    caption: str
    seconds: np.ndarray
    millivolts: np.ndarray
    beat_s: float


class Comparison:
    def __init__(self, model: Model, mains: int) -> None:
        self.model, self._mains = model, mains
        tables = SearchTables(model)
        formats = {
            "filter": FILTERED,
            "rhythm": MEASURE,
            **({"window": SHARE} if model.design.context else {}),
            "projection": COEFFICIENT,
            **({"context": SHARE} if model.design.context else {}),
            "search": tables.weighted,
        }
        self._stages = {name: StageError(number) for name, number in formats.items()}
        self._detections = {"either": 0, "identical": 0}
        self._statuses = {"samples": 0, "identical": 0}
        self._distance = tables.distance
        self._records: list[dict[str, Any]] = []
        self._disagreements: list[dict[str, Any]] = []
        self._gross = {"float": Counts(), "fixed": Counts()}
        self._confusion: dict[str, Counter[tuple[str, str]]] = {"float": Counter(), "fixed": Counter()}
        self.strips: list[Strip] = []
        self.windows = np.empty((0, model.design.length))  # a sample of them, unless the model cuts blocks
        self.cycles = Cycles()

    def add(self, name: str, lead: str, samples: np.ndarray, reference: Annotations | None) -> None:
        fixed, floating = self._run(samples, reference)
        pairing = pair_events(fixed, floating)
        differ = floating["label"][pairing.reference] != fixed["label"][pairing.detection]
        pairs = [*zip(floating[pairing.reference[differ]], fixed[pairing.detection[differ]], strict=True)]
        pairs += [(event, None) for event in floating[pairing.missed]] + [
            (None, e) for e in fixed[pairing.extra]
        ]
        for theirs, ours in sorted(pairs, key=lambda both: (both[0] or both[1])["sample"]):
            self._disagree(name, samples, theirs, ours)
        record = {
            "name": name,
            "lead": lead,
            "in_training": _trained_on(self.model, name),
            "beats": len(fixed) + len(pairing.missed),
            "differ": len(pairs),
            "start_s": None,
            "float": None,
            "fixed": None,
        }
        if reference:
            start_s = LEARNING_PERIOD_S if len(samples) > 2 * LEARNING_PERIOD_S * CORE_FS else 0
            record["start_s"] = start_s
            for engine, events in (("float", floating), ("fixed", fixed)):
                counts = score(reference, events["sample"], events["label"], start_s)
                self._gross[engine] += counts
                record[engine] = _accuracy(counts)
                self._tally(engine, name, samples, reference, events, start_s)
        self._records.append(record)

    def figures(self) -> dict[str, Any]:
        scored = any(record["fixed"] for record in self._records)
        return {
            "name": self.model.name,
            "sha256": self.model.digest,
            "beats": sum(record["beats"] for record in self._records),
            "gross": {engine: _accuracy(counts) for engine, counts in self._gross.items()}
            if scored
            else None,
            "confusion": {
                engine: {
                    truth: {call: cells[truth, call] for call in [*"NVQ", NONE]} for truth in [*"NSVFQ", NONE]
                }
                for engine, cells in self._confusion.items()
            },
            "records": self._records,
            "stages": {name: stage.figures() for name, stage in self._stages.items()},
            "detections": self._detections,
            "statuses": self._statuses,
            "disagreements": self._disagreements,
            "prd_by_beat_type": self.cycles.figures(),
        }

    def _run(self, samples: np.ndarray, reference: Annotations | None) -> tuple[np.ndarray, np.ndarray]:
        pipelines = Pipeline(self.model, self._mains), golden.Pipeline(self.model, self._mains)
        events, signal, stop = [], np.empty(0), 0
        for chunk in np.split(golden.flushed(samples), range(CHUNK, len(samples), CHUNK)):
            a, b = (pipeline.trace(chunk) for pipeline in pipelines)
            _, *frames = np.intersect1d(a.frames["sample"], b.frames["sample"], return_indices=True)
            _, *beats = np.intersect1d(a.beats, b.beats, return_indices=True)
            compared: dict[str, Any] = {
                "filter": (a.filtered, b.filtered, (..., ...)),
                "rhythm": (a.measures[:, : len(MEASURES)], b.measures[:, : len(MEASURES)], (..., ...)),
                "projection": (a.coefficients, b.coefficients, frames),
                "context": (a.features, b.features, beats),
                "search": (a.weighted, b.weighted, beats),
            }
            if self.model.design.context:
                compared["window"] = (a.frames["spread"], b.frames["spread"], frames)
            for name, stage in self._stages.items():
                words, floats, (ours, theirs) = compared[name]
                stage.add(words, words[ours], floats[theirs])
            reported = (a.ages > 0) | (b.ages > 0)
            self._detections["either"] += int(reported.sum())
            self._detections["identical"] += int((reported & (a.ages == b.ages)).sum())
            agree = (a.statuses == b.statuses)[: len(samples) - stop]  # without the padding
            self._statuses["samples"] += len(agree)
            self._statuses["identical"] += int(agree.sum())
            stop += len(chunk)
            if self.model.design.nodes:  # a block may reach back into the chunk before
                signal = np.append(signal[-block.MEMORY :], FILTERED.real(a.filtered))
                self._rebuild(a, signal, stop - len(signal), reference)
            else:
                self.windows = np.vstack([self.windows, b.windows[b.frames["interval"] > 0][::50]])
            events.append((a.events, b.events))
        fixed, floating = map(np.concatenate, zip(*events, strict=True))
        # As in `Engine.finish`, a beat in the padding is not a beat of the recording.
        return fixed[fixed["sample"] < len(samples)], floating[floating["sample"] < len(samples)]

    def _rebuild(
        self, trace: golden.Trace, signal: np.ndarray, origin: int, reference: Annotations | None
    ) -> None:
        """Each whole beat from its fixed-point coefficients. `signal` starts at sample `origin`."""
        symbols = np.full(len(trace.frames), "", "U1")
        if reference:
            pairing = pair(reference, trace.frames["sample"], start_s=0)
            symbols[pairing.detection] = reference.symbol[pairing.reference]
        beats = zip(
            symbols.tolist(), trace.frames.tolist(), COEFFICIENT.real(trace.coefficients), strict=True
        )
        for symbol, (sample, before, after), coefficients in beats:
            self.cycles.add(
                symbol,
                rebuild(signal, sample + self.model.design.delay - origin, before, after, coefficients),
            )

    def _disagree(self, name: str, samples: np.ndarray, floating: Any, fixed: Any) -> None:
        sample = int((floating or fixed)["sample"])
        row = {
            "record": name,
            "time_s": round(sample / CORE_FS, 3),
            "float_label": str(floating["label"]) if floating else NONE,
            "fixed_label": str(fixed["label"]) if fixed else NONE,
            "float_distance": float(floating["distance"]) if floating else None,
            "fixed_distance": float(self._distance.real(fixed["distance"])) if fixed else None,
        }
        self._disagreements.append(row)
        self._strip(
            "disagreement", f"{name}: float {row['float_label']}, fixed {row['fixed_label']}", samples, sample
        )

    def _tally(
        self,
        engine: str,
        name: str,
        samples: np.ndarray,
        reference: Annotations,
        events: np.ndarray,
        start_s: int,
    ) -> None:
        pairing, classes = pair(reference, events["sample"], start_s), aami_classes(reference.symbol)
        truth, paired = classes[pairing.reference], events[pairing.detection]
        cells = self._confusion[engine]
        cells.update(zip(truth.tolist(), paired["label"].tolist(), strict=True))
        cells.update((kind, NONE) for kind in classes[pairing.missed].tolist())
        cells.update((NONE, label) for label in events["label"][pairing.extra].tolist())
        is_v, called_v = truth == "V", paired["label"] == "V"
        kinds = {
            "hit": is_v & called_v,
            "miss": is_v & ~called_v,
            "false alarm": np.isin(truth, ["N", "S"]) & called_v,
        }
        for kind, found in kinds.items():
            if engine == "fixed" and found.any():
                self._strip(kind, f"{name}: {kind}", samples, int(paired["sample"][found][found.sum() // 2]))

    def _strip(self, kind: str, caption: str, samples: np.ndarray, sample: int) -> None:
        if sum(strip.kind == kind for strip in self.strips) < MOST_STRIPS[kind]:
            reach = round(STRIP_S * CORE_FS)
            places = np.arange(max(sample - reach, 0), min(sample + reach, len(samples)))
            self.strips.append(
                Strip(kind, caption, places / CORE_FS, samples[places] / UNITS_PER_MV, sample / CORE_FS)
            )


def _trained_on(model: Model, name: str) -> bool:
    records = model.training.get("records")  # a model file's notes may hold anything
    return isinstance(records, list) and (name in records or SOURCES.get(name, name) in records)


def _accuracy(counts: Counts) -> dict[str, Any]:
    ratios = {name: getattr(counts, name) for name in ("veb_se", "veb_ppv", "veb_f1", "qrs_se", "qrs_ppv")}
    found = 2 * counts.qrs_tp
    ratios["qrs_f1"] = 100 * found / (found + counts.qrs_fn + counts.qrs_fp) if found else math.nan
    return asdict(counts) | {name: None if math.isnan(value) else value for name, value in ratios.items()}
