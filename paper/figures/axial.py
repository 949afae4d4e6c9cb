"""Figures 12 to 15: the two beams."""

from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .. import exact
from ..decks import Cells, Run, product
from ..exact import Values
from ..page import Item
from ..runs import Result
from ..sizes import PAPER, Sizes
from . import style

T_END = 2.6
CUT = 0.185
MEAN_ENERGY = 3 / 4
DENSITY = r"$\mathcal{E}$"
SECOND_BEAM = (1.8, 3)  # the range of R over which it crosses the cut


def beam_run(sizes: Sizes, degree: int, cells: Cells, paper_cells: Cells) -> Run:
    settings = (
        *product("map", "energy_moments"),
        *product("cut", "energy_moments", z=CUT, sample="point", subdivide=2 if degree else 1),
    )
    if sizes.beam_sector == 1:
        return Run("two_beams", degree, cells, paper_cells, "", settings)
    sector = (f"phi.max=pi/{sizes.beam_sector}", f"phi.cells={cells[3] // sizes.beam_sector}")
    return Run("two_beams", degree, cells, paper_cells, "sector", (*settings, *sector))


def grid_label(run: Run) -> str:
    return rf"${run.cells[0]}^2 \times {run.cells[2]} \times {run.cells[3]}$"


def label(run: Run) -> str:
    return f"{run.scheme}, {grid_label(run)}"


def exact_density(r: Values, z: Values) -> Values:
    return MEAN_ENERGY * exact.two_beams_moment(r, z, T_END)


@cache
def exact_map(cells: int) -> tuple[list[Values], Values]:
    edges = [np.linspace(1, 3, cells + 1), np.linspace(-1, 1, cells + 1)]
    return edges, exact.cell_means(exact_density, edges, 1)


@cache
def exact_cut() -> tuple[Values, Values]:
    r = np.linspace(1, 3, 401)
    return r, exact_density(r, CUT)


def draw_maps(results: list[Result]) -> Figure:
    """In rows of three: the runs, the exact solution, and the colour bar."""
    maps = [(label(result.run), result.product("map")) for result in results]
    layers = [(title, found.edges, found["energy_density"]) for title, found in maps]
    layers.append(("exact", *exact_map(2 * results[-1].run.cells[0])))
    figure, panels = style.panels(len(layers) // 3 + 1, 3, height=3.3)
    scale = LogNorm(1e-5, 2e-3)
    for axes, (title, edges, values) in zip(panels, layers):
        mesh = style.color_map(axes, edges, np.maximum(values, scale.vmin), norm=scale)
        axes.axhline(CUT, color="white", linewidth=0.7, linestyle=(0, (2, 4)))
        axes.set(xlabel="$R$", title=title, aspect="equal", xticks=(1, 2, 3), yticks=(-1, 0, 1))
    for axes in panels[::3]:
        axes.set_ylabel("$z$")
    for axes in panels[len(layers) :]:
        axes.set_axis_off()
    bar = panels[len(layers)].inset_axes((0.05, 0.03, 0.07, 0.94))
    figure.colorbar(mesh, cax=bar, label=f"{DENSITY} at $t = {T_END}$", extend="min")
    return figure


def plot_cuts(axes: Axes, lines: list[tuple[Result, str, style.Line]], zoom: bool) -> None:
    for result, name, line in lines:
        cut = result.product("cut")
        axes.plot(*cut.centers, cut["energy_density"], label=name, linewidth=1.1, **line)
    r, density = exact_cut()
    axes.plot(r, density, label="exact", **style.EXACT)
    axes.set(xlabel="$R$", ylabel=f"{DENSITY} at $z = {CUT}$", xlim=SECOND_BEAM if zoom else (1, 3))
    axes.set_ylim(0, 1.2 * density[r > SECOND_BEAM[0]].max() if zoom else None)


def draw_scheme_cuts(results: list[Result]) -> Figure:
    figure, (schemes, spaces) = style.panels(1, 2, height=4.2)
    lines = [{"color": color} for color in style.COLORS]
    lines += [
        {"color": color, "linestyle": dashes}
        for dashes in ("--", "-")
        for color in (style.BLUE, style.BLACK)
    ]
    cuts = [(result, label(result.run), line) for result, line in zip(results, lines)]
    plot_cuts(schemes, cuts[:4], zoom=False)
    plot_cuts(spaces, cuts[4:], zoom=True)
    spaces.set_ylim(top=1.4 * spaces.get_ylim()[1])  # room for the legend
    for axes in (schemes, spaces):
        axes.legend(loc="upper right", fontsize=10)
    return figure


def draw_angle_cuts(results: list[Result]) -> Figure:
    figure, (whole, second) = style.panels(1, 2)
    cuts = [
        (result, grid_label(result.run), {"color": color})
        for result, color in zip(results, style.COLORS)
    ]
    plot_cuts(whole, cuts, zoom=False)
    plot_cuts(second, cuts, zoom=True)
    whole.legend(loc="upper right")
    return figure


def sector_note(sizes: Sizes) -> str:
    if sizes.beam_sector == 1:
        return ""
    return (
        f" Only the cells with Φ < π/{sizes.beam_sector} were computed, at the stated resolution. "
        "Φ falls along every ray and the inflow beyond is under 2e-12, so the others would hold "
        "nothing but the background of 1e-6."
    )


def figures(sizes: Sizes) -> list[Item]:
    def run(degree: int, space: int, paper_space: int, angles: int = 1) -> Run:
        cells = (space, space, *sizes.beam_angles[angles])
        paper_cells = (paper_space, paper_space, *PAPER.beam_angles[angles])
        return beam_run(sizes, degree, cells, paper_cells)

    spaces = list(zip(sizes.beam_space, PAPER.beam_space))
    compared = [run(degree, sizes.beam_comparison, PAPER.beam_comparison) for degree in range(3)]
    first_order = [compared[0], beam_run(sizes, 0, sizes.beam_first_order, PAPER.beam_first_order)]
    higher_order = [run(degree, *space) for space in spaces for degree in (1, 2)]
    angular = [run(1, *spaces[1], angles) for angles in range(len(sizes.beam_angles))]
    return [
        style.item(
            12,
            "Two beams: schemes",
            "The energy density, on a coarser grid and, in the second row, a finer one. DG(0) "
            "smears the beams, and the others keep them narrow. The dotted line is the cut of "
            "Figure 13." + sector_note(sizes),
            [first_order[0], *higher_order[:2], first_order[1], *higher_order[2:]],
            draw_maps,
        ),
        style.item(
            13,
            "Two beams: cuts through the schemes",
            "Left: the schemes. Right: the far crossing, enlarged. Its ripples are ray effects, "
            "which refining space alone does not remove.",
            [*first_order, *compared[1:], *higher_order],
            draw_scheme_cuts,
        ),
        style.item(
            14,
            "Two beams: ray effects",
            "The energy density on one spatial grid and four angular ones. The rays merge as the "
            "cells of μ become narrower than the beam, whose width is 0.1.",
            angular,
            draw_maps,
        ),
        style.item(
            15,
            "Two beams: cuts through the ray effects",
            "The runs of Figure 14 along its dotted line, with the far crossing enlarged.",
            angular,
            draw_angle_cuts,
        ),
    ]
