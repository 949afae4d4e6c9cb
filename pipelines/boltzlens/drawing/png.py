"""PNG files with one filter for all rows. PIL tries five on each, which takes most of a frame."""

from __future__ import annotations

import struct
import zlib
from typing import Any

import numpy as np

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_RGB = 2  # the colour type
_UP = 2  # the filter that subtracts the row above


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def encode(image: Any, keyword: str, text: str) -> bytes:
    """The file's bytes for a PIL image, with one text chunk."""
    width, height = image.size
    rows = np.frombuffer(image.tobytes("raw", "RGB"), np.uint8).reshape(height, 3 * width)
    filtered = np.empty((height, 1 + 3 * width), np.uint8)
    filtered[:, 0] = _UP
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    chunks = [
        _chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, _RGB, 0, 0, 0)),
        _chunk(b"tEXt", f"{keyword}\0{text}".encode("latin-1")),
        _chunk(b"IDAT", zlib.compress(filtered.data, 2)),
        _chunk(b"IEND", b""),
    ]
    return _SIGNATURE + b"".join(chunks)
