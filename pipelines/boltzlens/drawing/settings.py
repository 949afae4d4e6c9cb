"""The deck's view keys, from a product's field data. A bad one is noted and passed over."""

from __future__ import annotations

import difflib
import warnings

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..data import Array, Channel, split_names
from ..output import note
from . import labels, style
from .scales import Scale

# ParaView's names for maps that matplotlib calls something else.
_PRESETS = {"cool to warm": "coolwarm", "black-body radiation": "hot", "grayscale": "gray"}


def _pass_over(product: Channel, key: str, cause: str) -> None:
    note(f"product.{product.name}.{key} is ignored: {cause}")


def arrays(product: Channel) -> list[str]:
    """The arrays that the deck asks for. With none, the choice is the pipeline's."""
    known = {name.lower(): name for name in product.arrays}
    asked = split_names(product.fields.get("array", ""))
    for name in asked:
        if name not in product.arrays and name.lower() not in known:
            _pass_over(product, "array", f"'{name}' is not one of {', '.join(product.arrays)}")
            return []
    return [name if name in product.arrays else known[name.lower()] for name in asked]


def apply_range(product: Channel, scale: Scale) -> Scale:
    scale.log = product.fields.get("color_scale", "log" if scale.log else "linear") == "log"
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
        with style.context(), warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            figure = Figure(figsize=(1, 1))
            figure.text(0, 0, label)
            FigureCanvasAgg(figure).draw()
    except (ValueError, UserWarning):
        note(f"product.{product.name}.curve_label: matplotlib cannot typeset '{label}'")
        return labels.literal(label.encode("ascii", "replace").decode())
    return label
