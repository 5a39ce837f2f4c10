"""The report's figures, each as an image that can stand inside the page."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import freqz

from chebpvc.ecg.resample import CORE_FS, UNITS_PER_MV
from chebpvc.fixedpoint.filter import tap_table
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.filter import transfer_function
from chebpvc.golden.projection import chebyshev_matrix, chebyshev_polynomials, prd
from chebpvc.report.cycles import Cycle
from chebpvc.report.measure import Strip

ORDERS = range(4, 41, 2)


def strip(beat: Strip) -> str:
    axes = _axes("Time (s)", "mV", height=1.9)
    axes.plot(beat.seconds, beat.millivolts, "k", linewidth=0.8)
    axes.axvspan(beat.beat_s - 0.12, beat.beat_s + 0.16, color="C1", alpha=0.25)
    return _image(axes)


def ranges(stages: dict[str, Any]) -> str:
    axes = _axes("Observed range, as a share of full scale", "", height=1.9)
    for name, stage in reversed(stages.items()):
        low, high = np.divide(stage["observed"], -stage["representable"][0])
        axes.barh(name, 2, left=-1, color="0.88")
        axes.barh(name, high - low, left=low, height=0.45, color="C0")
    return _image(axes)


def response(mains: int, design: Design = STANDARD) -> str:
    axes, taps = _axes("Frequency (Hz)", "Gain (dB)"), tap_table(mains, design)
    hertz = np.geomspace(0.05, CORE_FS / 2, 1000)
    for label, values, style in (
        ("float", taps.values, "-"),
        ("quantised", taps.format.real(taps.words), "--"),
    ):
        gain = np.abs(freqz(*transfer_function(values, design), hertz, fs=CORE_FS)[1])
        axes.semilogx(hertz, 20 * np.log10(np.maximum(gain, 1e-4)), style, label=label)
    axes.legend()
    return _image(axes)


def rebuilt(windows: np.ndarray, order: int) -> np.ndarray:
    length, orders = windows.shape[1], range(order + 1)
    return windows @ chebyshev_matrix(length, orders).T @ chebyshev_polynomials(length, orders)


def median_prd(windows: np.ndarray) -> dict[int, float]:
    return {order: float(np.median(prd(windows, rebuilt(windows, order)))) for order in ORDERS}


def prd_by_order(medians: dict[int, float]) -> str:
    axes = _axes("Highest Chebyshev order", "Median PRD (%)")
    axes.plot(list(medians), list(medians.values()), "o-")
    return _image(axes)


def reconstructions(windows: np.ndarray, order: int) -> str:
    axes = _axes("Time (s), three windows side by side", "mV")
    chosen = windows[np.linspace(0, len(windows) - 1, 3).astype(int)]
    for label, rows, style in (("filtered", chosen, "k"), (f"order {order}", rebuilt(chosen, order), "C1--")):
        line = np.pad(rows, ((0, 0), (0, 10)), constant_values=np.nan).ravel() / UNITS_PER_MV
        axes.plot(np.arange(len(line)) / CORE_FS, line, style, label=label)
    axes.legend()
    return _image(axes)


def cycle(beat: Cycle) -> str:
    axes = _axes("Time in the block (s)", "mV", height=1.9)
    seconds = np.arange(len(beat.original)) / CORE_FS
    axes.plot(seconds, beat.original / UNITS_PER_MV, "k", linewidth=0.8, label="filtered")
    axes.plot(seconds, beat.rebuilt / UNITS_PER_MV, "C1--", label="rebuilt")
    axes.legend()
    return _image(axes)


def _axes(x: str, y: str, height: float = 2.9) -> Axes:
    return Figure(figsize=(5.5, height), layout="constrained").add_subplot(xlabel=x, ylabel=y)


def _image(axes: Any) -> str:
    image = io.BytesIO()
    axes.figure.savefig(image, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
