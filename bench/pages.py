"""Tables between the markers of a page in docs/, and plots in assets/."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib.figure import Figure

from .workshop import ROOT

Rows = Iterable[Sequence[object]]


def table(header: Sequence[str], rows: Rows) -> str:
    def line(cells: Sequence[object]) -> str:
        return (
            "| "
            + " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
            + " |\n"
        )

    return "".join(map(line, [header, ["---"] * len(header), *rows]))


def rewrite(name: str, sections: Iterable[Callable[[dict[str, Any]], str]], results: dict[str, Any]) -> None:
    """Each section's markers carry its function's name."""
    path = ROOT / "docs" / name
    page = path.read_text()
    for section in sections:
        before, _, after = re.split(f"<!-- /?{section.__name__} -->\n", page)
        page = f"{before}<!-- {section.__name__} -->\n{section(results)}<!-- /{section.__name__} -->\n{after}"
        print(section(results))
    path.write_text(page)


@contextmanager
def figure(name: str, rows: int, columns: int) -> Iterator[Any]:
    """Gives a grid of axes to draw on, and then saves it."""
    whole = Figure(figsize=(7, 1.6 + 2 * rows), layout="constrained")
    yield whole.subplots(rows, columns, squeeze=False)
    for axes in whole.axes:
        axes.spines[["top", "right"]].set_visible(False)
    whole.savefig(ROOT / "assets" / name, dpi=110)
