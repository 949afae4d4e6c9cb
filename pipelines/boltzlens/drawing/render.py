"""A ParaView render view of values in a cube, seen without perspective."""

from __future__ import annotations

from typing import Any

import numpy as np
from paraview import simple
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkRenderingCore import vtkWindowToImageFilter

from ..data import Array

HALF_HEIGHT = 0.92  # of the view, where the cube's side is 1


def basis(azimuth: float, elevation: float) -> Array:
    """Unit vectors to the right, up, and towards the camera, for angles in degrees.

    The view is mirrored. Phase space has no handedness, and this way the first axis rises to the
    right when the camera faces the high end of the second: r outwards, with mu = 1 in front.
    """
    phi, theta = np.radians([azimuth, elevation])
    towards = np.array([np.cos(phi) * np.cos(theta), np.sin(phi) * np.cos(theta), np.sin(theta)])
    right = np.array([-np.sin(phi), np.cos(phi), 0.0])
    return np.array([-right, np.cross(towards, right), towards])


class CubeView:
    """The cube is centred on the origin. Its values are places on a colour bar, from 0 to 1."""

    def __init__(self, view: Any, name: str, colors: Any) -> None:
        self._array = f"{name} (scaled)"
        self._colors = colors
        self._source = simple.PVTrivialProducer(registrationName=self._array)
        self._view = view
        self._view.OrientationAxesVisibility = 0
        self._view.UseColorPaletteForBackground = 0
        self._view.Background = [1, 1, 1]
        self._view.CameraParallelProjection = 1
        self._display: Any = None

    def show(self, values: Array, clear: float) -> None:
        """Takes values at evenly spaced points, faces included. Those near `clear` are unseen."""
        grid = vtkImageData()
        grid.SetDimensions(values.shape)
        grid.SetOrigin(-0.5, -0.5, -0.5)
        grid.SetSpacing([1 / (points - 1) for points in values.shape])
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
            np.column_stack([places, self._colors(places)[:, :3]]).ravel().tolist()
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

    def render(self, camera: Array, side: int) -> Array:
        """The square picture from a camera's basis, as [row, from the top][column][rgb]."""
        view = self._view
        view.ViewSize = [side, side]
        view.CameraFocalPoint = [0, 0, 0]
        view.CameraPosition = (4 * camera[2]).tolist()
        view.CameraViewUp = camera[1].tolist()
        view.CameraParallelScale = HALF_HEIGHT
        view.StillRender()
        capture = vtkWindowToImageFilter()
        capture.SetInput(view.GetRenderWindow())
        capture.ReadFrontBufferOff()
        capture.ShouldRerenderOff()
        capture.Update()
        image = capture.GetOutput()
        width, height, _ = image.GetDimensions()
        rows = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(height, width, 3)
        return np.array(rows[::-1, ::-1])
