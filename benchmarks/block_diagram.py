# amaranth: UnusedElaboratable=no
"""Draw docs/images/core.png: the default core's stages, with their own word widths and memories."""

from itertools import pairwise
from pathlib import Path

from amaranth import Fragment
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from chebpvc.fixedpoint.formats import AGE, COEFFICIENT, FILTERED, SAMPLE, SEQUENCER_BITS, SHARE, WORD_BITS
from chebpvc.golden.model import load_model
from chebpvc.golden.rate import MOST_WORDS
from chebpvc.golden.window import MEMORY
from chebpvc.hdl.axis import TDATA_BITS
from chebpvc.hdl.core import Core
from chebpvc.hdl.parts.buffer import BUFFER_SAMPLES
from chebpvc.hdl.search import EVENT

PICTURE = Path(__file__).parents[1] / "docs/images/core.png"
PITCH, WIDTH, HEIGHT = 3.0, 2.1, 1.3
TOP, MIDDLE, BOTTOM = 3.7, 1.85, 0.0
INK, MEMORY_INK, STAGE, SHARED = "#222222", "#1f5fa8", "#eef3f9", "#fdf1dc"

model = load_model()
core, design = Core(model), model.design
Fragment.get(core, None)  # which gives the memories their ports
figure = Figure(figsize=(15, 4.7))
axes = figure.add_axes((0, 0, 1, 1), xlim=(-2.3, 5 * PITCH + 1.9), ylim=(-0.85, TOP + 0.85))
axes.axis("off")


def memory(title: str, name: str) -> str:
    """With the bits that are stored, which leaves out those that are the same in every word of a ROM."""
    words = core.memories[name]
    return f"{title} {words.depth} x {words.stored_bits}"


def memories(sequencer: str) -> tuple[str, str]:
    return memory("ROM", f"{sequencer}_program"), memory("RAM", f"{sequencer}_data")


def box(column: int, y: float, title: str, job: str, *memories: str, fill: str = STAGE) -> None:
    x, style = column * PITCH, "--" if fill == "white" else "-"
    corner = (x - WIDTH / 2, y - HEIGHT / 2)
    axes.add_patch(FancyBboxPatch(corner, WIDTH, HEIGHT, "round,pad=0.03", fc=fill, ec=INK, ls=style))
    axes.text(x, y + 0.45, title, ha="center", va="center", size=12, weight="bold")
    axes.text(x, y + 0.24, job, ha="center", va="top", size=9)
    axes.text(x, y - 0.2, "\n".join(memories), ha="center", va="top", size=9, color=MEMORY_INK)


def arrow(start: tuple[float, float], end: tuple[float, float], style: str = "-|>", **more: str) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "color": INK, **more})


def row(y: float, columns: list[int], labels: list[str]) -> None:
    for (source, sink), label in zip(pairwise(columns), labels, strict=True):
        edge = WIDTH / 2 * (sink - source)
        arrow((source * PITCH + edge, y), (sink * PITCH - edge, y))
        axes.text((source + sink) / 2 * PITCH, y + 0.08, label, ha="center", va="bottom", size=9)


machine = f"{SEQUENCER_BITS}-bit sequencer"
box(0, TOP, "buffer", "sets overflow", f"RAM {BUFFER_SAMPLES} x {SAMPLE.bits}")
box(1, TOP, "guard", "bridges gaps, spikes;\nadds the validity")
box(2, TOP, "rate", "absent at 360 Hz", f"ROM up to {MOST_WORDS} x 16", "its own multiplier", fill="white")
box(3, TOP, "filter", "FIR, baseline", memory("taps", "filter_taps"))
box(4, TOP, "detector", f"contact, QRS, rhythm:\n{machine}", *memories("detector"))
box(5, TOP, "window", "centroid, sums, cutter", f"RAM {MEMORY} x {FILTERED.bits}")
box(5, BOTTOM, "projection", "fold, then Chebyshev", memory("ROM", "projection"))
box(4, BOTTOM, "context", f"and atrial stage:\n{machine}", *memories("context"))
box(
    3,
    BOTTOM,
    "search",
    "weights, nearest\nprototype, runs of V",
    memory("ROM", "prototypes"),
    memory("labels", "labels"),
)
box(2, BOTTOM, "index", "absent at 360 Hz", fill="white")
scratch = f"RAM {core.multiplier.scratch().depth} x {WORD_BITS}: history,"
box(3, MIDDLE, "multiplier", "16 x 16, by turns", scratch, "folds, features", fill=SHARED)

checked = f"{SAMPLE}\nvalidity"
marked = f"{FILTERED}\nage {AGE}\nnotes"
row(
    TOP,
    [-1, 0, 1, 2, 3, 4, 5],
    [f"s_axis\n{SAMPLE}", str(SAMPLE), checked, checked, f"{FILTERED}\nvalidity", marked],
)
coefficients, features = f"{len(design.orders)} of\n{COEFFICIENT}", f"{len(model.weights)} of\n{SHARE}"
row(
    BOTTOM,
    [5, 4, 3, 2, 1],
    [coefficients, features, f"event\n{EVENT.size} bits", f"m_axis\n{TDATA_BITS} bits"],
)
arrow((5.15 * PITCH, TOP - HEIGHT / 2), (5.15 * PITCH, HEIGHT / 2))
axes.text(5.18 * PITCH, MIDDLE, f"each beat:\n{design.length} of {FILTERED}", va="center", size=9)
for stage_edge, own_edge in ((TOP - HEIGHT / 2, MIDDLE + HEIGHT / 2), (HEIGHT / 2, MIDDLE - HEIGHT / 2)):
    arrow((3 * PITCH, own_edge), (3 * PITCH, stage_edge), "<|-|>")
elbow = "angle,angleA=0,angleB=90"
arrow((3 * PITCH + WIDTH / 2, MIDDLE), (4.85 * PITCH, HEIGHT / 2), "<|-|>", connectionstyle=elbow)
arrow((4 * PITCH, TOP - HEIGHT / 2), (4 * PITCH, MIDDLE + 0.65))
axes.text(4 * PITCH, MIDDLE + 0.6, "status", ha="center", va="top", size=9)
arrow((2.75 * PITCH, HEIGHT / 2), (2.2 * PITCH, MIDDLE - 0.9), connectionstyle="angle,angleA=90,angleB=0")
axes.text(2.18 * PITCH, MIDDLE - 0.9, "status, if the detector's is ok", ha="right", va="center", size=9)
key = f"{FILTERED} is signed, of {FILTERED.bits} bits, {FILTERED.fraction} of them fraction."
axes.text(-2.0, MIDDLE + 0.15, key, size=9)
axes.text(-2.0, MIDDLE - 0.2, "Memories are words x stored bits.", size=9, color=MEMORY_INK)
figure.savefig(PICTURE, dpi=100)
