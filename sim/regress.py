"""Run whole recordings through two engines, and compare every field of every event, and every status."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from chebpvc.ecg.recording import Recording
from chebpvc.ecg.resample import core_samples
from chebpvc.golden.pipeline import Engine
from chebpvc.golden.status import STATUSES
from chebpvc.sim._workers import in_order
from chebpvc.sim.harness import SimulationError

CHUNK = 20_000


@dataclass(frozen=True)
class Comparison:
    recording: Recording
    events: int  # that the reference gave
    difference: str | None


def compare_recordings(
    recordings: Sequence[Recording],
    reference: Callable[[], Engine],
    candidate: Callable[[], Engine],
    *,
    name: str = "the HDL",
    jobs: int = 1,
    progress: Callable[[int], object] = lambda samples: None,
) -> Generator[Comparison, None, None]:
    """A comparison for each recording, in order, from new engines. Closing it stops the work in hand."""

    def compare(recording: Recording, progress: Callable[[int], object]) -> Comparison:
        trusted, tried, found = reference(), candidate(), []
        samples = core_samples(recording, trusted.input_rate)
        expected, shown = with_details(trusted.run(samples), trusted.details), []
        try:
            for chunk in np.split(samples, range(CHUNK, len(samples), CHUNK)):
                found.append(with_details(tried.feed(chunk), tried.details))
                shown.append(tried.statuses)
                progress(len(chunk))
            events, statuses = (
                np.concatenate([*found, with_details(tried.finish(), tried.details)]),
                np.concatenate(shown),
            )
            difference = first_difference(events, expected, name, statuses=(statuses, trusted.statuses))
        except SimulationError as error:
            difference = str(error)
        return Comparison(recording, len(expected), difference)

    return in_order([partial(compare, recording) for recording in recordings], jobs, progress)


def with_details(events: np.ndarray, details: np.ndarray) -> np.ndarray:
    """As further fields."""
    joined = np.empty(len(events), events.dtype.descr + details.dtype.descr)
    for part in (events, details):
        joined[list(part.dtype.names or ())] = part
    return joined


def first_difference(
    found: np.ndarray,
    expected: np.ndarray,
    name: str = "the HDL",
    *,
    statuses: tuple[np.ndarray, np.ndarray] | None = None,
) -> str | None:
    """In the events, or in the `statuses` that were found and expected: whichever is at an earlier sample."""
    differences = [_in_events(found, expected, name), _in_statuses(*statuses, name) if statuses else None]
    return min(filter(None, differences), default=(0, None))[1]


def _in_events(found: np.ndarray, expected: np.ndarray, name: str) -> tuple[int, str] | None:
    for ours, theirs in zip(found, expected, strict=False):
        for field in expected.dtype.names or ():
            if ours[field] != theirs[field]:
                sample = int(theirs["sample"])
                return sample, f"at sample {sample} {name}'s {field} is {ours[field]}, not {theirs[field]}"
    if len(found) == len(expected):
        return None
    unpaired = max(found, expected, key=len)[min(len(found), len(expected))]
    return int(unpaired["sample"]), f"{name} gave {len(found):,}"


def _in_statuses(found: np.ndarray, expected: np.ndarray, name: str) -> tuple[int, str] | None:
    if len(found) != len(expected):
        return min(len(found), len(expected)), f"{name} gave {len(found):,} statuses, not {len(expected):,}"
    wrong = np.flatnonzero(found != expected)
    if not len(wrong):
        return None
    sample = int(wrong[0])
    ours, theirs = (
        dict(enumerate(STATUSES)).get(codes[sample], codes[sample]) for codes in (found, expected)
    )
    return sample, f"after sample {sample} {name}'s status is {ours}, not {theirs}"
