"""Score the status under lost packets, standstill and tremor, for docs/accuracy.md."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial

import manual
import numpy as np
from manual import Rows
from real_signal import SUSTAINED_S, signals
from situations import cells, choosers
from validation import PATIENTS, Chooser, record

from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE, as_samples
from chebpvc.ecg.scoring import Counts, score
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.status import OK, PAUSE, VT
from chebpvc.golden.training.scenes import Scene
from chebpvc.golden.training.scenes import _faults as faults

MINUTE = 60 * CORE_FS
SPELL, GRACE = 30 * CORE_FS, 5 * CORE_FS
Rng = np.random.Generator
Spell = Callable[[Scene, Rng], np.ndarray]


def patients(minutes: int) -> Iterator[tuple[str, Scene, Rng]]:
    """Record 207 has real flutter. Every model meets the same faults."""
    for name in PATIENTS:
        if name != "207":
            yield name, record(name).between(0, minutes * MINUTE), np.random.default_rng(int(name))


def statuses_of(scene: Scene, chooser: Chooser, name: str) -> np.ndarray:
    pipeline = Pipeline(chooser(name))
    pipeline.feed(scene.samples)
    return pipeline.statuses[slice(*scene.spans[0])]


def ok_in_episodes(packet_s: float, share: float, chooser: Chooser) -> float:
    ok = []
    for clip in (clip for clip in signals() if clip.kind == "episodes"):
        signal, rng = (
            np.where(clip.samples == NO_SAMPLE, np.nan, clip.samples),
            np.random.default_rng(zlib.crc32(clip.record.encode())),
        )
        pipeline = Pipeline(chooser(clip.record), input_rate=clip.fs)
        pipeline.feed(as_samples(faults.with_lost_packets(signal, round(packet_s * clip.fs), share, rng)))
        for kind, start_s, end_s in clip.episodes.tolist():
            if kind != "doubtful" and end_s - start_s >= SUSTAINED_S:
                ok.append(pipeline.statuses[round(start_s * clip.fs) : round(end_s * clip.fs)] == OK)
    return 100 * np.concatenate(ok).mean()


def lossy_f1(share: float, chooser: Chooser) -> float:
    counts = Counts()
    for name, scene, rng in patients(15):
        signal = faults.with_lost_packets(scene.signal, CORE_FS // 25, share, rng)
        events = Pipeline(chooser(name)).run(as_samples(signal))
        counts += score(scene.reference, events["sample"], events["label"], 30)
    return counts.veb_f1


def quiet(scene: Scene, rng: Rng) -> np.ndarray:
    return faults.quiet_line(SPELL, rng)


SPELLS: dict[str, Spell] = {
    "a quiet line": quiet,
    "P waves": lambda scene, rng: quiet(scene, rng) + faults.own_p_waves(scene, SPELL, rng),
    "pacing spikes of 0.5 to 8 mV": lambda scene, rng: quiet(scene, rng) + faults.pacing_spikes(SPELL, rng),
    "muscle noise of 0.05 mV": lambda scene, rng: faults.recorded_noise(SPELL, faults.muscle(), 0.05, rng),
}


def in_standstill(spell: Spell, status: int, chooser: Chooser) -> float:
    shares = []
    for name, scene, rng in patients(3):
        stopped = faults.with_standstill(scene, 2 * MINUTE, spell(scene, rng))
        shares.append((statuses_of(stopped, chooser, name)[GRACE:] == status).mean())
    return 100 * float(np.mean(shares))


def alarmed_by_tremor(chooser: Chooser) -> float:
    shaken = ((name, faults.with_tremor(scene, 2 * MINUTE, rng)) for name, scene, rng in patients(3))
    return 100 * float(np.mean([statuses_of(scene, chooser, name).max() >= VT for name, scene in shaken]))


ROWS: list[tuple[str, str, Callable[[Chooser], float]]] = [
    ("Sustained episodes, losing 3% in packets of 40 ms", "Time `ok`", partial(ok_in_episodes, 0.04, 0.03)),
    ("Sustained episodes, losing 20% in packets of 100 ms", "Time `ok`", partial(ok_in_episodes, 0.1, 0.2)),
    ("The first 15 minutes of each patient, with no loss", "V F1", partial(lossy_f1, 0)),
    ("The same, losing 3% in packets of 40 ms", "V F1", partial(lossy_f1, 0.03)),
    ("Standstill with a quiet line", "Time `pause`", partial(in_standstill, quiet, PAUSE)),
    *(
        (f"Standstill with {name}", "Time `ok`", partial(in_standstill, spell, OK))
        for name, spell in SPELLS.items()
    ),
    ("A minute's tremor of 0.1 to 0.8 mV, at 2.3 to 8 Hz", "Patients alarmed", alarmed_by_tremor),
]


def under_faults() -> Rows:
    yield "Fault", "Measure (%)", "Cross-validated", "Shipped"
    models = choosers()
    for title, measure, figure in ROWS:
        yield title, measure, *cells([*map(figure, models)])


if __name__ == "__main__":
    manual.main(__doc__, {"all": ("accuracy.md", under_faults)})
