# amaranth: UnusedElaboratable=no
"""Each proof fails on a planted fault. `make prove` runs them all on the real design."""

import inspect
import json
import shutil
from dataclasses import replace

import pytest
from amaranth import Cat, Signal

from chebpvc.cli.main import main
from chebpvc.golden.model import load_model
from chebpvc.hdl import axis, search
from chebpvc.hdl.bus import axi_lite, queue, wishbone
from chebpvc.hdl.core import Core
from chebpvc.hdl.parts import buffer
from chebpvc.sim.formal import properties
from chebpvc.sim.formal.prover import Verdict, prove

MODEL = load_model()
CONVERTING = Core(MODEL, input_rate=properties.EXAMPLE_RATE)


@pytest.fixture(autouse=True)
def abc(tool):
    return shutil.which("yosys-abc") or tool("berkeley-abc")


def mutant(module, right, wrong):
    """The names of a copy of the module, with one piece of its source changed."""
    source, names = inspect.getsource(module), {"__name__": module.__name__}
    assert source.count(right) == 1
    exec(source.replace(right, wrong), names)
    return names


@pytest.mark.slow
def test_the_command_proves_and_refuses_an_unknown_proof(tmp_path, capsys):
    assert main(["prove", "buffer", "--out", str(tmp_path / "a folder")]) == 0
    assert capsys.readouterr().out.endswith("proved for all time\n1 of 1 proved\n")
    assert main(["prove", "bufer", "--out", str(tmp_path)]) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", CONVERTING.stages)
def test_a_stage_that_withdraws_a_word(name, tmp_path):
    faulty = Core(MODEL, input_rate=properties.EXAMPLE_RATE if name in ("rate", "index") else 360)
    stage = faulty.stages[name]
    elaborate = stage.elaborate

    def gives_up(platform):
        m, stalled = elaborate(platform), Signal()
        m.d.sync += stalled.eq(stage.o.valid & ~stage.o.ready)
        with m.If(stalled):
            m.d["sync" if name in ("guard", "filter") else "comb"] += stage.o.valid.eq(0)
        return m

    stage.elaborate = gives_up
    assert prove(properties.stage(faulty, name), tmp_path) is Verdict.FAILED


@pytest.mark.slow
def test_a_label_that_arrives_after_its_event(tmp_path, monkeypatch):
    early = mutant(search, 'm.next = "LABEL"', 'm.next = "SEND"')["Search"]
    monkeypatch.setattr("chebpvc.hdl.core.Search", early)
    two = replace(MODEL, prototypes=MODEL.prototypes[:2], labels="NV")  # so that the last is often nearest
    two.save(tmp_path / "two.json")
    assert main(["prove", "search", "--model", str(tmp_path / "two.json"), "--out", str(tmp_path)]) == 1
    assert len(json.loads((tmp_path / "search/trace.yw").read_text())["steps"]) > two.prototypes.size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("write.en.eq(self.i.valid & self.i.ready)", "write.en.eq(self.i.valid)"),
        ("~self.empty & ~giving", "~self.empty"),
        ("read.addr.eq(self.given)", "read.addr.eq(self.given ^ 1)"),
        ("self.overflow.eq(1)", "self.overflow.eq(0)"),
    ],
    ids=["loses", "repeats", "reorders", "keeps quiet"],
)
def test_a_buffer_that(right, wrong, tmp_path):
    assert prove(properties.buffer(mutant(buffer, right, wrong)["Buffer"](8)), tmp_path) is Verdict.FAILED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("inner.o.ready.eq(top.m_axis_tready)", "inner.o.ready.eq(1)"),
        ("inner.i.ready & top.aresetn", "inner.i.ready"),
    ],
    ids=["ignore tready", "take samples in reset"],
)
def test_ports_that(right, wrong, tmp_path):
    """A random program seldom sends the atrial stage's words, and without them the search finds no event."""
    core = mutant(axis, right, wrong)["AxisCore"](MODEL.with_settings(atrial=False))
    assert prove(properties.ports(core), tmp_path) is Verdict.FAILED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("with m.Elif(self.s_axi_bready):", "with m.Else():"),
        ("self.s_axi_arvalid & ~taking & ~answering", "self.s_axi_arvalid & ~taking"),
        ("self.s_axi_awvalid & self.s_axi_wvalid", "self.s_axi_awvalid"),
        ("unit.write.eq(taking & allowed)", "unit.write.eq(taking)"),
    ],
    ids=["withdraws a response", "overwrites read data", "answers before the data", "makes a refused write"],
)
def test_a_bus_that(right, wrong, tmp_path):
    faulty = mutant(axi_lite, right, wrong)["AxiLiteCore"](MODEL)
    assert prove(properties._bus(faulty), tmp_path) is Verdict.FAILED


@pytest.mark.slow
def test_a_wishbone_that_answers_after_the_master_has_given_up(tmp_path):
    faulty = mutant(wishbone, "asked & waited & ~refused", "waited & ~refused")["WishboneCore"](MODEL)
    assert prove(properties._wishbone(faulty), tmp_path) is Verdict.FAILED


@pytest.mark.slow
def test_the_core_with_one_sequencer_is_proved(tmp_path):
    assert main(["prove", "ports", "idle", "sequencer", "--model", "compact", "--out", str(tmp_path)]) == 0


@pytest.mark.slow
def test_a_queue_that_takes_an_event_while_it_is_full(tmp_path):
    faulty = mutant(queue, "self.i.valid & ~self.full", "self.i.valid")["EventQueue"](2)
    assert prove(properties._queue(faulty), tmp_path) is Verdict.FAILED


def test_each_stage_is_proved_in_the_core_that_is_asked_for(monkeypatch):
    monkeypatch.setattr(properties, "stage", lambda core, name: "rate" in core.stages)
    for rate, converted in ((360, {"rate", "index"}), (500, set(CONVERTING.stages))):
        proofs = properties.all_proofs(MODEL, input_rate=rate)
        assert {name for name in CONVERTING.stages if proofs[name]()} == converted


@pytest.mark.slow
def test_idle_that_overlooks_the_buffer(tmp_path):
    faulty = mutant(axis, "core.idle & buffer.empty", "core.idle")["AxisCore"](MODEL)
    assert prove(properties._idle(faulty, Core(MODEL)), tmp_path) is Verdict.FAILED


@pytest.mark.slow
def test_idle_that_overlooks_a_stage_in_the_middle(tmp_path, monkeypatch):
    class Forgetful(Core):
        def elaborate(self, platform):
            m, others = super().elaborate(platform), self.stages.keys() - {"projection"}
            m.d.comb += self.idle.eq(Cat(self.stages[name].i.ready for name in sorted(others)).all())
            return m

    monkeypatch.setattr(axis, "Core", Forgetful)
    assert prove(properties._idle(axis.AxisCore(MODEL), Core(MODEL)), tmp_path) is Verdict.FAILED


@pytest.mark.slow
def test_idle_with_a_stage_that_is_ready_while_it_has_work(tmp_path, monkeypatch):
    hasty = mutant(search, 'm.next = "SEND"', 'm.next = "SEND"; m.d.comb += self.i.ready.eq(1)')["Search"]
    delivered = axis.AxisCore(MODEL)
    monkeypatch.setattr("chebpvc.hdl.core.Search", hasty)
    assert prove(properties._idle(delivered, Core(MODEL)), tmp_path) is Verdict.FAILED
