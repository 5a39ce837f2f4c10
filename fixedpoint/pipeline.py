"""Join the integer stages. The HDL gives these events bit for bit, with `sample` modulo 2**32."""

import numpy as np

from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.atrial import Atrial
from chebpvc.fixedpoint.block import Block
from chebpvc.fixedpoint.context import Context
from chebpvc.fixedpoint.detector import Detector
from chebpvc.fixedpoint.filter import Filter
from chebpvc.fixedpoint.marks import Marks
from chebpvc.fixedpoint.projection import Projection
from chebpvc.fixedpoint.rate import Rate
from chebpvc.fixedpoint.rhythm import Rhythm
from chebpvc.fixedpoint.search import Search
from chebpvc.fixedpoint.status import Runs
from chebpvc.fixedpoint.window import Window
from chebpvc.golden import pipeline as golden
from chebpvc.golden.design import Design
from chebpvc.golden.guard import Guard
from chebpvc.golden.model import Model, default_network


class FrontEnd(golden.FrontEnd):
    def __init__(
        self, design: Design, mains: int = 60, input_rate: int = CORE_FS, network: np.ndarray | None = None
    ) -> None:
        self.rate = None if input_rate == CORE_FS else Rate(input_rate, design.sample_bits)
        self.guard = Guard(input_rate, design.guard, design.sample_bits)
        self.filter = Filter(mains, design)
        self.detector = Detector(design=design)
        self.rhythm = Rhythm(default_network() if network is None else network, design)
        self.marks = None if design.detector else Marks(design, input_rate)
        self.window = Block(design) if design.nodes else Window(design)
        self.projection = Projection(design)
        self.context = Context(design) if design.context else None


class Pipeline(golden.Pipeline):
    search: Search
    _runs, _atrial = Runs, Atrial

    def _stages(self, model: Model, mains: int) -> tuple[FrontEnd, Search]:
        return FrontEnd(model.design, mains, self.input_rate, model.network), Search(model)
