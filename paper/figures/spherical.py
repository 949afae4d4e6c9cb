"""Figures 1 to 5: the origin, and the radiating sphere."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import exact
from ..decks import Run, product
from ..page import Item
from ..products import Product
from ..runs import Result
from ..sizes import PAPER, Sizes
from . import style

ORIGIN_TIME = 0.5
AXIS_HEIGHT = 0.2  # of the cut through the smooth axial solution


def origin_runs() -> list[Run]:
    origin = product("J", "angular_moments")
    axis = product("J", "angular_moments", z=AXIS_HEIGHT)
    return [
        Run(deck, degree, cells, cells, settings=settings)
        for deck, cells, settings in (
            ("smooth_spherical_origin", (16, 16), origin),
            ("smooth_axial_axis", (16, 2, 2, 12), axis),
        )
        for degree in range(3)
    ]


def sphere_run(sizes: Sizes, degree: int, limiter: str = "on") -> Run:
    settings = (
        "scheme.rule=paper",
        f"scheme.limiter={limiter}",
        "output.interval=1",
        *product("f", "slice"),
        *product("outward", "slice", mu=1),
        *product("shell", "slice", r=2),
    )
    variant = "" if limiter == "on" else "unlimited"
    return Run("radiating_sphere", degree, sizes.sphere, PAPER.sphere, variant, settings)


def draw_origin(results: list[Result]) -> Figure:
    figure, (origin, axis) = style.panels(1, 2)
    line = style.plot_schemes(origin, results[:3], "J", "J")
    solution = partial(exact.smooth_spherical, t=ORIGIN_TIME)
    mean = exact.cell_means(solution, [*line.edges, [-1, 1]], 8, lambda r, _: r**2)
    origin.plot(*line.centers, mean.ravel(), label="exact", **style.EXACT)
    origin.set(xlabel="$r$", ylabel="$J$", title="spherical symmetry")
    origin.legend()

    line = style.plot_schemes(axis, results[3:], "J", "J")
    edges = [*line.edges, line.fixed_cells["z"], [-0.5, 0.5], [0, np.pi]]
    mean = exact.cell_means(partial(exact.smooth_axial, t=ORIGIN_TIME), edges, 8, lambda r, *_: r)
    # J is the mean over the whole sphere, and the grid holds half of the range of mu.
    axis.plot(*line.centers, mean.ravel() / 2, **style.EXACT)
    axis.set(xlabel="$R$", ylabel="$J$", title="axial symmetry")
    return figure


def draw_phase_space(results: list[Result]) -> Figure:
    figure, panels = style.panels(1, 2, sharey=True)
    f = results[0].product("f")
    solution = exact.cell_means(partial(exact.radiating_sphere, t=3), f.edges, 6)
    r = 1 + 2 * np.linspace(0, 1, 200) ** 2
    for axes, values, title in zip(panels, (f["f"], solution), (results[0].run.scheme, "exact")):
        mesh = style.color_map(axes, f.edges, values, vmin=0, vmax=1)
        axes.plot(r, exact.limb(r), "--", color=style.RED, label=r"$\mu_m(r)$")
        axes.set(xlabel="$r$", title=f"{title}, $t = 3$")
    panels[0].set_ylabel(r"$\mu$")
    panels[0].legend(loc="lower right", labelcolor="white")
    figure.colorbar(mesh, ax=panels, label="$f$", pad=0.02)
    return figure


def across_cell(line: Product, axis: str) -> exact.Values:
    """A column of points over which to average a step function."""
    low, high = line.fixed_cells[axis]
    return np.linspace(low, high, 200)[:, None]


def plot_exact_front(axes: Axes, line: Product) -> None:
    r = np.linspace(1, 3, 2001)
    mu = across_cell(line, "mu")
    axes.plot(r, exact.radiating_sphere(r, mu, 1).mean(0), label="exact", **style.EXACT)
    axes.set(xlabel="$r$", ylabel="$f$")


def draw_schemes(results: list[Result]) -> Figure:
    figure, (outward, shell) = style.panels(1, 2)
    plot_exact_front(outward, style.plot_schemes(outward, results, "outward", "f", 1))
    outward.set_title(r"$\mu = 1$, $t = 1$")
    outward.legend()

    line = style.plot_schemes(shell, results, "shell", "f", 3)
    mu = np.linspace(0.5, 1, 1001)
    r = across_cell(line, "r")
    shell.plot(mu, exact.radiating_sphere(r, mu, 3).mean(0), **style.EXACT)
    shell.set(xlabel=r"$\mu$", ylabel="$f$", xlim=(0.5, 1), title="$r = 2$, $t = 3$")
    return figure


def draw_limiter(results: list[Result]) -> Figure:
    figure, panels = style.panels(1, 2, sharey=True)
    for axes, on, off in zip(panels, results[::2], results[1::2]):
        line = on.product("outward", 1)
        style.plot_limiter(axes, line, off.product("outward", 1))
        plot_exact_front(axes, line)
        axes.set(xlim=(1.7, 2.3), title=rf"{on.run.scheme}, $\mu = 1$, $t = 1$")
        axes.label_outer()
    panels[0].legend(loc="center left")
    return figure


def figures(sizes: Sizes) -> list[Item]:
    return [
        style.item(
            1,
            "The origin and the axis",
            "Cell means of the angular moment J of the smooth solutions at t = 0.5, on grids that "
            "reach radius 0. The first-order scheme dips there; the others do not. The paper "
            "shows the left panel and describes the right.",
            origin_runs(),
            draw_origin,
        ),
        style.item(
            3,
            "The radiating sphere",
            "The steady state. The sphere fills the cone of directions above the dashed line.",
            [sphere_run(sizes, 1)],
            draw_phase_space,
        ),
        style.item(
            4,
            "The radiating sphere: schemes",
            "The moving front (left) and the steady edge of the cone (right), as cell means in "
            "the row of cells that holds the stated coordinate.",
            [sphere_run(sizes, degree) for degree in range(3)],
            draw_schemes,
        ),
        style.item(
            5,
            "The radiating sphere: limiter on and off",
            "Without the limiter, f exceeds 1 behind the front and is negative ahead of it. Dots "
            "are cell means.",
            [sphere_run(sizes, degree, limiter) for degree in (1, 2) for limiter in ("on", "off")],
            draw_limiter,
        ),
    ]
