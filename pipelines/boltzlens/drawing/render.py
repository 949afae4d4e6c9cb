"""A ParaView render view of values in a box, seen without perspective."""

from __future__ import annotations

from typing import Any

import numpy as np
from paraview import simple
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkRenderingCore import vtkWindowToImageFilter

from ..data import Array


class BoxView:
    """The box is centred on the origin. Its values are places on a colour bar, from 0 to 1."""

    def __init__(self, view: Any, name: str) -> None:
        self._array = f"{name} (scaled)"
        self._source = simple.PVTrivialProducer(registrationName=self._array)
        self._view = view
        self._view.OrientationAxesVisibility = 0
        self._view.UseColorPaletteForBackground = 0
        self._view.Background = [1, 1, 1]
        self._view.CameraParallelProjection = 1
        self._display: Any = None

    def show(self, values: Array, sides: Array, colors: Any, clear: float) -> None:
        """Takes values at evenly spaced points, faces included. Those near `clear` are unseen."""
        grid = vtkImageData()
        grid.SetDimensions(values.shape)
        grid.SetOrigin((-sides / 2).tolist())
        grid.SetSpacing((sides / (np.array(values.shape) - 1)).tolist())
        array = numpy_to_vtk(values.astype(np.float32).ravel(order="F"), deep=True)
        array.SetName(self._array)
        grid.GetPointData().SetScalars(array)
        self._source.GetClientSideObject().SetOutput(grid)
        self._source.SMProxy.MarkModified(self._source.SMProxy)
        self._source.UpdatePipeline()
        if self._display is None:
            self._display = self._build_display()
        places = np.linspace(0, 1, 65)
        strength = np.abs(places - clear) / max(clear, 1 - clear)
        opacity = np.where(strength > 0.02, 0.04 + 0.9 * strength**2, 0.0)
        self._display.LookupTable.RGBPoints = (
            np.column_stack([places, colors(places)[:, :3]]).ravel().tolist()
        )
        # Each point is a place, an opacity, a midpoint and a sharpness.
        self._display.ScalarOpacityFunction.Points = [
            float(number) for point in zip(places, opacity) for number in (*point, 0.5, 0.0)
        ]

    def _build_display(self) -> Any:
        display = simple.Show(self._source, self._view)
        display.ColorArrayName = ["POINTS", self._array]
        display.LookupTable = simple.GetColorTransferFunction(self._array)
        display.LookupTable.AutomaticRescaleRangeMode = "Never"
        display.LookupTable.ColorSpace = "RGB"
        display.ScalarOpacityFunction = simple.GetOpacityTransferFunction(self._array)
        display.ScalarOpacityUnitDistance = 0.03
        display.Representation = "Volume"
        # The processor's ray caster skips empty space, which OpenGL in software does not.
        display.VolumeRenderingMode = "Ray Cast Only"
        return display

    def render(self, camera: Array, half_height: float, side: int) -> Array:
        """The square picture from a camera's basis, as [row, from the bottom][column][rgb]."""
        view = self._view
        view.ViewSize = [side, side]
        view.CameraFocalPoint = [0, 0, 0]
        view.CameraPosition = (4 * camera[2]).tolist()
        view.CameraViewUp = camera[1].tolist()
        view.CameraParallelScale = half_height
        view.StillRender()
        capture = vtkWindowToImageFilter()
        capture.SetInput(view.GetRenderWindow())
        capture.ReadFrontBufferOff()
        capture.ShouldRerenderOff()
        capture.Update()
        image = capture.GetOutput()
        width, height, _ = image.GetDimensions()
        rows = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(height, width, 3)
        is_mirrored = np.linalg.det(camera) < 0
        return np.array(rows[:, ::-1] if is_mirrored else rows)
