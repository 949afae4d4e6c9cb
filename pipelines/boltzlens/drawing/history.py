"""A few numbers from each frame, kept for plots against time, and whole across a restart."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..data import Array, Channel
from .panels import Points
from .series import image_record, stored_like

Measure = Callable[[Channel], dict[str, float]]


class History:
    """Frames before `first` come from the stored product, or else from the series' images."""

    def __init__(self, first: Channel, series: str, measure: Measure) -> None:
        self._measure = measure
        self._frames: dict[int, tuple[float, dict[str, float]]] = {}
        for frame in range(first.frame):
            if stored := stored_like(first, frame):
                self._frames[frame] = stored.time, measure(stored)
            elif (record := image_record(series, frame)).get("derived"):
                self._frames[frame] = record["time"], record["derived"]

    def line(self, name: str) -> Points:
        """Reads the number of this name up to a frame, which it takes in if it is new."""

        def so_far(now: Channel) -> tuple[Array, Array]:
            if now.frame not in self._frames:
                self._frames[now.frame] = now.time, self._measure(now)
            now.fields["derived"] = self._frames[now.frame][1]
            past = (entry for frame, entry in self._frames.items() if frame <= now.frame)
            points = np.array([(time, numbers.get(name, np.nan)) for time, numbers in past])
            return points[:, 0], points[:, 1]

        return so_far
