"""Examples from real tachycardia, monitor alarms and handheld recordings.

Their databases label a rhythm or a whole recording, so every beat's class here is model-labelled: it
follows by rule from that label, and from what the front end makes of the beat.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from chebpvc.ecg.clips import ALARM_S, ALARM_WINDOW_S, Clip
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.design import Design
from chebpvc.golden.detector import SPOILED
from chebpvc.golden.feature_names import FEATURES
from chebpvc.golden.pipeline import FrontEnd, flushed
from chebpvc.golden.rhythm import FAST_INTERVAL, NO_ALARMS
from chebpvc.golden.training.examples import NOT_PVC, Examples

# What a beat of each kind counts for. These are few, beside the Holter records and all that is made of them.
WEIGHTS = {"episodes": 3.0, "true_alarm": 70.0, "false_alarm": 52.5, "tachycardia": 52.5, "normal": 225.0}
UNLIKE_DISTANCE = 0.3  # from the usual beat
SHORTEST_RUN = 3
ONSET_S = 0.3  # a rhythm's note often comes a little before its first beat


def collect_real(clips: Iterable[Clip], design: Design, mains: int = 60) -> list[Examples]:
    """The design must have context."""
    listed = [FEATURES.index(name) for name in design.features]
    examples = []
    for clip in clips:
        if clip.kind not in WEIGHTS:
            continue
        front_end = FrontEnd(replace(design, features=FEATURES), mains, clip.fs, NO_ALARMS)
        trace = front_end.feed(flushed(clip.samples, clip.fs))
        is_unlike = trace.features[:, FEATURES.index("usual.distance")] > UNLIKE_DISTANCE
        classes = _classes(clip, trace.beats / CORE_FS, is_unlike)
        keep = (classes != "") & ~trace.unsure & (trace.beat_notes & SPOILED == 0)
        features = trace.features[keep][:, listed].astype(np.float32)
        examples.append(Examples(clip.record, features, classes[keep], WEIGHTS[clip.kind]))
    return examples


def _classes(clip: Clip, times: np.ndarray, is_unlike: np.ndarray) -> np.ndarray:
    """Blank where the label says nothing."""
    if clip.kind == "normal":
        return np.where(is_unlike, NOT_PVC, "N")
    comes_fast = np.diff(times, prepend=-np.inf) < FAST_INTERVAL / CORE_FS
    in_run = _in_runs(is_unlike & (comes_fast | np.roll(comes_fast, -1)))
    if clip.kind == "episodes":
        during = np.zeros(len(times), bool)
        for kind, start_s, end_s in clip.episodes.tolist():
            during |= (kind != "doubtful") & (times > start_s + ONSET_S) & (times < end_s)
        return np.where(during & in_run, "V", "")
    at_alarm = in_run & (times > ALARM_S - ALARM_WINDOW_S)
    return np.where(at_alarm, "V" if clip.kind == "true_alarm" else NOT_PVC, "")


def _in_runs(flags: np.ndarray) -> np.ndarray:
    run = np.cumsum(~flags)
    return flags & (np.bincount(run, flags)[run] >= SHORTEST_RUN) if len(flags) else flags
