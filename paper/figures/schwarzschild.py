"""Figures 6 to 11: the radiating sphere in the Schwarzschild metric."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import exact
from ..decks import Cells, Run, product
from ..exact import Function, Schwarzschild, Values
from ..page import Item
from ..products import Product
from ..runs import Result
from ..sizes import PAPER, Sizes
from . import style


class Model(NamedTuple):
    metric: Schwarzschild
    label: str
    t_end: float  # by when it is steady


MODELS = (
    Model(Schwarzschild(0), "$M = 0$", 4),
    Model(Schwarzschild(0.2), "$M = 0.2$", 6),
    Model(Schwarzschild(4 - 2 * 3**0.5), r"$M = 4 - 2\sqrt{3}$", 20),
    Model(Schwarzschild(2 / 3), "$M = 2/3$", 20),
)
HEAVIEST = MODELS[-1]
SLICES = ((MODELS[0], 0.5), (MODELS[1], 0.5), (HEAVIEST, 0.5), (HEAVIEST, 0.3))
GAUSSIAN, FERMI_DIRAC = "schwarzschild", "schwarzschild_fermi_dirac"
ENERGY = np.linspace(0, 1, 1001)


def slice_name(energy: float) -> str:
    return f"f_{round(100 * energy)}"


def sphere_run(deck: str, degree: int, cells: Cells, model: Model, limiter: str = "on") -> Run:
    settings = (
        f"metric.mass={model.metric.mass!r}",
        f"problem.t_end={model.t_end}",
        "problem.exact=",  # no figure shows the norms, and they take time
        f"scheme.limiter={limiter}",
        *product("spectrum", "slice", r=3, mu=1),
        *product("moments", "energy_moments"),
        *product(slice_name(0.3), "slice", energy=0.3),
        *product(slice_name(0.5), "slice", energy=0.5),
    )
    variant = f"m{model.metric.mass:.2f}-t{model.t_end}"
    variant += "" if limiter == "on" else "-unlimited"
    return Run(deck, degree, cells, PAPER.spectra, variant, settings)


def outer_spectrum(metric: Schwarzschild, spectrum: Function, line: Product) -> Values:
    return metric.sphere(spectrum, line.fixed_cells["r"].mean(), 1, ENERGY)


def label_spectrum(axes: Axes, title: str) -> None:
    axes.set(xlabel="$E$", ylabel=r"$f(r = 3,\ \mu = 1)$", title=title)


def plot_scheme_spectra(axes: Axes, results: list[Result], spectrum: Function) -> None:
    line = style.plot_schemes(axes, results, "spectrum", "f")
    axes.plot(ENERGY, outer_spectrum(HEAVIEST.metric, spectrum, line), label="exact", **style.EXACT)
    axes.plot(ENERGY, spectrum(ENERGY), "-.", color="0.4", linewidth=1, label="emitted")
    label_spectrum(axes, HEAVIEST.label)
    axes.legend(loc="upper right")


def draw_metric(_: list[Result]) -> Figure:
    figure, (axes,) = style.panels(1, 1)
    r = np.linspace(1, 3, 200)
    for model, color in zip(MODELS, style.COLORS):
        axes.plot(r, model.metric.lapse(r), color=color, label=model.label)
        axes.plot(r, model.metric.psi(r), "--", color=color)
    axes.set(xlabel="$r$", ylabel=r"$\alpha$ (solid) and $\psi$ (dashed)", xlim=(1, 3))
    axes.legend(loc="lower right", ncol=2)
    return figure


def draw_spectra(results: list[Result]) -> Figure:
    figure, (schemes, masses) = style.panels(1, 2, sharey=True)
    plot_scheme_spectra(schemes, results[:3], exact.gaussian)
    for result, model, color in zip(results[3:], MODELS, style.COLORS):
        line = result.product("spectrum")
        masses.plot(*line.centers, line["f"], color=color, linewidth=1.1, label=model.label)
        masses.plot(ENERGY, outer_spectrum(model.metric, exact.gaussian, line), **style.EXACT)
    label_spectrum(masses, results[-1].run.scheme)
    masses.set(xlim=(0, 1), ylabel="")
    masses.legend(loc="upper right")
    return figure


def draw_slices(results: list[Result]) -> Figure:
    figure, panels = style.panels(2, 4, height=2.9, sharex=True, sharey=True)
    r = 1 + 2 * np.linspace(0, 1, 200) ** 2
    for column, (result, (model, energy)) in enumerate(zip(results, SLICES)):
        f, metric = result.product(slice_name(energy)), model.metric
        edges = [*f.edges, f.fixed_cells["energy"]]
        solution = exact.cell_means(partial(metric.sphere, exact.gaussian), edges, 4, metric.volume)
        names = (result.run.scheme, "exact")
        for axes, values, name in zip(panels[column::4], (f["f"], solution[..., 0]), names):
            mesh = style.color_map(axes, f.edges, values, vmin=0, vmax=1)
            axes.plot(r, metric.limb(r), "--", color="white", linewidth=0.9)
            axes.text(0.96, 0.04, name, color="white", ha="right", transform=axes.transAxes)
            axes.set(xlabel="$r$", ylabel=r"$\mu$")
            axes.label_outer()
        panels[column].set_title(f"{model.label}, $E = {energy}$")
    figure.colorbar(mesh, ax=panels, label="$f$", pad=0.02, aspect=30)
    return figure


def draw_densities(results: list[Result]) -> Figure:
    figure, (whole, front) = style.panels(1, 2)
    on, off = (result.product("moments") for result in results)
    r = np.linspace(1, 1.6, 601)
    for axes in (whole, front):
        for name, power, color in (("number", 2, style.RED), ("energy", 3, style.BLACK)):
            axes.plot(r, HEAVIEST.metric.density(exact.gaussian, power, r, 1), **style.EXACT)
            for moments, dashes, state in ((on, "-", "on"), (off, "--", "off")):
                label = f"{name}, limiter {state}"
                values = moments[f"{name}_density"]
                axes.plot(*moments.centers, values, dashes, color=color, label=label)
        axes.axhline(0, **style.BOUND)
        axes.set(xlabel="$r$", ylabel="density")
    whole.set(xlim=(1, 1.6), title=f"{HEAVIEST.label}, $t = 1$")
    whole.plot([], [], label="exact", **style.EXACT)
    whole.legend()

    lowest = off["number_density"].argmin()
    depth, width = abs(off["number_density"][lowest]), np.diff(off.edges[0])[lowest]
    front.set_xlim(off.centers[0][lowest] + np.array([-3, 5]) * width)
    front.set(ylim=(-1.5 * depth, 4 * depth), ylabel="", title="the foot of the front")
    return figure


def draw_fermi_dirac(results: list[Result]) -> Figure:
    figure, (axes,) = style.panels(1, 1)
    plot_scheme_spectra(axes, results, exact.fermi_dirac)
    return figure


def draw_fermi_surface(results: list[Result]) -> Figure:
    figure, (top, foot) = style.panels(1, 2)
    on, off = (result.product("spectrum") for result in results)
    solution = outer_spectrum(HEAVIEST.metric, exact.fermi_dirac, on)
    for axes, title in ((top, "below the Fermi surface"), (foot, "above the Fermi surface")):
        style.plot_limiter(axes, on, off)
        axes.plot(ENERGY, solution, label="exact", **style.EXACT)
        label_spectrum(axes, title)
    margin = 1.5 * max(off["f"].max() - 1, -off["f"].min(), 1e-3)
    top.set(xlim=(0.15, 0.35), ylim=(1 - 3 * margin, 1 + margin))
    foot.set(xlim=(0.28, 0.48), ylim=(-margin, 3 * margin))
    top.legend(loc="lower left")
    return figure


def figures(sizes: Sizes) -> list[Item]:
    def schemes(deck: str) -> list[Run]:
        return [sphere_run(deck, degree, sizes.spectra, HEAVIEST) for degree in range(3)]

    def limiters(deck: str, cells: Cells, model: Model) -> list[Run]:
        return [sphere_run(deck, 1, cells, model, limiter) for limiter in ("on", "off")]

    masses = {model: sphere_run(GAUSSIAN, 1, sizes.masses, model) for model in MODELS}
    return [
        style.item(
            6,
            "The Schwarzschild metric",
            "The lapse α and the conformal factor ψ for the four masses.",
            [],
            draw_metric,
        ),
        style.item(
            7,
            "Redshifted spectra: schemes and masses",
            "Steady spectra in the outermost, most outward cell, for a Gaussian emitted at r = 1. "
            "Grey bands are exact. For M = 2/3 the peak moves from 0.5 to 0.3125.",
            [*schemes(GAUSSIAN), *masses.values()],
            draw_spectra,
        ),
        style.item(
            8,
            "Redshift and aberration",
            "The steady f(r, μ) in the energy cell that holds E, above the exact solution. The "
            "dashed line bounds the lit rays. For M = 2/3 it reaches μ < 0: light falls back "
            "through r = 1.",
            [masses[model] for model, _ in SLICES],
            draw_slices,
        ),
        style.item(
            9,
            "Densities: limiter on and off",
            "Number and energy density from DG(1)+RK2 while the front moves out. Without the "
            "limiter both are negative ahead of it.",
            limiters(GAUSSIAN, sizes.front, HEAVIEST._replace(t_end=1)),
            draw_densities,
        ),
        style.item(
            10,
            "The Fermi-Dirac spectrum: schemes",
            "Steady spectra in the outermost, most outward cell. Every scheme keeps 0 ≤ f ≤ 1.",
            schemes(FERMI_DIRAC),
            draw_fermi_dirac,
        ),
        style.item(
            11,
            "The Fermi-Dirac spectrum: limiter on and off",
            "DG(1)+RK2 with M = 2/3. Without the limiter, f leaves [0, 1] on both sides of the "
            "Fermi surface. Dots are cell means.",
            limiters(FERMI_DIRAC, sizes.spectra, HEAVIEST),
            draw_fermi_surface,
        ),
    ]
