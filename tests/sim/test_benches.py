# amaranth: UnusedElaboratable=no
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from amaranth import Cat, Signal
from cocotb_tools.runner import get_runner

from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.fixedpoint.bank import ONE_COUNT
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden import bank, detector, guard
from chebpvc.golden.design import Design
from chebpvc.golden.model import load_model
from chebpvc.golden.pipeline import flushed
from chebpvc.golden.status import STATUSES
from chebpvc.golden.training import collect, fit
from chebpvc.golden.window import SUMS
from chebpvc.hdl import parts
from chebpvc.hdl.core import Core
from chebpvc.hdl.parts import multiplier
from chebpvc.sim import _source, wraps
from chebpvc.sim.runner import Simulator, Stress
from chebpvc.sim.streams import IDLE_MOMENT, STATUS_STREAM, streams

MODEL = load_model()
STAGES = list(Core(MODEL).stages)
STRESS = Stress(gaps=0.2, back_pressure=0.3)


@cache
def simulator(name, apart=False):
    return Simulator.for_model(MODEL, name, apart=apart)


def expect(samples, model=MODEL, mains=60, first_index=0):
    return briefly(flushed(np.asarray(samples)), model, mains, first_index)


def briefly(samples, model=MODEL, mains=60, first_index=0):
    """Without the flush at the end, since Icarus is slow. The first event comes within 500 samples."""
    trace = Pipeline(model, mains).trace(samples)
    assert len(trace.events)
    return streams(trace, model.design, first_index)


def passes(outcome):
    assert (outcome.first, outcome.mismatches) == (None, 0)


@pytest.fixture(scope="module")
def hard(ecg, eventful):
    """Real beats with some made weak, a flat line, full scale, noise of many shapes, and every status."""
    rng = np.random.default_rng(0)
    real = ecg[:5000].copy()
    for beat in Pipeline(MODEL).feed(real)["sample"][10::6]:
        weak = real[beat - 70 : beat + 80]
        weak[:] = weak[0] + (weak - weak[0]) // 3
    rails = rng.choice([NO_SAMPLE, -32767, 32767], 60).repeat(rng.integers(1, 40, 60))
    swing = np.rint(32767 * np.sin(np.arange(500) / 70)).astype(int)  # too gentle for the guard to stop it
    noise = rng.normal(0, 150, 1500).astype(int).repeat(4)
    return np.concatenate([real, np.full(2500, real[-1]), rails, swing, noise, eventful()])


def test_the_hard_signal_reaches_the_rare_paths(hard, assert_every_status):
    pipeline = Pipeline(MODEL)
    trace = pipeline.trace(hard)
    assert trace.ages.max() > detector.PROMPT_AGE, "search-back"
    assert (trace.frames["interval"] == 0).any(), "a pause"
    assert {-32768, 32767} <= set(trace.filtered), "saturation"
    assert set(trace.validity) == {guard.VALID, guard.MISSING, guard.LOST}
    held = trace.inputs[(trace.guarded != trace.inputs) & (trace.validity == guard.VALID)]
    assert NO_SAMPLE in held and (held != NO_SAMPLE).any(), "gaps and spikes were bridged"
    assert_every_status(trace.statuses)
    counts = pipeline.front_end.context._counts / ONE_COUNT
    assert counts.all() and counts.sum() < len(trace.events) - bank.TEMPLATES, "templates were replaced"


@pytest.mark.parametrize("unit", [*(pytest.param(name, marks=pytest.mark.slow) for name in STAGES), "core"])
def test_each_unit_with_gaps_and_back_pressure(hard, unit):
    passes(simulator("verilator", unit != "core").run(expect(hard), unit, STRESS))


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["context", "core"])
def test_a_stage_alone_and_every_stage_in_the_core_on_icarus(tool, ecg, unit):
    tool("iverilog")
    passes(simulator("icarus", unit != "core").run(briefly(ecg[:900]), unit, STRESS))


@pytest.mark.slow
@pytest.mark.parametrize("delay", [1, 200, 900, 1900, 2700])
def test_reset_in_mid_beat_forgets_everything(ecg, delay):
    reports = np.flatnonzero(Pipeline(MODEL).trace(ecg[:2000]).ages)
    stress = Stress(reset_after=int(reports[5]) + 1, reset_delay=delay)
    passes(simulator("verilator").run(expect(ecg[:2000]), stress=stress))


@pytest.mark.slow
def test_the_compact_model_with_gaps_and_back_pressure_after_a_reset_and_through_the_indexs_wrap(hard):
    compact, first = load_model("compact"), 2**32 - 3000
    simulator, expected = (
        Simulator(Core(compact, first_index=first)),
        expect(hard[:12_000], compact, 60, first),
    )
    outcome = simulator.run(expected, stress=replace(STRESS, reset_after=1500, reset_delay=9000))
    passes(outcome)
    assert len(outcome.words["sequencer"]) > 30


@pytest.mark.slow
def test_the_paper_model(tool, ecg):
    tool("iverilog")
    paper = load_model("paper")
    passes(Simulator(Core(paper), "icarus").run(briefly(ecg[:700], paper), stress=STRESS))


@pytest.mark.slow
def test_the_index_wraps_through_the_context_stage(tool, ecg):
    tool("iverilog")
    first = 2**32 - 200
    passes(Simulator(Core(MODEL, first_index=first), "icarus").run(briefly(ecg[:700], first_index=first)))


def seen(outcome):
    """The statuses that the core showed while it was idle."""
    return {IDLE_MOMENT.from_bits(word).status for word in outcome.words[STATUS_STREAM]}


@pytest.mark.parametrize("stress", [Stress(gaps=1), Stress(gaps=0.1, back_pressure=1)])
def test_every_status_is_seen_at_idle_moments(eventful, assert_every_status, stress):
    outcome = simulator("verilator").run(expect(eventful()), stress=stress)
    passes(outcome)
    assert_every_status(seen(outcome))


@pytest.mark.slow
@pytest.mark.parametrize("status", STATUSES)
def test_reset_forgets_the_status(eventful, assert_every_status, status):
    expected = expect(eventful())
    places = np.flatnonzero(np.array(expected[STATUS_STREAM].words) == STATUSES.index(status))
    stress = Stress(gaps=0.05, reset_after=int(places[len(places) // 2]) + 1, reset_delay=200)
    outcome = simulator("verilator").run(expected, stress=stress)
    passes(outcome)
    assert_every_status(seen(outcome))


@pytest.mark.slow
def test_the_status_runs_on_through_the_indexs_wrap_in_a_tachycardia(eventful, assert_every_status):
    samples = eventful()
    in_vt = np.flatnonzero(Pipeline(MODEL).trace(samples).statuses == STATUSES.index("vt"))
    first = 2**32 - int(in_vt[len(in_vt) // 2])
    outcome = Simulator(Core(MODEL, first_index=first)).run(expect(samples, first_index=first), stress=STRESS)
    passes(outcome)
    assert_every_status(seen(outcome))


@pytest.mark.parametrize("level", [NO_SAMPLE, -32767])
def test_flat_input_gives_nothing(level):
    expected = streams(Pipeline(MODEL).trace(np.full(2500, level)), MODEL.design)
    outcome = simulator("verilator").run(expected)
    passes(outcome)
    assert (len(outcome.words["detector"]), outcome.words["search"]) == (2500, [])


@pytest.mark.slow
def test_context_with_full_scale_coefficients_and_extreme_intervals(eventful):
    trace = Pipeline(MODEL).trace(eventful())
    rng = np.random.default_rng(0)
    repeated = np.arange(300) % len(trace.frames)
    trace.frames, trace.frame_notes = trace.frames[repeated], trace.frame_notes[repeated]
    trace.frames["interval"] = rng.choice([0, 21, 300, 720], 300, p=[0.02, 0.1, 0.5, 0.38])
    for name in SUMS:
        trace.frames[name] = rng.choice([0, 32767], 300)
    trace.coefficients = rng.choice([-32768, 32767], (30, 20))[
        rng.integers(30, size=300) * (rng.random(300) < 0.1)
    ]
    trace.windows = trace.windows[np.zeros(300, int)]
    fresh = Pipeline(MODEL).front_end.context
    compared = fresh.compare(trace.frames, trace.coefficients, trace.frame_notes)
    trace.beats, trace.features, trace.beat_notes, _ = compared
    first = np.zeros(len(trace.beats), int)  # only the context stage is checked
    trace.events, trace.details = trace.events[first], trace.details[first]
    passes(simulator("verilator", True).run(streams(trace, MODEL.design), "context"))


@pytest.mark.slow
def test_distance_ties_index_wrap_and_50_hz_with_the_paper_model(ecg):
    paper, first_index = load_model("paper"), 2**32 - 400
    twins = replace(paper, prototypes=np.tile(paper.prototypes[::16], (2, 1)), labels="N" * 8 + "V" * 8)
    expected = briefly(ecg[:1100], twins, 50, first_index)
    outcome = Simulator(Core(twins, mains=50, first_index=first_index)).run(expected)
    passes(outcome)
    events = [expected["search"].layout.from_bits(word) for word in outcome.words["search"]]
    assert all(event.prototype < 8 for event in events)
    assert events[0].sample > first_index > events[-1].sample


@pytest.mark.parametrize(
    ("design", "count"),
    [
        (Design().with_basis("hermite"), 32),
        (Design(order=8, table_bits=6, feature_bits=7), 8),
        (Design(order=31, table_bits=16, feature_bits=10), 64),
    ],
    ids=["hermite", "small", "large"],
)
def test_other_models_run_on_the_same_hdl(data, ecg, design, count):
    model = fit(collect([data / "mitdb/208"], design), design, count, name="point")
    passes(Simulator(Core(model)).run(expect(ecg[:5000], model)))


@pytest.mark.slow
def test_a_flipped_rom_bit_is_caught(tool, ecg):
    tool("iverilog")
    core = Core(MODEL)
    core.memories["projection"].init[40] ^= 1 << 4
    assert Simulator(core, "icarus").run(briefly(ecg[:500])).first.startswith("projection, word 9 at sample")


@pytest.mark.slow
def test_a_shifted_rounding_is_caught(tool, ecg, monkeypatch):
    tool("iverilog")
    monkeypatch.setattr(multiplier, "half", lambda shift: parts.half(shift) >> 1)
    assert Simulator(Core(MODEL), "icarus").run(briefly(ecg[:500])).first.startswith("filter, word")


def spoilt(spoil):
    """A core to which `spoil(m, core)` has added logic."""

    class Spoilt(Core):
        def elaborate(self, platform):
            m = super().elaborate(platform)
            spoil(m, self)
            return m

    return Spoilt(MODEL)


def loses_its_first_beat(m, core):
    lost, offered = Signal(), core.stages["context"].details.valid
    m.d.comb += core.o.valid.eq(offered & lost)
    m.d.sync += lost.eq(lost | offered & core.o.ready)


def blinks(m, core):
    """Takes each event back for one cycle, and then offers it again."""
    waited = Signal(2)
    m.d.sync += waited.eq(Cat(core.stages["context"].details.valid, waited))
    with m.If(waited == 0b01):
        m.d.comb += core.o.valid.eq(0)


def babbles(m, core):
    m.d.comb += core.o.valid.eq(1)


def tells_its_status_late(m, core):
    """It is wrong only in the first cycle in which the core is idle."""
    was_idle = Signal()
    m.d.sync += was_idle.eq(core.idle)
    with m.If(~was_idle):
        m.d.comb += core.status.eq(-1)


def goes_deaf(m, core):
    m.d.comb += [core.i.ready.eq(0), next(iter(core.stages.values())).i.valid.eq(0)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "stress", "complaint"),
    [
        (loses_its_first_beat, Stress(), "search, word 0"),
        (blinks, Stress(back_pressure=1), "the output changed before it was taken"),
        (babbles, Stress(), "the output does not stop"),
        (tells_its_status_late, Stress(gaps=0.05), "status, after sample"),
        (goes_deaf, Stress(), "the HDL gave nothing"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_core_is_caught_that(tool, ecg, spoil, stress, complaint):
    tool("iverilog")
    assert complaint in Simulator(spoilt(spoil), "icarus").run(briefly(ecg[:500]), stress=stress).first


@pytest.mark.slow
def test_a_wrap_is_caught_though_every_word_is_right(tool, ecg, monkeypatch):
    tool("iverilog")
    monkeypatch.setattr(wraps, "SEQUENCER_BITS", 4)
    assert (
        Simulator(Core(MODEL), "icarus").run(briefly(ecg[:500])).first == "core: a sequencer's word wrapped"
    )


@pytest.mark.slow
def test_an_unknown_handshake_is_caught(tool, ecg, monkeypatch):
    tool("iverilog")
    monkeypatch.setattr("chebpvc.hdl.core.evaluated_at_time_zero", lambda m, platform: m)
    assert "x or z" in Simulator(Core(MODEL), "icarus").run(briefly(ecg[:500])).first


def test_progress_counts_every_sample_and_can_stop_the_run(ecg):
    expected, told = expect(ecg[:3000]), []
    passes(simulator("verilator").run(expected, progress=told.append))
    assert sum(told) == len(expected["input"].words)
    with pytest.raises(ZeroDivisionError):
        simulator("verilator").run(expected, progress=lambda words: 1 / 0)


def test_kept_verilog_is_used_until_the_model_or_the_source_changes(tmp_path, monkeypatch):
    made = []

    def elaborate(core, **options):
        made.append(core)
        return _source.Source(str(len(made)), [], [], [], 2)

    def verilog(model=MODEL, mains=60):
        return _source.cached_source(model, mains=mains, input_rate=360, apart=False, waves=False).verilog

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(_source, "PACKAGE", tmp_path)
    monkeypatch.setattr("chebpvc.hdl.core.Core", lambda model, **options: model)
    monkeypatch.setattr("chebpvc.sim._design.elaborate", elaborate)
    heavier = replace(MODEL, weights=2 * MODEL.weights)
    assert [verilog(), verilog(), verilog(mains=50), verilog(heavier), verilog()] == list("11231")
    (tmp_path / "hdl/parts").mkdir(parents=True)
    (tmp_path / "hdl/parts/new.py").write_text("WIDTH = 1")
    assert verilog() == "4"


@pytest.mark.slow
def test_the_released_bench_that_drives_each_pin_finds_the_same_words(tool, ecg, tmp_path):
    tool("iverilog")
    expected = briefly(ecg[:500])
    source = _source.cached_source(MODEL, mains=60, input_rate=360, apart=False, waves=False)
    (tmp_path / "bench.v").write_text(source.verilog)
    job = {"unit": "core", "others": [], "probes": STAGES, "before_reset": [], "most_words": 10**5}
    (tmp_path / "job.json").write_text(json.dumps(job | vars(STRESS) | {"stimulus": expected["input"].words}))
    runner = get_runner("icarus")
    runner.build(
        sources=[tmp_path / "bench.v"], hdl_toplevel="bench", build_dir=tmp_path, timescale=("1ns", "1ps")
    )
    runner.test("chebpvc.sim.bench", "bench", extra_env={"CHEBPVC_JOB": str(tmp_path / "job.json")})
    words = json.loads((tmp_path / "words.json").read_text())
    assert words == {name: expected[name].words for name in STAGES} | {"core": expected[STAGES[-1]].words}
