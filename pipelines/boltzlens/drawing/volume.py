"""A product of three axes: ParaView's volume rendering, lettered like the other figures."""

from __future__ import annotations

import csv
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import ticker
from PIL import Image

from ..data import Array, Channel
from ..output import image_path, output_directory, replacing
from . import labels, layouts, settings, sheet, style
from .render import HALF_HEIGHT, CubeView, basis
from .scales import Scale, is_logarithmic, spread

# Azimuth and elevation in degrees.
CAMERA = (55, 24)
CINEMA_CAMERAS = list(itertools.product(range(15, 360, 60), (-20, 24)))

PIXELS, INCHES = (1100, 900), (6.6, 5.4)
POINTS = (32, 160)  # the fewest and the most along an axis of the rendered cube


def resample(product: Channel, values: Array) -> Array:
    """Interpolates between cell centres, at points that are evenly spaced as axes are drawn."""
    for axis, (edges, centers) in enumerate(zip(product.edges, product.centers)):
        points = spread(edges, np.linspace(0, 1, np.clip(len(centers), *POINTS)))
        place = np.interp(points, centers, np.arange(len(centers)))
        below = values.take(np.floor(place).astype(int), axis)
        above = values.take(np.ceil(place).astype(int), axis)
        share = np.expand_dims(place % 1, tuple(other for other in range(3) if other != axis))
        values = below + share * (above - below)
    return values


def ticks(edges: Array) -> list[tuple[float, float]]:
    """Round coordinates, each with its place along the cube's side from -1/2 to 1/2."""
    low, high = edges[0], edges[-1]
    if is_logarithmic(edges):
        subs = (1, 2, 5) if high <= 30 * low else (1,)
        values = ticker.LogLocator(subs=subs, numticks=7).tick_values(low, high)
        places = np.log(values / low) / np.log(high / low)
    else:
        values = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
        places = (values - low) / (high - low)
    return [(v, place - 0.5) for v, place in zip(values, places) if abs(place - 0.5) < 0.5001]


def see_through(picture: Array) -> Array:
    """The RGBA picture that looks like this one over white, and is as transparent as can be."""
    ink = 255 - picture.astype(np.float32)
    alpha = ink.max(axis=2, keepdims=True)
    return np.dstack([255 - 255 * ink / np.maximum(alpha, 1), alpha]).round().astype(np.uint8)


def draw_edges(axes: Any, camera: Array) -> None:
    """The cube's outline. The three edges from its farthest corner pass behind the volume."""
    farthest = tuple(-0.5 * np.sign(camera[2]))
    for ends in itertools.combinations(itertools.product((-0.5, 0.5), repeat=3), 2):
        if math.dist(*ends) == 1:
            color, depth = ("0.75", 0) if farthest in ends else ("0.25", 2)
            axes.plot(*camera[:2] @ np.transpose(ends), color=color, linewidth=0.8, zorder=depth)


def letter_axis(axes: Any, product: Channel, axis: int, camera: Array) -> None:
    """Ticks and a symbol along the cube's outermost edge in this direction, below or left."""
    along = camera[:2, axis]
    normal = np.array([-along[1], along[0]]) / np.hypot(*along)
    outward = normal * -np.sign(normal[0 if axis == 2 else 1])
    middles = [np.insert(corner, axis, 0) for corner in itertools.product((-0.5, 0.5), repeat=2)]
    middle = max((camera[:2] @ point for point in middles), key=lambda point: point @ outward)
    # Ticks on the floor run along its other axis, which parts two numbers at a corner.
    tick = outward if axis == 2 else camera[:2, 1 - axis] / np.hypot(*camera[:2, 1 - axis])
    tick = tick * np.sign(tick @ outward)
    for value, place in ticks(product.edges[axis]):
        foot = middle + place * along
        axes.plot(*np.transpose([foot, foot + 0.025 * tick]), color="0.25", linewidth=0.8)
        text = labels.number(value, digits=6)
        axes.text(*foot + 0.06 * tick + 0.03 * outward, text, ha="center", va="center", size=11)
    name = labels.axis_label(product, product.axes[axis])
    axes.text(*middle + 0.19 * outward, name, ha="center", va="center", size=14)


class Volume:
    def __init__(self, product: Channel, render_view: Any) -> None:
        self.series = f"{product.name}.volume"
        self._array = layouts.main_array(product)
        self._scale = layouts.main_scale(product, self._array)
        self._colors = style.color_map(layouts.main_colors(product, self._array))
        self._view = CubeView(render_view, product.name, self._colors)
        self._pixels = settings.image_size(product) or PIXELS
        self._cinema = bool(product.fields.get("cinema"))
        # Rays cost the time, and more than a few a cell show nothing more.
        self._rays = 4 * int(np.clip(max(product.shape), 80, POINTS[1]))
        self._figure = sheet.new_figure(self._pixels, INCHES)

    @property
    def scales(self) -> list[Scale]:
        return [self._scale]

    def observe(self, product: Channel) -> None:
        self._scale.observe(layouts.magnitude(self._array)(product))

    def images(self, product: Channel) -> Iterator[tuple[Path, Any]]:
        places = self._scale.position(layouts.magnitude(self._array)(product))
        # What is seen through: zero, or an untouched cell's theta of 1.
        empty = self._scale.position(np.array(1.0 if self._array == "theta_min" else 0.0))
        clear = float(np.clip(empty, 0, 1))
        self._view.show(resample(product, np.nan_to_num(places.clip(0, 1), nan=clear)), clear)
        if self._cinema:
            folder = output_directory() / "cinema" / f"{product.name}.cdb"
            folder.mkdir(parents=True, exist_ok=True)
            for camera in CINEMA_CAMERAS:
                yield folder / cinema_file(product, camera), self._draw(product, basis(*camera))
            list_in_cinema(folder / "data.csv", product)
        yield image_path(self.series, product.frame), self._draw(product, basis(*CAMERA))

    def _draw(self, product: Channel, camera: Array) -> Any:
        figure = self._figure
        margin = 1.1 / max(figure.get_figwidth(), INCHES[0])  # for the colour bar
        pixels = round(self._pixels[0] * (1 - margin)), self._pixels[1]
        side = min(pixels)
        left, bottom = ((whole - side) // 2 for whole in pixels)
        rendered = Image.fromarray(self._view.render(camera, min(side, self._rays)))
        picture = see_through(np.array(rendered.resize((side, side), Image.BICUBIC)))
        with style.context():
            figure.clear()
            axes = figure.add_axes(np.divide([left, bottom, side, side], self._pixels * 2))
            axes.set_axis_off()
            extent = (-HALF_HEIGHT, HALF_HEIGHT) * 2
            axes.imshow(picture, extent=extent, interpolation="none", aspect="auto", zorder=1)
            draw_edges(axes, camera)
            for axis in range(3):
                letter_axis(axes, product, axis, camera)
            label = labels.array_label(product, self._array)
            bar = axes.inset_axes((1, 0.22, 0.03, 0.56))
            style.color_bar(bar, self._scale, self._colors, label)
            figure.canvas.draw()
        sheet.draw_title(figure, product)
        return sheet.snapshot(figure)


def cinema_file(product: Channel, camera: tuple[int, int]) -> str:
    return f"phi{camera[0]}_theta{camera[1]}_{product.frame:05d}.png"


def list_in_cinema(table: Path, product: Channel) -> None:
    """Adds a frame's images to a Cinema (specification D) table, in place of any of that name."""
    rows: dict[str, list[Any]] = {}
    if table.exists():
        rows = {row[-1]: row for row in list(csv.reader(table.read_text().splitlines()))[1:] if row}
    for camera in CINEMA_CAMERAS:
        name = cinema_file(product, camera)
        rows[name] = [product.time, *camera, name]
    with replacing(table) as temporary, temporary.open("w", newline="") as file:
        present = (row for name, row in rows.items() if table.with_name(name).exists())
        csv.writer(file).writerows([["time", "phi", "theta", "FILE"], *present])
