"""A product's series of frames as one Dataset."""

from __future__ import annotations

import html
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from ..data import split_names
from . import lazy
from .vtr import Frame

# An index that is being appended to may end in half a line, so it is not parsed as XML.
_LISTED = re.compile(r'<DataSet timestep="([^"]*)"[^<>]* file="([^"]*)"\s*/>')


class _Series:
    """The frames that the index lists now. The last one tells what they hold."""

    def __init__(self, index: Path) -> None:
        text = index.read_text(encoding="utf-8", errors="replace")
        if "<Collection" not in text:
            raise ValueError(f"'{index}' is not the index of a series")
        listed = _LISTED.findall(text)
        self.times = np.array([float(time) for time, _ in listed])
        self.files = [index.parent / html.unescape(name) for _, name in listed]
        self.fields: dict[str, Any] = {}
        self.edges: dict[str, np.ndarray] = {}
        self.components: dict[str, int] = {}
        if not listed:
            return
        with Frame(self.files[-1]) as last:
            self.fields = last.fields()
            axes = split_names(self.fields.get("axis_names", ""))
            self.edges = dict(zip(axes, last.edges(len(axes))))
            self.components = {name: e.components for name, e in last.groups["CellData"].items()}

    def units(self, name: str) -> dict[str, str]:
        unit = self.fields.get(f"unit_{name}")
        return {"units": unit} if unit else {}

    def _open(self, number: int) -> Frame:
        """A restart, or a new run in the same directory, may have replaced a frame."""
        frame = Frame(self.files[number])
        if frame.read("FieldData", "TimeValue")[0] != self.times[number]:
            raise ValueError(f"'{frame.path}' was replaced after it was listed; open the run again")
        return frame

    def _read_cells(self, name: str, shape: list[int], wanted: list[np.ndarray]) -> np.ndarray:
        values = np.empty([index.size for index in wanted])
        for row, number in enumerate(wanted[0]):
            with self._open(number) as frame:
                if not all(map(np.array_equal, frame.edges(len(self.edges)), self.edges.values())):
                    raise ValueError(f"'{frame.path}' is not on the grid of the series' last frame")
                flat = frame.read("CellData", name)
            # In the file a cell's components are together, and then x varies fastest.
            cells = flat.reshape(-1, self.components[name]).reshape(shape, order="F")
            values[row] = cells[np.ix_(*wanted[1:])]
        return values

    def _read_numbers(self, name: str, wanted: list[np.ndarray]) -> np.ndarray:
        values = np.empty(wanted[0].size)
        for row, number in enumerate(wanted[0]):
            with self._open(number) as frame:
                values[row] = frame.read("FieldData", name)[0]
        return values

    def array(self, name: str) -> xarray.Variable:
        sizes = {axis: edges.size - 1 for axis, edges in self.edges.items()}
        if self.components[name] > 1:
            sizes["component"] = self.components[name]
        read = partial(self._read_cells, name, list(sizes.values()))
        return lazy.variable({"time": self.times.size, **sizes}, read, self.units(name))

    def number(self, name: str, attrs: dict[str, str], dtype: type) -> xarray.Variable:
        """One of the field data, over time."""
        read = partial(self._read_numbers, name)
        return lazy.variable({"time": self.times.size}, read, attrs, dtype)


def open_product(index: Path) -> xarray.Dataset:
    series = _Series(index)
    coords: dict[str, Any] = {"time": ("time", series.times, series.units("time"))}
    for axis, edges in series.edges.items():
        coords[axis] = (axis, (edges[:-1] + edges[1:]) / 2, series.units(axis))
        coords[f"{axis}_edges"] = (f"{axis}_edges", edges, series.units(axis))

    # Steering can move a fixed coordinate, so that too is given for each frame.
    attrs = {key: value for key, value in series.fields.items() if not key.startswith("unit_")}
    attrs.pop("TimeValue", None)
    for name in ("step", "frame"):
        if attrs.pop(name, None) is not None:
            coords[name] = series.number(name, {}, np.int64)
    for axis in split_names(attrs.get("fixed_names", "")):
        attrs.pop(f"fixed_{axis}_cell", None)
        if attrs.pop(f"fixed_{axis}", None) is not None:
            coords[axis] = series.number(f"fixed_{axis}", series.units(axis), float)
    return xarray.Dataset({name: series.array(name) for name in series.components}, coords, attrs)
