"""The context stage, as microcode."""

from chebpvc.fixedpoint.context import SUM_SCALE
from chebpvc.fixedpoint.runs import ONE_SAMPLE
from chebpvc.golden.design import Design
from chebpvc.golden.detector import SPOILED
from chebpvc.golden.rhythm import ALIKE, IN_RUN, IN_VT
from chebpvc.golden.shapes import (
    BALANCE,
    BULK,
    FLANKS,
    LEAD_IN,
    SHAPE,
    SIZE,
    SPREAD,
    TIMING,
    WIDTH,
    low_orders,
)
from chebpvc.golden.window import SUMS
from chebpvc.hdl import bank, runs
from chebpvc.hdl.features import Describer
from chebpvc.hdl.machine.microcode import three_quarters
from chebpvc.hdl.machine.sequencer import Sequencer


class Context(Sequencer):
    """Takes frames of (sample low, sample high, notes, interval, spread, any sums, coefficients).

    When a frame follows a beat, it sends that beat's (sample low, sample high, notes, features).
    Matching needs nothing from the next frame, so it is done while waiting and adds no delay.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(_Program(design))
        self.memories = {"context_program": self.rom, "context_data": self.ram}


class _Program(Describer):
    def __init__(self, design: Design) -> None:
        super().__init__(len(design.orders), design.features)
        self._has_sums = design.has_sums
        s = self.s
        with self.forever():
            self._receive_frame()
            with self.when(s.interval > 0):
                runs.note_next(self)
            runs.note_gap(self)
            with self.when(s.interval > 0):
                self._place_in_time()
                runs.follow_run(self)
                self.send(s.sample_low)
                self.send(s.sample_high)
                self._send_notes()
                self.describe(design.features)
                with self.when(s.notes < SPOILED):
                    bank.learn(self)
                bank.follow_noise(self)
                runs.follow_intervals(self)
                self.set(s.previous_step, s.step)
                with self.when(s.held < 1):
                    bank.elect(self)
            self._keep_frame()
            self._measure()
            bank.match(self)

    def _receive_frame(self) -> None:
        s = self.s
        self.set(s.next_low, self.receive())
        self.set(s.next_high, self.receive())
        self.set(s.notes, self.receive())
        self.set(s.next_interval, self.times(ONE_SAMPLE, self.receive()))
        self.set(s.next_spread, self.receive())
        for n in range(len(SUMS) * self._has_sums):
            self.set(s.next_sums[n], self.times(SUM_SCALE, self.receive()))
        with self.repeat(self.coefficients):
            self.set(s.following.each, self.receive())

    def _keep_frame(self) -> None:
        s = self.s
        self.set(s.sample_low, s.next_low)
        self.set(s.sample_high, s.next_high)
        self.set(s.interval, s.next_interval)
        with self.when(s.broken > 0, s.interval > 0):
            self.set(s.interval, s.mean_interval)
        self.set(s.beat[SPREAD], s.next_spread)
        bank.copy(self, s.beat[SHAPE], s.following, self.coefficients)

    def _send_notes(self) -> None:
        s = self.s
        with self.when(s.notes >= IN_VT):
            self.set(s.held, IN_RUN)
        self.set(s.value, s.notes + s.unsure + s.held)
        next_is_odd = three_quarters(s.usual_row[SIZE]) < s.next_apart
        with self.when(s.step < s.beat[SIZE], next_is_odd):
            self.set(s.value, s.value + ALIKE)
        self.send(s.value)

    def _place_in_time(self) -> None:
        """The measures that need the next frame."""
        s = self.s
        self.set(s.value, s.after)
        with self.when(s.broken > 0):
            self.set(s.value, s.interval)
        self.set(s.beat[BALANCE], self.share(s.interval, s.value))
        self.set(s.step, self.difference(s.beat[SHAPE], s.following))
        self.set(s.next_apart, self.difference(s.following, s.usual_row[SHAPE]))

    def _measure(self) -> None:
        s, beat, split = self.s, self.s.beat, low_orders(self.coefficients)
        self.set(s.value, self.sum_of_differences(split, beat[SHAPE].each, 0))
        fast = self.sum_of_differences(self.coefficients - split, beat[SHAPE + split].each, 0)
        self.set(beat[SIZE], fast + s.value)
        self.set(beat[WIDTH], self.share(s.value, beat[SIZE] - s.value))
        if self._has_sums:
            slopes, lead_in, area, lead_out = (s.next_sums[n] for n in range(len(SUMS)))
            self.set(beat[LEAD_IN], self.share(lead_in, beat[SIZE]))
            if "usual.bulk_excess" in self.features:
                self.set(beat[BULK], self.share(area, slopes + slopes))
            self.set(beat[FLANKS], self.share(lead_in + lead_out + lead_in + lead_out, slopes))
        self.set(beat[TIMING], self.share(s.interval, s.mean_interval))
