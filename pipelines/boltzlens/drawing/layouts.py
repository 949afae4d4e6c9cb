"""Which panels show a product: chosen from its kind, its axes, its arrays and the deck's keys."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from ..data import Array, Channel
from . import labels, settings
from .panels import Line, Map, Plot, Values, cell_points
from .scales import Scale, cell_of, sample_cells
from .series import stored_like
from .sheet import Sheet

# For each kind, the arrays that get a map each, and those that share a line plot. The first is
# the one that the deck's colour keys apply to. Arrays that a product lacks are left out.
MAPS = {
    "slice": ["f", "exact", "error"],
    "angular_moments": ["J"],
    "energy_moments": ["energy_density"],
    "limiter": ["correction_max", "fraction"],
}
PLOTS = {
    "slice": [["f", "exact"], ["error"]],
    "angular_moments": [["J", "H_r", "H_z", "H", "K"], ["flux_factor", "eddington_factor"]],
    "energy_moments": [
        ["energy_density", "number_density", "energy_flux", "energy_flux_r", "energy_flux_z"],
        ["mean_energy", "rms_energy"],
        ["luminosity"],
    ],
    "limiter": [["correction_max"], ["fraction", "fraction_lower", "fraction_upper"]],
}
FLUXES = {"J": "H", "energy_density": "energy_flux"}
COLOR_MAPS = {
    "error": "RdBu_r",
    "J": "inferno",
    "energy_density": "inferno",
    "correction_max": "magma_r",
    "fraction": "Blues",
}
SHARES = ("fraction", "fraction_lower", "fraction_upper", "theta_min")
DENOMINATORS = {
    "flux_factor": "J",
    "eddington_factor": "J",
    "mean_energy": "number_density",
    "rms_energy": "number_density",
}
VACUUM = 1e-12  # of a denominator's greatest value: below it a ratio is noise


def magnitude(array: str) -> Values:
    """Reads an array, or its length if it is a vector."""

    def values(product: Channel) -> Array:
        data = product[array]
        return np.array(np.linalg.norm(data, axis=-1)) if data.ndim > len(product.axes) else data

    return values


def line_values(array: str, product: Channel) -> Array:
    """What a line shows of an array. A ratio has a gap where there is next to nothing."""
    values = magnitude(array)(product)
    density = product.arrays.get(DENOMINATORS.get(array, ""))
    if density is None:
        return values
    return np.where(density > VACUUM * np.abs(density).max(), values, np.nan)


def default_scale(product: Channel, array: str) -> Scale:
    if array in SHARES:
        return Scale(minimum=0.0, maximum=1.0, bounds=(0.0, 1.0))
    if array in ("flux_factor", "eddington_factor"):
        return Scale(reach=1.0, extent=[0.0, 1.0, np.inf])
    if array in ("f", "exact") and "f_bounds" in product.fields:
        low, high = product.fields["f_bounds"]
        return Scale(bounds=(float(low), float(high)))
    return Scale(log=array == "correction_max", symmetric=array == "error")


def main_array(product: Channel) -> str:
    return map_arrays(product)[0]


def main_scale(product: Channel, array: str) -> Scale:
    return settings.apply_range(product, default_scale(product, array))


def main_colors(product: Channel, array: str) -> str:
    return settings.color_map(product, COLOR_MAPS.get(array, "viridis"))


def map_arrays(product: Channel) -> list[str]:
    usual = [name for name in MAPS.get(product.kind, []) if name in product.arrays]
    return settings.arrays(product) or usual or list(product.arrays)[:1]


def _plot_groups(product: Channel) -> list[list[str]]:
    if asked := settings.arrays(product):
        return [asked]
    # A vector is left out, since its components are arrays too.
    scalars = [name for name, values in product.arrays.items() if values.shape == product.shape]
    groups = [[name for name in group if name in scalars] for group in PLOTS.get(product.kind, [])]
    return [group for group in groups if group] or [list(product.arrays)[:1]]


def _plots(product: Channel, points: Any, time: Scale | None = None) -> list[Plot]:
    """A plot for each group of arrays; `points(array)` reads the line of one."""
    plots: list[Plot] = []
    for group in _plot_groups(product):
        lines = [Line(points(array), labels.array_label(product, array)) for array in group]
        if "exact" in group[1:]:
            lines[group.index("exact")].is_reference = True
        if group[0] == "fraction" and len(lines) > 1:
            lines[0].label = "either"
        scale = (default_scale if plots else main_scale)(product, group[0])
        plots.append(Plot(lines, labels.group_label(product, group), scale, time=time))
    return plots


def _profiles(product: Channel) -> list[Plot]:
    def points(array: str) -> Any:
        return lambda p: cell_points(p.edges[0], line_values(array, p))

    plots = _plots(product, points)
    if settings.has_curve(product):
        plots[0].lines.append(Line(settings.curve, settings.curve_label(product), True))
    return plots


def _histories(product: Channel) -> list[Plot]:
    """A product with no axes is drawn against time, from the first frame on."""
    earlier = [p for frame in range(product.frame) if (p := stored_like(product, frame))]

    def points(array: str) -> Any:
        history = {p.time: float(line_values(array, p)) for p in earlier}

        def so_far(now: Channel) -> tuple[Array, Array]:
            history[now.time] = float(line_values(array, now))
            times, values = np.array(sorted(history.items())).T
            return times[times <= now.time], values[times <= now.time]

        return so_far

    return _plots(product, points, Scale(minimum=0.0))


def _cut_plot(product: Channel, maps: dict[str, Map], cut: float) -> Plot:
    def line(array: str, is_reference: bool) -> Line:
        def points(p: Channel) -> tuple[Array, Array]:
            return cell_points(p.edges[0], maps[array].values(p)[:, cell_of(p.edges[1], cut)])

        return Line(points, maps[array].label, is_reference)

    first = next(iter(maps))
    lines = [line(first, False)]
    if first == "f" and "exact" in maps:
        lines.append(line("exact", True))
    lines[0].label += " at " + labels.coordinate(product, product.axes[1], cut)
    return Plot(lines, maps[first].label, maps[first].scale)


def _spectra(product: Channel, main: Map) -> Plot:
    """The map's values along energy, at the first, the middle and the last cell across it."""

    def line(cell: int) -> Line:
        label = labels.coordinate(product, product.axes[0], product.centers[0][cell], digits=3)
        return Line(lambda p: cell_points(p.edges[1], main.values(p)[cell]), label)

    cells = {0, int(sample_cells(product.edges[0], 1)[0]), product.shape[0] - 1}
    return Plot([line(cell) for cell in sorted(cells)], main.label, main.scale, along=1)


def _maps(product: Channel) -> list[Map | Plot]:
    maps: dict[str, Map] = {}
    for array in map_arrays(product):
        if not maps:
            scale, colors = main_scale(product, array), main_colors(product, array)
        elif {array, next(iter(maps))} != {"f", "exact"}:
            scale, colors = default_scale(product, array), COLOR_MAPS.get(array, "viridis")
        else:
            twin = next(iter(maps.values()))
            scale, colors = twin.scale, twin.colors
        maps[array] = Map(magnitude(array), labels.array_label(product, array), scale, colors)
    array, main = next(iter(maps.items()))
    if settings.has_curve(product):
        main.curve_label = settings.curve_label(product)
    flux = FLUXES.get(array, "")
    if product.axes == ("r", "z") and flux in product.arrays and product[flux].ndim == 3:
        main.flux = lambda p: p[flux][..., :2]
        main.heading = r"arrows: $\mathbf{H}/J$"
    panels: list[Map | Plot] = list(maps.values())
    main.cut = settings.cut(product)
    if main.cut is not None:
        panels.append(_cut_plot(product, maps, main.cut))
    if product.kind == "angular_moments" and product.axes[1] == "energy":
        panels.append(_spectra(product, main))
    return panels


def _projections(product: Channel) -> list[Map]:
    """Three axes: the extreme value along each in turn, which unlike a cut can miss nothing."""
    array = main_array(product)
    scale, colors = main_scale(product, array), main_colors(product, array)
    word = "least" if array == "theta_min" else "peak"

    def panel(over: tuple[int, ...]) -> Map:
        along = 3 - sum(over)

        def extreme(p: Channel) -> Array:
            low, high = magnitude(array)(p).min(along), magnitude(array)(p).max(along)
            return np.array(low if word == "least" else np.where(-low > high, low, high))

        heading = f"{word} along {labels.axis_label(product, product.axes[along])}"
        return Map(extreme, labels.array_label(product, array), scale, colors, over, heading)

    return [panel(over) for over in itertools.combinations(range(3), 2)]


def sheet(product: Channel) -> Sheet:
    if len(product.axes) != 2:
        settings.cut(product)
    layout = (_histories, _profiles, _maps, _projections)[len(product.axes)]
    return Sheet(product, layout(product))
