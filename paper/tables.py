"""The two convergence tables, beside the errors that the paper prints."""

import math
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from . import page, published
from .decks import SCHEMES, Run, format_cells
from .figures import style
from .published import Norms
from .runs import Result
from .sizes import Sizes

HEADS = [
    "cells",
    *(head for norm in ("L¹", "L∞") for head in (norm, "rate", "paper", "its rate", "difference")),
]
CAPTIONS = {
    "spherical": "f = exp(r μ − t) at t = 1.",
    "axial": "f = exp(√(1 − μ²) cos Φ R + μ z − t) at t = 0.1. The L¹ norm is divided by the "
    "domain's volume, 3π/2; the paper's text says 8π, but its table agrees with 3π/2.",
}


def measured(results: list[Result], degree: int) -> dict[int, Norms]:
    return {
        result.run.cells[0]: Norms(result.summary["error_l1"], result.summary["error_linf"])
        for result in results
        if result.run.degree == degree
    }


def error_and_rate(errors: dict[int, Norms], n: int, norm: int) -> tuple[str, str]:
    if n not in errors:
        return "not run", ""
    error, coarser = errors[n][norm], errors.get(n // 2)
    return f"{error:.2e}", f"{math.log2(coarser[norm] / error):.2f}" if coarser else ""


def rows(geometry: str, ours: dict[int, Norms], theirs: dict[int, Norms]) -> Iterator[list[str]]:
    for n in theirs:
        row = [format_cells(published.cells(geometry, n))]
        for norm in range(2):
            row += [*error_and_rate(ours, n, norm), *error_and_rate(theirs, n, norm)]
            row.append(f"{ours[n][norm] / theirs[n][norm] - 1:+.1%}" if n in ours else "")
        yield row


def draw(geometry: str, results: list[Result]) -> Figure:
    figure, panels = style.panels(1, 2)
    for norm, (axes, symbol) in enumerate(zip(panels, ("L^1", r"L^\infty"))):
        for degree, scheme in enumerate(SCHEMES):
            ours, theirs = measured(results, degree), published.errors(geometry, degree)
            color = style.SCHEME[degree]["color"]
            axes.loglog(*zip(*((n, e[norm]) for n, e in ours.items())), ".-", c=color, label=scheme)
            axes.loglog(*zip(*((n, e[norm]) for n, e in theirs.items())), "o", c=color, mfc="none")
        axes.plot([], [], "o", color="gray", mfc="none", label="the paper")
        axes.set(xlabel="cells along the radius", ylabel=f"${symbol}$ error")
        axes.set_xticks(list(theirs), map(str, theirs))
        axes.xaxis.set_minor_locator(NullLocator())
    panels[0].legend(loc="lower left")
    return figure


def table(label: str, geometry: str, sizes: Sizes) -> page.Item:
    finest = sizes.finest[geometry]
    title = f"Convergence in {geometry} symmetry"
    grids = [published.cells(geometry, n) for n in published.errors(geometry, 0)]
    runs = [
        Run(f"smooth_{geometry}", degree, cells, cells)
        for degree in range(len(SCHEMES))
        for cells in grids
        if cells[0] <= finest
    ]

    def render(results: list[Result], path: Path) -> str:
        parts = [style.embed(draw(geometry, results), path, title)]
        if finest < grids[-1][0]:
            note = f"Below the paper's resolution: the rows beyond {finest} cells were not run."
            parts.insert(0, page.paragraph(note, "reduced"))
        for degree, scheme in enumerate(SCHEMES):
            body = rows(geometry, measured(results, degree), published.errors(geometry, degree))
            parts.append(page.table(scheme, HEADS, body))
        return "\n".join(parts)

    return page.Item(label, title, CAPTIONS[geometry], runs, render)
