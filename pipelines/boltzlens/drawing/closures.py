"""The Eddington factor that transport gives, against what closures make of its flux factor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data import Array, Channel
from . import labels, layouts, quantities, settings, species
from .canvas import Pen
from .frames import Axis
from .labels import Name
from .panels import Line, Plot, Points
from .quantities import CLOSURES, read
from .rulers import Ruler
from .scales import Scale
from .sheet import Sheet

MOST_DOTS = 20_000  # of one species; a larger product is thinned evenly
BINS = 20  # of the flux factor
FAINT = 1e-6  # of the greatest J E^3 at its place: an energy with less carries nothing

_H = np.linspace(0, 1, 101)
# Cernohorsky and Bludman's closure depends on J. It lies between Minerbo's, where J is small, and
# the limit where J = 1 - h and every state in a cone is full.
CURVES = {
    "minerbo": 1 / 3 + 2 / 15 * _H**2 * (3 - _H + 3 * _H**2),
    "levermore": (3 + 4 * _H**2) / (5 + 2 * np.sqrt(4 - 3 * _H**2)),
    "kershaw": (1 + 2 * _H**2) / 3,
    "cernohorsky_bludman": (1 - 2 * _H + 4 * _H**2) / 3,
}
PENS = {
    "minerbo": Pen(width=1.2),
    "levermore": Pen(width=1.2, dashes=(5, 2)),
    "kershaw": Pen(width=1.2, dashes=(1.2, 1.8)),
    "cernohorsky_bludman": Pen("#8c8c8c", 1.2, (6, 2, 1.2, 2)),
}


def _cells(product: Channel, array: str, name: str) -> Array:
    """Another quantity of `array`'s species, in the cells that hold some radiation."""
    shown = np.isfinite(read(array)(product))
    j = product.arrays.get(species.sibling(product, array, "J"))
    if j is not None and product.axes[-1:] == ("energy",):
        power = j * product.centers[-1] ** 3
        shown &= power > FAINT * power.max(axis=-1, keepdims=True)
    return np.array(product[species.sibling(product, array, name)][shown])


def _dots(array: str) -> Points:
    def points(product: Channel) -> tuple[Array, Array]:
        h, k = (_cells(product, array, name) for name in ("flux_factor", "eddington_factor"))
        stride = 1 + len(h) // MOST_DOTS
        return np.abs(h[::stride]), k[::stride]

    return points


def mean_errors(arrays: list[str], closure: str) -> Points:
    """A closure's factor less the true one, as the mean over the cells in each bin of h."""

    def points(product: Channel) -> tuple[Array, Array]:
        h, true, guess = (
            np.concatenate([_cells(product, array, name) for array in arrays])
            for name in ("flux_factor", "eddington_factor", closure)
        )
        bins = (np.minimum(np.abs(h), 1) * BINS).astype(int).clip(max=BINS - 1)
        counts = np.bincount(bins, minlength=BINS)
        means = np.bincount(bins, guess - true, BINS) / np.where(counts, counts, np.nan)
        return np.repeat(np.linspace(0, 1, BINS + 1), 2)[1:-1], np.repeat(means, 2)

    return points


def _curve(closure: str) -> Line:
    label = "maximal packing" if closure == "cernohorsky_bludman" else closure.capitalize()
    return Line(lambda product: (_H, CURVES[closure]), label, PENS[closure])


def sheet(product: Channel) -> Sheet:
    arrays = species.arrays(product, "eddington_factor")
    along = Axis(Ruler(0.0, 1.0), Name("flux factor"))
    dots = layouts.lines_of(product, arrays, _dots)
    is_crowded = product[arrays[0]].size > 500
    for line in dots:
        line.pen = replace(line.pen, dots=True, width=2.2 if is_crowded else 4, opacity=0.6)
        line.label = line.label if len(dots) > 1 else "transport"
    scale = settings.apply_range(product, Scale(reach=1.0, extent=[0.25, 0.75, 0.25]))
    scale.maximum = scale.maximum or 1.0
    if scale.minimum is None:
        scale.minimum = 0.2
    heading = layouts.species_heading(product, arrays)
    panels = [
        Plot([*dots, *map(_curve, CLOSURES)], Name("Eddington factor"), scale, along, heading)
    ]
    errors = [
        Line(mean_errors(arrays, name), labels.quantity_text(product, name), PENS[name])
        for name in CLOSURES
    ]
    name = Name(f"closure {labels.MINUS} transport, mean")
    panels.append(Plot(errors, name, Scale(symmetric=True, reach=1.0), along))
    if len(product.axes) == 1:
        factors = quantities.default_scale(product, arrays[0])
        lines = layouts.lines_of(product, arrays, layouts.profile)
        panels.append(Plot(lines, Name("Eddington factor"), factors, heading=heading))
    return Sheet(product, panels)
