"""What each hand-set rule of the core is for. Every row fails if the rule that it names is taken out.

A row gives a situation, the record and the second that it is made from, and a fault that must not occur
in it. A few rows end with how often it may, over all the seeds. What counts as right comes from the
record's annotations. The records are ones that the model trained on, or their noisy copies.

Most other rules are guarded by the tests of contact, gaps, faults, silences and rhythm.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

from chebpvc.compiler.language import new_state
from chebpvc.ecg.annotations import aami_classes, read_annotations
from chebpvc.ecg.databases import resolve
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import CORE_FS as FS
from chebpvc.ecg.resample import core_samples
from chebpvc.ecg.scoring import pair
from chebpvc.fixedpoint import bank, context, peaks, rhythm, runs
from chebpvc.fixedpoint.formats import ENERGY
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.fixedpoint.status import Runs
from chebpvc.golden.bank import TEMPLATES
from chebpvc.golden.detector import BROKEN, PROMPT_AGE, SPOILED
from chebpvc.golden.model import load_model
from chebpvc.golden.runs import LONG_RUN
from chebpvc.golden.shapes import SHAPE, SPREAD
from chebpvc.golden.status import ALIKE, FAST, IN_RUN, IN_VF, OK, STATUSES, VT
from chebpvc.golden.training.scenes import SPELLS, Run, Scene, with_runs, with_spells

MODEL = load_model(Path(__file__).parents[1] / "fixtures/adaptive-v3.json")  # so that training moves no row
SEEDS = range(3)
LEAD_IN = 180 * FS
SPELL = 30 * FS
RECORDED = 6 * FS


@cache
def record(name):
    """A name that ends in `b` stands for the record's other lead."""
    (path,) = resolve([name.removesuffix("b")])
    lead = None if not name.endswith("b") else 0 if name == "114b" else 1
    return Scene(core_samples(open_recording(path, lead=lead)), read_annotations(path).at_rate(FS).beats())


def patient(name, second, rng):
    """A cut of the record, and where `second` is in it. Each seed starts the cut at another sample."""
    start = max(second * FS - LEAD_IN, 0) + rng.integers(FS)
    return record(name).between(start, (second + 70) * FS), second * FS - start


# The situations. Each gives a scene, and the start and the end of the stretch that is judged.


def recorded(scene, now, rng):
    """Nothing is changed."""
    return scene, now, now + RECORDED


def opening(scene, now, rng):
    """The recording starts here."""
    return scene.between(now + rng.integers(FS // 10), len(scene.signal)), 0, SPELL // 2


def faint_opening(scene, now, rng):
    """It starts here, at a quarter of its size."""
    return opening(replace(scene, signal=scene.signal / 4), now, rng)


def cut_off(scene, now, rng):
    """The signal stops between two beats, and its last value is held."""
    now = after_t_wave(scene, now)
    return with_spells(scene, [(now, np.zeros(SPELL))]), now - FS, now + FS


def lost_packets(scene, now, rng):
    """One in 25, of 40 ms each."""
    lost = np.repeat(rng.random(len(scene.signal)) < 0.04, 14)[: len(scene.signal)]
    return replace(scene, signal=np.where(lost, np.nan, scene.signal)), now, now + 2 * SPELL


def shrunk(scene, now, rng):
    """The signal falls to an eighth for good. It is judged from 8 s later."""
    signal = scene.signal - np.median(scene.signal)
    signal[now:] /= 8
    return replace(scene, signal=signal), now + 8 * FS, now + SPELL


def run(kind, bpm, scene, now, rng):
    """Most of a minute of the patient's own beats, judged from its third second."""
    scene = with_runs(scene, [(now, Run(kind, bpm * 5 // 6, bpm, noise=0.01))], rng)
    start = scene.spans[0][0]
    return scene, start + 3 * FS, start + 45 * FS


def after_t_wave(scene, now):
    beats = scene.reference.sample
    before, after = beats[beats > now][:2]
    return before + (after - before) * 2 // 3


def spell(make, scene, now, rng, grace_s=5):
    """Half a minute with no beat."""
    now = after_t_wave(scene, now)
    return with_spells(scene, [(now, make(SPELL, rng))]), now + grace_s * FS, now + SPELL - FS


def after_loss(make, scene, now, rng):
    """The 20 s that follow a minute without an ECG."""
    end = now + 2 * SPELL
    return with_spells(scene, [(now, make(end - now, rng))]), end, end + 20 * FS


def quiet(length, rng):
    return rng.normal(0, rng.uniform(0.005, 0.015), length)


def faint_sway(length, rng):
    """A flat line that rounds to one or two steps of the converter."""
    return rng.uniform(0.003, 0.006) * np.sin(np.arange(length) * 2 * np.pi * rng.uniform(2, 5) / FS)


def fine_fibrillation(length, rng):
    """Too small for any wave to be found as a beat."""
    phase = np.cumsum(rng.normal(2 * np.pi * rng.uniform(4, 5) / FS, 0.02, length))
    return 0.04 * np.sin(phase) + rng.normal(0, 0.003, length)


SITUATIONS = {
    "recorded": recorded,
    "opening": opening,
    "faint opening": faint_opening,
    "cut off": cut_off,
    "lost packets": lost_packets,
    "shrunk": shrunk,
    "N at 250": partial(run, "N", 250),
    **{f"V at {bpm}": partial(run, "V", bpm) for bpm in (130, 170, 250)},
    "standstill": partial(spell, quiet),
    "faint sway": partial(spell, faint_sway),
    "fine fibrillation": partial(spell, fine_fibrillation, grace_s=15),
    "hiss": partial(spell, SPELLS["hiss"]),
    "rails": partial(spell, SPELLS["rails"]),
    "railed hum": partial(spell, SPELLS["railed_hum"]),
    "after rails": partial(after_loss, SPELLS["rails"]),
}


@dataclass
class Outcome:
    """Each beat of the reference and each false detection, with a blank for what it lacks."""

    places: np.ndarray
    truth: np.ndarray
    labels: np.ndarray
    statuses: np.ndarray

    @classmethod
    def of(cls, reference, events, statuses):
        pairing = pair(reference, events["sample"], 0)
        labels = np.full(len(reference.sample), "")
        labels[pairing.reference] = events["label"][pairing.detection]
        return cls(
            np.append(reference.sample, events["sample"][pairing.extra]),
            np.append(aami_classes(reference.symbol), np.full(len(pairing.extra), "")),
            np.append(labels, events["label"][pairing.extra]),
            statuses,
        )

    def beats(self, chosen):
        return self.places[chosen]

    def seconds(self, *names):
        """One sample from each second that starts with one of these statuses."""
        return FS * np.flatnonzero(np.isin(self.statuses[::FS], [STATUSES.index(name) for name in names]))

    def seconds_not(self, *names):
        return self.seconds(*(name for name in STATUSES if name not in names))


# The samples at which each fault occurs.
FAULTS = {
    "missed beat": lambda o: o.beats(o.labels == ""),
    "false beat": lambda o: o.beats(o.truth == ""),
    "missed V": lambda o: o.beats((o.truth == "V") & (o.labels != "V")),
    "false V": lambda o: o.beats(np.isin(o.truth, ["N", "S", ""]) & (o.labels == "V")),
    "N is Q": lambda o: o.beats((o.truth == "N") & (o.labels == "Q")),
    "any N": lambda o: o.beats(o.labels == "N"),
    "alarm": lambda o: o.seconds("vt", "vf"),
    "no alarm": lambda o: o.seconds_not("vt", "vf"),
    "ok": lambda o: o.seconds("ok"),
    "pause": lambda o: o.seconds("pause"),
    "not pause": lambda o: o.seconds_not("pause"),
    "not vt": lambda o: o.seconds_not("vt"),
    "not vf": lambda o: o.seconds_not("vf"),
}


def faults(situation, name, second, fault, seed):
    """When they occur, in seconds from the start of the stretch that is judged."""
    rng = np.random.default_rng([seed, second])
    scene, start, stop = SITUATIONS[situation](*patient(name, second, rng), rng)
    pipeline = Pipeline(MODEL)
    events = pipeline.run(scene.samples[: stop + 3 * FS])
    places = FAULTS[fault](Outcome.of(scene.reference, events, pipeline.statuses))
    return (places[(places >= start) & (places < stop)] - start) / FS


DETECTOR = {
    "a tall peak that has settled is not displaced": ("N at 250", "806", 1470, "missed beat"),
    "a blunter peak does not displace the top": ("recorded", "119e00", 1129, "missed beat"),
    "the threshold has a floor": ("standstill", "861", 110, "not pause"),
    "a peak with no lull after it is murky": ("hiss", "879", 1690, "false beat"),
    "a murky peak leaves the noise level alone": ("hiss", "879", 1690, "false beat"),
    "a blunt peak soon after a beat is its T wave": ("recorded", "203b", 437, "false beat"),
    "a small, blunt peak is a P wave": ("recorded", "208b", 234, "false beat"),
    "a weak peak soon after a beat is its T wave": ("recorded", "843", 1114, "false beat"),
    "an early, weak peak is no beat": ("recorded", "881", 1659, "false beat"),
    "a late beat starts a search back": ("recorded", "208b", 405, "missed beat"),
    "in doubt, a peak must be twice as clear": ("hiss", "124", 1560, "false beat"),
    "in doubt, a peak far from the level is a jump": ("recorded", "119e00", 581, "false V"),
    "a peak must clear its lull by a margin": ("recorded", "108", 1722, "false beat"),
    "the blunt T wave rule also holds after a gap": ("after rails", "827", 170, "false beat"),
    "a T wave is weak against the last beat": ("recorded", "119e00", 1274, "missed beat"),
    "a T wave is weak against the signal level": ("V at 250", "201", 730, "missed beat"),
    "a large peak is no P wave": ("recorded", "106b", 721, "missed beat"),
    "the search back has a floor": ("standstill", "108", 910, "false beat"),
    "the search back skips peaks just after a beat": ("recorded", "800b", 1484, "false beat"),
    "the search back skips peaks just after a gap": ("lost packets", "215", 570, "false V"),
    "murky peaks bring doubt": ("hiss", "215", 990, "ok"),
    "a beat resets a level that is under the floor": ("recorded", "853", 1261, "false beat"),
    "one tall peak lifts the level only so far": ("recorded", "101b", 316, "missed beat"),
    "a beat that came while the last settled is taken": ("N at 250", "893", 1440, "missed beat"),
    "before the first beat, any peak may be searched back to": ("faint opening", "877", 1580, "missed beat"),
    "the first beat sets the level": ("faint opening", "203", 1410, "missed beat"),
    "so does a first beat from the search back": ("faint opening", "877", 1520, "missed beat"),
    "the levels fall in a silence": ("shrunk", "865", 940, "missed beat"),
    "the usual sharpness fades in a silence": ("shrunk", "867", 1130, "missed beat"),
}
CONTACT = {
    "the offset starts afresh after a gap": ("lost packets", "869", 170, "missed beat", 4),
    "no peak is taken just after a lost sample": ("railed hum", "877", 830, "false beat"),
    "a lost sample brings doubt": ("recorded", "119e00", 581, "false V"),
    "a gap caps the time since a beat": ("railed hum", "220", 1590, "false beat"),
    "a gap just before a peak spoils it": ("lost packets", "122", 540, "false V"),
}
RHYTHM = {
    "in an alarm, only slower beats are orderly": ("recorded", "cu07", 223, "no alarm"),
    "very fast beats are not orderly": ("recorded", "421", 1342, "no alarm"),
    "slow beats are not orderly": ("recorded", "602", 1443, "no alarm"),
    "no_ecg lasts from a loss to the next beat": ("rails", "116", 560, "ok"),
    "a silence in doubt is no_ecg": ("hiss", "108", 910, "pause"),
    "a silence ends a steady rhythm": ("fine fibrillation", "109", 530, "no alarm"),
    "an alarm is easier to hold than to raise": ("recorded", "421", 1452, "no alarm"),
    "orderly beats overrule the waves": ("recorded", "865", 720, "alarm"),
    "the faintest waves raise no alarm": ("faint sway", "118", 380, "alarm"),
    "an alarm survives gaps": ("lost packets", "612", 1890, "no alarm", 7),
    "an alarm lasts until no evidence is left": ("recorded", "421", 1454, "no alarm"),
    "vt stays vt while any beats are steady": ("recorded", "427", 771, "not vt"),
    "vf turns vt only on very steady beats": ("recorded", "cu01", 240, "not vf"),
    "the fastest steady beats are flutter": ("recorded", "cu07", 318, "not vf"),
}
CONTEXT = {
    "an interval across a gap is unknown": ("recorded", "119e00", 581, "false V"),
    "a beat with no known next one is balanced": ("cut off", "845", 390, "false V"),
    "a beat far from its usual family is odd": ("V at 170", "821", 900, "no alarm"),
    "no beat is odd until the usual one is known": ("opening", "859", 450, "missed V", 3),
    "the first beats set the pace": ("opening", "201", 770, "false V"),
    "only a shape that has recurred becomes usual": ("opening", "802", 910, "N is Q"),
    "at first, any shape can become usual": ("opening", "841", 1380, "missed V", 10),
    "the usual template wins near ties": ("recorded", "201", 1487, "false V"),
    "a family is a shape that has recurred": ("recorded", "119e06", 1274, "false V"),
    "after an odd beat, only a close match is usual": ("recorded", "223", 1516, "missed V"),
    "a run earns only so much count": ("V at 130", "802", 1130, "missed V"),
    "the usual beat is punctual": ("recorded", "208b", 1671, "missed V"),
    "a late shape earns no more than a punctual one": ("recorded", "118e00", 1190, "N is Q"),
    "the usual beat is narrow": ("recorded", "207", 151, "missed V"),
    "a lone pause may be a break in the signal": ("cut off", "845", 390, "false V"),
    "a wide usual beat does not make a run narrow": ("V at 130", "108", 590, "missed V", 5),
    "a run's means start from its first beat": ("recorded", "861", 1778, "false V"),
    "a fast, wide run is racing": ("V at 130", "802", 1130, "missed V"),
    "a narrow run is not racing": ("recorded", "865", 793, "alarm"),
    "a slow run is not racing": ("recorded", "207", 131, "false V"),
    "a long, narrow run is marked": ("recorded", "865", 749, "false V"),
    "a noisy run is not marked narrow": ("recorded", "203", 630, "missed V"),
    "a run goes on only in a like shape": ("recorded", "208b", 1176, "alarm"),
    "a run does not go on in the usual shape": ("recorded", "203b", 1722, "alarm"),
}
RUNS_AND_LABELS = {
    "one other label does not end a run": ("V at 130", "851", 950, "no alarm"),
    "a slow beat ends a run": ("recorded", "208b", 955, "alarm"),
    "unlike V need one more to start vt": ("recorded", "208", 1612, "alarm"),
    "vt needs a run of odd beats": ("recorded", "208", 690, "alarm"),
    "the first beats are Q": ("opening", "889", 1500, "false V"),
    "a spoiled beat is Q": ("lost packets", "859", 200, "false V"),
    "every event in vf is Q": ("recorded", "421", 1254, "any N"),
    "no event is N while the waves are suspect": ("recorded", "cu35", 488, "any N"),
    "no event is N in vt": ("recorded", "421", 1340, "any N"),
}
RULES = DETECTOR | CONTACT | RHYTHM | CONTEXT | RUNS_AND_LABELS


def check(situation, name, second, fault, allowed=0):
    times = [faults(situation, name, second, fault, seed).round(1).tolist() for seed in SEEDS]
    assert sum(map(len, times)) <= allowed, f"{fault} at these seconds, for each seed: {times}"


@pytest.mark.usefixtures("ventricular")
@pytest.mark.parametrize("rule", RULES)
def test_a_rule_prevents_its_fault(rule):
    check(*RULES[rule])


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", ["116", "215"])
def test_three_fast_pvcs_are_vt(name):
    """The bank is held from the second of them, before the run can be known to race."""
    for rng in map(np.random.default_rng, SEEDS):
        scene = with_runs(record(name).between(0, 200 * FS), [(180 * FS, Run("V", 3, 170, noise=0.01))], rng)
        pipeline = Pipeline(MODEL)
        pipeline.run(scene.samples)
        assert VT in pipeline.statuses[slice(*scene.spans[0])]


def test_vt_goes_on_while_any_v_are_counted():
    labels = np.array(list("VVVNNVNNN"))
    places, notes = np.arange(len(labels)), np.full(len(labels), FAST | IN_RUN | ALIKE)
    statuses = Runs(True).feed(np.zeros(len(labels), np.uint8), places, labels, notes)
    assert statuses.tolist() == [OK] + [VT] * 6 + [OK] * 2


def bank_with(usual_count, other_count):
    """A state in which a beat of a new shape waits, that beat, the bank and its counts. Slot 0 is usual."""
    state, rows = new_state(context.State), np.zeros((TEMPLATES + 1, SHAPE + 20), np.int64)
    rows[:, SHAPE:] = np.random.default_rng(0).integers(-3000, 3000, (TEMPLATES + 1, 20))
    state["interval"], state["nearest_distance"] = runs.FIRST_INTERVAL, bank.JOIN_DISTANCE
    return (
        state,
        rows[0],
        rows[1:],
        np.array([usual_count, *[other_count] * (TEMPLATES - 1)]) * bank.ONE_COUNT,
    )


def test_a_new_shape_never_takes_the_usual_templates_place():
    state, beat, templates, counts = bank_with(1, 5)
    usual = templates[0].copy()
    bank.learn(state, beat, templates, counts, False)
    assert (templates[0] == usual).all() and (templates == beat).all(axis=1).any()


@pytest.mark.parametrize("held", [False, True])
def test_a_held_bank_keeps_its_usual_beat(held):
    state, beat, templates, counts = bank_with(4, 30)
    state["held"] = held
    context.move_on(state, beat, templates, counts, beat[SHAPE:].copy(), 300, 0)
    assert (state["usual"] == 0) == held


@pytest.mark.parametrize("is_usual", [False, True])
def test_a_long_run_is_marked_narrow_only_outside_the_usual_family(is_usual):
    state, beat, templates, _ = bank_with(4, 4)
    for _ in range(LONG_RUN):
        runs.follow_run(state, beat, templates[0], is_usual, True, 0)
    assert state["narrow"] != is_usual


@pytest.mark.parametrize("notes", [0, IN_VF, SPOILED])
def test_the_bank_learns_nothing_in_vf_or_from_a_spoiled_beat(notes):
    state, beat, templates, counts = bank_with(4, 4)
    state["notes"] = notes
    context.move_on(state, beat, templates, counts, beat[SHAPE:].copy(), 300, 0)
    assert (counts == 4 * bank.ONE_COUNT).all() == (notes != 0)


@pytest.mark.parametrize(
    ("pace", "interval", "held_at_first", "racing"),
    [(300, 200, True, True), (200, 200, True, False), (400, 260, False, False)],
    ids=["faster", "at the old pace", "slow"],
)
def test_a_wide_run_races_only_if_it_is_fast_and_faster(pace, interval, held_at_first, racing):
    state, beat, templates, _ = bank_with(4, 4)
    state["pace"], state["interval"] = pace * runs.ONE_SAMPLE, interval * runs.ONE_SAMPLE
    beat[SPREAD] = 2 * runs.WIDE_RUN_EXCESS
    for _ in range(4):
        runs.follow_run(state, beat, templates[0], False, True, 0)
    assert (state["held"], state["racing"]) == (held_at_first, racing)


def test_only_a_lone_pause_may_be_a_break_in_the_signal():
    state, broken = new_state(context.State), []
    for interval in (300, 300, 300, 0, 0):
        runs.note_next(state, interval * runs.ONE_SAMPLE)
        broken.append(bool(state["broken"]))
    assert broken[3:] == [True, False]


@pytest.mark.parametrize("marks", [0, BROKEN])
def test_an_interval_across_a_gap_is_not_counted(marks):
    state = new_state(rhythm.State)
    state["silence"] = 150
    rhythm.attend(state, rhythm.network_table(MODEL.network).words, PROMPT_AGE, marks)
    assert (state["last_interval"] == 150) == (marks == 0)


@pytest.mark.parametrize("disturbed", [False, True])
def test_waves_with_a_lost_contact_in_them_raise_no_alarm(disturbed):
    state = new_state(rhythm.State)
    state["disturbed"], state["block_size"] = disturbed, 10_000
    rhythm._weigh(state, rhythm.LARGEST_SCORE)
    assert (state["evidence"] == 0) == disturbed


@pytest.mark.parametrize(("ratio", "is_p_wave"), [(300, False), (700, True)])
def test_a_small_peak_that_is_sharp_for_its_size_is_no_p_wave(ratio, is_p_wave):
    state, energy = new_state(peaks.State), 3000
    state["top_sharpness"], state["usual_sharpness"] = map(peaks.SHARPNESS.word, (energy / ratio, 80))
    assert peaks.is_p_wave(state, ENERGY.word(energy), False) == is_p_wave
