"""One product at one time, as numpy arrays that owe nothing to VTK once they are read."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Array = np.ndarray


@dataclass
class Channel:
    """`arrays[name][i, j]` is the mean over cell i of `axes[0]` and cell j of `axes[1]`.

    A vector has one more index, its component. `edges` has an array for each axis. In `fields`,
    the field data, text is a str, one number is a float, and several numbers are an array.
    """

    name: str
    edges: tuple[Array, ...]
    arrays: dict[str, Array]
    fields: dict[str, Any]

    def __getitem__(self, name: str) -> Array:
        if name not in self.arrays:
            known = ", ".join(self.arrays)
            raise KeyError(f"product '{self.name}' has no array '{name}'; it has {known}")
        return self.arrays[name]

    @property
    def kind(self) -> str:
        return str(self.fields["kind"])

    @property
    def geometry(self) -> str:
        return str(self.fields.get("geometry", ""))

    @property
    def time(self) -> float:
        return float(self.fields["TimeValue"])

    @property
    def step(self) -> int:
        return int(self.fields["step"])

    @property
    def frame(self) -> int:
        return int(self.fields["frame"])

    @property
    def axes(self) -> tuple[str, ...]:
        return split_names(self.fields.get("axis_names", ""))

    @property
    def fixed(self) -> dict[str, float]:
        names = split_names(self.fields.get("fixed_names", ""))
        return {name: float(self.fields[f"fixed_{name}"]) for name in names}

    @property
    def species(self) -> tuple[str, ...]:
        """The species whose names end those of the arrays, as `nue` does in `J_nue`."""
        return split_names(self.fields.get("array_species", ""))

    @property
    def is_steady(self) -> bool:
        """Whether it comes from a steady solve, whose `time` counts iterations."""
        return bool(self.fields.get("steady", False))

    def unit(self, name: str) -> str:
        """The unit of an array, an axis or "time", such as erg/s. It is empty if there is none."""
        return str(self.fields.get(f"unit_{name}", ""))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def centers(self) -> tuple[Array, ...]:
        return tuple((edges[:-1] + edges[1:]) / 2 for edges in self.edges)


def split_names(text: str) -> tuple[str, ...]:
    return tuple(text.replace(",", " ").split())


def grid_of(data: Any) -> Any:
    """The grid itself: libcatalyst wraps it in a vtkPartitionedDataSet."""
    if data.IsA("vtkPartitionedDataSet"):
        return data.GetPartition(0) if data.GetNumberOfPartitions() else None
    return data


def _copy(array: Any) -> Array:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    return np.array(vtk_to_numpy(array), dtype=float)


def _members(collection: Any) -> list[Any]:
    return [collection.GetAbstractArray(i) for i in range(collection.GetNumberOfArrays())]


def _field(array: Any) -> Any:
    if array.IsA("vtkStringArray"):
        return array.GetValue(0) if array.GetNumberOfValues() else ""
    numbers = _copy(array).ravel()
    return float(numbers[0]) if numbers.size == 1 else numbers


def from_vtk(name: str, data: Any) -> Channel | None:
    """Copies a product out of a VTK data object. Returns None if it holds anything else."""
    grid = grid_of(data)
    if grid is None:
        return None
    fields = {
        array.GetName(): _field(array)
        for holder in (data, grid)
        for array in _members(holder.GetFieldData())
    }
    if "kind" not in fields:
        return None
    product = Channel(name, (), {}, fields)
    product.edges = tuple(
        _copy(getattr(grid, f"Get{letter}Coordinates")()) for letter in "XYZ"[: len(product.axes)]
    )
    for array in _members(grid.GetCellData()):
        values = _copy(array)
        product.arrays[array.GetName()] = values.reshape(
            product.shape + values.shape[1:], order="F"
        )
    return product


def read(path: str | Path) -> Channel:
    """Reads a stored product, DIRECTORY/NAME/NAME_00000.vtr."""
    path = Path(path)
    if not path.is_file():
        raise FileNotFoundError(f"there is no file '{path}'")
    from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    product = from_vtk(path.stem.rpartition("_")[0], reader.GetOutput())
    if product is None:
        raise ValueError(f"'{path}' does not hold a Boltzlens product")
    return product
