"""What the matter gains from all species together, and where cooling turns to heating."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import Array, Channel
from . import labels, layouts, quantities, settings, species
from .canvas import Box, Canvas, Pen
from .frames import Axis
from .panels import Line, Map, Plot, Points, cell_points
from .scales import Scale
from .sheet import Sheet

FADED = 0.02  # of its peak: where the heating is weaker, the gain layer has ended
NET = Pen(width=1.9)
GAIN = Pen("#595959", 1.2, (1.2, 2))


def gain_region(product: Channel) -> slice | None:
    """The widest run of heated cells that has a cooled cell just inside it.

    In an opaque core the net heating is a small difference of either sign, from cell to cell.
    """
    net = species.total(product, "heating")
    steps = np.diff(np.concatenate([[0], net > 0, [0]]))
    runs = zip(np.flatnonzero(steps > 0), np.flatnonzero(steps < 0))
    (edges,) = product.edges
    gains = [slice(start, stop) for start, stop in runs if start > 0 and net[start - 1] < 0]
    widths = [edges[run.stop] - edges[run.start] for run in gains]
    return gains[int(np.argmax(widths))] if gains else None


def gain_radius(product: Channel) -> float | None:
    """Where the net heating passes through zero, between the centres of two cells."""
    if (region := gain_region(product)) is None:
        return None
    pair = slice(region.start - 1, region.start + 1)
    return float(np.interp(0, species.total(product, "heating")[pair], product.centers[0][pair]))


def _marks(product: Channel) -> list[tuple[float, Pen, str]]:
    if (radius := gain_radius(product)) is None:
        return []
    word = "gain radius" if product.axes == ("r",) else "gain from"
    return [(radius, GAIN, f"{word} {labels.measure(product, product.axes[0], radius, 3)}")]


def erratic_radius(product: Channel) -> float:
    """The outer edge of a core in which the net heating changes sign every cell or two."""
    region = gain_region(product)
    signs = np.sign(species.total(product, "heating")[: region.start if region else None])
    changes = 1 + np.flatnonzero(signs[1:] * signs[:-1] < 0)
    quick = changes[1:][np.diff(changes) <= 2]
    return float(product.edges[0][quick[-1]]) if len(quick) >= 3 else -np.inf


def _part(points: Points, is_core: bool) -> Points:
    def part(product: Channel) -> tuple[Array, Array]:
        x, y = points(product)
        return x, np.where((x < erratic_radius(product)) == is_core, y, np.nan)

    return part


def _surroundings(product: Channel, region: slice) -> tuple[float, float]:
    """The stretch that holds the gain layer, with a margin."""
    (edges,) = product.edges
    net = species.total(product, "heating")[region]
    start, end = (
        edges[region.start],
        edges[region.start + np.flatnonzero(net > FADED * net.max())[-1] + 1],
    )
    inside = min(0.3 * (end - start), 0.3 * (start - edges[0]))
    return start - inside, min(end + 0.2 * (end - start), edges[-1])


class GainLayer(Plot):
    """On linear axes whose ranges the gain layer sets, so the far stronger core is cut off."""

    def __init__(self, whole: Plot) -> None:
        super().__init__(whole.lines, whole.name, Scale(symmetric=True), marks=_marks)
        self._window = Scale(from_zero=False)

    @property
    def scales(self) -> list[Scale]:
        return [self.scale, self._window]

    def observe(self, product: Channel) -> None:
        if region := gain_region(product):
            self._window.observe(np.array(_surroundings(product, region)))
            self.scale.observe(1.1 * species.total(product, "heating")[region])

    def level_axis(self, product: Channel) -> Axis:
        whole = super().level_axis(product)
        return replace(whole, ruler=self._window.ruler) if self._window.has_data else whole

    def draw(self, canvas: Canvas, cell: Box, product: Channel) -> None:
        if gain_region(product):
            super().draw(canvas, cell, product)
        else:
            Plot([], self.name, self.scale, self.level_axis(product), "no gain layer").draw(
                canvas, cell, product
            )


def _profiles(product: Channel) -> list[Plot]:
    names = ["heating"]
    if np.any(product.fields.get("species_lepton_number", 0)):
        names.append("leptons")
    plots = layouts.plots(product, [species.arrays(product, n) for n in names], layouts.profile)
    for name, plot in zip(names, plots):

        def net(now: Channel, name: str = name) -> tuple[Array, Array]:
            return cell_points(now.edges[0], species.total(now, name))

        if len(product.species) > 1:
            plot.lines = [replace(line, pen=replace(line.pen, width=1)) for line in plot.lines]
            plot.lines.append(Line(net, "net", NET))
        # Lines across an erratic core would blot the panel, so its net values are dots.
        plot.lines = [replace(line, points=_part(line.points, False)) for line in plot.lines]
        plot.lines.append(Line(_part(net, True), "", Pen(width=2.5, dots=True)))
        plot.marks = _marks
    return [plots[0], GainLayer(plots[0]), *plots[1:]]


def sheet(product: Channel) -> Sheet:
    if settings.arrays(product) or len(product.axes) not in (1, 2):
        return layouts.sheet(product)
    if len(product.axes) == 1:
        return Sheet(product, _profiles(product))
    bar = quantities.color_bar(product, species.arrays(product, "heating")[0], is_first=True)
    net = Map(lambda now: species.total(now, "heating"), bar, contour=(0.0, "gain surface"))
    return Sheet(product, [net])
