"""What the size, the width and the sharpness of a peak say that it is. The detector asks.

A peak's *energy* is in the QRS band. Its *travel* is how far the signal moved round it, in any band, so a
wide ventricular beat has much travel for its energy. Energy against sharpness measures width: it is low for a
pacing spike, and high for a P wave. A P wave and a ventricular beat are both blunt, and travel parts them.
"""

from typing import Generic

from chebpvc.golden import contact
from chebpvc.golden.compiled import Number, compiled

FIRST_SIGNAL = 16000  # a tall beat's energy: P and T waves that come first wait to be outdone
MEAN_SHIFT = 3  # of the means that follow the patient's beats
FADE_SHIFT = 3  # the usual sharpness is the highest of late. It fades by this at each beat, and in a silence

LULL_RATIO = 384  # a peak is murky unless it stands this many times the lull's sharpness above the lull,
LULL_MARGIN = 160  # and this much more, which faint hiss does not reach by chance
BLUNT_SHARE = 5 / 16  # of a beat's sharpness
SMALL_ENERGY, SMALL_TRAVEL = 6000, 400  # no P wave has more. One of 0.25 mV has a travel of 200
P_WAVE_RATIO = 416  # and each has over this many times its sharpness in energy
P_WAVE = 5000  # below this energy, it is enough that such a peak is blunt against the usual beat

# The known energy is that of the patient's beats. It outlasts a silence, as the detector's levels do not.
# A small peak with this share of it is faint: noise, unless it is very clear and no P wave.
FAINT_SHARE, FAINT_LULL_RATIO, FAINT_P_WAVE_RATIO = 11 / 32, 1536, 992
# A real P wave is notched, and can be as sharp as a faint QRS. But it has less energy for its travel.
VERY_FAINT_SHARE, WIDE_P_WAVE_RATIO = 3 / 16, 24
SPIKE, SPIKE_RATIO = 16000, 264  # what the filter leaves of a pacing spike is weaker and narrower than these
RECHARGE_RATIO = 376  # of a tall one the guard leaves the recharge, which is wider, and weak against a beat
NARROW_PATIENT_RATIO = 400  # a patient whose own beats are narrower than this may have beats like spikes

# A blunt peak is a ventricular beat if it is clear of the lull and of the noise,
WIDE_RATIO, WIDE_LULL_SHARE, WIDE_SIGNAL_SHARE = 512, 3 / 32, 1 / 4
# or if it is blunter still, and travels half as far again as the waves that were no beats.
SMOOTH_RATIO, FIRST_WAVE_TRAVEL, WAVE_FADE_SHIFT = 896, 2000, 4

# The patient's own sharpness and width are learned from beats with this little energy left in their lull.
OWN_LULL_SHIFT = 4
# A beat is like them if it has this share of that sharpness, and that width to within this share.
OWN_SHARE = 3 / 8


class State(contact.State[Number], Generic[Number]):
    """What is known of the peak in hand, and of those before it."""

    top_sharpness: Number  # the most on the way to its top
    top_travel: Number
    lull_energy: Number  # the least since the top
    lull_sharpness: Number
    signal: Number  # the mean peak of beats
    noise: Number  # and of everything else
    known: Number
    usual_sharpness: Number
    own_sharpness: Number
    own_keenness: Number  # sharpness against energy
    wave_travel: Number


INITIAL_STATE = {
    "signal": FIRST_SIGNAL,
    "known": FIRST_SIGNAL,
    "wave_travel": FIRST_WAVE_TRAVEL,
    **contact.INITIAL_STATE,
}


@compiled
def is_faint(s: State[float], peak: float) -> bool:
    return _is_small(s, peak) and peak < s.known * FAINT_SHARE


@compiled
def is_murky(s: State[float], peak: float, faint: bool, in_doubt: bool) -> bool:
    """In doubt, a peak must be twice as clear."""
    if faint and peak - s.lull_energy < FAINT_LULL_RATIO * s.lull_sharpness:
        return True
    if in_doubt and is_jump(s, peak):
        return True
    return (peak / 2 if in_doubt else peak) - s.lull_energy - LULL_MARGIN < LULL_RATIO * s.lull_sharpness


@compiled
def is_blunt(s: State[float], against: float) -> bool:
    return s.top_sharpness < against * BLUNT_SHARE


@compiled
def is_p_wave(s: State[float], peak: float, faint: bool) -> bool:
    if faint and peak > FAINT_P_WAVE_RATIO * s.top_sharpness:
        return True
    if not _is_small(s, peak) or peak <= P_WAVE_RATIO * s.top_sharpness:
        return False
    is_wide = peak < s.known * VERY_FAINT_SHARE and peak < WIDE_P_WAVE_RATIO * s.top_travel
    return is_wide or (peak < P_WAVE and is_blunt(s, s.usual_sharpness))


@compiled
def looks_like_spike(s: State[float], peak: float) -> bool:
    return peak < SPIKE and peak < SPIKE_RATIO * s.top_sharpness


@compiled
def is_spike(s: State[float], peak: float, in_silence: bool) -> bool:
    unlike_beats = in_silence or 2 * s.top_sharpness < s.usual_sharpness
    is_recharge = unlike_beats and peak < min(s.known / 2, RECHARGE_RATIO * s.top_sharpness)
    return (is_recharge or looks_like_spike(s, peak)) and s.known > NARROW_PATIENT_RATIO * s.usual_sharpness


@compiled
def is_wide_and_clear(s: State[float], peak: float) -> bool:
    stands_out = peak > s.signal * WIDE_SIGNAL_SHARE and peak / 2 > s.noise
    return stands_out and s.lull_energy < peak * WIDE_LULL_SHARE and peak > WIDE_RATIO * s.top_sharpness


@compiled
def is_smooth_and_large(s: State[float], peak: float) -> bool:
    large = s.top_travel > max(SMALL_TRAVEL, s.wave_travel * 3 / 2)
    return large and peak > SMOOTH_RATIO * s.top_sharpness


@compiled
def note_noise(s: State[float], peak: float) -> None:
    s.noise += (peak - s.noise) / 4
    if s.top_travel > s.wave_travel:
        s.wave_travel += (s.top_travel - s.wave_travel) / 2


@compiled
def note_beat(s: State[float], peak: float, is_prompt: bool) -> None:
    """A lone beat in a silence may be noise, and does not change what is known."""
    s.wave_travel -= s.wave_travel / (1 << WAVE_FADE_SHIFT)
    if is_prompt:
        s.known += (peak - s.known) / (1 << MEAN_SHIFT)


@compiled
def compare_with_own(s: State[float], peak: float) -> bool:
    """Whether the beat is like the patient's own, which then follow it if it is clean.

    A tremor adds much energy, but little sharpness, so this holds through one.
    """
    keenness = s.top_sharpness / peak
    is_sharp = s.top_sharpness > max(s.lull_sharpness * 5 / 2, s.own_sharpness * OWN_SHARE)
    is_alike = is_sharp and abs(keenness - s.own_keenness) < s.own_keenness * OWN_SHARE
    if _is_clean(s, peak):
        s.own_sharpness += (s.top_sharpness - s.own_sharpness) / (1 << MEAN_SHIFT)
        s.own_keenness += (keenness - s.own_keenness) / (1 << MEAN_SHIFT)
    return is_alike


@compiled
def fade_sharpness(s: State[float]) -> None:
    s.usual_sharpness -= s.usual_sharpness / (1 << FADE_SHIFT)


@compiled
def is_jump(s: State[float], peak: float) -> bool:
    """It leaves the level far off. But a clean beat of the known size can ride on an offset that settles."""
    return contact.is_far(s) and not (_is_clean(s, peak) and abs(peak - s.known) < s.known / 2)


@compiled
def _is_clean(s: State[float], peak: float) -> bool:
    return s.lull_energy < peak / (1 << OWN_LULL_SHIFT)


@compiled
def _is_small(s: State[float], peak: float) -> bool:
    return peak < SMALL_ENERGY and s.top_travel <= SMALL_TRAVEL
