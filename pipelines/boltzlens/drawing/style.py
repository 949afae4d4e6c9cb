"""The colours and pens of every figure."""

from __future__ import annotations

import functools
from typing import Any

import matplotlib

from ..data import Channel
from . import species
from .canvas import Pen

# Okabe and Ito's colours, which readers with a colour deficiency can tell apart.
LINE_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ((), (6.0, 2.0), (1.5, 1.8), (6.0, 2.0, 1.5, 2.0))
NO_VALUE = "#a0a0a0"

REFERENCES = (Pen(width=1.1, dashes=(4, 1.8)), Pen(width=1.1, dashes=(1.1, 1.8)))
# Broad and pale, so that a reference's dashes show where they lie right on it.
UNDER_DASHES = Pen("#56b4e9", 3)
GRID = Pen("#ebebeb", 0.6)


def pen(number: int) -> Pen:
    """The pen for a plot's line of this number. Dashes begin where the colours run out."""
    round_, color = divmod(number, len(LINE_COLORS))
    return Pen(LINE_COLORS[color], 1.7, DASHES[round_ % len(DASHES)])


def species_pen(product: Channel, array: str) -> Pen:
    return pen(species.number(product, species.of(product, array)))


@functools.lru_cache
def color_map(name: str) -> Any:
    colors = matplotlib.colormaps[name]
    # Below the start of a pale map there is nothing to see, so the ground shows.
    is_pale = min(colors(0.0)[:3]) > 0.7
    return colors.with_extremes(bad=NO_VALUE, under="white" if is_pale else colors(0.0))
