# amaranth: UnusedElaboratable=no
"""Run stages that stand alone under cocotb, against the integer model."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from chebpvc.fixedpoint.formats import WORD_BITS
from chebpvc.golden.model import Model
from chebpvc.hdl.alone import OUTPUTS, Alone
from chebpvc.hdl.package._words import words
from chebpvc.sim._design import elaborate_alone
from chebpvc.sim.runner import Outcome, Simulator, Stress
from chebpvc.sim.streams import Stream

STRESS = Stress(gaps=0.2, back_pressure=0.3)


class Bench:
    """Builds these stages of a model for a simulator."""

    def __init__(
        self, model: Model, stages: Sequence[str], simulator: str, *, mains: int = 60, waves: bool = False
    ) -> None:
        self._model, self._mains = model, mains
        source = elaborate_alone({stage: Alone(model, stage, mains) for stage in stages}, waves=waves)
        self._simulator = Simulator._of_source(source, simulator, waves)

    def streams(self, stage: str, samples: np.ndarray) -> dict[str, Stream]:
        """The stage's input and output, when these samples go into a core."""
        inputs, outputs, rows = words(self._model, stage, samples, self._mains)
        layout = OUTPUTS[stage] if len(OUTPUTS[stage].members) > 1 else None
        return {
            "input": Stream(WORD_BITS, inputs.ravel().tolist(), rows.repeat(inputs.shape[1]).tolist()),
            stage: Stream(
                OUTPUTS[stage].size, outputs.ravel().tolist(), rows.repeat(outputs.shape[1]).tolist(), layout
            ),
        }

    def run(
        self,
        expected: dict[str, Stream],
        stress: Stress = STRESS,
        waves: Path | None = None,
        progress: Callable[[int], object] = lambda words: None,
    ) -> Outcome:
        return self._simulator.run(expected, [*expected][-1], stress, waves, progress)
