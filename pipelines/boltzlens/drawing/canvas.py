"""Lines, marks, pictures and lettering on matplotlib's renderer, in points from the lower left.

Panels are drawn on this, and not on matplotlib's Axes, because a run waits for its pictures: Axes
take 0.2 s each to lay out whenever a range changes. It also lets every label be measured before it
is placed.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, Bbox
from PIL import Image

from ..data import Array

POINTS_AN_INCH = 72
DIGIT_HEIGHT = 0.68  # as a share of the font's size

_FONT = {"family": ["STIXGeneral", "DejaVu Sans"], "math_fontfamily": "stix", "style": "normal"}
# Another script may have changed these for its own figures.
_SETTINGS: Any = {"mathtext.default": "it", "text.parse_math": True, "font.weight": "normal"}


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def x(self, share: Any) -> Any:
        return self.left + share * self.width

    def y(self, share: Any) -> Any:
        return self.bottom + share * self.height

    def meets(self, other: Box) -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top

    def shaped(self, aspect: float) -> Box:
        """The largest box in the middle of this one whose width is `aspect` times its height."""
        across = max(self.width - aspect * self.height, 0) / 2
        up = max(self.height - self.width / aspect, 0) / 2
        return Box(self.left + across, self.bottom + up, self.right - across, self.top - up)


@dataclass(frozen=True)
class Pen:
    """A line of this width in points, or dots of this diameter."""

    color: str = "black"
    width: float = 0.8
    dashes: tuple[float, ...] = ()
    dots: bool = False
    opacity: float = 1.0


@functools.lru_cache(maxsize=2048)
def typeset(text: str) -> tuple[Any, Box]:
    """The outline of mathtext in a font of size 1, and the box around its ink."""
    with matplotlib.rc_context(_SETTINGS):
        outline = TextPath((0, 0), text, size=1, prop=FontProperties(**_FONT), usetex=False)
    ink = outline.vertices[outline.codes != Path.CLOSEPOLY].reshape(-1, 2)
    return outline, Box(*ink.min(axis=0), *ink.max(axis=0)) if len(ink) else Box(0, 0, 0, 0)


def text_width(text: str, size: float) -> float:
    return typeset(text)[1].width * size if text.strip() else 0.0


def fitting_size(text: str, size: float, room: float) -> float:
    """The font size, up to `size`, at which the text is no wider than `room`."""
    return size * min(1.0, room / max(text_width(text, size), 1e-9))


class Layer(NamedTuple):
    """A part of an image, kept for the next frame."""

    content: object  # all that decides how it looks
    window: tuple[slice, slice]  # the rows and columns that have ink
    rgba: Array
    labels: list[tuple[str, Box]]
    box: Box


class Canvas:
    """A white image of exactly these pixels, which spans at least these points.

    The canvases of a series may share `layers`, for `reuse` to fill.
    """

    def __init__(
        self,
        pixels: tuple[int, int],
        points: tuple[float, float],
        layers: dict[Box, Layer] | None = None,
    ) -> None:
        self.zoom = min(pixels[0] / points[0], pixels[1] / points[1])  # pixels a point
        self.box = Box(0, 0, pixels[0] / self.zoom, pixels[1] / self.zoom)
        self.labels: list[tuple[str, Box]] = []  # all that is written, with the box of its ink
        self._pixels, self._points = pixels, points
        self._layers = {} if layers is None else layers
        self._renderer: Any = RendererAgg(*pixels, self.zoom * POINTS_AN_INCH)
        self._to_pixels = Affine2D().scale(self.zoom)
        self._rgba = np.asarray(self._renderer.buffer_rgba())
        self._rgba.fill(255)

    def reuse(self, place: Box, content: object, draw: Callable[[Canvas], Box]) -> Box:
        """Acts as `draw(self)` on white ground, but copies the pixels that were last drawn for
        this place if their content was equal."""
        layer = self._layers.get(place)
        if layer is None or layer.content != content:
            blank = Canvas(self._pixels, self._points)
            box = draw(blank)
            window = blank._inked()
            layer = Layer(content, window, blank._rgba[window].copy(), blank.labels, box)
            self._layers[place] = layer
        ground = self._rgba[layer.window]
        np.minimum(ground, layer.rgba, out=ground)
        self.labels += layer.labels
        return layer.box

    def _inked(self) -> tuple[slice, slice]:
        ink = self._rgba.view(np.uint32)[..., 0] != 0xFFFFFFFF
        rows, columns = (np.flatnonzero(ink.any(axis)) for axis in (1, 0))
        if len(rows) == 0:
            return slice(0), slice(0)
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)

    def _context(self, pen: Pen, within: Box | None = None) -> Any:
        context = self._renderer.new_gc()
        context.set_foreground(to_rgba(pen.color, pen.opacity))
        context.set_linewidth(0 if pen.dots else pen.width)
        context.set_joinstyle("round")
        if pen.dashes:
            context.set_dashes(0, list(pen.dashes))
        if within:
            context.set_clip_rectangle(Bbox.from_extents(*(side * self.zoom for side in within)))
        return context

    def line(self, x: Any, y: Any, pen: Pen, within: Box | None = None) -> None:
        """Joins the points, with a gap at each NaN, or puts a dot on each."""
        if len(x) == 0:
            return
        path, context = Path(np.column_stack([x, y])), self._context(pen, within)
        if pen.dots:
            size = Affine2D().scale(self.zoom * pen.width / 2)
            color = to_rgba(pen.color, pen.opacity)
            self._renderer.draw_markers(
                context, Path.unit_circle(), size, path, self._to_pixels, color
            )
        else:
            self._renderer.draw_path(context, path, self._to_pixels)

    def segments(self, x0: Any, y0: Any, x1: Any, y1: Any, pen: Pen) -> None:
        """Separate straight lines. The coordinates are broadcast together."""
        x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
        self.line(np.stack([x0, x1, gap], -1).ravel(), np.stack([y0, y1, gap], -1).ravel(), pen)

    def polygons(self, corners: Sequence[Any] | Array, color: Any, pen: Pen = Pen()) -> None:
        """Takes [polygon][corner][x, y]. A colour of None leaves them unfilled."""
        if len(corners):
            path = Path.make_compound_path_from_polys(np.array(corners, dtype=float))
            fill = None if color is None else to_rgba(color)
            self._renderer.draw_path(self._context(pen), path, self._to_pixels, fill)

    def outline(self, box: Box, color: Any = None, pen: Pen = Pen()) -> None:
        left, bottom, right, top = box
        self.polygons([[(left, bottom), (right, bottom), (right, top), (left, top)]], color, pen)

    def pixels_in(self, box: Box) -> tuple[int, int]:
        left, bottom, right, top = (round(side * self.zoom) for side in box)
        return max(right - left, 1), max(top - bottom, 1)

    def picture(self, box: Box, rgba: Array) -> None:
        """Takes `pixels_in(box)` of bytes, as [row, from the bottom][column][rgba]."""
        left, bottom = round(box.left * self.zoom), round(box.bottom * self.zoom)
        self._renderer.draw_image(self._renderer.new_gc(), left, bottom, np.ascontiguousarray(rgba))

    def text(
        self, x: float, y: float, text: str, size: float, align: float = 0.5, turned: bool = False
    ) -> Box:
        """Writes on a baseline through (x, y), with the share `align` of the text before it.

        Turned text reads upwards. Returns the box around the ink.
        """
        if not text.strip():
            return Box(x, y, x, y)
        outline, ink = typeset(text)
        place = Affine2D().translate(-ink.x(align), 0).scale(size).rotate_deg(90 * turned)
        place.translate(x, y)
        corners = place.transform([ink[:2], ink[2:]])
        box = Box(*corners.min(axis=0), *corners.max(axis=0))
        self.labels.append((text, box))
        context = self._context(Pen(width=0))
        context.set_snap(False)
        self._renderer.draw_path(context, outline, place.scale(self.zoom), (0, 0, 0, 1))
        return box

    def image(self) -> Any:
        """The pixels as a PIL image."""
        pixels = self._renderer.buffer_rgba()
        return Image.frombuffer("RGBX", self._pixels, pixels, "raw", "RGBX", 0, 1)
