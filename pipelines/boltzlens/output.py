"""Where pipelines write, and how they tell the user something."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_noted: set[str] = set()


def output_directory() -> Path:
    """The run's output directory; outside a run, the working directory."""
    return Path(os.environ.get("BOLTZLENS_OUTPUT", "."))


def image_path(series: str, frame: int) -> Path:
    """The name under which index.html finds this frame of a series. Its folder is created."""
    folder = output_directory() / "images"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{series}_{frame:05d}.png"


def image_frames(series: str) -> list[int]:
    """The frames of a series that have an image, in order."""
    pattern = re.compile(re.escape(series) + r"_(\d{5,})\.png")
    names = (path.name for path in (output_directory() / "images").glob("*.png"))
    return sorted(int(match[1]) for match in map(pattern.fullmatch, names) if match)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a temporary name to write to, then renames it, so no reader meets half a file."""
    temporary = path.with_name(path.name + ".tmp")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def note(message: str) -> None:
    """Prints a message once, past ParaView's sys.stderr, which would log it as an error."""
    if message not in _noted:
        _noted.add(message)
        os.write(2, f"note: {message}\n".encode())
