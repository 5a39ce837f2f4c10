"""What the size, the width and the sharpness of a peak say that it is. Every shift rounds down."""

from math import ceil, log2

from chebpvc.compiler.language import fraction
from chebpvc.fixedpoint import contact
from chebpvc.fixedpoint.arithmetic import times
from chebpvc.fixedpoint.formats import ENERGY, FILTERED, PAIR, RATIO, SEQUENCER_BITS, Format, Short, Size
from chebpvc.golden import peaks as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.detector import SHARP_SHIFT
from chebpvc.golden.peaks import FADE_SHIFT, MEAN_SHIFT, OWN_LULL_SHIFT, WAVE_FADE_SHIFT

SHARPNESS = Format(SEQUENCER_BITS, FILTERED.fraction + SHARP_SHIFT - 1)


def _as_shift_and_share(ratio: float, other: Format = SHARPNESS) -> tuple[int, int]:
    """Of an energy to the other. The energy is shifted down, since a product might not fit a word."""
    in_words = ratio * 2.0 ** (ENERGY.fraction - other.fraction)
    shift = max(ceil(log2(in_words)), 0)
    return shift, RATIO.word(in_words / 2**shift)


FIRST_SIGNAL = ENERGY.word(golden.FIRST_SIGNAL)
LULL_MARGIN = ENERGY.word(golden.LULL_MARGIN)
P_WAVE = ENERGY.word(golden.P_WAVE)
SMALL_ENERGY = ENERGY.word(golden.SMALL_ENERGY)
SPIKE = ENERGY.word(golden.SPIKE)
SMALL_TRAVEL = PAIR.word(golden.SMALL_TRAVEL)
FIRST_WAVE_TRAVEL = PAIR.word(golden.FIRST_WAVE_TRAVEL)
BLUNT_SHARE = RATIO.word(golden.BLUNT_SHARE)
FAINT_SHARE = RATIO.word(golden.FAINT_SHARE)
VERY_FAINT_SHARE = RATIO.word(golden.VERY_FAINT_SHARE)
WIDE_LULL_SHARE = RATIO.word(golden.WIDE_LULL_SHARE)
WIDE_SIGNAL_SHARE = RATIO.word(golden.WIDE_SIGNAL_SHARE)
OWN_SHARE = RATIO.word(golden.OWN_SHARE)
LULL_SHIFT, LULL_SHARE = _as_shift_and_share(golden.LULL_RATIO)
P_WAVE_SHIFT, P_WAVE_SHARE = _as_shift_and_share(golden.P_WAVE_RATIO)
FAINT_LULL_SHIFT, FAINT_LULL_SHARE = _as_shift_and_share(golden.FAINT_LULL_RATIO)
FAINT_P_WAVE_SHIFT, FAINT_P_WAVE_SHARE = _as_shift_and_share(golden.FAINT_P_WAVE_RATIO)
SPIKE_SHIFT, SPIKE_SHARE = _as_shift_and_share(golden.SPIKE_RATIO)
RECHARGE_SHIFT, RECHARGE_SHARE = _as_shift_and_share(golden.RECHARGE_RATIO)
WIDE_P_WAVE_SHIFT, WIDE_P_WAVE_SHARE = _as_shift_and_share(golden.WIDE_P_WAVE_RATIO, PAIR)
NARROW_PATIENT_SHIFT, NARROW_PATIENT_SHARE = _as_shift_and_share(golden.NARROW_PATIENT_RATIO)
WIDE_SHIFT, WIDE_SHARE = _as_shift_and_share(golden.WIDE_RATIO)
SMOOTH_SHIFT, SMOOTH_SHARE = _as_shift_and_share(golden.SMOOTH_RATIO)
KEENNESS_BITS = 14


class State(contact.State):
    top_sharpness: Size  # the most on the way to the top of the peak in hand
    top_travel: Size
    lull_energy: Size  # the least since that top
    lull_sharpness: Size
    signal: Size = FIRST_SIGNAL  # the mean peak of beats
    noise: Size  # and of everything else
    known: Size = FIRST_SIGNAL  # the same of beats, which a silence leaves alone
    usual_sharpness: Size
    own_sharpness: Size
    own_keenness: Short  # sharpness against energy
    wave_travel: Size = FIRST_WAVE_TRAVEL


@compiled
def is_faint(s: State, peak: int) -> bool:
    return _is_small(s, peak) and peak < times(s.known, FAINT_SHARE)


@compiled
def is_murky(s: State, peak: int, faint: bool, in_doubt: bool) -> bool:
    """In doubt, a peak must be twice as clear."""
    if faint and (peak - s.lull_energy) >> FAINT_LULL_SHIFT < times(s.lull_sharpness, FAINT_LULL_SHARE):
        return True
    if in_doubt:
        if is_jump(s, peak):
            return True
        peak >>= 1
    return (peak - s.lull_energy - LULL_MARGIN) >> LULL_SHIFT < times(s.lull_sharpness, LULL_SHARE)


@compiled
def is_blunt(s: State, against: int) -> bool:
    return s.top_sharpness < times(against, BLUNT_SHARE)


@compiled
def is_p_wave(s: State, peak: int, faint: bool) -> bool:
    if faint and peak >> FAINT_P_WAVE_SHIFT > times(s.top_sharpness, FAINT_P_WAVE_SHARE):
        return True
    if not _is_small(s, peak) or peak >> P_WAVE_SHIFT <= times(s.top_sharpness, P_WAVE_SHARE):
        return False
    if peak < times(s.known, VERY_FAINT_SHARE) and peak >> WIDE_P_WAVE_SHIFT < times(
        s.top_travel, WIDE_P_WAVE_SHARE
    ):
        return True
    return peak < P_WAVE and is_blunt(s, s.usual_sharpness)


@compiled
def looks_like_spike(s: State, peak: int) -> bool:
    return peak < SPIKE and peak >> SPIKE_SHIFT < times(s.top_sharpness, SPIKE_SHARE)


@compiled
def is_spike(s: State, peak: int, in_silence: bool) -> bool:
    if peak >> RECHARGE_SHIFT >= times(s.top_sharpness, RECHARGE_SHARE):
        return False
    if s.known >> NARROW_PATIENT_SHIFT <= times(s.usual_sharpness, NARROW_PATIENT_SHARE):
        return False
    unlike_beats = in_silence or 2 * s.top_sharpness < s.usual_sharpness
    return (unlike_beats and peak < s.known >> 1) or looks_like_spike(s, peak)


@compiled
def is_wide_and_clear(s: State, peak: int) -> bool:
    if peak >> WIDE_SHIFT <= times(s.top_sharpness, WIDE_SHARE) or peak >> 1 <= s.noise:
        return False
    return peak > times(s.signal, WIDE_SIGNAL_SHARE) and s.lull_energy < times(peak, WIDE_LULL_SHARE)


@compiled
def is_smooth_and_large(s: State, peak: int) -> bool:
    large = s.top_travel > SMALL_TRAVEL and s.top_travel > s.wave_travel + (s.wave_travel >> 1)
    return large and peak >> SMOOTH_SHIFT > times(s.top_sharpness, SMOOTH_SHARE)


@compiled
def note_noise(s: State, peak: int) -> None:
    s.noise += (peak - s.noise) >> 2
    if s.top_travel > s.wave_travel:
        s.wave_travel += (s.top_travel - s.wave_travel) >> 1


@compiled
def note_beat(s: State, peak: int, is_prompt: bool) -> None:
    """A lone beat in a silence may be noise, and does not change what is known."""
    s.wave_travel -= s.wave_travel >> WAVE_FADE_SHIFT
    if is_prompt:
        s.known += (peak - s.known) >> MEAN_SHIFT


@compiled
def compare_with_own(s: State, peak: int) -> bool:
    """Whether the beat is like the patient's own, which then follow it if it is clean."""
    excess = fraction(min(s.top_sharpness, peak >> 1), peak, KEENNESS_BITS) - s.own_keenness
    is_alike = (
        s.top_sharpness > 2 * s.lull_sharpness + (s.lull_sharpness >> 1)
        and s.top_sharpness > times(s.own_sharpness, OWN_SHARE)
        and abs(excess) < times(s.own_keenness, OWN_SHARE)
    )
    if _is_clean(s, peak):
        s.own_sharpness += (s.top_sharpness - s.own_sharpness) >> MEAN_SHIFT
        s.own_keenness += excess >> MEAN_SHIFT
    return is_alike


@compiled
def fade_sharpness(s: State) -> None:
    s.usual_sharpness -= s.usual_sharpness >> FADE_SHIFT


@compiled
def is_jump(s: State, peak: int) -> bool:
    """It leaves the level far off. But a clean beat of the known size can ride on an offset that settles."""
    return contact.is_far(s) and not (_is_clean(s, peak) and abs(peak - s.known) < s.known >> 1)


@compiled
def _is_clean(s: State, peak: int) -> bool:
    return s.lull_energy < peak >> OWN_LULL_SHIFT


@compiled
def _is_small(s: State, peak: int) -> bool:
    return peak < SMALL_ENERGY and s.top_travel <= SMALL_TRAVEL
