"""A trigger: stops the run, with a checkpoint, once its products have ceased to change.

It draws nothing. To change the two numbers below, copy this file and name the copy in the deck.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from boltzlens import channels, output, steering

TOLERANCE = 1e-4  # on the largest change in unit time, over the product's largest value
FRAMES = 2  # that must meet it in a row

_previous: dict[str, tuple[float, np.ndarray]] = {}
_calm_frames = 0


def _rates() -> list[float]:
    """How fast each product changes. One that is still all zero says nothing, and is left out."""
    rates = []
    for product in channels():
        if product.kind == "limiter":
            continue
        # The first array is f or its lowest moment. Ratios are noise wherever f is tiny.
        now = next(iter(product.arrays.values()))
        then, before = _previous.get(product.name, (product.time, now))
        _previous[product.name] = (product.time, now)
        scale = max(np.abs(now).max(), np.abs(before).max())
        if scale > 0 and product.time > then:
            rates.append(float(np.abs(now - before).max() / scale / (product.time - then)))
    return rates


def catalyst_execute(info: Any) -> None:
    global _calm_frames
    rates = _rates()
    if not _previous:
        output.note("steady_state has nothing to watch: the deck needs a slice or a moment")
    _calm_frames = _calm_frames + 1 if rates and max(rates) <= TOLERANCE else 0
    if _calm_frames == FRAMES:
        output.note(f"steady at t = {info.time:g}: the rate of change is {max(rates):.1e}")
        steering.stop()
