"""Follow one real PVC through both models, for docs/one-beat.md and its picture. It needs no database."""

import re

import manual
import numpy as np
from manual import Rows
from matplotlib.figure import Figure

from chebpvc.ecg.excerpt import RECORD, excerpt
from chebpvc.ecg.resample import CORE_FS, UNITS_PER_MV, core_samples
from chebpvc.fixedpoint import pipeline as fixed
from chebpvc.fixedpoint.formats import COEFFICIENT, FILTERED, SHARE
from chebpvc.golden.filter import DELAY
from chebpvc.golden.model import load_model
from chebpvc.golden.pipeline import Pipeline
from chebpvc.golden.projection import reconstruct

PVC, NORMAL = "#d55e00", "#0072b2"
REACH = 2 * CORE_FS
FEATURES_SHOWN = 8

model = load_model()
pipeline = Pipeline(model)
trace = pipeline.trace(core_samples(excerpt()))
lone = [found.start() + 2 for found in re.finditer("(?=NNVN)", "".join(trace.events["label"]))]
beat = min(
    lone, key=lambda n: trace.features[n, model.design.features.index("rhythm.balance")]
)  # the earliest
frame = int(np.searchsorted(trace.frames["sample"], trace.beats[beat]))
pair = {"the normal beat before it": (-1, NORMAL), "the PVC": (0, PVC)}
centre = trace.beats[beat]
shown = np.arange(centre - REACH, centre + REACH)
time = (shown - centre) / CORE_FS

figure = Figure(figsize=(11, 7), layout="constrained")
axes = figure.subplot_mosaic("ab;cd;ef")
axes["a"].plot(time, trace.samples[shown] / UNITS_PER_MV, "k", linewidth=0.9)
axes["a"].set(title=f"1. Input, from MIT-BIH record {RECORD}", xlabel="s", ylabel="mV")

axes["b"].plot(time, trace.filtered[shown + DELAY] / UNITS_PER_MV, "k", linewidth=0.9)
for sample, label in trace.events[["sample", "label"]][np.abs(trace.beats - centre) < REACH]:
    edges = (sample - centre + np.array([-model.design.before, model.design.after])) / CORE_FS
    axes["b"].axvspan(*edges, color=PVC if label == "V" else NORMAL, alpha=0.15, linewidth=0)
axes["b"].set(title="2. Filtered, with each beat's window", xlabel="s", ylabel="mV")

window_ms = np.arange(-model.design.before, model.design.after) * 1000 / CORE_FS
for shift, (name, (step, colour)) in zip((-0.2, 0.2), pair.items(), strict=True):
    window, coefficients = trace.windows[frame + step], trace.coefficients[frame + step]
    rebuilt = reconstruct(model.design, coefficients)
    axes["c"].plot(window_ms, window / UNITS_PER_MV, color=colour, label=name)
    axes["c"].plot(window_ms, (rebuilt + (window - rebuilt).mean()) / UNITS_PER_MV, "k:", linewidth=0.9)
    axes["d"].bar(np.array(model.design.orders) + shift, coefficients / UNITS_PER_MV, 0.4, color=colour)
    apart = np.argsort(-np.abs(trace.weighted[beat] - trace.weighted[beat - 1]))[:FEATURES_SHOWN]
    axes["e"].barh(np.arange(FEATURES_SHOWN) + shift, trace.features[beat + step, apart], 0.4, color=colour)
axes["c"].set(title="3. Windows, and dotted, what the coefficients keep", xlabel="ms", ylabel="mV")
axes["c"].legend(frameon=False, loc="lower left", fontsize="small")
axes["d"].set(title="4. Chebyshev coefficients", xlabel="order", ylabel="mV", xticks=model.design.orders[::2])
axes["e"].set_yticks(range(FEATURES_SHOWN), np.array(model.design.features)[apart])
axes["e"].set(title="5. The features that differ most")
axes["e"].invert_yaxis()

distances = pipeline.search.distances(trace.weighted[beat : beat + 1])[0]
colours = [{"N": NORMAL, "V": PVC, "Q": "0.6"}[label] for label in model.labels]
axes["f"].bar(range(len(distances)), distances - distances.min(), color=colours)
axes["f"].annotate(
    "nearest: V",
    (distances.argmin(), 0),
    (0, 110),
    textcoords="offset points",
    ha="center",
    arrowprops={"arrowstyle": "->"},
)
axes["f"].set(title="6. Distances, less the least one", xlabel="prototype: N, V, then Q")
for each in axes.values():
    each.spines[["top", "right"]].set_visible(False)
figure.savefig(manual.DOCS / "images/stages.png", dpi=100)

integer = fixed.Pipeline(model)
words = integer.trace(core_samples(excerpt()))
word_beat, word_frame = np.searchsorted(words.beats, centre), np.searchsorted(words.frames["sample"], centre)
assert words.beats[word_beat] == centre, "the two models must centre this beat alike"
TOLD = {
    "rhythm.pace": "It came early",
    "rhythm.pause": "A pause followed",
    "usual.spread_excess": "It is wider than the usual beat",
    "usual.surprise": "It differs from the usual beat more than others do",
}


def filter() -> Rows:
    yield "Input (units)", "Filtered, in float", "The integer word", "Which stands for"
    peak = centre - 30 + trace.samples[centre - 30 : centre + 30].argmax()
    for n in range(peak - 2, peak + 3):
        word = int(words.filtered[n + DELAY])
        yield int(trace.samples[n]), f"{trace.filtered[n + DELAY]:.3f}", word, f"{FILTERED.real(word):.3f}"


def projection() -> Rows:
    yield "Order", "The normal beat before it", "The PVC, in float", "The integer word", "Which stands for"
    for order in (1, 2, 3, 9, 15):
        k = model.design.orders.index(order)
        word = int(words.coefficients[word_frame, k])
        yield (
            order,
            *map(float, trace.coefficients[frame - 1 : frame + 1, k]),
            word,
            float(COEFFICIENT.real(word)),
        )


def features() -> Rows:
    yield (
        "Feature",
        "The normal beat before it",
        "The PVC, in float",
        "The integer word",
        "Which stands for",
        "So",
    )
    for name, meaning in TOLD.items():
        k = model.design.features.index(name)
        word = int(words.features[word_beat, k])
        before, own = trace.features[beat - 1 : beat + 1, k]
        yield f"`{name}`", f"{before:.4f}", f"{own:.4f}", word, f"{SHARE.real(word):.4f}", meaning


def search() -> Rows:
    yield "Nearest prototype", "Its number", "Distance, in float", "The integer word", "Which stands for"
    in_words = integer.search.distances(words.weighted[word_beat : word_beat + 1])[0]
    for label in "VNQ":
        n = int(np.where(np.array(list(model.labels)) == label, distances, np.inf).argmin())
        real = integer.search.tables.distance.real(in_words[n])
        yield label, n, f"{distances[n]:.3f}", int(in_words[n]), f"{real:.3f}"


manual.main(
    __doc__, {table.__name__: ("one-beat.md", table) for table in (filter, projection, features, search)}
)
