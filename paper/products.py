"""Reads a run's products with VTK's own reader."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

from .exact import Values


@dataclass(frozen=True)
class Product:
    edges: list[Values]  # along each remaining axis
    arrays: dict[str, Values]  # indexed in the order of `edges`
    fixed_cells: dict[str, Values]  # the edges of the cell that holds each fixed coordinate

    @property
    def centers(self) -> list[Values]:
        return [(edges[:-1] + edges[1:]) / 2 for edges in self.edges]

    def __getitem__(self, name: str) -> Values:
        return self.arrays[name]


def read(directory: Path, name: str, time: float | None = None) -> Product:
    """The frame at `time`, or the last."""
    frames = list(ElementTree.parse(directory / f"{name}.pvd").iter("DataSet"))
    if time is not None:
        frames = [f for f in frames if math.isclose(float(f.attrib["timestep"]), time)]
    if not frames:
        raise OSError(f"{directory / name}.pvd lists no frame at t = {time}")
    return _read_frame(directory / frames[-1].attrib["file"])


def _read_frame(path: Path) -> Product:
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    cell_data, field_data = grid.GetCellData(), grid.GetFieldData()
    if cell_data.GetNumberOfArrays() == 0:
        raise OSError(f"{path} is missing or damaged")

    coordinates = (grid.GetXCoordinates(), grid.GetYCoordinates(), grid.GetZCoordinates())
    edges = [vtk_to_numpy(along).copy() for along in coordinates if along.GetNumberOfTuples() > 1]
    shape = [len(along) - 1 for along in edges]
    arrays = {
        array.GetName(): vtk_to_numpy(array).reshape(shape, order="F").copy()
        for array in map(cell_data.GetArray, range(cell_data.GetNumberOfArrays()))
        if array.GetNumberOfComponents() == 1
    }
    fixed = field_data.GetAbstractArray("fixed_names").GetValue(0)
    fixed_cells = {
        axis: vtk_to_numpy(field_data.GetArray(f"fixed_{axis}_cell")).ravel().copy()
        for axis in fixed.split(",")
        if axis
    }
    return Product(edges, arrays, fixed_cells)
