"""Luminosity and mean energy: against radius with the neutrinospheres, and against time."""

from __future__ import annotations

import numpy as np

from .. import insitu
from ..data import Array, Channel
from ..output import note
from . import labels, layouts, quantities, settings, species, style
from .canvas import Pen
from .history import History
from .sheet import Sheet

SURFACE_DEPTH = 2 / 3
FORERUNNER = 1e-4  # of the greatest luminosity: a weaker one's mean energy is the scheme's noise


def _groups(product: Channel) -> list[list[str]]:
    """A slab has no luminosity, but its flux stands for one."""
    power = species.arrays(product, "luminosity") or species.arrays(product, "energy_flux")
    return [group for group in (power, species.arrays(product, "mean_energy")) if group]


def _is_along_radius(product: Channel) -> bool:
    return (
        product.kind == "energy_moments"
        and product.axes in ((), ("r",), ("z",))
        and not quantities.is_vector(product, _groups(product)[0][0])
    )


def has_profile(product: Channel) -> bool:
    return _is_along_radius(product) and bool(product.axes)


def has_light_curve(product: Channel) -> bool:
    """A steady solve has no time, and a checkpoint has only one."""
    is_extracted = product.frame == 0 and product.step > 0
    return _is_along_radius(product) and not (product.axes and (product.is_steady or is_extracted))


def _depth_at_mean_energy(matter: Channel, depth: Array, moments: Channel, mean: str) -> Array:
    """In each cell of space. An empty cell takes the energy of the nearest that is not."""
    energies = quantities.read(mean)(moments)
    if not (lit := energies > 0).any():
        return np.zeros(len(depth))
    energies = np.interp(matter.centers[0], moments.centers[0][lit], energies[lit])
    grid = np.log(matter.centers[1])
    logs = np.log(np.maximum(depth, np.finfo(float).tiny))
    return np.exp([np.interp(np.log(e), grid, row) for e, row in zip(energies, logs)])


def _surface(places: Array, depth: Array) -> float | None:
    """The outermost place at which the optical depth falls through 2/3."""
    thick = np.flatnonzero(depth >= SURFACE_DEPTH)
    if len(thick) == 0 or thick[-1] == len(depth) - 1:
        return None
    pair = [thick[-1] + 1, thick[-1]]
    logs = np.log(np.maximum(depth[pair], np.finfo(float).tiny))
    return float(np.interp(np.log(SURFACE_DEPTH), logs, places[pair]))


def neutrinospheres(product: Channel, frame: list[Channel]) -> dict[str, float]:
    """For each luminosity array, where the optical depth at the local mean energy is 2/3."""
    shapes = (product.axes, (*product.axes, "energy"))
    tables = [p for p in frame if p.kind == "matter" and p.axes in shapes]
    if not tables and product.unit("luminosity" + "".join(f"_{s}" for s in product.species[:1])):
        note(f"a product with kind = matter would mark the neutrinospheres on '{product.name}'")
    found = {}
    for matter in sorted(tables, key=lambda table: len(table.axes)):
        depths = {species.of(matter, a): matter[a] for a in species.arrays(matter, "optical_depth")}
        for array in _groups(product)[0]:
            depth = depths.get(species.of(product, array))
            mean = species.sibling(product, array, "mean_energy")
            if depth is None or (len(matter.axes) == 2 and mean not in product.arrays):
                continue
            insitu.requested.add(matter.name)
            if len(matter.axes) == 2:
                depth = _depth_at_mean_energy(matter, depth, product, mean)
            if (radius := _surface(matter.centers[0], depth)) is not None:
                found[array] = radius
    return found


def profile(product: Channel) -> Sheet:
    are_neutrinos = r"\nu" in species.symbol(species.of(product, _groups(product)[0][0]))
    name = "neutrinosphere" if are_neutrinos else r"$\tau$ = 2/3"

    def marks(now: Channel) -> list[tuple[float, Pen, str]]:
        radii = now.fields.get("derived", {})
        dotted = Pen("black", 1.2, (1.2, 2))
        key = [(np.nan, dotted, name)] if radii else []
        colors = (style.species_pen(now, array).color for array in radii)
        return key + [(r, Pen(c, 1.2, dotted.dashes), "") for r, c in zip(radii.values(), colors)]

    plots = layouts.plots(product, _groups(product), layouts.profile)
    for plot in plots:
        plot.marks = marks
    return Sheet(product, plots, "luminosity")


def light_curve(product: Channel) -> Sheet:
    """At the product's fixed radius, or else in its outermost cell."""
    groups = _groups(product)

    def outermost(now: Channel) -> dict[str, float]:
        found = {a: float(quantities.read(a)(now).flat[-1]) for group in groups for a in group}
        for power, mean in zip(groups[0], groups[1] if len(groups) > 1 else []):
            if abs(found[power]) < FORERUNNER * np.abs(now[power]).max():
                found[mean] = np.nan
        return found

    history = History(product, f"{product.name}.light_curve", outermost)
    # A profile's x_scale is meant for its radius.
    time = settings.time_scale(product, "" if product.axes else "x_scale")
    plots = layouts.plots(product, groups, history.line, time)
    if product.axes:
        place = labels.coordinate(product, product.axes[0], product.centers[0][-1], digits=3)
        for plot in plots:
            plot.heading = f"{plot.heading}  at {place}".strip()
    return Sheet(product, plots, "light_curve")
