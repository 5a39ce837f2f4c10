"""Run the studies that involve the core's models, for docs/papers.md and docs/word-lengths.md."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import manual
from manual import Rows
from threadpoolctl import threadpool_limits

from chebpvc.ecg.databases import resolve
from chebpvc.golden.training import RECIPES
from chebpvc.papers import comparison, hardware
from chebpvc.papers.plot import draw
from chebpvc.papers.records import Corpus
from chebpvc.papers.results import Table
from chebpvc.report.sweep import AXES, Trials


@cache
def compared() -> list[Table]:
    tables = comparison.reproduce(Corpus())
    draw(tables[0]).savefig(manual.DOCS / "images/papers.png", dpi=110)
    return tables


@cache
def paper_model() -> list[Table]:
    return hardware.reproduce(Corpus())


def rows_of(study: Callable[[], list[Table]], number: int) -> Rows:
    rows = study()[number].rows
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def sweep() -> Rows:
    recipe = RECIPES["adaptive"]
    yield "Setting", "Value", "Se", "+P", "F1", "Not as float", "ROM bits", "Cycles"
    for row in Trials(resolve(["DS1"]), recipe).sweep(AXES, Path("build/sweep")):
        axis, value = row["axis"], row["value"]
        shipped = value == getattr(recipe if axis == "prototypes" else recipe.design, axis)
        figures = (row[key] for key in ("se", "ppv", "f1", "differ_from_float", "rom_bits", "cycles"))
        yield (
            axis.replace("_", " ").capitalize().replace(" hz", " (Hz)"),
            f"**{value}**" if shipped else str(value),
            *figures,
        )


TABLES = {
    "comparison": ("papers.md", partial(rows_of, compared, 0)),
    "scored": ("papers.md", partial(rows_of, compared, 1)),
    "condensing": ("papers.md", partial(rows_of, paper_model, 0)),
    "seeds": ("papers.md", partial(rows_of, paper_model, 1)),
    "agreement": ("papers.md", partial(rows_of, paper_model, 2)),
    "sweep": ("word-lengths.md", sweep),
}

if __name__ == "__main__":
    with threadpool_limits(1):
        manual.main(__doc__, TABLES)
