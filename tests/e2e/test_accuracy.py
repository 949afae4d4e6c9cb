"""Errors against the paper's tables, and against exact solutions written apart from the decks.

The reference errors that are not the paper's come from an independent implementation of the scheme.
It scales whole cells, as the paper does. Ours limits each node of energy, or of axial mu, alone.
That flattens less, so where it matters the reference is an upper bound.
"""

from functools import partial

import numpy as np
import pytest

from experiments import converge, experiment
from paper import exact, products, published
from paper.decks import grid_overrides, product
from paper.exact import Schwarzschild

HEAVY = Schwarzschild(2 / 3)


@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("geometry, levels", [("spherical", 4), ("axial", 2)])
def test_the_papers_tables_are_met_within_5_percent(geometry, levels, degree):
    rows = converge(f"smooth_{geometry}", levels, f"scheme.degree={degree}", "scheme.rule=paper")
    ours = [(row["error_l1"], row["error_linf"]) for row in rows]
    theirs = list(published.errors(geometry, degree).values())[:levels]
    np.testing.assert_allclose(ours, theirs, rtol=0.05)


def test_degree_3_is_of_fourth_order_in_space():
    rows = converge("smooth_schwarzschild", 3, *grid_overrides(3, (3, 3, 3)), "problem.t_end=0.1")
    assert rows[-1]["rate_l1"] == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("degree, reference", [(0, 2.35e-2), (1, 6.90e-3), (2, 5.63e-3)])
def test_radiating_sphere(tmp_path, degree, reference):
    summary = experiment("radiating_sphere", tmp_path / "run", degree, (64, 64))
    assert summary["error_l1"] == pytest.approx(reference, rel=0.1)
    assert 0 <= summary["f_min"] and summary["f_max"] <= 1
    assert summary["balance_error"] < 1e-12


@pytest.mark.parametrize(
    "degree, reference", [(0, [3.27e-2, 1.65e-2]), (1, [1.98e-3, 5.38e-4]), (2, [4.80e-5, 7.54e-6])]
)
def test_smooth_schwarzschild(degree, reference):
    rows = converge("smooth_schwarzschild", 2, f"scheme.degree={degree}")
    assert [row["error_l1"] for row in rows] == pytest.approx(reference, rel=0.1)


def test_schwarzschild_sphere(tmp_path):
    out = tmp_path / "run"
    views = (*product("outer", "slice", r=3, mu=1), *product("inner", "slice", r=1, energy=0.5))
    summary = experiment("schwarzschild", out, 1, (32, 32, 32), *views)
    assert summary["error_l1"] < 1.09e-3

    # The peak is redshifted to 0.5 lapse(1) / lapse(3).
    outer = products.read(out, "outer")
    assert np.average(outer.centers[0], weights=outer["f"]) == pytest.approx(0.3125, abs=1e-3)

    # Light falls back through r = 1 between the limb, mu = -0.22, and 0, and nowhere below.
    inner = products.read(out, "inner")
    mu = inner.centers[0]
    assert inner["f"][(HEAVY.limb(1) / 2 < mu) & (mu < 0)].min() > 0.5
    assert inner["f"][mu < 2 * HEAVY.limb(1)].max() < 1e-3


def test_the_schwarzschild_front_moves_as_its_rays_do(tmp_path):
    settings = ("problem.t_end=1", "r.max=1.5", *product("moments", "energy_moments"))
    experiment("schwarzschild", tmp_path / "run", 1, (32, 32, 16), *settings)
    moments = products.read(tmp_path / "run", "moments")
    for name, power in (("number_density", 2), ("energy_density", 3)):
        expected = HEAVY.density(exact.gaussian, power, moments.centers[0], 1)
        assert abs(moments[name] - expected).sum() / expected.sum() < 0.01


def test_two_beams(tmp_path):
    """On the sector phi < pi/6, which holds all of both beams, of a 32^2 x 24 x 36 grid."""
    settings = ("define.background=0", "phi.max=pi/6", *product("J", "angular_moments"))
    summary = experiment("two_beams", tmp_path / "run", 1, (32, 32, 24, 6), *settings)
    moments = products.read(tmp_path / "run", "J")
    solution = partial(exact.two_beams_moment, t=2.6)
    expected = exact.cell_means(solution, moments.edges, 3, lambda r, _: r)
    assert abs(moments["J"] - expected).sum() / expected.sum() < 0.051
    assert summary["f_min"] >= 0


def test_the_sector_holds_all_of_both_beams(tmp_path):
    # A frame interval below both grids' steps makes them take the same steps.
    common = ("define.background=0", "output.interval=0.02", "problem.t_end=0.4")
    common += product("J", "angular_moments")
    experiment("two_beams", tmp_path / "whole", 0, (6, 6, 8, 36), *common)
    experiment("two_beams", tmp_path / "sector", 0, (6, 6, 8, 6), "phi.max=pi/6", *common)
    whole, sector = (products.read(tmp_path / name, "J")["J"] for name in ("whole", "sector"))
    np.testing.assert_allclose(sector, whole, rtol=0, atol=1e-11 * whole.max())
