"""Join the integer stages. The HDL gives these events bit for bit, with `sample` modulo 2**32."""

from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.block import Block
from chebpvc.fixedpoint.context import Context
from chebpvc.fixedpoint.detector import Detector
from chebpvc.fixedpoint.filter import Filter
from chebpvc.fixedpoint.gate import Gate
from chebpvc.fixedpoint.projection import Projection
from chebpvc.fixedpoint.rate import Rate
from chebpvc.fixedpoint.search import Search
from chebpvc.fixedpoint.window import Window
from chebpvc.golden import pipeline as golden
from chebpvc.golden.design import Design
from chebpvc.golden.model import Model


class FrontEnd(golden.FrontEnd):
    def __init__(self, design: Design, mains: int = 60) -> None:
        self.filter = Filter(mains)
        self.gate = Gate()
        self.detector = Detector()
        self.window = Block(design) if design.nodes else Window(design)
        self.projection = Projection(design)
        self.context = Context(design) if design.context else None


class Pipeline(golden.Pipeline):
    search: Search

    def __init__(self, model: Model, mains: int = 60, input_rate: int = CORE_FS) -> None:
        self.input_rate = input_rate
        self.rate = None if input_rate == CORE_FS else Rate(input_rate)
        self.front_end = FrontEnd(model.design, mains)
        self.search = Search(model)
