"""Panels in rows under a title, as one image."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..data import Channel
from ..output import image_path
from . import labels, settings
from .canvas import POINTS_AN_INCH, Box, Canvas, Layer, text_width
from .panels import Panel
from .scales import Scale

# Points.
PANEL_WIDTH, PANEL_HEIGHT, TITLE, TITLE_SIZE = 378, 288, 25, 14
TIME_ROOM = 50  # kept for the time, so that the rest of a title stands still from frame to frame

# With no image_size. The sides are even, as video encoders want them.
DPI = 128
ONE_PANEL = (960, 720)


def draw_title(canvas: Canvas, product: Channel) -> None:
    lasting, time = labels.title(product)
    start = text_width(lasting, TITLE_SIZE) + 5
    room = start + max(text_width(time, TITLE_SIZE), TIME_ROOM) if time else start
    zoom = min(1.0, (canvas.box.width - 16) / room)
    left = min(
        (canvas.box.width - zoom * (start + TIME_ROOM * bool(time))) / 2,
        canvas.box.width - 8 - zoom * room,
    )
    for x, text in ((left, lasting), (left + zoom * start, time)):
        canvas.text(x, canvas.box.top - 19, text, zoom * TITLE_SIZE, align=0)


class Sheet:
    """The series is named after the product, with `suffix` after a dot if there is one."""

    def __init__(self, product: Channel, panels: Sequence[Panel], suffix: str = "") -> None:
        self.series = f"{product.name}.{suffix}" if suffix else product.name
        self.panels = panels
        self._columns, self._pixels = self._arrangement(settings.image_size(product))
        self._layers: dict[Box, Layer] = {}

    @property
    def scales(self) -> list[Scale]:
        return [scale for panel in self.panels for scale in panel.scales]

    def observe(self, product: Channel) -> None:
        for panel in self.panels:
            panel.observe(product)

    def images(self, product: Channel) -> Iterator[tuple[Path, Any]]:
        yield image_path(self.series, product.frame), self.draw(product).image()

    def draw(self, product: Channel) -> Canvas:
        canvas = Canvas(self._pixels, self._points(self._columns), self._layers)
        rows = math.ceil(len(self.panels) / self._columns)
        width, height = canvas.box.width / self._columns, (canvas.box.height - TITLE) / rows
        for i, panel in enumerate(self.panels):
            row, column = divmod(i, self._columns)
            left, bottom = column * width, (rows - 1 - row) * height
            panel.draw(canvas, Box(left, bottom, left + width, bottom + height), product)
        draw_title(canvas, product)
        return canvas

    def _points(self, columns: int) -> tuple[float, float]:
        return columns * PANEL_WIDTH, math.ceil(len(self.panels) / columns) * PANEL_HEIGHT + TITLE

    def _arrangement(self, pixels: tuple[int, int] | None) -> tuple[int, tuple[int, int]]:
        """The columns that fill the deck's image size best, or else a size that suits them."""
        count = len(self.panels)
        if pixels is None:
            columns = 2 if count == 4 else min(count, 3)
            zoom = DPI / POINTS_AN_INCH
            width, height = (2 * round(side * zoom / 2) for side in self._points(columns))
            return columns, (width, height) if count > 1 else ONE_PANEL
        zooms = [min(np.divide(pixels, self._points(n))) for n in range(1, count + 1)]
        return 1 + int(np.argmax(zooms)), pixels
