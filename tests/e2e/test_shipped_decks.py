"""The shipped decks are valid, and their `exact` formulas are the solutions found in numpy."""

import re
from functools import partial

import numpy as np
import pytest

from experiments import portable
from paper import exact, products
from paper.decks import grid_overrides, product
from paper.exact import Schwarzschild
from support import INPUTS, boltzlens, run

TIME = 0.9


def star_metric(r):
    """The closed form from which the table was printed."""
    u, outside = 0.1 * (r / 10) ** 2, Schwarzschild(2)
    lapse = np.where(r < 10, (0.8 + 1.9 * u) / (1.1 * (1 + u)), outside.lapse(np.maximum(r, 10)))
    return lapse, np.where(r < 10, np.sqrt(1.1**3 / (1 + u)), outside.psi(np.maximum(r, 10)))


def star(r, mu, energy):
    (lapse, psi), (lapse_0, psi_0) = star_metric(r), star_metric(8)
    lit = (mu > 0) & (psi**2 * r / lapse * np.sqrt(1 - mu**2) < psi_0**2 * 8 / lapse_0)
    return lit / (np.exp((energy * lapse / lapse_0 - 10) / 4) + 1)


def glowing_sphere(r, mu):
    """Finds by bisection where the ray, traced back for TIME, is inside the sphere."""

    def inside(back):
        return r**2 - 2 * back * r * mu + back**2 < 1

    def last_inside(start, end):
        for _ in range(60):
            middle = (start + end) / 2
            start, end = np.where(inside(middle), [middle, end], [start, middle])
        return start

    nearest = np.clip(r * mu, 0, TIME)
    path = last_inside(nearest, TIME + 0 * nearest) - last_inside(nearest, 0 * nearest)
    return 0.8 * (1 - np.exp(-4 * path))


def diffusing(r, mu):
    return 0.5 + 0.3 * np.sinc(r) * np.exp(-np.pi**2 * TIME / 3000) + 0 * mu


def sphere(mass, spectrum):
    return partial(Schwarzschild(mass).sphere, spectrum)


def at_time(solution):
    return partial(solution, t=TIME)


@pytest.mark.parametrize("deck", sorted(INPUTS.glob("*.ini")), ids=lambda path: path.stem)
def test_every_deck_passes_check(deck):
    done = boltzlens("check", deck, "mu.cells=8", "catalyst.pipelines=none")
    assert "unknowns" in done.stdout and "warning" not in done.stderr


def test_the_stars_table_is_its_closed_form():
    r, lapse, psi = np.loadtxt(INPUTS / "star_metric.txt").T
    np.testing.assert_allclose([lapse, psi], star_metric(r), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "deck, dims, solution, settings",
    [
        ("smooth_spherical", 2, at_time(exact.smooth_spherical), ()),
        ("smooth_spherical_origin", 2, at_time(exact.smooth_spherical), ()),
        ("radiating_sphere", 2, at_time(exact.radiating_sphere), ()),
        ("smooth_schwarzschild", 3, Schwarzschild(2 / 3).smooth, ()),
        ("schwarzschild", 3, sphere(2 / 3, exact.gaussian), ()),
        ("schwarzschild", 3, sphere(0.2, exact.gaussian), ("metric.mass=0.2",)),
        ("schwarzschild_fermi_dirac", 3, sphere(2 / 3, exact.fermi_dirac), ()),
        ("star", 3, star, ()),
        ("homogeneous_sphere", 2, glowing_sphere, ()),
        ("diffusion", 2, diffusing, ()),
        ("smooth_axial", 4, at_time(exact.smooth_axial), ()),
        ("smooth_axial_axis", 4, at_time(exact.smooth_axial), ()),
        ("two_beams", 4, at_time(exact.two_beams), ("define.background=0",)),
    ],
)
def test_exact_formula(tmp_path, deck, dims, solution, settings):
    """At degree 0 the first frame shows the initial data at the cells' centres, so the formula is
    made the initial data, with its time fixed."""
    text = re.sub(r"\bt\b", str(TIME), portable(deck))
    formula = "traced" if deck == "two_beams" else re.search(r"^exact = ([^#\n]*)", text, re.M)[1]
    cells, fixed = ((23, 5, 29, 37), {"z": -0.4}) if dims == 4 else ((41, 43, 11)[:dims], {})
    settings += (f"problem.initial={formula}", "problem.t_end=1e-6", "problem.exact=0")
    settings += (*grid_overrides(0, cells), *product("f", "slice", **fixed))
    run(text, tmp_path / "run", *settings)

    f = products.read(tmp_path / "run", "f", 0)
    x = list(np.ix_(*f.centers))
    if fixed:
        x.insert(1, f.fixed_cells["z"].mean())
    expected = solution(*x)
    assert expected.max() > 0.1
    # A table gives its closed form only as closely as it can be interpolated.
    np.testing.assert_allclose(f["f"], expected, rtol=0, atol=1e-4 if deck == "star" else 1e-12)
