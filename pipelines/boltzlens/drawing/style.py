"""The look of every figure. It is applied for a while, so other scripts' settings stay theirs."""

from __future__ import annotations

import re
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import ticker
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from ..data import Array
from .scales import Scale, is_logarithmic

# Okabe and Ito's colours, which readers with a colour deficiency can tell apart.
LINE_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
UNDER_DASHES = "#56b4e9"
NO_VALUE = "#a0a0a0"

_SETTINGS = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 12,
    "axes.labelsize": 14,
    "axes.labelpad": 6,
    "axes.formatter.limits": (-3, 4),
    "lines.linewidth": 1.7,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.borderaxespad": 0.1,
    "legend.borderpad": 0.2,
}

# The same look, for text that is made at every frame, when entering the context would take long.
TITLE = {
    "family": _SETTINGS["font.family"],
    "math_fontfamily": _SETTINGS["mathtext.fontset"],
    "size": 14,
    "color": "black",
    "usetex": False,
}


def context() -> Any:
    return matplotlib.style.context(["default", _SETTINGS])


def color_map(name: str) -> Any:
    colors = matplotlib.colormaps[name]
    # Below the start of a pale map there is nothing to see, so the ground shows.
    is_pale = min(colors(0.0)[:3]) > 0.7
    return colors.with_extremes(bad=NO_VALUE, under="white" if is_pale else colors(0.0))


def number_ticks(axis: Any, log: bool) -> None:
    """Writes powers of ten as such, and a short logarithmic axis in plain numbers."""
    low, high = axis.get_view_interval()
    if not log:
        has_power = not 1e-2 <= max(-low, high) < 1e4
        axis.set_major_formatter(ticker.ScalarFormatter(useOffset=False, useMathText=has_power))
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif 3 <= high / low <= 100 and 1e-3 <= low and high <= 1e4:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())


def _label_vertical(axes: Any, label: str, side: str) -> None:
    """A lone symbol stands upright; anything longer runs along the axis."""
    if re.fullmatch(r"\$(.|\\[a-zA-Z]+(\{.\})?)\$", label):
        axes.set_ylabel(label, rotation=0, va="center", ha=side)
    else:
        axes.set_ylabel(label)


def set_axis(axes: Any, letter: str, label: str, limits: tuple[float, float], log: bool) -> None:
    axes.set(**{f"{letter}lim": limits, f"{letter}label": label})
    if letter == "y":
        _label_vertical(axes, label, "right")
    if log:
        axes.set(**{f"{letter}scale": "log"})
    number_ticks(getattr(axes, f"{letter}axis"), log)


def set_grid_axis(axes: Any, letter: str, label: str, edges: Array) -> None:
    set_axis(axes, letter, label, (edges[0], edges[-1]), is_logarithmic(edges))


def color_bar(axes: Any, scale: Scale, colors: Any, label: str) -> None:
    """Fills `axes` with a bar that is pointed at each end that values may pass."""
    norm = (LogNorm if scale.log else Normalize)(*scale.limits)
    below, above = scale.open_ends
    extend = (("neither", "max"), ("min", "both"))[below][above]
    bar = axes.figure.colorbar(ScalarMappable(norm, colors), axes, extend=extend, extendfrac=0.03)
    _label_vertical(axes, label, "left")
    bar.minorticks_off()
    number_ticks(axes.yaxis, scale.log)
    axes.yaxis.set_offset_position("left")
    axes.yaxis.OFFSETTEXTPAD = 9  # clear of the top number and of a pointed end


def legend_above(axes: Any, handles: list[Any], names: list[str]) -> None:
    """A legend in one row over the panel, where it covers no data in any frame."""
    size = 12 if len(handles) < 4 else 10
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
    axes.legend(handles, names, ncol=len(names), fontsize=size, **place)
