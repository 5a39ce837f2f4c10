"""Co-simulate a stretch: the HDL against the fixed-point model, and both against float and annotations."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from chebpvc.ecg.files import staged
from chebpvc.ecg.resample import CORE_FS, UNITS_PER_MV
from chebpvc.ecg.scoring import Counts, score
from chebpvc.fixedpoint.formats import SAMPLE
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden import pipeline as golden
from chebpvc.golden.guard import MARKED
from chebpvc.golden.marks import with_marks
from chebpvc.golden.model import Model
from chebpvc.sim._page import write_values
from chebpvc.sim.agreement import coefficient_error, same_labels
from chebpvc.sim.runner import WAVE_FILES, Outcome, Simulator, Stress
from chebpvc.sim.streams import DETAILS_STREAM, STATUS_STREAM, Stream, streams
from chebpvc.sim.stretches import Stretch

LEARNING_S = 5
STRESS = Stress(gaps=0.02, back_pressure=0.5)


@dataclass(frozen=True)
class Findings:
    events: np.ndarray
    outcome: Outcome
    waveform: Path | None
    labels_agreeing: int  # with the golden model's
    labels: int
    error_uv: float  # of the worst coefficient, against the golden model's
    bound_uv: float
    windows: int
    counts: Counts | None  # against the annotations, from LEARNING_S on

    @property
    def passed(self) -> bool:
        return not self.outcome.first and self.error_uv <= self.bound_uv


class CoSimulation:
    """Builds one core's Verilog for a simulator. With `waves`, each run leaves a waveform in that folder."""

    def __init__(
        self,
        model: Model,
        simulator: str,
        *,
        mains: int = 60,
        input_rate: int = CORE_FS,
        waves: Path | None = None,
    ) -> None:
        self._model, self._mains, self._rate, self._waves = model, mains, input_rate, waves
        self._wave_suffix = Path(WAVE_FILES[simulator]).suffix
        self._simulator = Simulator.for_model(
            model, simulator, mains=mains, input_rate=input_rate, waves=waves is not None
        )

    def run(
        self,
        stretch: Stretch,
        name: str,
        vectors: Path | None = None,
        *,
        page: Path | None = None,
        progress: Callable[[int], object] = lambda samples: None,
    ) -> Findings:
        """`name` is that of the waveform, of the folder in `vectors` for each stage's words, and of the file
        in `page` that the page reads. `progress` is as for `Simulator.run`.
        """
        model, mains, rate = self._model, self._mains, self._rate
        samples = golden.flushed(stretch.samples if model.design.detector else self._marked(stretch), rate)
        fixed = Pipeline(model, mains, rate).trace(samples)
        expected = streams(fixed, model.design, input_rate=rate)
        if vectors:
            write_vectors(vectors / name, expected)
        if self._waves:
            with staged(self._waves) as scratch:
                outcome = self._simulator.run(
                    expected, stress=STRESS, waves=scratch / name, progress=progress
                )
        else:
            outcome = self._simulator.run(expected, stress=STRESS, progress=progress)
        waveform = self._waves / f"{name}{self._wave_suffix}" if self._waves else None

        events, floating = fixed.events, golden.Pipeline(model, mains, rate).trace(samples)
        agreeing, labels = same_labels(events, floating.events, rate)
        if page:
            words = {
                "search" if stage == "sequencer" else stage: each for stage, each in outcome.words.items()
            }
            write_values(page, name, model, floating, fixed, words, rate)
        if rate != CORE_FS or model.design.sample_bits < SAMPLE.bits:
            # The bound starts at the filter, so it holds for what the integer stages before it gave.
            beats = np.flatnonzero(fixed.validity == MARKED)
            again = fixed.samples if model.design.detector else with_marks(fixed.samples, beats)
            floating = golden.Pipeline(model, mains).trace(again)
        error, bound, windows = coefficient_error(fixed, floating, model.design, mains)
        error_uv, bound_uv = (1000 * units / UNITS_PER_MV for units in (error, bound))
        counts = None
        if stretch.reference:
            counts = score(stretch.reference, events["sample"], events["label"], LEARNING_S)
        return Findings(events, outcome, waveform, agreeing, labels, error_uv, bound_uv, windows, counts)

    def _marked(self, stretch: Stretch) -> np.ndarray:
        """At the annotated beats, or if there are none, at those that the whole core finds."""
        if stretch.reference:
            return with_marks(stretch.samples, stretch.reference.beats().sample)
        whole = replace(self._model, design=replace(self._model.design, detector=True))
        return with_marks(
            stretch.samples, Pipeline(whole, self._mains, self._rate).run(stretch.samples)["sample"]
        )


def write_vectors(folder: Path, expected: dict[str, Stream]) -> None:
    with staged(folder) as scratch:
        for source, stage in pairwise(
            name for name in expected if name not in (STATUS_STREAM, DETAILS_STREAM)
        ):
            for role, stream in (("stimulus", expected[source]), ("expected", expected[stage])):
                digits = -(-stream.bits // 4)
                (scratch / f"{stage}_{role}.mem").write_text(
                    "".join(f"{w:0{digits}x}\n" for w in stream.words)
                )
