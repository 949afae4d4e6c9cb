"""A checkpoint's state as a Dataset over the grid's nodes."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray

from ..data import split_names
from . import lazy

_NEWEST_VERSION = 2
_ANGLES = ("mu", "phi")


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode()
    return value.item() if isinstance(value, np.generic) else value


def _read_nodes(state: h5py.Dataset, wanted: list[np.ndarray]) -> np.ndarray:
    """The file has an index for the cell along each axis, and then one for the node."""
    dims = len(wanted)
    nodes = state.shape[dims:]
    box = [slice(index.min() // n, index.max() // n + 1) for index, n in zip(wanted, nodes)]
    cells = state[tuple(box)].transpose([k for a in range(dims) for k in (a, dims + a)])
    values = cells.reshape([(part.stop - part.start) * n for part, n in zip(box, nodes)])
    return values[np.ix_(*[index - part.start * n for index, part, n in zip(wanted, box, nodes)])]


def _units(grid: h5py.Group, quantity: str) -> dict[str, str]:
    unit = _plain(grid.attrs.get(f"{quantity}_unit"))
    return {"units": unit} if unit else {}


def _dataset(file: h5py.File) -> xarray.Dataset:
    grid = file["grid"]
    attrs = {key: _plain(value) for key, value in {**file.attrs, **file["counters"].attrs}.items()}
    attrs.update(degree=int(grid.attrs["degree"]), deck=_plain(file["deck"][()]))
    coords: dict[str, Any] = {"time": ((), attrs.pop("time"), _units(grid, "time"))}
    sizes = {}
    for number in range(int(grid.attrs["count"])):
        axis = grid[str(number)]
        name = _plain(axis.attrs["name"])
        sizes[name] = axis["nodes"].size
        coords[f"{name}_mass"] = (name, axis["mass"][...])
        if name == "species":
            coords[name] = (name, list(split_names(_plain(grid["species"][()]))))
            continue
        units = {} if name in _ANGLES else _units(grid, "energy" if name == "energy" else "length")
        coords[name] = (name, axis["nodes"][...], units)
        coords[f"{name}_edges"] = (f"{name}_edges", axis["edges"][...], units)
    for name in ("lapse", "velocity"):
        if name in grid:
            coords[name] = (next(iter(sizes)), grid[name][...])
    f = lazy.variable(sizes, partial(_read_nodes, file["f"]), {})
    return xarray.Dataset({"f": f}, coords, attrs)


def open_checkpoint(path: Path) -> xarray.Dataset:
    """The file stays open, and so stays readable after a run has replaced it by a newer one.
    HDF5 gets it as a stream, and so takes no lock on it."""
    stream = path.open("rb")
    try:
        file = h5py.File(stream, "r")
    except OSError as cause:
        stream.close()
        raise ValueError(f"'{path}' is neither a .pvd file nor a checkpoint: {cause}") from None
    if _plain(file.attrs.get("format")) != "boltzlens checkpoint":
        raise ValueError(f"'{path}' is an HDF5 file, but not a Boltzlens checkpoint")
    if (version := file.attrs["format_version"]) > _NEWEST_VERSION:
        raise ValueError(f"'{path}' has format version {version}, which needs a later Boltzlens")
    dataset = _dataset(file)
    closing = ExitStack()
    closing.push(stream)
    closing.push(file)
    dataset.set_close(closing.close)
    return dataset
