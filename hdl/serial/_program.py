"""The one sequencer's program. The rules come from the integer model, and the data paths are stated here.

They give the integer model's words, but work without the low bits that are always 0, to fit the sequencer.
A place is an index into `signal`, and wraps.
"""

import numpy as np

from chebpvc.compiler.language import Flag, Option, Port, Setting, fraction
from chebpvc.fixedpoint import context, detector, rhythm, scan
from chebpvc.fixedpoint.arithmetic import round_shift
from chebpvc.fixedpoint.filter import SMOOTH_SHIFT
from chebpvc.fixedpoint.formats import BEAT_NOTES, FILTERED, WORD_BITS, Byte, Number, Short, Size
from chebpvc.fixedpoint.window import LARGEST_SUM, MOMENT_FRACTION, SUM_SHIFT
from chebpvc.golden.detector import PROMPT_AGE
from chebpvc.golden.guard import VALID
from chebpvc.golden.window import LONGEST_INTERVAL, LONGEST_WAIT, MEMORY, REACH, SLOPE_LAG

FILTERED_BITS = FILTERED.bits
EVENT_FOLLOWS = 1 << BEAT_NOTES.bits
HALF_INDEX = 1 << WORD_BITS
LONG_AGO = 2 * LONGEST_WAIT


class State:
    lost: Setting  # bits of a filtered sample
    drift_shift: Setting
    first_report: Setting
    first_low: Setting
    first_high: Setting
    least_slope: Setting
    has_sums: Option
    before: Setting
    length: Setting
    first_order: Setting
    projection_shift: Setting
    coefficient_bits: Setting
    coefficient_scale: Setting
    weights_start: (
        Setting  # in `tables`, after the projection. Then come the prototypes, each after its label
    )
    weight_shift: Setting
    feature_bits: Setting
    prototypes: Setting
    beyond_distances: Setting

    started: Flag  # the filter
    baseline: Number
    output: Number
    low: (
        Size  # the newest sample's index less the filter's delay, in two halves. The low one is its place too
    )
    high: Size
    count: Short  # of samples, until beats are taken
    since: Short = LONG_AGO  # the last beat's centre
    is_later: Flag  # the next sample is, of the two in a tick
    is_odd: Flag = True  # the last tick was
    waiting_low: Number  # the index of the beat that waits for the next
    waiting_high: Number
    has_cut: Flag
    total: Size  # of the last slopes that were weighed
    label: Byte
    nearest: Byte
    least: Size


def serve(
    port: Port,
    p: State,
    d: detector.State,
    r: rhythm.State,
    c: context.State,
    network: np.ndarray,
    taps: np.ndarray,
    history: np.ndarray,
    signal: np.ndarray,
    tables: np.ndarray,
    beat: np.ndarray,
    bank: np.ndarray,
    counts: np.ndarray,
    following: np.ndarray,
    f: np.ndarray,
) -> None:
    """For each sample it sends the words of any event, and then the status by the waves."""
    p.low, p.high = p.first_low, p.first_high
    earlier_fault = 0
    while True:
        sample = port.receive()
        fault = port.sense() if d.has_guard else VALID
        _filter(p, taps, history, sample, d.has_guard and fault != VALID)
        _keep(p, signal)
        age, filtered = 0, p.output << p.lost
        if p.is_later:
            p.is_later, p.is_odd = False, not p.is_odd
            detector.take_later(d, port.now(), filtered)
            if scan.tick(d, r, port.now(), max(earlier_fault, fault), p.is_odd):
                age = scan.attend(d, r, network)
            port.turn()
        else:
            detector.take_earlier(d, port.now(), filtered)
            p.is_later, earlier_fault = True, fault
        if p.count < p.first_report:
            p.count, age = p.count + 1, 0

        if age > 0 or p.since == LONGEST_WAIT:
            notes = r.notes if age > 0 else scan.standing_notes(d, r)
            centre = p.low - (age if age > 0 else PROMPT_AGE)
            spread = 0
            for folded in range(2):  # one loop for both, since every call is written out
                spread = _moment(p, signal, centre, folded > 0)
                if folded == 0:
                    centre += REACH - round_shift(spread, MOMENT_FRACTION)
            interval = _interval(p, p.low - centre) if age > 0 else 0
            _project(p, signal, tables, centre - p.before, following)
            if context.compare(c, beat, bank, counts, following, interval, notes, f):
                port.send(c.notes + EVENT_FOLLOWS)
                port.send(p.waiting_low)
                port.send(p.waiting_high)
                _search(p, tables, f)
                port.send(p.nearest)
                port.send(p.label)
                port.send(p.least)
            p.waiting_low, p.waiting_high = centre, p.high - 1 if centre < 0 else p.high
            context.move_on(c, beat, bank, counts, following, interval, spread)
            if p.has_sums:
                _sum_up(p, signal, centre, beat)
        port.send(r.status)


def _saturated(value: int, bits: int) -> int:
    return min(max(value, -(1 << bits - 1)), (1 << bits - 1) - 1)


def _filter(p: State, taps: np.ndarray, history: np.ndarray, sample: int, is_invalid: bool) -> None:
    """`history` has the oldest sample first. The taps are symmetric."""
    restarts = is_invalid or not p.started
    for k in range(len(history) - 1):
        history[k] = history[k + 1]
    history[len(history) - 1] = sample
    if restarts:
        for k in range(len(history)):
            history[k] = sample
    total = 0
    for k in range(len(taps)):
        total += taps[k] * history[k]
    smooth = round_shift(total, SMOOTH_SHIFT + p.lost)
    if restarts:
        p.baseline, p.started = (smooth - p.output) << p.drift_shift, not is_invalid
    level = smooth - (p.baseline >> p.drift_shift)
    p.baseline += level
    p.output = _saturated(level, FILTERED_BITS - p.lost)


def _keep(p: State, signal: np.ndarray) -> None:
    p.low += 1
    if p.low >= HALF_INDEX:
        p.low, p.high = 0, (p.high + 1) & (HALF_INDEX - 1)
    signal[p.low & (MEMORY - 1)] = p.output
    if p.since < LONG_AGO:
        p.since += 1


def _interval(p: State, age: int) -> int:
    """To a beat whose centre has this age."""
    interval = min(p.since - age, LONGEST_INTERVAL)
    p.since = age
    return interval


def _at(signal: np.ndarray, place: int) -> int:
    return signal[place & (MEMORY - 1)]


def _slope(signal: np.ndarray, place: int) -> int:
    return abs(_at(signal, place + SLOPE_LAG) - _at(signal, place - SLOPE_LAG))


def _moment(p: State, signal: np.ndarray, middle: int, folded: bool) -> int:
    """The slopes' mean distance from their right end, or if `folded` from their middle."""
    p.total, moment, offset = p.least_slope, 0, -REACH
    for _ in range(2 * REACH):
        p.total += _slope(signal, middle + offset)
        if not folded:
            offset, moment = offset + 1, moment + p.total
        elif offset < 0:  # to the mirror image, and on the way back one further in
            offset = -1 - offset
        else:
            offset, moment = -offset, moment + p.total
    mean = 0
    while moment >= p.total:
        mean, moment = mean + (1 << MOMENT_FRACTION), moment - p.total
    return mean + fraction(moment, p.total, MOMENT_FRACTION)


def _as_sum(p: State, total: int) -> int:
    return min((total << p.lost) >> SUM_SHIFT, LARGEST_SUM)


def _sum_up(p: State, signal: np.ndarray, centre: int, beat: np.ndarray) -> None:
    lead_in = area = lead_out = p.least_slope
    for offset in range(-2 * REACH, 2 * REACH):
        slope = _slope(signal, centre + offset)
        if offset >= REACH:
            lead_out += slope
        elif offset >= -REACH:
            area += abs(_at(signal, centre + offset + SLOPE_LAG))
        elif p.has_cut:  # the first beat's might start before the recording
            lead_in += slope
    p.has_cut = True
    context.sum_up(beat, _as_sum(p, p.total), _as_sum(p, lead_in), _as_sum(p, area), _as_sum(p, lead_out))


def _project(p: State, signal: np.ndarray, tables: np.ndarray, start: int, coefficients: np.ndarray) -> None:
    entry, is_odd = 0, p.first_order % 2 == 1
    for k in range(len(coefficients)):
        total, left, right = 0, start, start + p.length - 1
        while left < right:
            mirrored = _at(signal, right)
            folded = _at(signal, left) + (-mirrored if is_odd else mirrored)
            total += folded * tables[entry]
            entry, left, right = entry + 1, left + 1, right - 1
        coefficients[k] = (
            _saturated(round_shift(total, p.projection_shift), p.coefficient_bits) * p.coefficient_scale
        )
        is_odd = not is_odd


def _search(p: State, tables: np.ndarray, f: np.ndarray) -> None:
    """The weighted features take the place of the others."""
    for n in range(len(f)):
        weight = abs(tables[p.weights_start + n])  # so that the product need not look at its sign
        f[n] = _saturated(round_shift(f[n] * weight, p.weight_shift), p.feature_bits)
    p.least, row = p.beyond_distances, p.weights_start + len(f)
    for prototype in range(p.prototypes):
        total = k = 0
        while k < len(f) and total < p.least:
            apart = abs(f[k] - tables[row + k + 1])
            total, k = total + apart * apart, k + 1
        if total < p.least:  # so the lowest index wins a tie
            p.least, p.nearest, p.label = total, prototype, tables[row]
        row += len(f) + 1
