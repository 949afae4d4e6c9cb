"""Where pipelines write, and how they tell the user something."""

from __future__ import annotations

import functools
import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

RUN_RECORD = ".boltzlens_files"  # lists what a run wrote, and so what it may later remove

_noted: set[str] = set()


def output_directory() -> Path:
    """The run's output directory; outside a run, the working directory."""
    return Path(os.environ.get("BOLTZLENS_OUTPUT", "."))


@functools.cache
def _listed(directory: Path) -> set[str] | None:
    """The files that the run has written, or None if it keeps no record."""
    try:
        lines = (directory / RUN_RECORD).read_bytes().split(b"\n")
    except OSError:
        return None
    return {os.fsdecode(line[2:]) for line in lines if line.startswith(b"+ ")}


def record(path: Path) -> None:
    """Lists a picture as the run's own, for a restart or --overwrite to remove.

    Somebody else's file of that name is moved aside.
    """
    directory = output_directory()
    name, listed = os.path.relpath(path, directory), _listed(directory)
    if listed is None or name in listed or not re.fullmatch("(images|cinema)/.*", name):
        return
    if os.path.lexists(path):
        names = (f"{path}.kept{n if n > 1 else ''}" for n in itertools.count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        path.rename(aside)
        note(
            f"the run has no record of writing '{path}' and needs its name, so it is now '{aside}'"
        )
    listed.add(name)
    with suppress(OSError):  # a picture is worth more than its line
        descriptor = os.open(directory / RUN_RECORD, os.O_WRONLY | os.O_APPEND)
        with open(descriptor, "wb") as file:
            file.write(b"+ " + os.fsencode(name) + b"\n")


def image_name(series: str, frame: int) -> str:
    return f"{series}_{frame:05d}.png"


def image_path(series: str, frame: int) -> Path:
    """The name under which index.html finds this frame of a series. Its folder is created."""
    folder = output_directory() / "images"
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / image_name(series, frame)
    if not path.exists():
        record(path)
    return path


def image_frames(series: str) -> list[int]:
    """The frames of a series that have an image, in order."""
    pattern = re.compile(re.escape(series) + r"_(\d{5,})\.png")
    names = (path.name for path in (output_directory() / "images").glob("*.png"))
    return sorted(int(match[1]) for match in map(pattern.fullmatch, names) if match)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a temporary name to write to, then renames it, so no reader meets half a file."""
    record(path)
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
