"""What surrounds a panel's data: its axes, colour bar and legend, with room measured for each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import style, ticks
from .canvas import DIGIT_HEIGHT, Box, Canvas, Pen, fitting_size, text_width
from .labels import Name
from .rulers import Ruler, middles
from .scales import Scale

# All lengths are in points.
LEFT, BOTTOM, RIGHT, TOP = 72, 46, 26, 25  # the least margins of a panel
BAR_MARGIN, BAR_GAP, BAR_WIDTH, BAR_TIP = 90, 9, 11, 7
TICK, MINOR_TICK, PAD = 3.5, 2, 3.5
NAME_SIZE, NAME_ROOM = 14, 30  # the font of an axis's name, and the margin that the name takes
KEY_LENGTH, KEY_GAP, KEY_SPACING, ROW, ROWS = 20, 5, 13, 16, 3  # of a legend

Key = tuple[Pen | None, str]  # a legend's entry


@dataclass(frozen=True)
class Axis:
    ruler: Ruler
    name: Name


@dataclass(frozen=True)
class ColorBar:
    scale: Scale
    colors: str
    name: Name


def is_lone_symbol(label: str) -> bool:
    """Such a label stands upright beside a vertical axis; anything longer runs along it."""
    return bool(re.fullmatch(r"\$(.|\\[a-zA-Z]+)\$", label))


def _upright_ticks(ruler: Ruler, height: float) -> ticks.Ticks:
    return ticks.choose(ruler, round(height), False)


def draw_upright_axis(
    canvas: Canvas, box: Box, marks: ticks.Ticks, name: Name, outwards: int
) -> None:
    """Ticks, numbers and name on a box's left side (`outwards` = -1) or its right (1)."""
    x = box.right if outwards > 0 else box.left
    for places, length in ((marks.places, TICK), (marks.minor, MINOR_TICK)):
        y = box.y(np.array(places))
        canvas.segments(x, y, x + outwards * length, y, Pen())
    x += outwards * (TICK + PAD)
    for place, text in zip(marks.places, marks.texts):
        baseline = box.y(place) - DIGIT_HEIGHT * ticks.SIZE / 2
        canvas.text(x, baseline, text, ticks.SIZE, align=outwards < 0)
    x += outwards * (marks.width + 7)
    label = name.label(marks.power, marks.offset)
    if is_lone_symbol(label):
        y = box.y(0.5) - NAME_SIZE / 4
        canvas.text(x + 4 * outwards, y, label, NAME_SIZE, align=outwards < 0)
    else:
        size = fitting_size(label, NAME_SIZE, box.height + 30)
        canvas.text(
            x + size * (0.95 if outwards > 0 else -0.3), box.y(0.5), label, size, turned=True
        )


def draw_level_axis(canvas: Canvas, box: Box, axis: Axis) -> ticks.Ticks:
    """Ticks, numbers and name under a box."""
    marks = ticks.choose(axis.ruler, round(box.width), True)
    for places, length in ((marks.places, TICK), (marks.minor, MINOR_TICK)):
        x = box.x(np.array(places))
        canvas.segments(x, box.bottom, x, box.bottom - length, Pen())
    for place, text in zip(marks.places, marks.texts):
        canvas.text(box.x(place), box.bottom - 17.5, text, ticks.SIZE)
    label = axis.name.label(marks.power, marks.offset)
    canvas.text(box.x(0.5), box.bottom - 36, label, fitting_size(label, NAME_SIZE, box.width + 40))
    return marks


def bar_margin(bar: ColorBar, height: float) -> float:
    """The room that a colour bar of this height needs beside its panel."""
    numbers = _upright_ticks(bar.scale.ruler, height - 2 * BAR_TIP).width
    return max(BAR_MARGIN, BAR_GAP + BAR_WIDTH + TICK + PAD + numbers + NAME_ROOM)


def draw_color_bar(canvas: Canvas, panel: Box, bar: ColorBar, height: float) -> None:
    """Right of a panel, and pointed at each end that values may pass.

    It is numbered as for `height`, which is at most the panel's.
    """
    below, above = bar.scale.open_ends
    left, right = panel.right + BAR_GAP, panel.right + BAR_GAP + BAR_WIDTH
    box = Box(left, panel.bottom + BAR_TIP * below, right, panel.top - BAR_TIP * above)
    colors = style.color_map(bar.colors)
    columns, rows = canvas.pixels_in(box)
    canvas.picture(box, colors(middles(rows), bytes=True)[:, None].repeat(columns, axis=1))
    for is_open, y, tip, place in (
        (below, box.bottom, panel.bottom, -1.0),
        (above, box.top, panel.top, 2.0),
    ):
        if is_open:
            canvas.polygons([[(left, y), (right, y), (box.x(0.5), tip)]], colors(place))
    canvas.outline(box)
    marks = _upright_ticks(bar.scale.ruler, height - 2 * BAR_TIP)
    draw_upright_axis(canvas, box, replace(marks, minor=()), bar.name, 1)


class Legend:
    """Rows over a panel, where they cover no data. A heading stands at the left of the first."""

    def __init__(self, heading: str, keys: Sequence[Key], width: float) -> None:
        self._heading = heading
        self._size = 12.0
        entries = [(None, heading), *keys] if heading else list(keys)
        while not self._arrange(entries, width):
            self._size *= 0.9
        self.height = max(len(self._rows) - 1, 0) * ROW * self._size / 12 + TOP

    def _width(self, key: Key) -> float:
        sample = (KEY_LENGTH + KEY_GAP) * (key[0] is not None)
        return (sample + KEY_SPACING + text_width(key[1], 12)) * self._size / 12

    def _arrange(self, keys: list[Key], width: float) -> bool:
        self._rows: list[list[Key]] = []
        room = width + KEY_SPACING * self._size / 12
        for key in keys:
            if not self._rows or sum(map(self._width, [*self._rows[-1], key])) > room:
                self._rows.append([])
            self._rows[-1].append(key)
        # Lettering a little smaller is better than a second row.
        most = 1 if self._size == 12 else ROWS
        return len(self._rows) <= most and all(self._width(key) <= room for key in keys)

    def draw(self, canvas: Canvas, box: Box) -> None:
        zoom = self._size / 12
        for i, row in enumerate(self._rows):
            y = box.top + 8 + (len(self._rows) - 1 - i) * ROW * zoom
            if i == 0 and self._heading:
                canvas.text(box.left, y, self._heading, self._size, align=0)
                row = row[1:]
            x = box.right + KEY_SPACING * zoom - sum(map(self._width, row))
            for pen, text in row:
                start = x + (KEY_LENGTH + KEY_GAP) * zoom * (pen is not None)
                if pen and pen.dots:
                    dot = replace(pen, width=max(pen.width, 5), opacity=1)
                    canvas.line([start - (KEY_GAP + 4) * zoom], [y + 3.5 * zoom], dot)
                elif pen:
                    canvas.line([x, x + KEY_LENGTH * zoom], [y + 3.5 * zoom] * 2, pen)
                canvas.text(start, y, text, self._size, align=0)
                x += self._width((pen, text))


def draw_frame(
    canvas: Canvas,
    cell: Box,
    axes: tuple[Axis, Axis],
    heading: str = "",
    keys: Sequence[Key] = (),
    bar: ColorBar | None = None,
    aspect: float | None = None,
) -> Box:
    """Letters a panel within its cell of the sheet, and returns the box that its data fills."""
    colors = bar and (bar.scale.ruler, bar.scale.open_ends, bar.colors, bar.name)
    return canvas.reuse(
        cell,
        (axes, heading, tuple(keys), colors, aspect),
        lambda blank: _draw_frame(blank, cell, axes, heading, keys, bar, aspect),
    )


def _draw_frame(
    canvas: Canvas,
    cell: Box,
    axes: tuple[Axis, Axis],
    heading: str,
    keys: Sequence[Key],
    bar: ColorBar | None,
    aspect: float | None,
) -> Box:
    # The numbers decide the margins and those the legend's rows, so allow for the most rows.
    height = cell.height - BOTTOM - TOP - (ROWS - 1) * ROW
    if aspect:
        height = min(height, (cell.width - LEFT - BAR_MARGIN - 40) / aspect)
    marks = _upright_ticks(axes[1].ruler, height)
    left = cell.left + max(LEFT, TICK + PAD + marks.width + NAME_ROOM)
    right = cell.right - (bar_margin(bar, height) if bar else RIGHT)
    width = min(right - left, aspect * height) if aspect else right - left
    legend = Legend(heading, keys, width)
    box = Box(left, cell.bottom + BOTTOM, right, cell.top - legend.height)
    box = box.shaped(aspect) if aspect else box
    level_marks = draw_level_axis(canvas, box, axes[0])
    draw_upright_axis(canvas, box, marks, axes[1].name, -1)
    legend.draw(canvas, box)
    if bar:
        draw_color_bar(canvas, box, bar, height)
    else:
        x, y = box.x(np.array(level_marks.places)), box.y(np.array(marks.places))
        canvas.segments(x, box.bottom, x, box.top, style.GRID)
        canvas.segments(box.left, y, box.right, y, style.GRID)
    return box
