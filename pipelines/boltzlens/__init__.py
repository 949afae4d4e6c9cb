"""Helpers for Catalyst pipelines: Boltzlens's products as numpy arrays, and where images go."""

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
