"""The names, symbols and units of axes and arrays, as matplotlib's mathtext."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..data import Channel, split_names
from . import species

MINUS = "\N{MINUS SIGN}"
LIGHT_SPEED = 2.99792458e10  # cm/s

_AXES = {"mu": r"\mu", "phi": r"\Phi", "energy": "E", "theta": r"\theta", "time": "t"}
_AXES |= {"azimuth": r"\varphi", "varphi": r"\varphi"}

_QUANTITIES = {
    "f": "$f$",
    "exact": r"$f_\mathrm{exact}$",
    "error": r"$f - f_\mathrm{exact}$",
    "J": "$J$",
    "H": "$H$",
    "K": "$K$",
    "flux_factor": "flux factor",
    "eddington_factor": "Eddington factor",
    "number_density": "number density",
    "energy_density": "energy density",
    "energy_flux": "energy flux",
    "mean_energy": "mean energy",
    "rms_energy": "rms energy",
    "correction_max": r"largest correction $|\Delta\, f\,|$",
    "fraction": "share of cell-stages limited",
    "fraction_lower": "lower bound",
    "fraction_upper": "upper bound",
    "theta_min": r"$\theta_\mathrm{min}$",
    "absorption": "absorption opacity",
    "scattering": "scattering opacity",
    "equilibrium": r"$f_\mathrm{eq}$",
    "optical_depth": "optical depth",
    "heating": "net heating",
    "particles": "particles absorbed",
    "leptons": "leptons gained",
    "force": "force density",
    "minerbo": "Minerbo",
    "levermore": "Levermore",
    "kershaw": "Kershaw",
    "cernohorsky_bludman": "Cernohorsky\N{EN DASH}Bludman",
    "positive": "positive part",
    "negative": "negative part",
    "depth": "crossing depth",
}

# For a vertical axis that these quantities share.
_GROUPS = {
    ("mean_energy", "rms_energy"): "mean and rms energy",
    ("flux_factor", "eddington_factor"): "flux and Eddington factors",
    ("fraction", "fraction_lower", "fraction_upper"): _QUANTITIES["fraction"],
    ("absorption", "scattering"): "opacity",
    ("positive", "negative"): "number density",
}
COMPONENT = re.compile(r"(H|K|energy_flux|force)_((?:theta|phi|[a-z]){1,2})")


@dataclass(frozen=True)
class Name:
    """What an axis or a colour bar shows. `unit` is as field data spells it: erg/cm^3."""

    text: str
    unit: str = ""

    def label(self, power: int = 0, offset: float = 0.0) -> str:
        """For numbers that count from `offset`, in units of ten to the `power`."""
        text = self.text
        if offset:
            text += f" {MINUS if offset > 0 else '+'} {number(abs(offset), 15)}"
        unit = f"{f'$10^{{{power}}}$' if power else ''} {unit_text(self.unit)}".strip()
        return f"{text}  [{unit}]" if unit else text


def literal(text: str) -> str:
    """Text that mathtext leaves alone."""
    return text.replace("$", r"\$")


def unit_text(unit: str) -> str:
    """Turns each divisor into a negative power."""
    words = []
    for i, factor in enumerate(literal(unit).split("/")):
        name, _, power = factor.partition("^")
        name = "\N{MICRO SIGN}s" if name == "us" else name
        power = f"-{power or 1}" if i else power
        if name != "1":
            words.append(f"{name}$^{{{power}}}$" if power else name)
    return " ".join(words)


def symbol(product: Channel, axis: str) -> str:
    """An axis's symbol, without dollars. A cylinder's radius is R."""
    if axis == "r" and product.geometry in ("axial", "cylindrical"):
        return "R"
    return _AXES.get(axis) or (
        axis if len(axis) == 1 else r"\mathrm{%s}" % axis.replace("_", r"\ ")
    )


def axis_name(product: Channel, axis: str) -> Name:
    return Name(f"${symbol(product, axis)}$", product.unit(axis))


def quantity_text(product: Channel, array: str) -> str:
    """An array's quantity, without its species."""
    quantity = species.quantity(product, array)
    if quantity == "integral":
        over = [a for a in split_names(product.fields.get("over_names", "")) if a != "species"]
        return r"$\int w\,f" + "".join(rf"\,d{{{symbol(product, axis)}}}" for axis in over) + "$"
    between = split_names(product.fields.get("between", ""))
    if quantity in ("positive", "negative") and between:
        return "excess of " + species.symbol(between[quantity == "negative"])
    if component := COMPONENT.fullmatch(quantity):
        names = re.findall("theta|phi|[a-z]", component[2])
        axes = " ".join(symbol(product, name) for name in names)
        whole = _QUANTITIES[component[1]]
        return f"{whole[:-1]}_{{{axes}}}$" if whole.endswith("$") else f"{whole} along ${axes}$"
    text = _QUANTITIES.get(quantity, literal(quantity))
    is_vector = array in product.arrays and product[array].ndim > len(product.axes)
    return f"$|{text[1:-1]}|$" if is_vector and text.startswith("$") else text


def array_name(product: Channel, array: str) -> Name:
    return Name(quantity_text(product, array), product.unit(array))


def group_name(product: Channel, arrays: list[str]) -> Name:
    """The name of an axis that these arrays share."""
    each = {species.quantity(product, array): array for array in arrays}
    solved = [array for quantity, array in each.items() if quantity != "exact"] or arrays[:1]
    text = _GROUPS.get(tuple(each), ",  ".join(quantity_text(product, array) for array in solved))
    return Name(text, product.unit(arrays[0]))


def number(value: float, digits: int) -> str:
    """Plain text, unless the number needs a power of ten."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-4 <= abs(rounded) < 1e5:
        return f"{rounded + 0.0:.15g}".replace("-", MINUS)
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    mantissa = f"{float(mantissa):.15g}".replace("-", MINUS)
    factor = "" if mantissa == "1" else f"{mantissa} \N{MULTIPLICATION SIGN} "
    return f"{factor}$10^{{{int(exponent)}}}$"


def measure(product: Channel, axis: str, value: float, digits: int) -> str:
    """A coordinate with its unit."""
    return f"{number(value, digits)} {unit_text(product.unit(axis))}".strip()


def coordinate(product: Channel, axis: str, value: float, digits: int = 4) -> str:
    return f"${symbol(product, axis)}$ = {measure(product, axis, value, digits)}"


def title(product: Channel) -> tuple[str, str]:
    """What is fixed and the time, split before the number that changes each frame."""
    parts = [coordinate(product, a, value) for a, value in product.fixed.items() if a != "species"]
    if name := product.fields.get("fixed_species_name"):
        parts.insert(0, species.symbol(name))
    if "species" in split_names(product.fields.get("over_names", "")):
        parts.insert(0, "all species")
    if between := split_names(product.fields.get("between", "")):
        parts.insert(0, f" {MINUS} ".join(map(species.symbol, between)))
    if product.fields.get("observer") == "comoving":
        parts.append("comoving frame")
    if product.is_steady:
        return ",   ".join([*parts, "steady solve, iteration"]), str(product.step)
    return ",   ".join([*parts, "$t$ ="]), measure(product, "time", product.time, digits=6)
