"""Which panels show a product: chosen from its kind, its axes, its arrays and the deck's keys."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data import Array, Channel
from . import labels, quantities, settings, species, style
from .frames import ColorBar
from .history import History
from .panels import Line, Map, Panel, Plot, Points, cell_points
from .quantities import read
from .rulers import cell_of, sample_cells
from .scales import Scale
from .sheet import Sheet

# For each kind, the quantities that get maps, and those that get line plots. The first is the one
# that the deck's colour keys apply to. Those that a product lacks are left out.
MAPS = {
    "slice": ["f", "exact", "error"],
    "angular_moments": ["J"],
    "energy_moments": ["energy_density", "mean_energy"],
    "limiter": ["correction_max", "fraction"],
    "matter": ["absorption", "scattering", "optical_depth"],
    "exchange": ["heating"],
    "closures": ["eddington_factor"],
    "crossing": ["depth", "positive", "negative"],
}
PLOTS = {
    "slice": ["f", "exact", "error"],
    "angular_moments": ["J", "H", "K", "flux_factor", "eddington_factor"],
    "energy_moments": [
        "energy_density",
        "number_density",
        "energy_flux",
        "luminosity",
        *quantities.MEAN_ENERGIES,
    ],
    "limiter": ["correction_max", "fraction", "fraction_lower", "fraction_upper"],
    "matter": ["absorption", "scattering", "equilibrium", "optical_depth"],
    "exchange": list(quantities.EXCHANGES),
    "closures": ["eddington_factor"],
    "crossing": ["depth", "positive", "negative"],
}
FLUXES = {"J": "H", "energy_density": "energy_flux"}


def map_arrays(product: Channel) -> list[str]:
    usual = [a for name in MAPS.get(product.kind, []) for a in species.arrays(product, name)]
    first = species.quantity(product, next(iter(product.arrays)))
    return settings.arrays(product) or usual or species.arrays(product, first)


def _plot_arrays(product: Channel) -> list[str]:
    """A vector is left out, since its components are arrays too, and so is a tensor."""
    usual = [
        array
        for name in PLOTS.get(product.kind, [])
        for array in product.arrays
        if quantities.whole(product, array) == name
        and not quantities.is_vector(product, array)
        and not species.quantity(product, array).startswith("K_")
    ]
    return settings.arrays(product) or usual or map_arrays(product)


def _plot_groups(product: Channel) -> list[list[str]]:
    """Like quantities share a plot. Where the lines are species, each quantity has its own."""
    arrays = _plot_arrays(product)
    by_species = len({species.split(product, array)[1] for array in arrays}) > 1
    groups: dict[str, list[str]] = {}
    for array in arrays:
        quantity = species.quantity(product, array)
        is_apart = by_species and quantity != "exact"
        groups.setdefault(quantity if is_apart else quantities.family(product, array), []).append(
            array
        )
    return list(groups.values())


def lines_of(product: Channel, arrays: list[str], points: Callable[[str], Points]) -> list[Line]:
    """A line for each array, named by what tells it from the others."""
    names = [species.split(product, array) for array in arrays]
    by_species = len({suffix for _, suffix in names}) > 1
    lines = []
    for i, (array, (quantity, suffix)) in enumerate(zip(arrays, names)):
        line = Line(points(array), labels.quantity_text(product, array), style.pen(i))
        if quantity == "exact" and i:
            line.pen = style.REFERENCES[0]
            line.label *= quantity != names[i - 1][0]
        elif by_species:
            line.label, line.pen = species.symbol(suffix), style.species_pen(product, array)
        elif quantity == "fraction" and len(arrays) > 1:
            line.label = "either"
        elif len(arrays) == 1:
            line.pen = style.species_pen(product, array)
        lines.append(line)
    return lines


def _show_through_dashes(lines: list[Line]) -> list[Line]:
    if lines[0].pen == style.pen(0) and lines[-1].pen in style.REFERENCES:
        lines[0].pen = style.UNDER_DASHES
    return lines


def species_heading(product: Channel, arrays: list[str]) -> str:
    """The species that ends all these arrays' names, if there is one."""
    suffixes = {species.split(product, array)[1] for array in arrays}
    return species.symbol(suffixes.pop()) if len(suffixes) == 1 else ""


def plots(
    product: Channel,
    groups: list[list[str]],
    points: Callable[[str], Points],
    along: int | Scale = 0,
) -> list[Plot]:
    """A plot for each group of arrays; `points(array)` reads the line of one."""
    made: list[Plot] = []
    for group in groups:
        lines = lines_of(product, group, points)
        if not made and along == 0 and settings.has_curve(product):
            pen = style.REFERENCES[lines[-1].pen in style.REFERENCES]
            lines.append(Line(settings.curve, settings.curve_label(product), pen, sets_range=False))
        scale = quantities.plot_scale(product, group[0], is_first=not made)
        scale.signed |= any(quantities.default_scale(product, array).signed for array in group)
        name, heading = labels.group_name(product, group), species_heading(product, group)
        made.append(Plot(_show_through_dashes(lines), name, scale, along, heading))
    return made


def profile(array: str) -> Points:
    return lambda product: cell_points(product.edges[0], read(array)(product))


def _profiles(product: Channel) -> list[Plot]:
    return plots(product, _plot_groups(product), profile)


def _histories(product: Channel) -> list[Plot]:
    """A product with no axes is drawn against time, from the first frame on."""
    groups = _plot_groups(product)
    history = History(
        product, product.name, lambda p: {a: float(read(a)(p)) for group in groups for a in group}
    )
    return plots(product, groups, history.line, settings.time_scale(product))


def _cut_plot(product: Channel, maps: dict[str, Map], cut: float) -> Plot:
    def points(array: str) -> Points:
        return lambda p: cell_points(p.edges[0], read(array)(p)[:, cell_of(p.edges[1], cut)])

    main = next(iter(maps.values()))
    arrays = [array for array, panel in maps.items() if panel.bar.scale is main.bar.scale]
    lines = _show_through_dashes(lines_of(product, arrays, points))
    heading = "at " + labels.coordinate(product, product.axes[1], cut)
    return Plot(lines, main.bar.name, main.bar.scale, heading=heading)


def _spectra(product: Channel, main: Map) -> Plot:
    """The map's values along energy, at the first, the middle and the last cell across it."""

    def line(number: int, cell: int) -> Line:
        label = labels.coordinate(product, product.axes[0], product.centers[0][cell], digits=3)
        return Line(
            lambda p: cell_points(p.edges[1], main.values(p)[cell]), label, style.pen(number)
        )

    middle = sample_cells(product.edges[0], settings.grid_ruler(product, 0, "x_scale"), 1)[0]
    cells = sorted({0, int(middle), product.shape[0] - 1})
    lines = [line(*numbered) for numbered in enumerate(cells)]
    return Plot(lines, main.bar.name, main.bar.scale, along=1, heading=main.heading)


def color_bars(product: Channel, arrays: list[str]) -> dict[str, ColorBar]:
    """A quantity has one range for all species. So have f and the exact solution, and two parts."""
    shared: dict[str, ColorBar] = {}
    bars = {}
    for array in arrays:
        quantity = species.quantity(product, array)
        key = {"exact": "f", "negative": "positive"}.get(quantity, quantity)
        if key not in shared:
            shared[key] = quantities.color_bar(product, array, is_first=not shared)
        bars[array] = replace(shared[key], name=labels.array_name(product, array))
    return bars


def _add_arrows(product: Channel, array: str, panel: Map) -> None:
    """Arrows of the flux over the density, in a plane of space."""
    flux = FLUXES.get(species.quantity(product, array))
    parts = [species.sibling(product, array, f"{flux}_{axis}") for axis in product.axes]
    vector = species.sibling(product, array, str(flux))
    if not set(product.axes) <= set("rxyz") or not all(part in product.arrays for part in parts):
        return
    # The density is the flux over c.
    speed = labels.LIGHT_SPEED if product.unit(vector) else 1.0
    panel.flux = lambda p: np.stack([p[part] for part in parts], axis=-1) / speed
    panel.heading = f"{panel.heading}    arrows: flux factor".strip()


def _maps(product: Channel) -> list[Panel]:
    bars = color_bars(product, map_arrays(product))
    maps = {a: Map(read(a), bar, heading=species_heading(product, [a])) for a, bar in bars.items()}
    for array in set(maps).intersection(species.arrays(product, "optical_depth")):
        maps[array].contour = 2 / 3, r"$\tau$ = 2/3"
    first = species.quantity(product, next(iter(maps)))
    leading = {a: panel for a, panel in maps.items() if species.quantity(product, a) == first}
    panels: list[Panel] = list(maps.values())
    cut = settings.cut(product)
    if cut is not None:
        panels.append(_cut_plot(product, maps, cut))
    if product.kind == "angular_moments" and product.axes[1] == "energy":
        panels += [_spectra(product, panel) for panel in leading.values()]
    for array, panel in leading.items():
        panel.cut = cut
        panel.curve_label = settings.curve_label(product) if settings.has_curve(product) else None
        _add_arrows(product, array, panel)
    return panels


def main_arrays(product: Channel) -> list[str]:
    """The first quantity to be drawn, for each species."""
    arrays = map_arrays(product)
    first = species.quantity(product, arrays[0])
    return [array for array in arrays if species.quantity(product, array) == first]


def _projections(product: Channel) -> list[Map]:
    """Three axes: the extreme value along each in turn, which unlike a cut can miss nothing."""

    def panel(array: str, bar: ColorBar, over: tuple[int, ...]) -> Map:
        along = 3 - sum(over)
        word = "least" if species.quantity(product, array) == "theta_min" else "peak"

        def extreme(p: Channel) -> Array:
            values = read(array)(p)
            low, high = np.fmin.reduce(values, along), np.fmax.reduce(values, along)
            return np.array(low if word == "least" else np.where(-low > high, low, high))

        axis = labels.axis_name(product, product.axes[along]).text
        heading = f"{species_heading(product, [array])}    {word} along {axis}".strip()
        return Map(extreme, bar, over, heading)

    bars = color_bars(product, main_arrays(product))
    pairs = list(itertools.combinations(range(3), 2))
    return [panel(array, bar, over) for array, bar in bars.items() for over in pairs]


def sheet(product: Channel) -> Sheet:
    if len(product.axes) != 2:
        settings.cut(product)
    layout = (_histories, _profiles, _maps, _projections)[len(product.axes)]
    return Sheet(product, layout(product))
