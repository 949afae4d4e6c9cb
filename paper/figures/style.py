"""What the figures share. Colours are from Okabe and Ito's set, for colour-blind readers."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import page
from ..decks import Run
from ..exact import Values
from ..products import Product
from ..runs import Result

Line = dict[str, Any]

GREEN, RED, BLUE, BLACK = COLORS = ("#009e73", "#d55e00", "#0072b2", "#000000")
SCHEME: tuple[Line, ...] = (
    {"color": RED, "linestyle": ":", "linewidth": 1.8},
    {"color": BLUE, "linestyle": "--"},
    {"color": BLACK, "linestyle": "-", "linewidth": 1},
)
EXACT: Line = {"color": "0.78", "linewidth": 3.5, "zorder": 1, "solid_joinstyle": "miter"}
LIMITER_ON: Line = {"color": BLACK, "linewidth": 1, "marker": ".", "label": "limiter on"}
LIMITER_OFF: Line = {"color": GREEN, "linestyle": "--", "marker": ".", "label": "limiter off"}
BOUND: Line = {"color": "0.5", "linewidth": 0.6, "zorder": 0}

PIXELS_PER_INCH = 100  # on the page; the files have twice as many

matplotlib.rcParams.update(
    {
        "font.family": "STIXGeneral",
        "mathtext.fontset": "stix",
        "font.size": 12,
        "axes.titlesize": 12,
        "axes.formatter.use_mathtext": True,
        "axes.formatter.limits": (-3, 4),
        "axes.formatter.useoffset": False,
        "legend.fontsize": 11,
        "legend.frameon": False,
        "lines.linewidth": 1.4,
        "xtick.top": True,
        "ytick.right": True,
        "xtick.direction": "in",
        "ytick.direction": "in",
    }
)


def panels(rows: int, columns: int, height: float = 3.8, **shared: Any) -> tuple[Figure, Any]:
    """A figure, and its axes in reading order."""
    figure = Figure(figsize=(6.4 if columns == 1 else 9.6, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared).ravel()


def plot_schemes(
    axes: Axes, results: Sequence[Result], name: str, array: str, time: float | None = None
) -> Product:
    """A line for each result, styled by its degree. Returns the last product."""
    for result in results:
        line = result.product(name, time)
        axes.plot(*line.centers, line[array], label=result.run.scheme, **SCHEME[result.run.degree])
    axes.set_xlim(line.edges[0][[0, -1]])
    return line


def plot_limiter(axes: Axes, on: Product, off: Product) -> None:
    axes.plot(*off.centers, off["f"], **LIMITER_OFF)
    axes.plot(*on.centers, on["f"], **LIMITER_ON)
    for bound in (0, 1):
        axes.axhline(bound, **BOUND)


def color_map(axes: Axes, edges: Sequence[Values], values: Values, **scale: Any) -> Any:
    axes.tick_params(which="both", direction="out", top=False, right=False)
    return axes.pcolormesh(*edges, values.T, cmap="viridis", **scale)


def embed(figure: Figure, path: Path, description: str) -> str:
    figure.savefig(path, dpi=2 * PIXELS_PER_INCH)
    return page.image(path, description, round(figure.get_figwidth() * PIXELS_PER_INCH))


def item(
    number: int,
    title: str,
    caption: str,
    runs: Sequence[Run],
    draw: Callable[[list[Result]], Figure],
) -> page.Item:
    def render(results: list[Result], path: Path) -> str:
        return embed(draw(results), path, title)

    return page.Item(f"Figure {number}", title, caption, runs, render)
