"""The spectrum of each species at one place."""

from __future__ import annotations

import numpy as np

from ..data import Array, Channel
from . import labels, layouts, quantities, settings, species
from .panels import Plot, Points
from .scales import Scale
from .sheet import Sheet

ERGS = {"eV": 1.602176634e-12, "keV": 1.602176634e-9, "MeV": 1.602176634e-6, "erg": 1.0}
PLANCK = 6.62607015e-27  # erg s


def takes(product: Channel) -> bool:
    return product.kind == "angular_moments" and product.axes in (
        ("energy",),
        ("r", "energy"),
        ("z", "energy"),
    )


def energy_spectrum(product: Channel, j: Array) -> Array:
    """The energy density for each unit of energy, scaled as `energy_density` is.

    J is a cell's mean with the weight E^2, so the particles in a cell are exact. They are given
    the cell's mean energy under that weight.
    """
    (edges,) = product.edges[-1:]
    spectrum = 2 * j * np.diff(edges**4) / (4 * np.diff(edges))
    if erg := ERGS.get(product.unit("energy")):
        spectrum *= 2 * np.pi * erg**4 / (PLANCK * labels.LIGHT_SPEED) ** 3
    return np.array(spectrum)


def sheet(product: Channel) -> Sheet:
    """Where the deck fixes no radius, it takes the outermost cell."""
    arrays = species.arrays(product, "J")

    def points(array: str, weighted: bool) -> Points:
        def steps(now: Channel) -> tuple[Array, Array]:
            j = now[array].reshape(-1, now.shape[-1])[-1]
            values = energy_spectrum(now, j) if weighted else j
            return np.repeat(now.edges[-1], 2)[1:-1], np.repeat(values, 2)

        return steps

    unit = product.unit("energy")
    density = labels.Name(r"$d\mathcal{E}/dE$", f"erg/cm^3/{unit}" if unit else "")
    occupation = quantities.default_scale(product, arrays[0])
    occupation.log, linear = True, Scale()
    heading, along = layouts.species_heading(product, arrays), len(product.axes) - 1
    if along:
        place = labels.coordinate(product, product.axes[0], product.centers[0][-1], digits=3)
        heading = f"{heading}  at {place}".strip()
    else:
        linear = settings.apply_range(product, settings.apply_y_scale(product, linear))
        settings.apply_y_scale(product, occupation)
    panels = [
        Plot(layouts.lines_of(product, arrays, lambda a: points(a, True)), density, linear),
        Plot(
            layouts.lines_of(product, arrays, lambda a: points(a, False)),
            labels.Name("mean occupation $J$"),
            occupation,
        ),
    ]
    for panel in panels:
        panel.along, panel.heading = along, heading
        panel.lines[0].label *= len(arrays) > 1
    return Sheet(product, panels, "spectrum")
