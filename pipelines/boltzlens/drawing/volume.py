"""A product of three axes: ParaView's volume rendering, lettered like the other figures."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ..data import Array, Channel
from ..output import image_path, output_directory, record
from . import frames, layouts, quantities, settings, sheet, species, style, ticks
from .canvas import DIGIT_HEIGHT, Box, Canvas, Pen, text_width
from .scales import Scale
from .solids import solid

# Azimuth and elevation in degrees.
CAMERA = (55, 24)
CINEMA_CAMERAS = list(itertools.product(range(15, 360, 60), (-20, 24)))

PIXELS, SIZE = (1100, 900), (475, 389)  # for each species; the size is in points
DECADES = 4  # of a logarithmic range: more would hide the middle in haze
BAR_ROOM = 79  # points
HALF_HEIGHT = 0.92  # of the view, where the box's longest side is 1
NEAR_EDGE, FAR_EDGE = Pen("#404040"), Pen("#bfbfbf")


def basis(azimuth: float, elevation: float, is_mirrored: bool) -> Array:
    """Unit vectors to the right, up, and towards the camera, for angles in degrees.

    Phase space has no handedness. Mirrored, its first axis rises to the right when the camera
    faces the high end of the second: r outwards, with mu = 1 in front.
    """
    phi, theta = np.radians([azimuth, elevation])
    towards = np.array([np.cos(phi) * np.cos(theta), np.sin(phi) * np.cos(theta), np.sin(theta)])
    right = np.array([-np.sin(phi), np.cos(phi), 0.0])
    return np.array([-right if is_mirrored else right, np.cross(towards, right), towards])


def see_through(picture: Array) -> Array:
    """The RGBA picture that looks like this one over white, and is as transparent as can be."""
    ink = 255 - picture.astype(np.float32)
    alpha = ink.max(axis=2, keepdims=True)
    return np.dstack([255 - 255 * ink / np.maximum(alpha, 1), alpha]).round().astype(np.uint8)


class Stage:
    """A square of the canvas, in which a camera sees the box. Points on it are complex numbers."""

    def __init__(self, canvas: Canvas, square: Box, camera: Array, sides: Array) -> None:
        self._canvas, self._camera, self._sides = canvas, camera, sides
        self._middle = square.x(0.5) + 1j * square.y(0.5)
        self._directions = (camera[0] + 1j * camera[1]) * square.height / (2 * HALF_HEIGHT)

    def project(self, points: Any) -> Any:
        return self._middle + np.asarray(points) @ self._directions

    def line(self, points: Any, pen: Pen) -> None:
        self._canvas.line(self.project(points).real, self.project(points).imag, pen)

    def edges(self, are_far: bool) -> None:
        """Of the box. The three from its farthest corner pass behind the volume."""
        farthest = tuple(-0.5 * np.sign(self._camera[2]))
        for ends in itertools.combinations(itertools.product((-0.5, 0.5), repeat=3), 2):
            if math.dist(*ends) == 1 and (farthest in ends) == are_far:
                self.line(np.array(ends) * self._sides, FAR_EDGE if are_far else NEAR_EDGE)

    def _write(
        self, foot: complex, outward: complex, text: str, size: float, turned: bool = False
    ) -> None:
        """Centres text a little outward of a point, unless it would touch other text."""
        width, height = text_width(text, size), DIGIT_HEIGHT * size
        half = complex(height, width) / 2 if turned else complex(width, height) / 2
        middle = foot + outward * (
            abs(outward.real) * half.real + abs(outward.imag) * half.imag + 4
        )
        x = np.clip(middle.real, half.real + 6, self._canvas.box.right - half.real - 6)
        y = max(middle.imag, half.imag + 6)
        room = Box(x - half.real - 3, y - half.imag - 4, x + half.real + 3, y + half.imag + 4)
        if not any(room.meets(box) for _, box in self._canvas.labels):
            self._canvas.text(
                x + turned * height / 2, y - (not turned) * height / 2, text, size, turned=turned
            )

    def letter(self, number: int, axis: frames.Axis) -> None:
        """Ticks and a name along the box's outermost edge in this direction, below or left."""
        along = self._directions[number] * self._sides[number]
        normal = 1j * along / abs(along)
        outward = normal * -np.sign(normal.real if number == 2 else normal.imag)
        corners = itertools.product((-0.5, 0.5), repeat=2)
        middles = self.project([np.insert(corner, number, 0) * self._sides for corner in corners])
        middle = middles[(middles / outward).real.argmax()]
        is_level = abs(along.real) > abs(along.imag)
        marks = ticks.choose(axis.ruler, round(max(abs(along.real), abs(along.imag))), is_level)
        numbers = abs(outward.real) * marks.width + abs(outward.imag) * ticks.SIZE
        name = axis.name.label(marks.power, marks.offset)
        turned = not is_level and not frames.is_lone_symbol(name)
        self._write(middle + (numbers + 14) * outward, outward, name, frames.NAME_SIZE, turned)
        # Ticks on the floor run along its other axis, which parts two numbers at a corner.
        tick = outward if number == 2 else self._directions[1 - number]
        tick *= np.sign((tick / outward).real) / abs(tick)
        for place, text in zip(marks.places, marks.texts):
            foot = middle + (place - 0.5) * along
            tip = foot + frames.TICK * tick
            self._canvas.line([foot.real, tip.real], [foot.imag, tip.imag], NEAR_EDGE)
            self._write(tip, (tick + outward) / abs(tick + outward), text, ticks.SIZE - 1)


class Volume:
    """A box for each species, side by side. `view` is a `render.BoxView`."""

    def __init__(self, product: Channel, view: Any) -> None:
        self.series = f"{product.name}.volume"
        self._bars = layouts.color_bars(product, layouts.main_arrays(product))
        self._scale = next(iter(self._bars.values())).scale
        self._scale.decades = DECADES
        self._solid = solid(product)
        self._view = view
        self._pixels = settings.image_size(product) or (PIXELS[0] * len(self._bars), PIXELS[1])
        self._cinema = bool(product.fields.get("cinema"))
        self._listed: set[str] | None = None
        # Rays cost the time, and more than a few a cell show nothing more.
        self._rays = 4 * int(np.clip(max(product.shape), 80, 160))

    @property
    def scales(self) -> list[Scale]:
        return [self._scale]

    def observe(self, product: Channel) -> None:
        for array in self._bars:
            self._scale.observe(quantities.read(array)(product))

    def images(self, product: Channel) -> Iterator[tuple[Path, Any]]:
        paths = {}
        folder = output_directory() / "cinema" / f"{product.name}.cdb"
        if self._cinema:
            folder.mkdir(parents=True, exist_ok=True)
            paths = {folder / cinema_file(product, camera): camera for camera in CINEMA_CAMERAS}
        paths[image_path(self.series, product.frame)] = CAMERA
        canvases = self.draw(product, list(paths.values()))
        yield from zip(paths, (canvas.image() for canvas in canvases))
        if self._cinema:
            self._list_in_cinema(folder / "data.csv", product)

    def draw(self, product: Channel, cameras: list[tuple[int, int]]) -> list[Canvas]:
        canvases = [Canvas(self._pixels, (SIZE[0] * len(self._bars), SIZE[1])) for _ in cameras]
        for canvas in canvases:
            sheet.draw_title(canvas, product)
        ruler = self._scale.ruler
        for column, (array, bar) in enumerate(self._bars.items()):
            # What is seen through: zero, or an untouched cell's theta of 1.
            empty = 1.0 if species.quantity(product, array) == "theta_min" else 0.0
            clear = float(ruler.place(empty).clip(0, 1))
            places = np.nan_to_num(
                ruler.place(quantities.read(array)(product)).clip(0, 1), nan=clear
            )
            values = self._solid.sample(product, places, clear)
            self._view.show(values, self._solid.sides, style.color_map(bar.colors), clear)
            for canvas, camera in zip(canvases, cameras):
                width = canvas.box.width / len(self._bars)
                cell = canvas.box._replace(left=column * width, right=(column + 1) * width)
                canvas.text(
                    cell.left + 40, cell.top - 50, layouts.species_heading(product, [array]), 16
                )
                self._draw_box(canvas, cell, bar, basis(*camera, self._solid.is_mirrored))
        return canvases

    def _draw_box(self, canvas: Canvas, cell: Box, bar: frames.ColorBar, camera: Array) -> None:
        square = cell._replace(right=cell.right - BAR_ROOM).shaped(1)
        height = 0.56 * square.height
        right = min(square.right, cell.right - frames.bar_margin(bar, height))
        beside = Box(square.left, square.y(0.22), right, square.y(0.78))
        frames.draw_color_bar(canvas, beside, bar, height)
        stage = Stage(canvas, square, camera, self._solid.sides)
        stage.edges(are_far=True)
        for line in self._solid.outline:
            stage.line(line, FAR_EDGE)
        pixels = canvas.pixels_in(square)
        rendered = Image.fromarray(
            self._view.render(camera, HALF_HEIGHT, min(pixels[0], self._rays))
        )
        canvas.picture(square, see_through(np.array(rendered.resize(pixels, Image.BICUBIC))))
        stage.edges(are_far=False)
        for number in (2, 0, 1):
            stage.letter(number, self._solid.axes[number])

    def _list_in_cinema(self, table: Path, product: Channel) -> None:
        """Appends a frame's images to a Cinema (specification D) table, unless they are in it."""
        rows = []
        if self._listed is None:
            record(table)
            text = table.read_text() if table.exists() else ""
            self._listed = {row.rpartition(",")[2] for row in text.splitlines()}
            rows = [] if text.endswith("\n") else ["" if text else "time,phi,theta,FILE"]
        for camera in CINEMA_CAMERAS:
            if (name := cinema_file(product, camera)) not in self._listed:
                self._listed.add(name)
                rows.append(f"{product.time},{camera[0]},{camera[1]},{name}")
        with table.open("a") as file:
            file.write("".join(row + "\n" for row in rows))


def cinema_file(product: Channel, camera: tuple[int, int]) -> str:
    return f"phi{camera[0]}_theta{camera[1]}_{product.frame:05d}.png"
