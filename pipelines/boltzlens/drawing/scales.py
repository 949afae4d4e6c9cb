"""The range of a colour bar or an axis: the deck's, or round numbers that hold all data so far."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..data import Array

Range = tuple[float, float]

DECADES = 8  # the most that a logarithmic range spans unasked
TINY = 1e-250  # smaller magnitudes count as zero: matplotlib cannot place ticks among them
SLACK = 1e-3  # of a step: data that passes a round number by less does not widen the range


@dataclass
class Scale:
    """The limits depend on the data's extent alone, not on the order in which it came."""

    log: bool = False
    minimum: float | None = None
    maximum: float | None = None
    bounds: Range | None = None  # taken as the range if the data fills a fair part of it
    symmetric: bool = False
    reach: float = 1 / TINY  # greater magnitudes are noise, such as a ratio of vanishing tails
    # The lowest, highest and least positive values seen.
    extent: list[float] = field(default_factory=lambda: [math.inf, -math.inf, math.inf])

    def observe(self, values: Array) -> None:
        values = np.clip(values[np.isfinite(values)], -self.reach, self.reach)
        if values.size:
            least = values[values > TINY].min(initial=math.inf)
            self.include([float(values.min()), float(values.max()), float(least)])

    def include(self, extent: list[float]) -> None:
        self.extent = [pick(a, b) for pick, a, b in zip((min, max, min), self.extent, extent)]

    @property
    def is_fixed(self) -> bool:
        return self.minimum is not None and self.maximum is not None

    @property
    def limits(self) -> Range:
        return self._log_limits() if self.log else self._linear_limits()

    @property
    def open_ends(self) -> tuple[bool, bool]:
        """Whether values may lie below and above the limits, in this frame or any other."""
        floor, ceiling = self.bounds or (0.0, math.inf)
        below = self.log or (self.minimum is not None and self.minimum not in (floor, 0.0))
        return below, self.maximum is not None and self.maximum < ceiling

    def position(self, values: Array) -> Array:
        """0 and 1 at the limits, beyond them outside, and NaN for a value that has no place."""
        low, high = self.limits
        if not self.log:
            span = high - low
            return np.array((np.clip(values, low - span, high + span) - low) / span)
        logs = np.log(np.maximum(values, np.finfo(float).tiny))
        position = (logs - math.log(low)) / (math.log(high) - math.log(low))
        return np.where(values < -low, math.nan, position)

    def _linear_limits(self) -> Range:
        low, high = self._rounded_extent()
        if self.minimum is not None:
            low = self.minimum
            high = high if high > low else low + (abs(low) or 1.0)
        if self.maximum is not None:
            high = self.maximum
            low = low if low < high else high - (abs(high) or 1.0)
        return low, high

    def _rounded_extent(self) -> Range:
        low, high, _ = self.extent
        size = max(abs(low), abs(high))
        if not TINY < size < math.inf:
            return self.bounds or (-1.0 if self.symmetric else 0.0, 1.0)
        if self.symmetric:
            return round_outwards(-size, size)
        # Zero belongs in the range of data that comes near it, and gives a constant a range.
        if not 1e-3 * size < high - low < size / 2:
            low, high = min(low, 0.0), max(high, 0.0)
        if self.bounds:
            floor, ceiling = self.bounds
            slack = SLACK * (ceiling - floor)
            inside = floor - slack <= low and high <= ceiling + slack
            if inside and high - low > (ceiling - floor) / 2:
                return self.bounds
        return round_outwards(low, high)

    def _log_limits(self) -> Range:
        _, greatest, least = self.extent
        if greatest <= TINY:
            greatest, least = 1.0, TINY
        high = self.maximum or 10.0 ** math.ceil(math.log10(greatest) - SLACK)
        if self.minimum:
            return self.minimum, high if high > self.minimum else 10 * self.minimum
        top = math.ceil(math.log10(high) - SLACK)
        bottom = max(math.floor(math.log10(least) + SLACK), top - DECADES)
        return 10.0 ** min(bottom, top - 1), high


def round_outwards(low: float, high: float) -> Range:
    """Widens a range to multiples of 1, 2 or 5 times a power of ten, ten steps at the most."""
    least_step = (high - low) / 10 * (1 - SLACK)
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least_step)
    steps = math.floor(low / step + SLACK), math.ceil(high / step - SLACK)
    return float(f"{steps[0] * step:.14g}"), float(f"{steps[1] * step:.14g}")


def is_logarithmic(edges: Array) -> bool:
    """Whether a grid spans enough, and is even enough in the logarithm, to be drawn so."""
    if len(edges) < 3 or edges[0] <= 0 or edges[-1] < 5 * edges[0]:
        return False
    widths, ratios = np.diff(edges), np.diff(np.log(edges))
    return bool(ratios.max() / ratios.min() < widths.max() / widths.min())


def spread(edges: Array, fractions: Array) -> Array:
    """The coordinates at these fractions of the way along an axis, as it is drawn."""
    if is_logarithmic(edges):
        return np.array(edges[0] * (edges[-1] / edges[0]) ** fractions)
    return np.array(edges[0] + (edges[-1] - edges[0]) * fractions)


def cell_of(edges: Array, coordinates: Array | float) -> Array:
    """The cell that holds each coordinate: the upper one on an edge, the last at the maximum."""
    return np.array(np.searchsorted(edges[1:-1], coordinates, side="right"))


def sample_cells(edges: Array, count: int) -> Array:
    """The cell under the middle of each of `count` equal pieces of an axis, as it is drawn."""
    return cell_of(edges, spread(edges, (np.arange(count) + 0.5) / count))
