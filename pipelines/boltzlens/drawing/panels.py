"""The two kinds of panel: a colour map and a line plot.

`build` sets up what stays the same from frame to frame. `update` returns the artists that change,
in the order in which they are drawn.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist

from ..data import Array, Channel
from . import labels, settings, style
from .scales import Scale, is_logarithmic, sample_cells, spread

Values = Callable[[Channel], Array]

ARROWS = 20  # along each axis
FAINTEST_ARROW = 0.02  # the place on the colour bar below which no arrow is drawn
FEW_CELLS = 40  # up to this many are drawn as steps, and more as a line through their centres


class Raster(Artist):
    """Cells painted straight into the pixels of the axes: on any grid, far faster than a mesh."""

    def __init__(self, axes: Any, edges: list[Array]) -> None:
        super().__init__()
        self.box = axes.bbox
        self.edges = edges
        self.colors = np.zeros((1, 1, 4), np.uint8)  # [x][y][rgba]

    def draw(self, renderer: Any) -> None:
        left, bottom, right, top = (round(side) for side in self.box.extents)
        columns = sample_cells(self.edges[0], max(right - left, 1))
        rows = sample_cells(self.edges[1], max(top - bottom, 1))
        pixels = self.colors.take(columns, axis=0).swapaxes(0, 1).take(rows, axis=0)
        renderer.draw_image(renderer.new_gc(), left, bottom, np.ascontiguousarray(pixels))


@dataclass
class Map:
    """Values over two of a product's axes."""

    values: Values
    label: str
    scale: Scale
    colors: str
    over: tuple[int, ...] = (0, 1)
    heading: str = ""
    curve_label: str | None = None  # None for no curve
    cut: float | None = None
    flux: Values | None = None  # [x][y][2], drawn as arrows of flux over values

    RIGHT_MARGIN = 1.25  # inches, for the colour bar

    @property
    def scales(self) -> list[Scale]:
        return [self.scale]

    def observe(self, product: Channel) -> None:
        self.scale.observe(self.values(product))

    def build(self, axes: Any, product: Channel) -> None:
        edges = [product.edges[i] for i in self.over]
        names = [product.axes[i] for i in self.over]
        for letter, name, grid in zip("xy", names, edges):
            style.set_grid_axis(axes, letter, labels.axis_label(product, name), grid)
        lengths = [grid[-1] - grid[0] for grid in edges]
        is_space = names == ["r", "z"] and not any(map(is_logarithmic, edges))
        if is_space and max(lengths) <= 3 * min(lengths):
            axes.set_aspect("equal")
        axes.set_title(self.heading, loc="left", size=12, pad=5)
        self._colors = style.color_map(self.colors)
        bar = axes.inset_axes((1.04, 0, 0.05, 1))
        style.color_bar(bar, self.scale, self._colors, self.label)
        self._raster = Raster(axes, edges)
        self._negative = axes.text(
            0.02, 0.02, "grey: negative", transform=axes.transAxes, animated=True, size=10,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 2}, va="bottom",
        )  # fmt: skip
        self._overlays = [*self._build_lines(axes), *self._build_arrows(axes, edges)]
        self._overlays += [*axes.spines.values(), self._negative]

    def _build_lines(self, axes: Any) -> list[Any]:
        # White with a dark rim shows on every colour map.
        rim = [patheffects.withStroke(linewidth=2.6, foreground="black")]
        look = {"color": "white", "linewidth": 1.3, "path_effects": rim, "animated": True}
        lines = []
        if self.cut is not None:
            lines.append(axes.axhline(self.cut, color="0.75", lw=0.9, ls=":", animated=True))
        if self.curve_label is not None:
            (self._curve,) = axes.plot([], [], dashes=(4, 3), dash_capstyle="butt", **look)
            lines.append(self._curve)
            key = type(self._curve)([], [], color="black", dashes=(4, 3), linewidth=1.3)
            style.legend_above(axes, [key], [self.curve_label])
        return lines

    def _build_arrows(self, axes: Any, edges: list[Array]) -> list[Any]:
        if self.flux is None:
            return []
        counts = [min(ARROWS, len(grid) - 1) for grid in edges]
        self._tails = np.ix_(*map(sample_cells, edges, counts))
        places = (spread(grid, (np.arange(n) + 0.5) / n) for grid, n in zip(edges, counts))
        x, y = np.meshgrid(*places, indexing="ij")
        self._arrows = axes.quiver(
            x, y, 0 * x, 0 * x, angles="xy", pivot="middle", scale=1.1 * ARROWS,
            width=0.005, color="white", edgecolor="black", linewidth=0.3, animated=True,
        )  # fmt: skip
        return [self._arrows]

    def update(self, product: Channel) -> list[Any]:
        values = self.values(product)
        position = self.scale.position(values)
        self._raster.colors = self._colors(np.ma.masked_invalid(position), bytes=True)
        self._negative.set_visible(bool((np.isnan(position) & (values < 0)).any()))
        if self.curve_label is not None:
            self._curve.set_data(*settings.curve(product))
        if self.flux is not None:
            density, flux = values[self._tails], self.flux(product)[self._tails]
            faint = ~((position[self._tails] > FAINTEST_ARROW) & (density > 0))
            most = np.where(faint, 1.0, density)[..., None]
            ratio = np.clip(flux, -most, most) / most
            self._arrows.set_UVC(*(np.ma.array(ratio[..., i], mask=faint) for i in (0, 1)))
        return [self._raster, *self._overlays]


@dataclass
class Line:
    points: Callable[[Channel], tuple[Array, Array]]
    label: str
    is_reference: bool = False  # dashed and black


def cell_points(edges: Array, values: Array) -> tuple[Array, Array]:
    """Cell means as a line: steps where the cells are few enough to see."""
    if len(values) <= FEW_CELLS:
        return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)
    return (edges[:-1] + edges[1:]) / 2, values


@dataclass
class Plot:
    """Lines along one of a product's axes, or against time if it has none."""

    lines: list[Line]
    label: str
    scale: Scale
    along: int = 0
    time: Scale | None = None

    RIGHT_MARGIN = 0.3

    @property
    def scales(self) -> list[Scale]:
        return [self.scale, self.time] if self.time else [self.scale]

    def observe(self, product: Channel) -> None:
        for line in self.lines:
            x, y = line.points(product)
            # The deck's curve may have a pole, which must not flatten the solution.
            if line.points is not settings.curve:
                self.scale.observe(y)
            if self.time:
                self.time.observe(x)
        # A restart may have put off the end, so in a replay it differs between frames.
        if self.time and "t_end" in product.fields:
            self.time.maximum = max(product.fields["t_end"], product.time)

    def build(self, axes: Any, product: Channel) -> None:
        if self.time:
            style.set_axis(axes, "x", "$t$", self.time.limits, log=False)
        else:
            label = labels.axis_label(product, product.axes[self.along])
            style.set_grid_axis(axes, "x", label, product.edges[self.along])
        low, high = self.scale.limits
        margin = 0 if self.scale.log else 0.04 * (high - low)
        style.set_axis(axes, "y", self.label, (low - margin, high + margin), self.scale.log)
        axes.grid(color="0.92", linewidth=0.6)
        self._artists = [axes.plot([], [], animated=True, **look)[0] for look in self._looks()]
        names = [line.label for line in self.lines]
        if names != [self.label]:
            style.legend_above(axes, self._artists, names)

    def _looks(self) -> list[dict[str, Any]]:
        looks: list[dict[str, Any]] = []
        references = itertools.cycle(("--", ":"))
        for i, line in enumerate(self.lines):
            if line.is_reference:
                looks.append({"color": "black", "linewidth": 1.1, "linestyle": next(references)})
            else:
                looks.append({"color": style.LINE_COLORS[i % len(style.LINE_COLORS)]})
                if self.time:
                    looks[-1].update(marker="o", markersize=4, markevery=[-1])
        if any(line.is_reference for line in self.lines):
            # Broad and pale, so that the dashes show where they lie right on it.
            looks[0].update(color=style.UNDER_DASHES, linewidth=3)
        return looks

    def update(self, product: Channel) -> list[Any]:
        for artist, line in zip(self._artists, self.lines):
            artist.set_data(*line.points(product))
        return self._artists
