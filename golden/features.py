"""What the context stage says of a beat. A model uses the features that its file lists.

Nearly every one is a share, a / (a + b), written "a against b", so gain and polarity cancel and the
hardware needs one divider.
"""

from typing import Any

import numpy as np

from chebpvc.golden.bank import State as BankState
from chebpvc.golden.compiled import Number, compiled
from chebpvc.golden.runs import State as RunState
from chebpvc.golden.shapes import (
    BALANCE,
    BULK,
    FLANKS,
    HALF,
    LEAD_IN,
    SHAPE,
    SIZE,
    SPREAD,
    TIMING,
    TINY_SHARE,
    WIDTH,
    difference,
    low_orders,
    share,
    summed,
)

BRISK_INTERVAL = 216


class State(BankState[Number], RunState[Number]):
    """What the context stage remembers beside its templates, in every layer."""

    step: Number  # the waiting beat's difference from the next frame
    previous_step: Number


@compiled
def describe(
    s: State[float], beat: np.ndarray, following: np.ndarray, bank: np.ndarray, counts: np.ndarray, f: Any
) -> None:
    """Fill the record `f`. `kin` is the beat's family."""
    family, is_usual = int(s.family), s.family == s.usual
    usual, kin = bank[int(s.usual)], bank[family]
    shape, usual_shape = beat[SHAPE:], usual[SHAPE:]

    f["rhythm.timing"] = beat[TIMING]  # the interval before, against the mean
    f["rhythm.pause"] = share(s.after, s.mean_interval)  # the interval after, against the mean
    # the interval before, against the one before that
    f["rhythm.change"] = share(s.interval, s.previous_interval)
    # both intervals against two means: 0.5 if the pause makes up for an early beat
    f["rhythm.span"] = share(s.interval + s.after, 2 * s.mean_interval)
    # the interval after, against that between usual beats
    f["rhythm.usual_pause"] = share(s.after, s.usual_interval)
    f["rhythm.irregularity"] = s.irregularity  # how far the timing of usual beats strays from 0.5
    f["rhythm.balance"] = beat[BALANCE]  # the interval before, against the one after
    f["rhythm.pace"] = share(s.interval, s.pace)  # the interval before, against the pace outside runs
    # the interval before, against that of 100 beats a minute
    f["rhythm.rate"] = share(s.interval, BRISK_INTERVAL)

    f["shape.width"] = beat[WIDTH]  # the low third of the orders, against the rest
    f["shape.spread"] = beat[SPREAD]  # the slopes' mean distance from the centre
    f["shape.detail"] = _detail(beat)  # the high third of the orders, against the rest
    f["shape.edges"] = _pairing(shape, 2)  # the size of the window's edges, against that of its middle
    # how far the window starts from its level, against how far it ends
    f["shape.ends"] = share(abs(_start(shape)), abs(summed(shape)))
    # the slopes just before the QRS, against its size: a P wave, the last T wave, or noise
    f["shape.lead_in"] = beat[LEAD_IN]

    f["usual.distance"] = s.distance  # the difference from the usual template, against the larger size
    # that difference, against the one from the inverted template
    f["usual.opposition"] = share(difference(shape, usual_shape), difference(shape, usual_shape, -1))
    # the distance, against the mean of usual beats
    f["usual.surprise"] = share(s.distance, s.usual_error, TINY_SHARE)
    f["usual.size"] = share(beat[SIZE], usual[SIZE])  # the beat's size, against the template's
    f["usual.width_excess"] = beat[WIDTH] - usual[WIDTH]  # the beat's width, less the template's
    f["usual.spread_excess"] = beat[SPREAD] - usual[SPREAD]  # the beat's spread, less the template's
    # the same for the width of the window's middle, which T waves leave alone
    f["usual.core_width_excess"] = _core_width(shape) - _core_width(usual_shape)
    # the difference late in the window, against early: high for aberrant conduction
    f["usual.lateness"] = _pairing(shape - usual_shape, 1)
    # the difference at the window's start, where the last T wave may lie
    f["usual.start"] = share(abs(_start(shape - usual_shape)), beat[SIZE] / 4)
    # the beat's area against its slopes, less the same of the template
    f["usual.bulk_excess"] = beat[BULK] - usual[BULK]
    # the slopes on both sides of the QRS against those within it, less the same of the template
    f["usual.flanks_excess"] = beat[FLANKS] - usual[FLANKS]

    f["family.is_usual"] = HALF if is_usual else 0  # 0.5 if the family is the usual template; otherwise 0
    f["family.distance"] = s.family_distance  # the beat's distance from its family
    # the family's count, against the usual template's
    f["family.count"] = share(counts[family], counts[int(s.usual)], TINY_SHARE)
    f["family.timing"] = kin[TIMING]  # the family's mean timing
    f["family.balance"] = kin[BALANCE]  # the family's mean balance
    f["family.size"] = share(kin[SIZE], usual[SIZE])  # the family's size, against the usual template's
    f["family.width_excess"] = kin[WIDTH] - usual[WIDTH]  # the family's width, less the usual template's
    f["family.spread_excess"] = kin[SPREAD] - usual[SPREAD]  # the family's spread, less the usual template's
    # how late the family differs from the usual template; 0.5 if it is that one
    f["family.lateness"] = HALF if is_usual else _pairing(kin[SHAPE:] - usual_shape, 1)
    f["family.lead_in"] = kin[LEAD_IN]  # the family's mean lead-in

    f["noise.fast"] = s.fast_noise  # the mean distance from the family, over about 4 beats
    f["noise.slow"] = s.slow_noise  # the same over about 16 beats

    # the difference from the beat before, against the size
    f["neighbours.to_previous"] = share(s.previous_step, beat[SIZE])
    f["neighbours.to_next"] = share(s.step, beat[SIZE])  # the same for the beat after
    f["neighbours.to_nearer"] = share(min(s.previous_step, s.step), beat[SIZE])  # the lesser of those two
    # the distance of the beat before from the usual template
    f["neighbours.previous_to_usual"] = s.previous_to_usual
    # the difference of the beat after from the usual template, against its size
    f["neighbours.next_to_usual"] = share(difference(following, usual_shape), usual[SIZE])

    # how much wider than the usual beat the run has been; 0 outside one
    f["run.spread_excess"] = s.run_excess
    # the run's mean interval, against the pace before it; 0.5 outside a run
    f["run.pace"] = share(s.run_interval, s.pace)
    f["run.racing"] = HALF if s.racing else 0  # 0.5 during a fast run of wide beats; otherwise 0
    # 0.5 during a long, clean run of beats that are no wider than the usual one; otherwise 0
    f["run.narrow"] = HALF if s.narrow else 0


@compiled
def _detail(row: np.ndarray) -> float:
    high = summed(np.abs(row[len(row) - low_orders(len(row) - SHAPE) :]))
    return share(high, row[SIZE] - high)


@compiled
def _pairing(shape: np.ndarray, gap: int) -> float:
    """Sums of neighbouring orders weigh the window's end, and their differences its start.

    Two orders apart, sums weigh both edges and differences the middle.
    """
    return share(difference(shape[:-gap], shape[gap:], -1), difference(shape[:-gap], shape[gap:]))


@compiled
def _core_width(shape: np.ndarray) -> float:
    split = low_orders(len(shape) - 2)
    return share(difference(shape[:split], shape[2:]), difference(shape[split:-2], shape[split + 2 :]))


@compiled
def _start(shape: np.ndarray) -> float:
    """The window's first value, but for its sign. The polynomials alternate there, and are 1 at the end."""
    total = 0.0
    for coefficient in shape:
        total = coefficient - total
    return total
