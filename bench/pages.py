"""Writes tables between the markers of a page in docs/, and plots into assets/."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .programs import ROOT

Rows = Iterable[Sequence[object]]
Results = dict[str, Any]
"""The measurements, keyed by the name of their part."""


def table(header: Sequence[str], rows: Rows) -> str:
    """Returns a Markdown table. A short row is filled with empty cells."""

    def line(cells: Sequence[object]) -> str:
        texts = [f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells]
        return "| " + " | ".join(texts + [""] * (len(header) - len(cells))) + " |\n"

    return "".join(map(line, [header, ["---"] * len(header), *rows]))


@dataclass
class Section:
    """A table or a plot, and the parts of the measurement that it shows."""

    name: str
    parts: Sequence[str]
    write: Callable[[Results], None]


def table_in(page: str, *parts: str) -> Callable[[Callable[[Results], str]], Section]:
    """Decorates a function that returns a table. The page's markers have the function's name."""

    def section(text: Callable[[Results], str]) -> Section:
        name = text.__name__
        return Section(
            name, parts, lambda results: replace_between_markers(ROOT / "docs" / page, name, text(results))
        )

    return section


def plot_of(*parts: str) -> Callable[[Callable[[Results], None]], Section]:
    """Decorates a function that saves a plot."""
    return lambda draw: Section(draw.__name__, parts, draw)


def replace_between_markers(page: Path, name: str, text: str) -> None:
    print(text)
    opening, closing = f"<!-- {name} -->\n", f"<!-- /{name} -->\n"
    before, _, rest = page.read_text().partition(opening)
    _, is_marked, after = rest.partition(closing)
    if is_marked:
        page.write_text(before + opening + text + closing + after)
    else:
        print(f"{page.name} has no markers for `{name}`, so that table was only printed")


@contextmanager
def figure(name: str, rows: int, columns: int) -> Iterator[Any]:
    """Yields a grid of axes to draw on, and then saves the figure in assets/."""
    whole = Figure(figsize=(7, 1.6 + 2 * rows), layout="constrained")
    yield whole.subplots(rows, columns, squeeze=False)
    for axes in whole.axes:
        axes.spines[["top", "right"]].set_visible(False)
    whole.savefig(ROOT / "assets" / name, dpi=110)
