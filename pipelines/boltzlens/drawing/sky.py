"""The distribution over directions at one place: a map of the sky, or a polar plot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data import Array, Channel
from . import frames, labels, layouts, quantities, ticks
from .canvas import Box, Canvas, Pen
from .frames import ColorBar, Legend
from .labels import MINUS, Name
from .panels import Line, Points, Values, cell_colors, paint
from .rulers import cell_of, middles
from .scales import Scale
from .sheet import Sheet

GRATICULE = Pen("#a0a0a0", 0.5, opacity=0.7)
RINGS = Pen("#d9d9d9", 0.6)


def takes(product: Channel) -> bool:
    """A lone mu in `axial` is one meridian, which is no picture of all directions."""
    is_polar = product.axes == ("mu",) and "phi" not in product.fixed
    return product.kind in ("slice", "integral") and (is_polar or product.axes == ("mu", "phi"))


def _sine_of_latitude(angle: Array) -> Array:
    """In Mollweide's projection, at the height sin(angle) on an ellipse of half-height 1."""
    return np.array((2 * angle + np.sin(2 * angle)) / np.pi)


@dataclass
class SkyMap:
    """Mollweide's equal-area projection of (mu, phi), with phi = 0 in the middle."""

    values: Values
    bar: ColorBar
    heading: str

    @property
    def scales(self) -> list[Scale]:
        return [self.bar.scale]

    def observe(self, product: Channel) -> None:
        self.bar.scale.observe(self.values(product))

    def draw(self, canvas: Canvas, cell: Box, product: Channel) -> None:
        height = 120
        right = cell.right - frames.bar_margin(self.bar, height)
        box = Box(
            cell.left + 14, cell.bottom + frames.BOTTOM, right, cell.top - frames.TOP - 14
        ).shaped(2)
        self._paint(canvas, box, product)
        angle = np.linspace(-np.pi / 2, np.pi / 2, 91)
        for share in (-1, -0.5, 0, 0.5, 1):
            x, y = box.x(0.5 + share * np.cos(angle) / 2), box.y(0.5 + np.sin(angle) / 2)
            canvas.line(x, y, Pen() if abs(share) == 1 else GRATICULE)
        parallels = np.interp([-0.5, 0, 0.5], _sine_of_latitude(angle), angle)
        y, half = box.y(0.5 + np.sin(parallels) / 2), np.cos(parallels) / 2
        canvas.segments(box.x(0.5 - half), y, box.x(0.5 + half), y, GRATICULE)
        is_axial = product.geometry == "axial"
        canvas.text(box.x(0.5), box.top + 5, r"$\mu$ = 1" + ", along $z$" * is_axial, 12)
        canvas.text(box.x(0.5), box.bottom - 14, rf"$\mu$ = {MINUS}1", 12)
        middle = r"$\Phi$ = 0" + " (outwards)" * is_axial
        canvas.text(
            box.x(0.5), box.bottom - 33, rf"{middle} in the middle, $\pm\pi$ at the rim", 11
        )
        canvas.text(box.left, box.top + 5, self.heading, 14, align=0)
        frames.draw_color_bar(canvas, box, self.bar, height)

    def _paint(self, canvas: Canvas, box: Box, product: Channel) -> None:
        x, y = (2 * middles(count) - 1 for count in canvas.pixels_in(box))
        mu = _sine_of_latitude(np.arcsin(y))[:, None]
        phi = np.pi * x / np.sqrt(1 - y**2)[:, None]
        mu_edges, phi_edges = product.edges
        shown = (np.abs(phi) <= np.pi) & (mu_edges[0] <= mu) & (mu <= mu_edges[-1])
        # A grid of phi from 0 to pi stands for its mirror image too.
        is_half = phi_edges[0] >= 0 and phi_edges[-1] < 1.001 * np.pi
        phi = np.abs(phi) if is_half else phi_edges[0] + (phi - phi_edges[0]) % (2 * np.pi)
        shown &= (phi_edges[0] <= phi) & (phi <= phi_edges[-1])
        colors = cell_colors(self.bar, self.values(product))
        paint(canvas, box, colors[cell_of(mu_edges, mu), cell_of(phi_edges, phi)] * shown)


@dataclass
class PolarPlot:
    """Each line's values as the distance from the centre, with mu = 1 to the right."""

    lines: list[Line]
    name: Name
    scale: Scale
    heading: str

    @property
    def scales(self) -> list[Scale]:
        return [self.scale]

    def observe(self, product: Channel) -> None:
        for line in self.lines:
            self.scale.observe(line.points(product)[1])

    def draw(self, canvas: Canvas, cell: Box, product: Channel) -> None:
        ruler = self.scale.ruler
        keys = [(line.pen, line.label) for line in self.lines if line.label and len(self.lines) > 1]
        legend = Legend(self.heading, keys, cell.width - 90)
        box = Box(
            cell.left + 45,
            cell.bottom + frames.BOTTOM,
            cell.right - 45,
            cell.top - legend.height - 20,
        ).shaped(2)
        radius, center = box.height, box.x(0.5) + 1j * box.bottom
        marks = frames.draw_level_axis(
            canvas, box._replace(left=center.real), frames.Axis(ruler, self.name)
        )
        turn = np.exp(1j * np.linspace(0, np.pi, 91))
        for place, pen in [*((place, RINGS) for place in marks.places), (1, Pen())]:
            ring = center + radius * place * turn
            canvas.line(ring.real, ring.imag, pen)
        for mu in (-1, -0.5, 0, 0.5, 1):
            ray = np.exp(1j * np.arccos(mu))
            rim, beyond = center + radius * ray, center + (radius + 5) * ray
            canvas.line(
                [center.real, rim.real], [center.imag, rim.imag], Pen() if abs(mu) == 1 else RINGS
            )
            text = r"$\mu$ = " * (mu >= 0 and mu != 0.5) + labels.number(mu, 2)
            canvas.text(beyond.real, beyond.imag + 1, text, ticks.SIZE, align=0.5 - np.sign(mu) / 2)
        legend.draw(canvas, box._replace(top=box.top + 20))
        for line in self.lines:
            angle, values = line.points(product)
            points = center + radius * ruler.place(values).clip(0, 1) * np.exp(1j * angle)
            canvas.line(points.real, points.imag, line.pen)


def _arcs(array: str) -> Points:
    """An arc for each cell."""

    def points(product: Channel) -> tuple[Array, Array]:
        angles, steps = np.arccos(product.edges[0].clip(-1, 1)), 2 + 120 // product.shape[0]
        along = np.linspace(angles[:-1], angles[1:], steps, axis=1)
        return along.ravel(), np.repeat(product[array], steps)

    return points


def _lepton_excess(product: Channel, arrays: list[str]) -> list[SkyMap]:
    """A map of the first species less its antiparticle, whose change of sign is a crossing."""
    leptons = list(np.atleast_1d(product.fields.get("species_lepton_number", 0)))
    if len(arrays) != len(leptons) or 1 not in leptons or -1 not in leptons:
        return []
    one, other = (arrays[leptons.index(sign)] for sign in (1, -1))
    heading = f" {MINUS} ".join(layouts.species_heading(product, [a]) for a in (one, other))
    bar = ColorBar(Scale(symmetric=True), "RdBu_r", labels.array_name(product, one))
    return [SkyMap(lambda now: now[one] - now[other], bar, heading)]


def sheet(product: Channel) -> Sheet:
    arrays = layouts.main_arrays(product)
    if len(product.axes) == 2:
        bars = layouts.color_bars(product, arrays).items()
        maps = [
            SkyMap(quantities.read(a), bar, layouts.species_heading(product, [a]))
            for a, bar in bars
        ]
        return Sheet(product, maps + _lepton_excess(product, arrays), "sky")
    scale = quantities.plot_scale(product, arrays[0], is_first=True)
    scale.include([0.0, 0.0, np.inf])
    scale.signed = False
    lines, heading = layouts.lines_of(product, arrays, _arcs), layouts.species_heading(
        product, arrays
    )
    return Sheet(
        product, [PolarPlot(lines, labels.group_name(product, arrays), scale, heading)], "sky"
    )
