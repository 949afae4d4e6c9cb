"""The deck's view keys, from a product's field data. A bad one is noted and passed over."""

from __future__ import annotations

import difflib
import warnings

import matplotlib
import numpy as np

from ..data import Array, Channel, split_names
from ..output import note
from . import labels, species
from .canvas import typeset
from .rulers import Ruler, is_logarithmic, logarithmic_ruler
from .scales import Scale

ANGLES = ("mu", "phi", "theta", "azimuth", "direction")

# ParaView's names for maps that matplotlib calls something else.
_PRESETS = {"cool to warm": "coolwarm", "black-body radiation": "hot", "grayscale": "gray"}


def _pass_over(product: Channel, key: str, cause: str) -> None:
    note(f"product.{product.name}.{key} is ignored: {cause}")


def arrays(product: Channel) -> list[str]:
    """The arrays that the deck asks for, where `J` stands for that of each species.

    With none, the choice is the pipeline's.
    """
    names = [*product.arrays, *(species.quantity(product, array) for array in product.arrays)]
    known = {name.lower(): name for name in names} | {name: name for name in names}
    found: list[str] = []
    for name in split_names(product.fields.get("array", "")):
        if name not in known and name.lower() not in known:
            _pass_over(product, "array", f"'{name}' is not one of {', '.join(product.arrays)}")
            return []
        found += species.arrays(product, known.get(name) or known[name.lower()])
    return list(dict.fromkeys(found))


def grid_ruler(product: Channel, axis: int, key: str | None) -> Ruler:
    """The ruler of a product's axis: as the deck's `key` says, or else as suits the grid."""
    edges, name = product.edges[axis], product.axes[axis]
    asked = product.fields.get(key) if key else None
    if key and asked == "log" and edges[0] < 0:
        _pass_over(product, key, f"a logarithmic axis cannot reach {name} = {edges[0]:g}")
    elif asked == "log" or (asked is None and name not in ANGLES and is_logarithmic(edges)):
        return logarithmic_ruler(edges)
    return Ruler(float(edges[0]), float(edges[-1]))


def time_scale(product: Channel, key: str = "x_scale") -> Scale:
    return Scale(log=True) if product.fields.get(key) == "log" else Scale(minimum=0.0)


def apply_y_scale(product: Channel, scale: Scale) -> Scale:
    """For the vertical axis of a line plot."""
    if "y_scale" in product.fields:
        scale.log = product.fields["y_scale"] == "log"
    if scale.log and scale.minimum is not None and scale.minimum <= 0:
        scale.minimum = None
    return scale


def apply_range(product: Channel, scale: Scale) -> Scale:
    """For a product's first panel."""
    if "color_scale" in product.fields:
        scale.log, scale.signed = product.fields["color_scale"] == "log", scale.symmetric
    elif product.fields.get("color_min", 1) <= 0 or product.fields.get("color_max", 1) <= 0:
        scale.log = False
    for key, attribute in (("color_min", "minimum"), ("color_max", "maximum")):
        value = product.fields.get(key)
        if value is not None and scale.log and value <= 0:
            _pass_over(product, key, f"a logarithmic scale cannot reach {value:g}")
        elif value is not None:
            setattr(scale, attribute, value)
    if scale.log and scale.minimum is not None and scale.minimum <= 0:
        scale.minimum = None
    return scale


def color_map(product: Channel, default: str) -> str:
    asked = str(product.fields.get("color_map", default))
    known = {name.lower(): name for name in matplotlib.colormaps} | _PRESETS
    name = asked.lower().removesuffix(" (matplotlib)")
    if name in known:
        return known[name]
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
    _pass_over(product, "color_map", f"there is no '{asked}'; the nearest is '{known[nearest]}'")
    return default


def image_size(product: Channel) -> tuple[int, int] | None:
    width, _, height = str(product.fields.get("image_size", "")).lower().partition("x")
    return (int(width), int(height)) if height else None


def cut(product: Channel) -> float | None:
    value = product.fields.get("cut")
    if value is None:
        return None
    if len(product.axes) != 2:
        _pass_over(product, "cut", f"the product has {len(product.axes)} axes, not 2")
    elif not product.edges[1][0] <= value <= product.edges[1][-1]:
        _pass_over(product, "cut", f"{product.axes[1]} = {value:g} is outside the grid")
    else:
        return float(value)
    return None


def has_curve(product: Channel) -> bool:
    return "curve_x" in product.fields or "curve_label" in product.fields


def curve(product: Channel) -> tuple[Array, Array]:
    """The reference curve, broken where the formula was not finite and points are missing."""
    x, y = (np.atleast_1d(product.fields.get(key, [])) for key in ("curve_x", "curve_y"))
    steps = np.diff(x)
    gaps = 2 + np.flatnonzero(steps[1:-1] > 4 * np.maximum(steps[:-2], steps[2:]))
    return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan)


def curve_label(product: Channel) -> str:
    """The deck's label as mathtext if it can be set so, or else letter for letter."""
    label = str(product.fields.get("curve_label", "reference"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            typeset(label)
    except (ValueError, UserWarning):
        note(f"product.{product.name}.curve_label: matplotlib cannot typeset '{label}'")
        return labels.literal(label.encode("ascii", "replace").decode())
    return label
