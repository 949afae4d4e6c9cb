"""The range of a colour bar or an axis: the deck's, or round numbers that hold all data so far."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..data import Array
from .rulers import Ruler

Range = tuple[float, float]

NEGLIGIBLE = 1e-4  # of the greatest value: a signed scale makes no room for less below zero
TINY = 1e-250  # smaller magnitudes count as zero: matplotlib cannot place ticks among them
SLACK = 1e-3  # of a step: data that passes a round number by less does not widen the range


@dataclass
class Scale:
    """The limits depend on the data's extent alone, and not on how earlier limits were rounded."""

    log: bool = False
    minimum: float | None = None
    maximum: float | None = None
    bounds: Range | None = None  # taken as the range if the data fills a fair part of it
    symmetric: bool = False
    from_zero: bool = True  # if linear, it takes in zero when the data comes near
    signed: bool = False  # if logarithmic, it makes room for negative values once it meets them
    decades: int = 8  # the most that a logarithmic range spans unasked
    reach: float = 1 / TINY  # greater magnitudes are noise, such as a ratio of vanishing tails
    # The lowest, highest and least positive values seen; if signed, the last is a magnitude.
    extent: list[float] = field(default_factory=lambda: [math.inf, -math.inf, math.inf])

    def observe(self, values: Array) -> None:
        values = np.clip(values[np.isfinite(values)], -self.reach, self.reach)
        if values.size:
            sizes = np.abs(values) if self.signed else values
            least = sizes[sizes > TINY].min(initial=math.inf)
            self.include([float(values.min()), float(values.max()), float(least)])

    def start_frame(self) -> None:
        """Only the newest frame sets a logarithmic floor, or a passing front's tail would."""
        self.extent[2] = math.inf

    def include(self, extent: list[float]) -> None:
        self.extent = [pick(a, b) for pick, a, b in zip((min, max, min), self.extent, extent)]

    @property
    def has_data(self) -> bool:
        return self.extent[0] <= self.extent[1]

    @property
    def is_fixed(self) -> bool:
        return self.minimum is not None and self.maximum is not None

    @property
    def limits(self) -> Range:
        return self.ruler.low, self.ruler.high

    @property
    def ruler(self) -> Ruler:
        if not self.log:
            return Ruler(*self._linear_limits())
        low, high, _ = self.extent
        has_both_signs = self.symmetric or -low > max(NEGLIGIBLE * high, TINY)
        if self.signed and has_both_signs and self.minimum is None:
            return self._signed_ruler()
        return Ruler(*self._log_limits(), log=True)

    @property
    def open_ends(self) -> tuple[bool, bool]:
        """Whether values may lie below and above the limits, in this frame or any other."""
        floor, ceiling = self.bounds or (0.0, math.inf)
        is_cut_off = self.log and not self.ruler.threshold
        below = is_cut_off or (self.minimum is not None and self.minimum not in (floor, 0.0))
        return below, self.maximum is not None and self.maximum < ceiling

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
        if (self.from_zero or low == high) and not 1e-3 * size < high - low < size / 2:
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
            greatest = 1.0
        least = least if least < math.inf else TINY
        high = self.maximum or 10.0 ** math.ceil(math.log10(greatest) - SLACK)
        if self.minimum:
            return self.minimum, high if high > self.minimum else 10 * self.minimum
        top = math.ceil(math.log10(high) - SLACK)
        bottom = max(math.floor(math.log10(least) + SLACK), top - self.decades)
        return 10.0 ** min(bottom, top - 1), high

    def _signed_ruler(self) -> Ruler:
        low, high, least = self.extent
        sizes = [max(-low, TINY), self.maximum or max(high, TINY)]
        if max(sizes) <= TINY:
            sizes, least = [1.0, 1.0], 1.0
        below, above = (math.ceil(math.log10(size) - SLACK) for size in sizes)
        top = max(below, above)
        bottom = max(math.floor(math.log10(min(least, max(sizes))) + SLACK), top - self.decades)
        # The weaker sign shows too: a gain layer may be a billionth of a core's cooling.
        weaker = min(below, above) if min(below, above) > top - 2 * self.decades else top
        bottom = min(bottom, top - 1, weaker - 2 if weaker < top else top)
        below, above = (top, top) if self.symmetric else (max(below, bottom), max(above, bottom))
        return Ruler(-(10.0**below), self.maximum or 10.0**above, True, 10.0**bottom)


def round_outwards(low: float, high: float) -> Range:
    """Widens a range to multiples of 1, 2 or 5 times a power of ten, ten steps at the most."""
    least_step = (high - low) / 10 * (1 - SLACK)
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least_step)
    steps = math.floor(low / step + SLACK), math.ceil(high / step - SLACK)
    return float(f"{steps[0] * step:.14g}"), float(f"{steps[1] * step:.14g}")
