"""Reads products into numpy through VTK's own reader, for tests to check what a run wrote."""

import importlib
import os
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest


@dataclass
class Product:
    """product["f"][i, j] is a cell's value, with i along x; a vector has one more index.

    `edges` has an array for each axis that remains. `fields` is the field data: a string, a float,
    or an array where there are several numbers.
    """

    edges: list
    arrays: dict
    fields: dict

    def __getitem__(self, name):
        return self.arrays[name]

    @property
    def time(self):
        return self.fields["TimeValue"]

    @property
    def centers(self):
        return [(edges[1:] + edges[:-1]) / 2 for edges in self.edges]


def _members(data):
    return [data.GetAbstractArray(k) for k in range(data.GetNumberOfArrays())]


def _numbers(array):
    assert array.GetDataTypeAsString() == "double", array.GetName()
    return np.array(memoryview(array))


def _field(array):
    if array.IsA("vtkStringArray"):
        return array.GetValue(0)
    values = _numbers(array)
    return float(values[0]) if values.size == 1 else values


def _cell_array(array, shape):
    values = _numbers(array)
    return values.reshape(shape + values.shape[1:], order="F")


def _new_reader():
    """Without VTK the test is skipped, but fails in CI."""
    load = importlib.import_module if os.environ.get("CI") else pytest.importorskip
    return load("vtkmodules.vtkIOXML").vtkXMLRectilinearGridReader()


def read(path):
    """One .vtr file. Any error or warning from VTK's reader fails the test."""
    complaints = []
    reader = _new_reader()
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda _, kind: complaints.append(kind))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints, f"VTK cannot read {path}"
    grid = reader.GetOutput()
    axes = (grid.GetXCoordinates(), grid.GetYCoordinates(), grid.GetZCoordinates())
    edges = [_numbers(axis) for axis in axes if axis.GetNumberOfTuples() > 1]
    shape = tuple(len(axis) - 1 for axis in edges)
    arrays = {array.GetName(): _cell_array(array, shape) for array in _members(grid.GetCellData())}
    assert arrays, f"VTK finds no arrays in {path}"
    fields = {array.GetName(): _field(array) for array in _members(grid.GetFieldData())}
    return Product(edges, arrays, fields)


def listing(pvd):
    """The (time, path) of each frame that a .pvd lists."""
    entries = ElementTree.parse(pvd).iter("DataSet")
    return [(float(e.get("timestep")), Path(pvd).parent / e.get("file")) for e in entries]


def series(directory, name):
    """Every frame of a product."""
    return [read(path) for _, path in listing(Path(directory) / f"{name}.pvd")]


def last(directory, name):
    return read(listing(Path(directory) / f"{name}.pvd")[-1][1])
