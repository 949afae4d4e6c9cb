"""The numbers along a ruler: round ones, at least two, and as many as stand clear of each other."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .canvas import text_width
from .labels import MINUS
from .rulers import Ruler

SIZE = 12  # of the font
GAP, LINE = 12, 21  # points: between numbers side by side, and between baselines
MOST = 9  # intervals on a linear ruler
NARROW = 1e-4  # a range under this share of its values is numbered from an offset
SLACK = 1e-9


@dataclass(frozen=True)
class Ticks:
    """A tick's value is `offset` plus its text times ten to the `power`."""

    places: tuple[float, ...]
    texts: tuple[str, ...]
    minor: tuple[float, ...] = ()  # places
    power: int = 0
    offset: float = 0.0

    @property
    def width(self) -> float:
        return max(text_width(text, SIZE) for text in self.texts)


def _common_power(size: float) -> int:
    return 0 if 1e-2 <= size < 1e4 else math.floor(math.log10(size) + SLACK)


def _inside(ruler: Ruler, values: Sequence[float]) -> list[float]:
    return [v for v, place in zip(values, ruler.place(values)) if abs(place - 0.5) <= 0.5 + SLACK]


def _places(ruler: Ruler, values: Sequence[float]) -> tuple[float, ...]:
    return tuple(ruler.place(values).tolist())


def _even(ruler: Ruler) -> Iterator[Ticks]:
    """Evenly spaced values, ever fewer."""
    span, offset = ruler.high - ruler.low, 0.0
    if span < NARROW * max(-ruler.low, ruler.high):
        coarse = 10.0 ** math.ceil(math.log10(span))
        offset = float(f"{round(ruler.low / coarse) * coarse:.15g}")
    low, high = ruler.low - offset, ruler.high - offset
    power = _common_power(max(-low, high))
    for exponent in itertools.count(math.floor(math.log10(span / MOST))):
        for step in (factor * 10.0**exponent for factor in (1, 2, 5)):
            if step < span / MOST * (1 + SLACK):
                continue
            counts = range(math.ceil(low / step - SLACK), math.floor(high / step + SLACK) + 1)
            if len(counts) < 2:
                return
            decimals = max(power - exponent, 0)
            texts = (f"{n * step / 10.0**power:.{decimals}f}".replace("-", MINUS) for n in counts)
            places = _places(ruler, [offset + n * step for n in counts])
            yield Ticks(places, tuple(texts), (), power, offset)


def _power_text(value: float) -> str:
    if value == 0:
        return "0"
    return f"{MINUS * (value < 0)}$10^{{{round(math.log10(abs(value)))}}}$"


def _logarithmic(ruler: Ruler) -> Iterator[Ticks]:
    first, last = math.log10(ruler.low), math.log10(ruler.high)
    decades = range(math.floor(first), math.floor(last + SLACK) + 1)

    def multiples(factors: Sequence[int], stride: int = 1) -> list[float]:
        return _inside(ruler, [m * 10.0**k for k in decades if k % stride == 0 for m in factors])

    minor = _places(ruler, multiples(range(1, 10) if len(decades) <= 10 else (1,)))
    is_plain = 1e-3 <= ruler.low and ruler.high < 1e4 and last - first < 4
    if last - first <= (3 if is_plain else 2) + SLACK:
        power = 0 if is_plain else math.floor(first + SLACK)
        for factors in ((1, 2, 5), (1, 3))[last - first > 2 + SLACK :]:
            if len(values := multiples(factors)) >= 3:
                texts = tuple(f"{value / 10.0**power:g}" for value in values)
                yield Ticks(_places(ruler, values), texts, minor, power)
    for stride in (1, 2, 3, 4, 5, 10, 20, 50, 100, 200):
        if len(values := multiples((1,), stride)) >= 2:
            texts = tuple(f"{value:g}" if is_plain else _power_text(value) for value in values)
            yield Ticks(_places(ruler, values), texts, minor)
    if last - first <= 2 + SLACK:
        yield from _even(ruler)


def _signed(ruler: Ruler) -> Iterator[Ticks]:
    bottom = round(math.log10(ruler.threshold))
    top = math.floor(math.log10(max(-ruler.low, ruler.high)) + SLACK)

    def values(stride: int) -> list[float]:
        sizes = [10.0**k for k in range(top, bottom + stride - 2, -stride)]
        return _inside(ruler, sorted([*sizes, 0.0, *(-size for size in sizes)]))

    for stride in range(1, top - bottom + 2):
        texts = tuple(map(_power_text, values(stride)))
        yield Ticks(_places(ruler, values(stride)), texts, _places(ruler, values(1)))


def _fits(ticks: Ticks, length: float, across: bool) -> bool:
    distances = np.diff(ticks.places) * length
    if distances.min(initial=math.inf) < LINE:
        return False
    widths = np.array([text_width(text, SIZE) if across else 0 for text in ticks.texts])
    return bool((distances >= (widths[1:] + widths[:-1]) / 2 + GAP).all())


@functools.lru_cache(maxsize=256)
def choose(ruler: Ruler, length: float, across: bool) -> Ticks:
    """For a ruler `length` points long, which runs `across` the page or else up it."""
    for ticks in (_signed if ruler.threshold else _logarithmic if ruler.log else _even)(ruler):
        if _fits(ticks, length, across):
            return ticks
    ends = slice(None, None, max(len(ticks.places) - 1, 1))
    return Ticks(ticks.places[ends], ticks.texts[ends], ticks.minor, ticks.power, ticks.offset)
