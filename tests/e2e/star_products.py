"""Made-up products of a three-species star, with the field data that a run gives them."""

import sys

import numpy as np

from support import ROOT

sys.path.insert(0, str(ROOT / "pipelines"))

from boltzlens import Channel  # noqa: E402

SPECIES = ("nue", "anue", "nux")
R = np.geomspace(10, 1000, 61)
ENERGY = np.geomspace(1, 100, 21)
UNITS = {
    "energy_density": "erg/cm^3",
    "number_density": "1/cm^3",
    "energy_flux": "erg/cm^2/s",
    "luminosity": "erg/s",
    "mean_energy": "MeV",
    "rms_energy": "MeV",
    "absorption": "1/km",
    "scattering": "1/km",
    "heating": "erg/cm^3/s",
    "leptons": "1/cm^3/s",
    "positive": "1/cm^3",
    "negative": "1/cm^3",
}


def product(kind, axes, arrays, frame=0, species=SPECIES, name="p", **fields):
    """`arrays(number of the species, *centres)` gives a dict. A unit follows from a name."""
    centres = np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in axes.values()), indexing="ij")
    shape = tuple(len(edges) - 1 for edges in axes.values())
    made = Channel(name, tuple(axes.values()), {}, {"kind": kind, "axis_names": ",".join(axes)})
    made.fields |= {"TimeValue": frame / 4, "frame": frame, "step": 10 * frame, "t_end": 1.0}
    made.fields |= {"unit_r": "km", "unit_z": "km", "unit_energy": "MeV", "unit_time": "ms"}
    made.fields |= {"geometry": "spherical", "species_names": ",".join(species or SPECIES)}
    made.fields |= {"array_species": ",".join(species), **fields}
    for number, suffix in enumerate([f"_{s}" for s in species] or [""]):
        for quantity, values in arrays(number, *centres).items():
            made.arrays[quantity + suffix] = np.broadcast_to(values, shape).astype(float)
            made.fields.setdefault(f"unit_{quantity}{suffix}", UNITS.get(quantity, ""))
    return made


def mean_energy(s):
    return 10.0 + 3 * s


def energy_moments(s, r=500.0):
    luminosity = (2 + s / 2) * 1e52 * np.tanh((r / 60) ** 2)
    flux = luminosity / (4e10 * np.pi * r**2)
    density = flux / 3e10 * (1 + (80 / r) ** 4)
    return {
        "number_density": density / (1.6e-6 * mean_energy(s)),
        "energy_density": density,
        "energy_flux": flux,
        "mean_energy": mean_energy(s) + 0 * r,
        "rms_energy": 1.2 * mean_energy(s) + 2000 / r**2,
        "luminosity": luminosity,
    }


def matter(s, r, energy):
    """At 10 MeV the optical depth is 2/3 at 50 km."""
    depth = 2 / 3 * (50 / r) ** 4 * (energy / 10) ** 2
    return {"absorption": 3 * depth / r, "scattering": depth / r, "optical_depth": depth}


def occupation(s, energy):
    return 1 / (np.exp(3.15 * energy / mean_energy(s)) + 1)


def angular_moments(s, *place):
    j = occupation(s, place[-1]) * ((10 / place[0]) ** 2 if len(place) == 2 else 1e-2)
    return {"J": j, "H": 0.9 * j, "K": 0.8 * j, "flux_factor": 0.9, "eddington_factor": 0.8}


def closures(s, r, energy=10.0):
    """Transport agrees with Kershaw's closure."""
    h = r / np.hypot(r, (10 + s) * energy)
    minerbo = 1 / 3 + 2 / 15 * h**2 * (3 - h + 3 * h**2)
    return {
        "J": 1e-3,
        "flux_factor": h,
        "eddington_factor": (1 + 2 * h**2) / 3,
        "minerbo": minerbo,
        "levermore": (3 + 4 * h**2) / (5 + 2 * np.sqrt(4 - 3 * h**2)),
        "kershaw": (1 + 2 * h**2) / 3,
        "cernohorsky_bludman": minerbo,
    }


def exchange(s, r, z=0.0):
    """With four heavy species the net heating is (r - 120)/r^6, in units of 1e40."""
    r = np.hypot(r, z)
    return {"heating": 1e40 * (r, -40, -20)[s] / r**6, "leptons": 1e44 * (1, -0.8, 0)[s] / r**5}


def crossing(s, r, z=0.0):
    negative = 1e32 * np.maximum(r - 100, 0) / (r**3 + z**2)
    return {"positive": 1e32 / r**2, "negative": negative, "depth": negative * r**2 / 1e32}


def beam(s, mu, phi=None):
    if phi is None:
        return {"f": np.exp((3 + 2 * s) * (mu - 1))}
    return {"f": np.exp((2 + s) * (0.6 * mu + 0.8 * np.sqrt(1 - mu**2) * np.cos(phi) - 1))}
