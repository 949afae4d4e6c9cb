"""What the shipped pipelines share: an image series for each product that they take."""

from __future__ import annotations

from collections.abc import Callable

from . import insitu
from .data import Channel
from .drawing import layouts
from .drawing.series import Picture, Series
from .output import image_frames, note

# The shipped pipeline that draws each kind of product.
DRAWN_BY = {
    "slice": "phase_space",
    "angular_moments": "moments",
    "energy_moments": "moments",
    "integral": "moments",
    "limiter": "limiter",
}


class Pipeline:
    """`takes` says whether it draws a product, and `picture` sets up the drawing of one."""

    def __init__(
        self,
        name: str,
        needs: str,
        takes: Callable[[Channel], bool] | None = None,
        picture: Callable[[Channel], Picture] = layouts.sheet,
    ) -> None:
        self._name = name
        self._needs = needs
        self._takes = takes or (lambda product: DRAWN_BY.get(product.kind) == name)
        self._picture = picture
        self._series: dict[str, Series] = {}
        self._others: dict[str, str] = {}  # the kinds of the products that it does not take
        self._frames = 0

    def execute(self, info: object) -> None:
        # Scripts are loaded one by one during the first frame, so only the second knows them all.
        if self._frames == 1:
            self._report_undrawn()
        self._frames += 1
        for product in insitu.channels():
            if not self._takes(product):
                self._others[product.name] = product.kind
                continue
            if product.name in self._series and not self._series[product.name].suits(product):
                self._series.pop(product.name).finish()
            if product.name not in self._series:
                insitu.requested.add(product.name)
                self._series[product.name] = Series(self._picture(product), product)
            self._series[product.name].add(product)

    def finalize(self) -> None:
        self._report_undrawn()
        if self._frames and not self._series:
            note(f"the pipeline '{self._name}' drew nothing: it needs {self._needs}")
        while self._series:
            self._series.popitem()[1].finish()

    def _report_undrawn(self) -> None:
        for name, kind in self._others.items():
            if name not in insitu.requested and not image_frames(name):
                note(
                    f"none of the shipped pipelines in use draws the product '{name}'; "
                    f"'{DRAWN_BY.get(kind, 'template')}' would"
                )
