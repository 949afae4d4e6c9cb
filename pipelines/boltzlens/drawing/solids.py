"""A product of three axes as values on an even grid in a box, which a ray caster can draw."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data import Array, Channel
from . import labels, settings
from .frames import Axis
from .rulers import Ruler

POINTS = (32, 160)  # the fewest and the most along a side of the box
CURVED_POINTS = 112  # along the longest side, where the grid's lines are not the box's
THINNEST = 0.04  # a side, as a share of the longest


def _interpolated(product: Channel, values: Array, coordinates: Sequence[Array]) -> Array:
    """Linear between the cells' centres. The three coordinates are broadcast together."""
    choices = []
    for centers, points in zip(product.centers, coordinates):
        place = np.interp(points, centers, np.arange(len(centers)))
        below, share = place.astype(np.int32), (place % 1).astype(np.float32)
        choices.append([(below, 1 - share), (np.minimum(below + 1, len(centers) - 1), share)])
    values = values.astype(np.float32)
    corners = itertools.product(*choices)
    return np.array(sum(values[i, j, k] * (u * v * w) for (i, u), (j, v), (k, w) in corners))


class PhaseSpaceCube:
    """The product's own axes, each as long as the others."""

    is_mirrored = True

    def __init__(self, product: Channel) -> None:
        self.sides = np.ones(3)
        self.outline: list[Array] = []
        self.axes = [
            Axis(settings.grid_ruler(product, i, key), labels.axis_name(product, product.axes[i]))
            for i, key in enumerate(("x_scale", "y_scale", None))
        ]

    def sample(self, product: Channel, values: Array, outside: float) -> Array:
        steps = (np.linspace(0, 1, np.clip(cells, *POINTS)) for cells in product.shape)
        points = [axis.ruler.value(places) for axis, places in zip(self.axes, steps)]
        return _interpolated(product, values, np.ix_(*points))


def _to_cartesian(geometry: str, a: Any, b: Any, c: Any) -> Array:
    if geometry == "spherical_polar":
        a, b = a * np.sin(b), a * np.cos(b)
    xyz = (a, b, c) if geometry == "cartesian" else (a * np.cos(c), a * np.sin(c), b)
    return np.stack(np.broadcast_arrays(*xyz))


def _from_cartesian(product: Channel, x: Array, y: Array, z: Array) -> Sequence[Array]:
    if product.geometry == "cartesian":
        return x, y, z
    start = product.edges[2][0]
    radius, azimuth = np.hypot(x, y), start + (np.arctan2(y, x) - start) % (2 * np.pi)
    if product.geometry == "cylindrical":
        return radius, z, azimuth
    return np.hypot(radius, z), np.arctan2(radius, z), azimuth


class SpaceBox:
    """Three-dimensional space in its true shape, in the least Cartesian box that holds it."""

    is_mirrored = False
    AXES = {
        "cartesian": ("x", "y", "z"),
        "cylindrical": ("r", "z", "azimuth"),
        "spherical_polar": ("r", "theta", "azimuth"),
    }

    def __init__(self, product: Channel) -> None:
        ranges = [np.linspace(edges[0], edges[-1], 73) for edges in product.edges]
        points = _to_cartesian(product.geometry, *np.ix_(ranges[0][[0, -1]], *ranges[1:]))
        low, high = points.reshape(3, -1).min(axis=1), points.reshape(3, -1).max(axis=1)
        longest = (high - low).max()
        self.sides = np.maximum((high - low) / longest, THINNEST)
        middle, half = (low + high) / 2, self.sides * longest / 2
        unit = product.unit(product.axes[0])
        self.axes = [
            Axis(Ruler(float(m - h), float(m + h)), labels.Name(f"${letter}$", unit))
            for letter, m, h in zip("xyz", middle, half)
        ]
        self.outline = [(line.T - middle) / longest for line in self._grid_edges(product, ranges)]

    @staticmethod
    def _grid_edges(product: Channel, ranges: list[Array]) -> list[Array]:
        """The edges of a curved grid, but for a full turn's seam; and a sphere's parallels."""
        if product.geometry == "cartesian":
            return []
        ends = [points[[0, -1]] for points in ranges]
        is_closed = np.isclose(np.ptp(ends[2]), 2 * np.pi, rtol=1e-4)
        places: list[Any] = []
        for axis in (2,) if is_closed else range(3):
            places += itertools.product(*ends[:axis], [ranges[axis]], *ends[axis + 1 :])
        if product.geometry == "spherical_polar":
            places += [(ends[0][1], theta, ranges[2]) for theta in ranges[1][18:-1:18]]
        return [_to_cartesian(product.geometry, *place) for place in places]

    def sample(self, product: Channel, values: Array, outside: float) -> Array:
        steps = (np.linspace(0, 1, max(round(side * CURVED_POINTS), 8)) for side in self.sides)
        points = np.ix_(*(axis.ruler.value(places) for axis, places in zip(self.axes, steps)))
        coordinates = _from_cartesian(product, *points)
        sampled = _interpolated(product, values, coordinates)
        for edges, place in zip(product.edges, coordinates):
            slack = 1e-6 * (edges[-1] - edges[0])
            beyond = (place < edges[0] - slack) | (place > edges[-1] + slack)
            sampled[np.broadcast_to(beyond, sampled.shape)] = outside
        return sampled


def solid(product: Channel) -> PhaseSpaceCube | SpaceBox:
    is_space = product.axes == SpaceBox.AXES.get(product.geometry)
    return SpaceBox(product) if is_space else PhaseSpaceCube(product)
