"""Panels side by side under a title, as one image."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from ..data import Channel
from ..output import image_path
from . import labels, settings, style
from .panels import Map, Plot
from .scales import Scale

# Inches.
PANEL_WIDTH, PANEL_HEIGHT = 5.25, 4.0
LEFT, BOTTOM, TOP, TITLE = 1.0, 0.6, 0.35, 0.35

# With no image_size. The sides are even, as video encoders want them.
DPI = 128
ONE_PANEL = (960, 720)


def new_figure(pixels: tuple[int, int], inches: tuple[float, float]) -> Any:
    """A white figure of exactly these pixels, with lettering to suit at least these inches."""
    dpi = max(min(pixels[0] / inches[0], pixels[1] / inches[1]), 16)
    figure = Figure([(side + 1e-6) / dpi for side in pixels], dpi, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def draw_title(figure: Any, product: Channel) -> None:
    """Draws over the canvas, in two parts, since mathtext is slow to set anything new."""
    renderer = figure.canvas.get_renderer()
    parts = [Text(text=part, **style.TITLE) for part in labels.title(product)]
    for part in parts:
        part.set_figure(figure)
    width = parts[0].get_window_extent(renderer).width
    left = (figure.bbox.width - width) / 2 - 0.15 * figure.dpi
    for part, x in zip(parts, (left, left + width)):
        part.set_position((x, figure.bbox.height - 0.28 * figure.dpi))
        part.draw(renderer)


def snapshot(figure: Any) -> Any:
    buffer = figure.canvas.buffer_rgba()
    size = buffer.shape[1], buffer.shape[0]
    return Image.frombuffer("RGBA", size, buffer, "raw", "RGBA", 0, 1).convert("RGB")


class Sheet:
    """Axes, lettering and colour bars are drawn once, and again only when a range changes."""

    def __init__(self, product: Channel, panels: Sequence[Map | Plot]) -> None:
        self.series = product.name
        self.panels = panels
        self._pixels = settings.image_size(product)
        self._built_for: list[tuple[float, float]] = []

    @property
    def scales(self) -> list[Scale]:
        return [scale for panel in self.panels for scale in panel.scales]

    def observe(self, product: Channel) -> None:
        for panel in self.panels:
            panel.observe(product)

    def images(self, product: Channel) -> Iterator[tuple[Path, Any]]:
        limits = [scale.limits for scale in self.scales]
        if limits != self._built_for:
            with style.context():
                self._build(product)
            self._built_for = limits
        canvas = self._figure.canvas
        canvas.restore_region(self._background)
        for panel in self.panels:
            for artist in panel.update(product):
                artist.draw(canvas.get_renderer())
        draw_title(self._figure, product)
        yield image_path(self.series, product.frame), snapshot(self._figure)

    def _inches(self, columns: int) -> tuple[float, float]:
        return columns * PANEL_WIDTH, math.ceil(len(self.panels) / columns) * PANEL_HEIGHT + TITLE

    def _arrangement(self) -> tuple[int, tuple[int, int]]:
        """The columns that fill the deck's image size best, or else a size that suits them."""
        count = len(self.panels)
        if self._pixels is None:
            columns = 2 if count == 4 else min(count, 3)
            width, height = (2 * round(side * DPI / 2) for side in self._inches(columns))
            return columns, (width, height) if count > 1 else ONE_PANEL
        pixels = self._pixels

        def magnification(columns: int) -> float:
            return min(have / need for have, need in zip(pixels, self._inches(columns)))

        return max(range(1, count + 1), key=magnification), pixels

    def _build(self, product: Channel) -> None:
        columns, pixels = self._arrangement()
        self._figure = figure = new_figure(pixels, self._inches(columns))
        rows = math.ceil(len(self.panels) / columns)
        full_width, full_height = np.maximum(figure.get_size_inches(), self._inches(columns))
        width, height = full_width / columns, (full_height - TITLE) / rows
        for i, panel in enumerate(self.panels):
            row, column = divmod(i, columns)
            box = (
                (column * width + LEFT) / full_width,
                ((rows - 1 - row) * height + BOTTOM) / full_height,
                (width - LEFT - panel.RIGHT_MARGIN) / full_width,
                (height - BOTTOM - TOP) / full_height,
            )
            panel.build(figure.add_axes(box), product)
        figure.canvas.draw()
        self._background = figure.canvas.copy_from_bbox(figure.bbox)
