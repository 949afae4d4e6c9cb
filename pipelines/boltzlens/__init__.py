"""Boltzlens from Python: `run` a deck, `open` its output, or read products in a pipeline."""

from typing import Any

from .data import Channel, read
from .insitu import channel, channels, producer
from .output import image_path, output_directory, replacing

__all__ = [
    "Channel",
    "channel",
    "channels",
    "image_path",
    "output_directory",
    "producer",
    "read",
    "replacing",
]


def __getattr__(name: str) -> Any:
    """These need xarray or the solver, which a pipeline does not. They are left out of __all__,
    so that `import *` does not hide Python's own `open`."""
    if name == "open":
        from .analysis import open_run

        return open_run
    if name in ("run", "Error"):
        from . import running

        return getattr(running, name)
    raise AttributeError(f"module 'boltzlens' has no attribute '{name}'")
