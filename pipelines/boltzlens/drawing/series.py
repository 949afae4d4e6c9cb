"""A series of images that ends with the same ranges in every one.

A range that the deck leaves open cannot be known before the last frame. So it follows the data,
and `finish` draws again the images that were drawn with another one. Each image records
its ranges in a PNG text chunk, from which a restarted run takes them up. It also records the
field data `derived`: the few numbers that a pipeline worked out for that frame.
"""

from __future__ import annotations

import json
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, Protocol

from PIL import Image

from ..data import Channel, read
from ..output import image_frames, image_name, note, output_directory, replacing
from . import png
from .scales import Scale

RECORD = "Boltzlens"  # the keyword of the text chunk
SPOOL_LIMIT = 1 << 28  # bytes a series


class Picture(Protocol):
    series: str

    @property
    def scales(self) -> list[Scale]:
        """The ranges that the images show."""

    def observe(self, product: Channel) -> None:
        """Widens the scales to hold this frame."""

    def images(self, product: Channel) -> Iterator[tuple[Path, Any]]:
        """Draws a frame, as PIL images with their paths."""


def _stored_path(name: str, frame: int) -> Path:
    return output_directory() / name / f"{name}_{frame:05d}.vtr"


def _form(product: Channel) -> Any:
    return product.kind, product.axes, product.shape, sorted(product.arrays)


def stored_like(product: Channel, frame: int) -> Channel | None:
    """Another frame of this product from its file, unless a restart has changed its form."""
    try:
        stored = read(_stored_path(product.name, frame))
    except (OSError, ValueError):
        return None
    return stored if _form(stored) == _form(product) else None


def image_record(series: str, frame: int) -> dict[str, Any]:
    """What an image says of itself; nothing if it is missing or not ours."""
    try:
        with Image.open(output_directory() / "images" / image_name(series, frame)) as image:
            return dict(json.loads(image.info.get(RECORD, "{}")))
    except (OSError, ValueError):
        return {}


class Series:
    def __init__(self, picture: Picture, first: Channel) -> None:
        self._picture = picture
        self._first = first
        self._blank_extents = [list(scale.extent) for scale in picture.scales]
        # With vtk = off, frames wait for `finish` in a nameless file, so memory does not grow.
        self._spool: IO[bytes] | None = None
        self._offsets: dict[int, int] = {}
        earlier = [frame for frame in image_frames(picture.series) if frame < first.frame]
        extents = image_record(picture.series, earlier[-1]).get("extents", []) if earlier else []
        if len(extents) == len(picture.scales):
            for scale, extent in zip(picture.scales, extents):
                scale.include(extent)

    def suits(self, product: Channel) -> bool:
        """False if a restart has given the product's name to something of another form."""
        return bool(_form(product) == _form(self._first))

    def add(self, product: Channel) -> None:
        for scale, blank in zip(self._picture.scales, self._blank_extents):
            scale.start_frame()
            if product.is_steady:  # an early iterate must not widen the answer's range
                scale.extent = list(blank)
        self._picture.observe(product)
        self._draw(product)
        is_settled = all(scale.is_fixed for scale in self._picture.scales)
        if not is_settled and not _stored_path(product.name, product.frame).exists():
            self._keep(product)

    def finish(self) -> None:
        limits = self._limits()
        for frame in image_frames(self._picture.series):
            record = image_record(self._picture.series, frame)
            if record.get("limits", limits) == limits:
                continue
            if product := self._recall(frame):
                product.fields["derived"] = record.get("derived", {})
                self._draw(product)
            else:
                note(
                    f"early images of '{self._first.name}' keep their earlier range, since their "
                    "data is not stored; color_min and color_max fix a range from the start"
                )
        if self._spool:
            self._spool.close()

    def _limits(self) -> list[list[float]]:
        rulers = (scale.ruler for scale in self._picture.scales)
        return [[ruler.low, ruler.high, ruler.threshold] for ruler in rulers]

    def _draw(self, product: Channel) -> None:
        extents = [scale.extent for scale in self._picture.scales]
        record = {"time": product.time, "limits": self._limits(), "extents": extents}
        text = json.dumps(record | {"derived": product.fields.get("derived", {})})
        for path, image in self._picture.images(product):
            with replacing(path) as temporary:
                temporary.write_bytes(png.encode(image, RECORD, text))

    def _keep(self, product: Channel) -> None:
        if self._spool is None:
            self._spool = tempfile.TemporaryFile(dir=output_directory())
        if self._spool.tell() < SPOOL_LIMIT:
            self._offsets[product.frame] = self._spool.tell()
            pickle.dump(product, self._spool)

    def _recall(self, frame: int) -> Channel | None:
        if self._spool is None or frame not in self._offsets:
            return stored_like(self._first, frame)
        self._spool.seek(self._offsets[frame])
        product: Channel = pickle.load(self._spool)
        return product
