"""How each quantity is read from a product, and the scale and colours that suit it."""

from __future__ import annotations

import numpy as np

from ..data import Array, Channel
from . import labels, settings, species
from .frames import ColorBar
from .panels import Values
from .scales import Scale

CLOSURES = ("minerbo", "levermore", "kershaw", "cernohorsky_bludman")
FACTORS = ("flux_factor", "eddington_factor", *CLOSURES)
SHARES = ("fraction", "fraction_lower", "fraction_upper", "theta_min", "depth")
MEAN_ENERGIES = ("mean_energy", "rms_energy")
DENSITIES = (
    "J",
    "H",
    "K",
    "number_density",
    "energy_density",
    "energy_flux",
    "positive",
    "negative",
)
OPACITIES = ("absorption", "scattering", "optical_depth")
EXCHANGES = ("heating", "particles", "leptons", "force")

# The quantities that may share an axis.
ALIKE = (
    ("f", "exact"),
    ("J", "H", "K"),
    FACTORS,
    SHARES,
    MEAN_ENERGIES,
    ("absorption", "scattering"),
    ("positive", "negative"),
)

COLOR_MAPS = {
    "correction_max": "magma_r",
    "fraction": "Blues",
    "depth": "magma_r",
    **dict.fromkeys(("error", *EXCHANGES), "RdBu_r"),
    **dict.fromkeys(("J", "energy_density", "positive", "negative"), "inferno"),
}
VACUUM = 1e-12  # of a denominator's greatest value: below it a ratio is noise


def whole(product: Channel, array: str) -> str:
    """An array's quantity; for a component such as H_r, that of its vector or tensor."""
    quantity = species.quantity(product, array)
    component = labels.COMPONENT.fullmatch(quantity)
    return component[1] if component else quantity


def family(product: Channel, array: str) -> str:
    """The same name for all arrays that may share an axis."""
    name = whole(product, array)
    return next((group[0] for group in ALIKE if name in group), name)


def is_vector(product: Channel, array: str) -> bool:
    return bool(product[array].ndim > len(product.axes))


def read(array: str) -> Values:
    """Reads an array, or a vector's length. A ratio is NaN where there is next to nothing."""

    def values(product: Channel) -> Array:
        if is_vector(product, array):
            return np.array(np.hypot.reduce(product[array], axis=-1))
        quantity = species.quantity(product, array)
        below = "J" if quantity in FACTORS else "number_density" * (quantity in MEAN_ENERGIES)
        density = product.arrays.get(species.sibling(product, array, below))
        if density is None:
            return product[array]
        return np.where(density > VACUUM * np.abs(density).max(), product[array], np.nan)

    return values


def _has_log_axis(product: Channel, axis: int) -> bool:
    return settings.grid_ruler(product, axis, None).log


def _spans_decades(product: Channel, array: str) -> bool:
    """Whether a density is likely to: it does in a star, and along a logarithmic grid."""
    axes = range(len(product.axes))
    return any(product.unit(array) or _has_log_axis(product, axis) for axis in axes)


def default_scale(product: Channel, array: str) -> Scale:
    name = whole(product, array)
    if name == "depth":
        return Scale(log=True, maximum=1.0, decades=4, bounds=(0.0, 1.0))
    if name in SHARES:
        return Scale(minimum=0.0, maximum=1.0, bounds=(0.0, 1.0))
    if name in FACTORS:
        return Scale(reach=1.0, extent=[0.0, 1.0, np.inf])
    if name in ("f", "exact", "equilibrium") and "f_bounds" in product.fields:
        low, high = product.fields["f_bounds"]
        # Around a star, f thins out as the square of the distance.
        log = bool(product.unit("r")) and product.axes[:1] == ("r",) and _has_log_axis(product, 0)
        return Scale(log, bounds=(float(low), float(high)), decades=6 if log else 8)
    if name in OPACITIES:
        return Scale(log=_spans_decades(product, array), decades=12)
    if name in EXCHANGES:
        is_signed = not is_vector(product, array)
        return Scale(_spans_decades(product, array), symmetric=is_signed, signed=is_signed)
    if name == "correction_max":
        return Scale(log=True)
    log = name in DENSITIES and _spans_decades(product, array)
    signed = name in ("H", "energy_flux", "luminosity", "error", "integral")
    return Scale(log, symmetric=name == "error", signed=signed)


def plot_scale(product: Channel, array: str, is_first: bool) -> Scale:
    """The vertical axis of a line plot. The deck's colour keys set that of the first."""
    scale = default_scale(product, array)
    if product.unit(array):
        scale.decades = max(scale.decades, 10)
    if is_first or whole(product, array) not in FACTORS:
        settings.apply_y_scale(product, scale)
    return settings.apply_range(product, scale) if is_first else scale


def color_bar(product: Channel, array: str, is_first: bool) -> ColorBar:
    scale = default_scale(product, array)
    colors = (
        "viridis" if is_vector(product, array) else COLOR_MAPS.get(whole(product, array), "viridis")
    )
    if is_first:
        scale, colors = settings.apply_range(product, scale), settings.color_map(product, colors)
    return ColorBar(scale, colors, labels.array_name(product, array))
