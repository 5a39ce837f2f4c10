"""Score whole records, for docs/accuracy.md. OSEA's figures need its annotations in osea/, beside the data.

The tables whose names start with ds2 are for reporting, never for choosing.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import itemgetter
from pathlib import Path

import manual
import numpy as np
from manual import Rows
from validation import RECIPE, SEEDS, Chooser, everywhere, held_out, record, spread, trained_on_ds1

from chebpvc.ecg.annotations import Annotations, aami_classes, read_annotations
from chebpvc.ecg.databases import DS1, DS2, PACED, SVDB, data_root, resolve
from chebpvc.ecg.resample import CORE_FS, UNITS_PER_MV, as_samples
from chebpvc.ecg.runs import KINDS, LONG_RUN, RunCounts, score_runs
from chebpvc.ecg.scoring import Counts, average, pair, percent, score
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden import pipeline as golden
from chebpvc.golden.feature_names import FEATURE_GROUPS
from chebpvc.golden.model import load_model
from chebpvc.sim.agreement import same_labels

SHIPPED = everywhere(load_model())
FIXTURES = Path(__file__).parents[1] / "tests/fixtures"
NOISY = {f"{int(snr)} dB": (f"118e{snr}", f"119e{snr}") for snr in ("18", "12", "06")}
OSEA = data_root().parent / "osea"
WITH_RUNS = ("203", "205", "207", "215", "223")
Labelled = tuple[Annotations, np.ndarray, np.ndarray]  # the reference, and each beat's sample and label


def hum(hertz: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: x + 0.3 * UNITS_PER_MV * np.sin(2 * np.pi * hertz / CORE_FS * np.arange(len(x)))


CHANGES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Inverted": lambda x: -x,
    "Gain x0.25": lambda x: x * 0.25,
    "Gain x3": lambda x: x * 3,
    "2 mV offset": lambda x: x + 2 * UNITS_PER_MV,
    "0.3 mV at 60 Hz": hum(60),
    "0.3 mV at 50 Hz": hum(50),
}


def labelled(chooser: Chooser, names: Sequence[str], change: str = "") -> list[Labelled]:
    results = []
    for name in names:
        signal = record(name).signal
        samples = as_samples(CHANGES[change](signal.astype(float))) if change else signal
        events = Pipeline(chooser(name), 50 if "50 Hz" in change else 60).run(samples)
        results.append((record(name).reference, events["sample"], events["label"]))
    return results


def by_osea(names: Sequence[str]) -> list[Labelled]:
    """Nothing, if its annotations are not there."""
    results = []
    for path in resolve(names) if OSEA.is_dir() else ():
        marks = read_annotations(OSEA / path.parent.name / path.name, "osea", CORE_FS).beats()
        results.append((read_annotations(path), marks.sample, marks.symbol))
    return results


def gross(results: Sequence[Labelled]) -> Counts:
    return sum((score(*result) for result in results), Counts())


def pvc_cells(results: Sequence[Labelled]) -> tuple[float, float, float]:
    counts = gross(results)
    return counts.veb_se, counts.veb_ppv, counts.veb_f1


def beat_table(rows: dict[str, list[Labelled]]) -> Rows:
    """The interval is 95%, from resampling the records."""
    yield "Data", "Se", "+P", "F1", "F1 interval", "Mean Se / +P", "False-positive rate", "QRS Se / +P", "Q"
    for title, results in filter(itemgetter(1), rows.items()):
        each = [score(*result) for result in results]
        total = sum(each, Counts())
        errors = np.array([(2 * c.veb_tp, c.veb_fn + c.veb_fp) for c in each])
        drawn = errors[np.random.default_rng(0).integers(len(each), size=(10_000, len(each)))].sum(axis=1)
        low, high = np.percentile(100 * drawn[:, 0] / np.maximum(drawn.sum(axis=1), 1), [2.5, 97.5])
        means = f"{average(c.veb_se for c in each):.1f} / {average(c.veb_ppv for c in each):.1f}"
        detection = f"{total.qrs_se:.2f} / {total.qrs_ppv:.2f}"
        interval = f"{low:.1f} to {high:.1f}"
        pvcs = total.veb_se, total.veb_ppv, total.veb_f1
        yield title, *pvcs, interval, means, total.veb_fpr, detection, total.unjudged_share


def run_cells(results: Sequence[Labelled]) -> Iterator[str]:
    counts = vars(sum((score_runs(*result) for result in results), RunCounts()))
    for kind in KINDS:
        for found, wrong in (("se_tp", "fn"), ("pp_tp", "fp")):
            yield f"{counts[f'{kind}_{found}']} of {counts[f'{kind}_{found}'] + counts[f'{kind}_{wrong}']}"


RUN_TITLES = [f"{kind} {ratio}" for kind in ("Couplet", "Short run", "Long run") for ratio in ("Se", "+P")]


def validated() -> Rows:
    rows = {
        "DS1, cross-validated": labelled(held_out(), DS1),
        "DS1, OSEA": by_osea(DS1),
        "svdb, cross-validated": labelled(held_out(), SVDB),
        "svdb, trained on DS1": labelled(trained_on_ds1(), SVDB),
        "svdb, OSEA": by_osea(SVDB),
    }
    return beat_table(rows)


def real_runs() -> Rows:
    yield "Record", "Se", "+P", "Beats of long runs", *RUN_TITLES
    rows = {name: labelled(held_out(), [name]) for name in WITH_RUNS}
    rows |= {f"All five, seed {seed}": labelled(held_out(seed), WITH_RUNS) for seed in SEEDS}
    rows["All five, shipped, which trained on them"] = labelled(SHIPPED, WITH_RUNS)
    for title, results in rows.items():
        found = beats = 0
        for reference, samples, labels in results:
            classes, pairing = aami_classes(reference.symbol), pair(reference, samples)
            run = np.cumsum((classes != "V") & (classes != ""))
            in_long_run = (classes == "V") & (np.bincount(run, classes == "V")[run] >= LONG_RUN)
            found += (in_long_run[pairing.reference] & (labels[pairing.detection] == "V")).sum()
            beats += in_long_run[pairing.reference].sum() + in_long_run[pairing.missed].sum()
        yield title, *pvc_cells(results)[:2], f"{found} of {beats}", *run_cells(results)


def noise() -> Rows:
    choosers = {
        "Shipped": SHIPPED,
        "Patients held out": held_out(),
        "Patients and `em` held out": held_out(noise=("ma", "bw")),
    }
    yield "Model", *(f"{level}: Se / +P / F1" for level in NOISY)
    rows = {
        title: [labelled(chooser, names) for names in NOISY.values()] for title, chooser in choosers.items()
    }
    if OSEA.is_dir():
        rows["OSEA"] = [by_osea(names) for names in NOISY.values()]
    for title, levels in rows.items():
        yield title, *(" / ".join(f"{cell:.1f}" for cell in pvc_cells(results)) for results in levels)


def groups() -> Rows:
    sets = {"DS1": DS1, "svdb": SVDB, **NOISY}
    yield "Features", *sets
    choosers = [held_out(seed) for seed in SEEDS]
    yield "All", *(spread([gross(labelled(c, names)).veb_f1 for c in choosers]) for names in sets.values())
    for group in FEATURE_GROUPS:
        if any(name.startswith(group) for name in RECIPE.design.features):
            chooser = held_out(without=group)
            yield f"Without {group}", *(f"{gross(labelled(chooser, n)).veb_f1:.1f}" for n in sets.values())


@cache
def ds2_rows() -> dict[str, list[Labelled]]:
    return {
        "DS2, `adaptive`": labelled(SHIPPED, DS2),
        "DS2, trained on DS1": labelled(trained_on_ds1(), DS2),
        "DS2, OSEA": by_osea(DS2),
    }


def ds2_older() -> Rows:
    yield "Version", "Se", "+P", "F1"
    for n in (1, 2, 3):
        yield n, *pvc_cells(labelled(everywhere(load_model(FIXTURES / f"adaptive-v{n}.json")), DS2))


def ds2_runs() -> Rows:
    yield "Data", *RUN_TITLES
    for title, results in filter(itemgetter(1), ds2_rows().items()):
        yield title, *run_cells(results)


def ds2_changes() -> Rows:
    yield "Change", "Se", "+P", "F1"
    for change in CHANGES:
        yield change, *pvc_cells(labelled(SHIPPED, DS2, change))
    results, agreed, beats = [], 0, 0
    for name in DS2:
        ours, theirs = (
            engine(SHIPPED(name)).run(record(name).signal) for engine in (Pipeline, golden.Pipeline)
        )
        results.append((record(name).reference, theirs["sample"], theirs["label"]))
        same, either = same_labels(ours, theirs)
        agreed, beats = agreed + same, beats + either
    differing = f"{beats - agreed} of {beats:,} labels differ, and {percent(agreed, beats):.2f}% agree"
    yield f"The float engine: {differing}", *pvc_cells(results)


def ds2_delay(step: int = 4) -> Rows:
    waits = []
    for name in DS2:
        pipeline, samples = Pipeline(SHIPPED(name)), record(name).signal[: 60 * CORE_FS]
        for n in range(0, len(samples), step):
            waits += list(n + step - 1 - pipeline.feed(samples[n : n + step])["sample"])
    return [("Median (s)", "Worst (s)"), (float(np.median(waits) / CORE_FS), float(max(waits) / CORE_FS))]


def ds2_records() -> Rows:
    errors = "missed", "false", "QRS missed / false"
    yield "Record", "PVCs", "Missed", "False", errors[2], *(f"OSEA {title}" for title in errors)
    for name in DS2 + PACED:
        ours, peer = gross(labelled(SHIPPED, [name])), gross(by_osea([name]))
        cells = [cell for c in (ours, peer) for cell in (c.veb_fn, c.veb_fp, f"{c.qrs_fn} / {c.qrs_fp}")]
        yield name, ours.veb_tp + ours.veb_fn, *(cells if OSEA.is_dir() else cells[:3])


TABLES: dict[str, Callable[[], Rows]] = {
    "validated": validated,
    "runs": real_runs,
    "groups": groups,
    "noise": noise,
    "ds2": lambda: beat_table(ds2_rows()),
    "ds2-runs": ds2_runs,
    "ds2-changes": ds2_changes,
    "ds2-delay": ds2_delay,
    "ds2-records": ds2_records,
}

if __name__ == "__main__":
    pages = {name: ("accuracy.md", measure) for name, measure in TABLES.items()}
    manual.main(__doc__, pages | {"ds2-older": ("training.md", ds2_older)})
