"""Where a value lies along an axis or a colour bar, and which ruler suits a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data import Array

FAR = 100.0  # lengths of a ruler: a value farther outside is put there, so that nothing overflows
CROWDED = 0.2  # a grid is strongly graded if half of its cells lie in this share of its length


@dataclass(frozen=True)
class Ruler:
    """A logarithmic ruler with a `threshold` takes both signs, and is linear up to that size."""

    low: float
    high: float
    log: bool = False
    threshold: float = 0.0

    def _stretched(self, values: Any) -> Any:
        if not self.log:
            return values
        if not self.threshold:
            return np.log10(np.maximum(values, np.finfo(float).tiny))
        size = np.abs(values)
        decades = np.log10(np.maximum(size, self.threshold)) - math.log10(self.threshold)
        return np.sign(values) * (np.minimum(size, self.threshold) / self.threshold + decades)

    def place(self, values: Any) -> Array:
        """0 and 1 at the ends, beyond them outside, and NaN for a value that has no place."""
        values = np.asarray(values, dtype=float)
        low, high = self._stretched(self.low), self._stretched(self.high)
        span = high - low
        places = (
            np.clip(self._stretched(values), low - FAR * span, high + FAR * span) - low
        ) / span
        if self.log and not self.threshold:
            return np.where(values < -self.low, math.nan, places)
        return np.array(places)

    def value(self, places: Any) -> Array:
        """The coordinates at these places along a grid's ruler."""
        assert not self.threshold
        low, high = self._stretched(self.low), self._stretched(self.high)
        return np.array(
            10 ** (low + places * (high - low)) if self.log else low + places * (high - low)
        )

    def widened(self, share: float) -> Ruler:
        """With a margin at both ends if it is linear, so that a line along an end shows."""
        margin = 0 if self.log else share * (self.high - self.low)
        return Ruler(self.low - margin, self.high + margin, self.log, self.threshold)


def logarithmic_ruler(edges: Array) -> Ruler:
    """For a grid from 0 it starts in the middle of the first cell."""
    return Ruler(float(edges[0] or edges[1] / 2), float(edges[-1]), log=True)


def is_logarithmic(edges: Array) -> bool:
    """Whether a grid spans enough, and is geometric or graded enough, to be drawn so."""
    if len(edges) < 3 or edges[0] < 0 or edges[-1] < 5 * edges[0]:
        return False
    if edges[0] > 0:
        widths, ratios = np.diff(edges), np.diff(np.log(edges))
        if ratios.max() / ratios.min() < widths.max() / widths.min():
            return True
    middle = np.median(edges)
    linear = (middle - edges[0]) / (edges[-1] - edges[0])
    return bool(
        linear < CROWDED and abs(logarithmic_ruler(edges).place(middle) - 0.5) < 0.5 - linear
    )


def cell_of(edges: Array, coordinates: Array | float) -> Array:
    """The cell that holds each coordinate: the upper one on an edge, the last at the maximum."""
    return np.array(np.searchsorted(edges[1:-1], coordinates, side="right"))


def middles(count: int) -> Array:
    """The middles of `count` equal pieces of a ruler."""
    return (np.arange(count) + 0.5) / count


def sample_cells(edges: Array, ruler: Ruler, count: int) -> Array:
    """The cell under the middle of each of `count` equal pieces of an axis, as it is drawn."""
    return cell_of(edges, ruler.value(middles(count)))
