"""Reads single arrays from the .vtr files that Boltzlens writes."""

from __future__ import annotations

import base64
import html
import mmap
import re
import zlib
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple

import numpy as np

_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
_GROUPS = ("FieldData", "CellData", "Coordinates")


class Entry(NamedTuple):
    is_text: bool
    components: int
    start: int  # of its base64, in the file
    end: int


class Frame:
    """One file. Opening it finds the tags alone, so an array costs nothing until it is read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.groups: dict[str, dict[str, Entry]] = {name: {} for name in _GROUPS}
        self._order = "<"
        with path.open("rb") as file:
            if not path.stat().st_size:
                raise self._damaged("it is empty")
            self._bytes = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self._scan()

    def __enter__(self) -> Frame:
        return self

    def __exit__(
        self, kind: type | None, value: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._bytes.close()

    def _damaged(self, cause: object) -> ValueError:
        return ValueError(f"'{self.path}' is not a whole frame of a Boltzlens product: {cause}")

    def _scan(self) -> None:
        group: dict[str, Entry] = {}
        start = self._bytes.find(b"<")
        while start >= 0 and (end := self._bytes.find(b">", start)) >= 0:
            tag, _, rest = self._bytes[start + 1 : end].decode(errors="replace").partition(" ")
            attributes = {key: html.unescape(text) for key, text in _ATTRIBUTE.findall(rest)}
            start = self._bytes.find(b"<", end)
            if tag == "/VTKFile":
                return
            if tag == "VTKFile" and attributes.get("byte_order") == "BigEndian":
                self._order = ">"
            elif tag in _GROUPS:
                group = self.groups[tag]
            elif tag in ("Array", "DataArray"):
                components = int(attributes.get("NumberOfComponents", 1))
                group[attributes["Name"]] = Entry(tag == "Array", components, end + 1, start)
        raise self._damaged("it has no end")

    def _unpack(self, entry: Entry) -> bytes:
        """The header and the zlib blocks are encoded apart. The header has the number of blocks,
        two sizes before compression, and each block's size after it."""
        text = self._bytes[entry.start : entry.end].strip()
        word = self._order + "u8"
        blocks = int(np.frombuffer(base64.b64decode(text[:32]), word)[0])
        split = (8 * (3 + blocks) + 2) // 3 * 4
        sizes = np.frombuffer(base64.b64decode(text[:split]), word)[3:].astype(int)
        packed = base64.b64decode(text[split:])
        ends = np.cumsum(sizes)
        return b"".join(zlib.decompress(packed[end - n : end]) for n, end in zip(sizes, ends))

    def read(self, group: str, name: str) -> Any:
        """A str, or a flat array."""
        if name not in self.groups[group]:
            raise ValueError(f"'{self.path}' has no array '{name}', unlike the series' last frame")
        entry = self.groups[group][name]
        try:
            content = self._unpack(entry)
            if entry.is_text:
                return content.rstrip(b"\0").decode()
            return np.frombuffer(content, self._order + "f8").astype(float)
        except (ValueError, IndexError, zlib.error) as cause:
            raise self._damaged(cause) from None

    def fields(self) -> dict[str, Any]:
        """The field data, in which one number is a float."""
        fields = {name: self.read("FieldData", name) for name in self.groups["FieldData"]}
        for name, value in fields.items():
            if not isinstance(value, str) and value.size == 1:
                fields[name] = float(value[0])
        return fields

    def edges(self, dims: int) -> list[np.ndarray]:
        return [self.read("Coordinates", letter) for letter in "xyz"[:dims]]
