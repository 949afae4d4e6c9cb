"""The symbols of axes and arrays, as matplotlib's mathtext."""

from __future__ import annotations

from ..data import Channel, split_names

_AXES = {"mu": r"\mu", "phi": r"\Phi", "energy": "E"}

_ARRAYS = {
    "f": "$f$",
    "exact": r"$f_\mathrm{exact}$",
    "error": r"$f - f_\mathrm{exact}$",
    "J": "$J$",
    "H": "$H$",
    "K": "$K$",
    "H_r": "$H_R$",
    "H_z": "$H_z$",
    "K_rr": "$K_{RR}$",
    "K_rz": "$K_{Rz}$",
    "K_zz": "$K_{zz}$",
    "flux_factor": "$H/J$",
    "eddington_factor": "$K/J$",
    "number_density": r"$\mathcal{N}$",
    "energy_density": r"$\mathcal{E}$",
    "energy_flux": r"$\mathcal{F}$",
    "energy_flux_r": r"$\mathcal{F}_R$",
    "energy_flux_z": r"$\mathcal{F}_z$",
    "mean_energy": r"$\langle E \rangle$",
    "rms_energy": r"$E_\mathrm{rms}$",
    "luminosity": r"luminosity $\alpha^2 \psi^4 r^2 \mathcal{F}$",
    "correction_max": r"largest correction $|\Delta\, f\,|$",
    "fraction": "share of cell-stages limited",
    "fraction_lower": "lower bound",
    "fraction_upper": "upper bound",
    "theta_min": r"$\theta_\mathrm{min}$",
}

# For a vertical axis that these arrays share.
_GROUPS = {
    ("energy_density", "number_density", "energy_flux"): "densities and energy flux",
    ("mean_energy", "rms_energy"): "mean and rms energy",
    ("flux_factor", "eddington_factor"): "flux and Eddington factors",
    ("fraction", "fraction_lower", "fraction_upper"): _ARRAYS["fraction"],
}


def literal(text: str) -> str:
    """Text that mathtext leaves alone."""
    return text.replace("$", r"\$")


def symbol(product: Channel, axis: str) -> str:
    """An axis's symbol, without dollars. A cylinder's radius is R."""
    return "R" if axis == "r" and product.geometry == "axial" else _AXES.get(axis, axis)


def axis_label(product: Channel, axis: str) -> str:
    return f"${symbol(product, axis)}$"


def array_label(product: Channel, array: str) -> str:
    if array == "integral":
        over = split_names(product.fields.get("over_names", ""))
        return r"$\int w\,f" + "".join(rf"\,d{{{symbol(product, axis)}}}" for axis in over) + "$"
    if array == "flux_factor" and product.geometry == "axial":
        return "$|H|/J$"
    label = _ARRAYS.get(array, literal(array))
    is_vector = product[array].ndim > len(product.axes)
    return f"$|${label}$|$".replace("$$", "") if is_vector else label


def group_label(product: Channel, arrays: list[str]) -> str:
    solved = [array for array in arrays if array != "exact"] or arrays
    names = [array_label(product, array) for array in solved]
    return _GROUPS.get(tuple(arrays), ",  ".join(names))


def number(value: float, digits: int) -> str:
    """Plain text, unless the number needs a power of ten."""
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa.replace("-", "\N{MINUS SIGN}")
    factor = "" if mantissa == "1" else rf"{{{mantissa}}} \times "
    return f"${factor}10^{{{int(exponent)}}}$"


def coordinate(product: Channel, axis: str, value: float, digits: int = 4) -> str:
    return f"{axis_label(product, axis)} = {number(value, digits)}"


def title(product: Channel) -> tuple[str, str]:
    """The fixed coordinates and the time, split before the number that changes each frame."""
    fixed = [coordinate(product, axis, value) for axis, value in product.fixed.items()]
    return ",   ".join([*fixed, "$t$ ="]), " " + number(product.time, digits=6)
