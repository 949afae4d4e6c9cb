"""A product's arrays by species: `J_nue` is the quantity `J` of the species `nue`."""

from __future__ import annotations

import re

import numpy as np

from ..data import Array, Channel, split_names

_FLAVORS = {"e": "e", "electron": "e", "mu": r"\mu", "muon": r"\mu", "tau": r"\tau", "x": "x"}
_FLAVORS |= {"heavy": "x", "mutau": "x"}
_FLAVOR = "|".join(_FLAVORS)
# nue, nu_e, anue, anti_nu_e, nuebar, nubar_e, nue_b, electron_antineutrino, once "_" is dropped.
_NEUTRINO = re.compile(
    rf"(?P<before>{_FLAVOR})?(?P<anti>a|anti|bar)?(?:nu|neutrinos?|v)(?P<bar>bar|b)?"
    rf"(?P<after>{_FLAVOR})?(?P<last>bar|b|a|anti)?"
)
_OTHERS = {"nua": r"$\bar{\nu}_e$", "heavy": r"$\nu_x$"}


def symbol(name: str) -> str:
    """A species in mathtext. One that is no neutrino's usual name stays as it is."""
    plain = name.lower().replace("_", "")
    if plain in _OTHERS:
        return _OTHERS[plain]
    match = _NEUTRINO.fullmatch(plain)
    if not match or (match["before"] and match["after"]):
        return name.replace("$", r"\$")
    letter = r"\bar{\nu}" if match["anti"] or match["bar"] or match["last"] else r"\nu"
    flavor = match["before"] or match["after"]
    return f"${letter}_{_FLAVORS[flavor]}$" if flavor else f"${letter}$"


def split(product: Channel, array: str) -> tuple[str, str]:
    """An array's quantity and species. The species is empty if the array's name has none."""
    for name in sorted(product.species, key=len, reverse=True):
        if array.endswith("_" + name):
            return array[: -len(name) - 1], name
    return array, ""


def quantity(product: Channel, array: str) -> str:
    return split(product, array)[0]


def of(product: Channel, array: str) -> str:
    """The one species that an array shows, in its name or fixed by the deck; or else nothing."""
    return split(product, array)[1] or str(product.fields.get("fixed_species_name", ""))


def arrays(product: Channel, name: str) -> list[str]:
    """The arrays of a quantity: one for each species, the one of that name, or none."""
    each = [f"{name}_{suffix}" for suffix in product.species]
    return [name] if name in product.arrays else [a for a in each if a in product.arrays]


def sibling(product: Channel, array: str, name: str) -> str:
    """The array of the quantity `name` for the same species as `array`."""
    suffix = split(product, array)[1]
    return f"{name}_{suffix}" if suffix else name


def number(product: Channel, name: str) -> int:
    """A species' place in the deck's list, which gives it the same colour in every picture."""
    names = split_names(product.fields.get("species_names", "")) or product.species
    return names.index(name) if name in names else 0


def total(product: Channel, name: str) -> Array:
    """A quantity summed over the product's species, each as often as its multiplicity."""
    if name in product.arrays:
        return product[name]
    counts = np.atleast_1d(product.fields.get("species_multiplicity", [1] * len(product.species)))
    return np.array(sum(n * product[array] for n, array in zip(counts, arrays(product, name))))
