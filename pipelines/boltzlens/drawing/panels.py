"""The two usual kinds of panel: a colour map and a line plot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..data import Array, Channel
from . import labels, settings, style
from .canvas import Box, Canvas, Pen, text_width
from .frames import Axis, ColorBar, Key, draw_frame
from .labels import Name
from .rulers import cell_of, middles, sample_cells
from .scales import Scale

Values = Callable[[Channel], Array]
Points = Callable[[Channel], tuple[Array, Array]]

ARROWS = 20  # along each axis
FAINTEST_ARROW = 0.02  # the place on the colour bar below which no arrow is drawn
FEW_CELLS = 40  # up to this many are drawn as steps, and more as a line through their centres
CONTOUR = Pen(width=1)
# Half of an arrow of length 1 that points along x.
_HALF_ARROW = np.array([-0.5 + 0.055j, 0.1 + 0.055j, 0.05 + 0.17j])
_ARROW = np.concatenate([_HALF_ARROW, [0.5], _HALF_ARROW[::-1].conj()])


class Panel(Protocol):
    @property
    def scales(self) -> list[Scale]:
        """The ranges that it shows."""

    def observe(self, product: Channel) -> None:
        """Widens the scales to hold this frame."""

    def draw(self, canvas: Canvas, cell: Box, product: Channel) -> None:
        """Draws this frame, with all its lettering inside `cell`."""


def grid_axis(product: Channel, axis: int, key: str | None) -> Axis:
    """One of a product's axes. `key` is the deck's setting for its scale, if there is one."""
    name = labels.axis_name(product, product.axes[axis])
    return Axis(settings.grid_ruler(product, axis, key), name)


def cell_colors(bar: ColorBar, values: Array) -> Array:
    """The colour of each value, as its four bytes in one number."""
    places = np.ma.masked_invalid(bar.scale.ruler.place(values).clip(-1, 2))
    rgba = np.ascontiguousarray(style.color_map(bar.colors)(places, bytes=True))
    return np.array(rgba.view(np.uint32)[..., 0])


def paint(canvas: Canvas, box: Box, pixels: Array) -> None:
    """Takes `cell_colors` as [row][column]."""
    canvas.picture(box, np.ascontiguousarray(pixels)[..., None].view(np.uint8))


def draw_rimmed(canvas: Canvas, x: Array, y: Array, dashes: tuple[float, ...], box: Box) -> None:
    """White with a dark rim shows on every colour map."""
    canvas.line(x, y, Pen("black", 2.6, dashes), box)
    canvas.line(x, y, Pen("white", 1.3, dashes), box)


@dataclass
class Map:
    """Values over two of a product's axes."""

    values: Values
    bar: ColorBar
    over: tuple[int, ...] = (0, 1)
    heading: str = ""
    curve_label: str | None = None  # None for no curve
    contour: tuple[float, str] | None = None  # a value and its label
    cut: float | None = None
    flux: Values | None = None  # [x][y][2], drawn as arrows of flux over values

    @property
    def scales(self) -> list[Scale]:
        return [self.bar.scale]

    def observe(self, product: Channel) -> None:
        self.bar.scale.observe(self.values(product))

    def draw(self, canvas: Canvas, cell: Box, product: Channel) -> None:
        x, y = (grid_axis(product, i, key) for i, key in zip(self.over, ("x_scale", "y_scale")))
        edges = [product.edges[i] for i in self.over]
        keys: list[Key] = [(style.REFERENCES[0], self.curve_label)] if self.curve_label else []
        keys += [(CONTOUR, self.contour[1])] if self.contour else []
        box = draw_frame(
            canvas, cell, (x, y), self.heading, keys, self.bar, self._aspect(product, x, y)
        )
        values = self.values(product)
        columns, rows = map(sample_cells, edges, (x.ruler, y.ruler), canvas.pixels_in(box))
        paint(canvas, box, cell_colors(self.bar, values).T.take(columns, axis=1).take(rows, axis=0))
        if self.cut is not None:
            level = box.y(y.ruler.place(self.cut))
            canvas.line([box.left, box.right], [level] * 2, Pen("#bfbfbf", 0.9, (1, 1.5)), box)
        if self.curve_label is not None:
            u, v = settings.curve(product)
            draw_rimmed(canvas, box.x(x.ruler.place(u)), box.y(y.ruler.place(v)), (5, 4), box)
        if self.contour:
            u, v = (axis.ruler.place(grid).clip(0, 1) for axis, grid in zip((x, y), edges))
            _draw_sign_changes(canvas, box.x(u), box.y(v), np.sign(values - self.contour[0]))
        if self.flux is not None:
            self._draw_arrows(canvas, box, (x, y), edges, values, self.flux(product))
        canvas.outline(box)
        if (np.isnan(self.bar.scale.ruler.place(values)) & (values < 0)).any():
            words, left, bottom = "grey: negative", box.left + 4, box.bottom + 4
            ground = Box(left, bottom, left + text_width(words, 10) + 4, bottom + 13)
            canvas.outline(ground, "white", Pen(width=0))
            canvas.text(left + 2, bottom + 4, words, 10, align=0)

    def _aspect(self, product: Channel, x: Axis, y: Axis) -> float | None:
        """A plane in space keeps its shape, unless that is very long."""
        names = {product.axes[i] for i in self.over}
        aspect = (x.ruler.high - x.ruler.low) / (y.ruler.high - y.ruler.low)
        is_plane = names <= set("rxyz") and not (x.ruler.log or y.ruler.log)
        return aspect if is_plane and 0.45 <= aspect <= 2.2 else None

    def _draw_arrows(
        self,
        canvas: Canvas,
        box: Box,
        axes: tuple[Axis, Axis],
        edges: list[Array],
        values: Array,
        flux: Array,
    ) -> None:
        spacing = max(box.width, box.height) / ARROWS
        sides = box.width, box.height
        u, v = (middles(min(round(side / spacing), len(e) - 1)) for side, e in zip(sides, edges))
        tails = np.ix_(*(cell_of(e, a.ruler.value(p)) for e, a, p in zip(edges, axes, (u, v))))
        density = values[tails]
        shown = (self.bar.scale.ruler.place(density) > FAINTEST_ARROW) & (density > 0)
        most = density[shown][:, None]
        ratio = np.clip(flux[tails][shown], -most, most) / most
        centers = (box.x(u)[:, None] + 1j * box.y(v))[shown]
        corners = centers[:, None] + 0.95 * spacing * (ratio @ [1, 1j])[:, None] * _ARROW
        canvas.polygons(np.stack([corners.real, corners.imag], -1), "white", Pen(width=0.3))


def _draw_sign_changes(canvas: Canvas, x: Array, y: Array, signs: Array) -> None:
    i, j = np.nonzero(signs[1:] * signs[:-1] < 0)
    canvas.segments(x[i + 1], y[j], x[i + 1], y[j + 1], CONTOUR)
    i, j = np.nonzero(signs[:, 1:] * signs[:, :-1] < 0)
    canvas.segments(x[i], y[j + 1], x[i + 1], y[j + 1], CONTOUR)


@dataclass
class Line:
    """A line with no label has no entry in the legend."""

    points: Points
    label: str
    pen: Pen
    sets_range: bool = True  # the deck's curve does not: a pole must not flatten the solution


def cell_points(edges: Array, values: Array) -> tuple[Array, Array]:
    """Cell means as a line: steps where the cells are few enough to see."""
    if len(values) <= FEW_CELLS:
        return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)
    return (edges[:-1] + edges[1:]) / 2, values


@dataclass
class Plot:
    """Lines along one of a product's axes, against time, or along an axis of their own."""

    lines: list[Line]
    name: Name
    scale: Scale
    along: int | Scale | Axis = 0  # a Scale is that of time
    heading: str = ""
    # Upright lines: the coordinate, pen and label of each.
    marks: Callable[[Channel], list[tuple[float, Pen, str]]] | None = None

    @property
    def scales(self) -> list[Scale]:
        return [self.scale, self.along] if isinstance(self.along, Scale) else [self.scale]

    def observe(self, product: Channel) -> None:
        time = self.along if isinstance(self.along, Scale) else None
        for line in self.lines:
            x, y = line.points(product)
            if line.sets_range:
                self.scale.observe(y)
            if time:
                time.observe(x)
        # A restart may have put off the end, so in a replay it differs between frames.
        if time and "t_end" in product.fields:
            time.maximum = max(product.fields["t_end"], product.time)

    def level_axis(self, product: Channel) -> Axis:
        if isinstance(self.along, Scale):
            return Axis(self.along.ruler, labels.axis_name(product, "time"))
        if isinstance(self.along, Axis):
            return self.along
        # Beside a map, the deck's y_scale is that of the product's second axis.
        return grid_axis(product, self.along, ("x_scale", "y_scale", None)[self.along])

    def draw(self, canvas: Canvas, cell: Box, product: Channel) -> None:
        x, y = self.level_axis(product), Axis(self.scale.ruler.widened(0.04), self.name)
        marks = self.marks(product) if self.marks else []
        keys: list[Key] = [(line.pen, line.label) for line in self.lines if line.label]
        keys = [] if [label for _, label in keys] == [self.name.text] else keys
        keys += [(pen, label) for _, pen, label in marks if label]
        box = draw_frame(canvas, cell, (x, y), self.heading, keys)
        for coordinate, pen, _ in marks:
            canvas.line([box.x(x.ruler.place(coordinate))] * 2, [box.bottom, box.top], pen, box)
        for line in self.lines:
            u, v = line.points(product)
            u, v = box.x(x.ruler.place(u)), box.y(y.ruler.place(v))
            canvas.line(u, v, line.pen, box)
            if isinstance(self.along, Scale) and line.pen not in style.REFERENCES:
                around = Box(box.left - 3, box.bottom, box.right + 3, box.top)
                canvas.line(u[-1:], v[-1:], replace(line.pen, width=5, dots=True), around)
        canvas.outline(box)
