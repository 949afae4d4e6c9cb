"""What the shipped pipelines share: an image series for each product that they take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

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
    "matter": "matter",
    "exchange": "heating",
    "closures": "closures",
    "crossing": "crossing",
}


@dataclass(frozen=True)
class Drawing:
    """`takes` says whether it draws a product, and `picture` sets up the drawing of one.

    `derive` works out a few numbers from that product and the others of its frame. The picture
    finds them in the field data `derived`.
    """

    takes: Callable[[Channel], bool]
    picture: Callable[[Channel], Picture] = layouts.sheet
    derive: Callable[[Channel, list[Channel]], dict[str, Any]] | None = None


class Pipeline:
    """With no drawings, it has the usual one for the kinds that DRAWN_BY gives it."""

    # One copy of a frame's products serves all the shipped pipelines, which do not change it.
    _products: ClassVar[list[Channel]] = []
    _served: ClassVar[set[Pipeline]] = set()

    def __init__(
        self,
        name: str,
        needs: str,
        takes: Callable[[Channel], bool] | None = None,
        picture: Callable[[Channel], Picture] = layouts.sheet,
        drawings: list[Drawing] | None = None,
    ) -> None:
        self._name = name
        self._needs = needs
        usual = Drawing(takes or (lambda product: DRAWN_BY.get(product.kind) == name), picture)
        self._drawings = drawings or [usual]
        self._series: dict[tuple[str, Drawing], Series] = {}
        self._kinds: dict[str, str] = {}  # of every product, by name
        self._frames = 0

    def _frame(self) -> list[Channel]:
        if self in Pipeline._served or not Pipeline._served:
            Pipeline._products, Pipeline._served = insitu.channels(), set()
        Pipeline._served.add(self)
        return Pipeline._products

    def execute(self, info: object) -> None:
        # Scripts are loaded one by one during the first frame, so only the second knows them all.
        if self._frames == 1:
            self._report_undrawn()
        self._frames += 1
        products = self._frame()
        for product in products:
            self._kinds[product.name] = product.kind
            for drawing in self._drawings:
                if drawing.takes(product):
                    derived = drawing.derive(product, products) if drawing.derive else {}
                    self._add(
                        drawing, replace(product, fields=product.fields | {"derived": derived})
                    )
        if not self._series:
            note(f"the pipeline '{self._name}' drew nothing: it needs {self._needs}")

    def _add(self, drawing: Drawing, product: Channel) -> None:
        key = product.name, drawing
        if key in self._series and not self._series[key].suits(product):
            self._series.pop(key).finish()
        if key not in self._series:
            insitu.requested.add(product.name)
            self._series[key] = Series(drawing.picture(product), product)
        self._series[key].add(product)

    def finalize(self) -> None:
        self._report_undrawn()
        while self._series:
            self._series.popitem()[1].finish()

    def _report_undrawn(self) -> None:
        for name, kind in self._kinds.items():
            if name not in insitu.requested and not image_frames(name):
                note(
                    f"none of the shipped pipelines in use draws the product '{name}'; "
                    f"'{DRAWN_BY.get(kind, 'template')}' would"
                )
