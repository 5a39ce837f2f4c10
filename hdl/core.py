# amaranth: UnusedElaboratable=no
"""The core: a stream of samples in, a stream of beat events out."""

from itertools import pairwise

from amaranth import Cat, Elaboratable, Module, ResetInserter, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.compiler.logic import logic
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.formats import INDEX, STATUS
from chebpvc.fixedpoint.status import decide
from chebpvc.golden.model import Model
from chebpvc.hdl.atrial import DETAILS, RHYTHM_BITS
from chebpvc.hdl.block import Block
from chebpvc.hdl.context import Context
from chebpvc.hdl.detector import Detector
from chebpvc.hdl.filter import Filter
from chebpvc.hdl.guard import Guard, input_stream
from chebpvc.hdl.machine.sequencer import Sequencer
from chebpvc.hdl.marks import Marks
from chebpvc.hdl.parts import shape
from chebpvc.hdl.parts.multiplier import Multiplier
from chebpvc.hdl.parts.startup import awake, evaluated_at_time_zero
from chebpvc.hdl.projection import Projection
from chebpvc.hdl.rate import InputIndex, Rate
from chebpvc.hdl.search import EVENT, Search
from chebpvc.hdl.serial import Serial
from chebpvc.hdl.window import Window

# A longer search leaves the shared multiplier too little time for the projection on a 32.768 kHz clock.
MOST_PROTOTYPE_WORDS_TO_SHARE = 2048


class Core(wiring.Component):
    """Takes signed samples at `input_rate` and 200 units per mV on `i`, and sends each beat's EVENT on `o`.

    The events depend only on the samples, never on the timing of either stream. `idle` is high when
    nothing more will come out until another sample goes in. Then `status` is the status after the last
    sample; until then it may lag. Reset is synchronous and forgets the patient.
    After it, and after power-up, the core waits `WAKE_CYCLES` for its memories before it is ready.

    The atrial stage adds `details`, which go with each event, and `rhythms`, which are the last event's.
    """

    def __init__(
        self, model: Model, *, mains: int = 60, first_index: int = 0, input_rate: int = CORE_FS
    ) -> None:
        design = model.design
        super().__init__(
            {
                "i": In(input_stream(design)),
                "o": Out(stream.Signature(EVENT)),
                "idle": Out(1),
                "status": Out(shape(STATUS)),
                **({"details": Out(DETAILS), "rhythms": Out(RHYTHM_BITS)} if design.has_atrial else {}),
            }
        )
        self.has_atrial = design.has_atrial
        converts = input_rate != CORE_FS
        if converts and design.index_bits < INDEX.bits:
            raise InputError(
                f"a core that converts its rate needs all {INDEX.bits} index_bits, to count its input"
            )
        self.multiplier = None if design.one_sequencer else Multiplier()
        self.stages: dict[str, wiring.Component] = {
            "guard": Guard(input_rate, design),
            **({"rate": Rate(input_rate, with_validity=True, design=design)} if converts else {}),
            **(
                _chain(model, self.multiplier, mains, first_index, input_rate)
                if self.multiplier
                else {"sequencer": Serial(model, mains, first_index)}
            ),
            **({"index": InputIndex(input_rate)} if converts else {}),
        }
        # Every memory that starts with contents, by the name that its export has.
        self.memories = {
            name: rom
            for stage in self.stages.values()
            for name, rom in getattr(stage, "memories", {}).items()
        }
        self.sequencers = {
            name: part
            for name, stage in self.stages.items()
            for part in (stage, *vars(stage).values())
            if isinstance(part, Sequencer)
        }

    @property
    def parts(self) -> dict[str, Elaboratable]:
        """The stages, and any multiplier that they share."""
        return {**self.stages, **({"multiplier": self.multiplier} if self.multiplier else {})}

    def elaborate(self, platform: Platform | None) -> Module:
        m, parts = Module(), Module()
        running, stages = awake(parts), list(self.stages.values())
        for name, part in self.parts.items():
            parts.submodules[name] = ResetInserter(~running)(part)
        if "sequencer" in self.stages:
            m.d.comb += self.status.eq(self.stages["sequencer"].status)
        else:
            marked, by_waves = self.stages["window"].i, Signal.like(self.status, name="by_waves")
            with parts.If(marked.valid & marked.ready):
                parts.d.sync += by_waves.eq(marked.payload.status)
            by_labels = self.stages["search"].status
            m.d.comb += self.status.eq(logic(m, decide, by_waves=by_waves, by_labels=by_labels)["result"])
        m.submodules.stages = evaluated_at_time_zero(parts, platform)
        m.d.comb += [
            stages[0].i.payload.eq(self.i.payload),
            stages[0].i.valid.eq(self.i.valid & running),
            self.i.ready.eq(stages[0].i.ready & running),
        ]
        for source, sink in pairwise(stages):
            wiring.connect(m, source.o, sink.i)
        if self.has_atrial:
            self._add_details(m, stages[-1].o)
        else:
            wiring.connect(m, stages[-1].o, wiring.flipped(self.o))
        # A stage is ready only when it has no work in hand.
        m.d.comb += self.idle.eq(Cat(stage.i.ready for stage in stages).all())
        return m

    def _add_details(self, m: Module, events: stream.Interface) -> None:
        """An event waits while the context stage's sequencer, which now knows its label, works them out."""
        context = self.stages["context"]
        details = context.details
        m.d.comb += [
            context.label.eq(events.payload.label),
            context.labelled.eq(events.valid),
            self.o.payload.eq(events.payload),
            self.details.eq(details.payload),
            self.rhythms.eq(details.payload.as_value()),
            self.o.valid.eq(events.valid & details.valid),
            events.ready.eq(self.o.ready & details.valid),
            details.ready.eq(self.o.ready & events.valid),
        ]


def _chain(
    model: Model, multiplier: Multiplier, mains: int, first_index: int, input_rate: int
) -> dict[str, wiring.Component]:
    """From the filter to the search, each with logic of its own."""
    design, has_time = model.design, model.prototypes.size <= MOST_PROTOTYPE_WORDS_TO_SHARE
    return {
        "filter": Filter(mains, multiplier, with_validity=True, works_ahead=True, design=design),
        **(
            {"detector": Detector(model.network, with_validity=True, design=design)}
            if design.detector
            else {"marks": Marks(design, input_rate)}
        ),
        "window": (Block if design.nodes else Window)(design, first_index),
        "projection": Projection(design, multiplier if has_time else None),
        **({"context": Context(design, model.atrial)} if design.context else {}),
        "search": Search(model, multiplier),
    }
