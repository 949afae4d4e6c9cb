"""What holds on any grid: constants, bounds, the flat limit, and the refusal of impossible data."""

import re

import numpy as np
import pytest

from experiments import experiment, portable
from paper import products
from paper.decks import product
from support import boltzlens

STRETCHED = "x*(1 + 2*x^2)/3"
CONSTANT = 0.7

# Odd cell counts put mu = 0 and phi = pi/2 inside a cell, where the upwind side changes.
CONSTANT_CASES = {
    "origin": ("smooth_spherical_origin", (5, 7), "r.spacing=" + STRETCHED, "problem.t_end=1"),
    "photon_sphere": ("smooth_schwarzschild", (5, 3, 3), "r.spacing=log", "problem.t_end=3"),
    "table_to_origin": ("star", (5, 3, 3), "r.min=0", "r.max=20", "r.spacing=" + STRETCHED),
    "axis": ("smooth_axial_axis", (3, 3, 3, 5), "mu.min=-1", "mu.max=1", "phi.spacing=x^1.2"),
}


@pytest.mark.parametrize("degree", range(4))
@pytest.mark.parametrize("case", CONSTANT_CASES)
def test_a_constant_stays_constant_without_the_limiter(tmp_path, case, degree):
    deck, cells, *settings = CONSTANT_CASES[case]
    settings += [f"problem.{key}={CONSTANT}" for key in ("initial", "inflow", "inflow_r_min")]
    settings += ["problem.exact=0", "scheme.limiter=off", "scheme.rule=sharp"]
    settings += ["mu.spacing=" + STRETCHED, *(["problem.t_end=20"] if deck == "star" else [])]
    summary = experiment(deck, tmp_path / "run", degree, cells, *settings)
    assert summary["steps"] >= 5
    assert [summary["f_min"], summary["f_max"]] == pytest.approx([CONSTANT] * 2, rel=0, abs=1e-12)
    # A scheme could hold a constant by losing particles, if its flow were not divergence-free.
    assert summary["balance_error"] < 1e-12


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(
    "deck, cells", [("radiating_sphere", (24, 24)), ("schwarzschild_fermi_dirac", (4, 6, 12))]
)
def test_f_keeps_its_bounds_with_the_limiter_and_breaks_both_without(tmp_path, deck, cells, degree):
    on, off = (
        experiment(deck, tmp_path / state, degree, cells, f"scheme.limiter={state}")
        for state in ("on", "off")
    )
    assert 0 <= on["f_min"] and 0.999 < on["f_max"] <= 1
    assert off["f_min"] < -1e-3 and off["f_max"] > 1 + 1e-3
    assert max(on["balance_error"], off["balance_error"]) < 1e-12


@pytest.mark.parametrize("limiter", ["on", "off"])
@pytest.mark.parametrize("degree", range(4))
def test_with_no_mass_spherical_gr_is_spherical(tmp_path, degree, limiter):
    # A frame interval below both geometries' steps makes them take the same steps.
    common = ("problem.t_end=0.25", "output.interval=1/128", f"scheme.limiter={limiter}")
    flat = experiment(
        "radiating_sphere",
        tmp_path / "flat",
        degree,
        (9, 7),
        "define.background=0",
        *common,
        *product("f", "slice", subdivide=2),
    )
    massless = experiment(
        "schwarzschild",
        tmp_path / "massless",
        degree,
        (9, 7, 3),
        "metric.mass=0",
        "define.spectrum=1",
        *common,
        *product("f", "slice", subdivide=2, energy=0.5),
    )
    assert flat["steps"] == massless["steps"]
    expected, found = (products.read(tmp_path / name, "f")["f"] for name in ("flat", "massless"))
    assert expected.max() > 0.3
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def refusal(tmp_path, command, text, *settings):
    """The message, from a command that must fail as bad input and write nothing."""
    (tmp_path / "deck.ini").write_text(text)
    done = boltzlens(command, "deck.ini", *settings, cwd=tmp_path, status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["deck.ini"]
    return done.stderr


def numbers(message):
    return [float(word) for word in re.findall(r"(?<![\w.:])-?\d+\.?\d*(?:e[-+]?\d+)?", message)]


def place(message, axis):
    return float(re.search(rf"\b{axis} = (-?[\d.]+(?:e[-+]?\d+)?)", message)[1])


@pytest.mark.parametrize("command", ["run", "check", "converge"])
class TestRefusals:
    def test_a_horizon_inside_the_grid(self, tmp_path, command):
        message = refusal(tmp_path, command, portable("smooth_schwarzschild"), "metric.mass=2.5")
        assert "metric.mass" in message and "horizon" in message
        assert 1.25 in numbers(message)

    def test_a_lapse_that_is_not_positive(self, tmp_path, command):
        text = portable("smooth_schwarzschild").replace("mass = 2/3", "lapse = 2.1 - r\npsi = 1")
        message = refusal(tmp_path, command, text)
        r = place(message, "r")
        assert "lapse" in message and r >= 2.1
        assert pytest.approx(2.1 - r, abs=1e-4) in numbers(message)

    def test_a_table_that_does_not_cover_the_grid(self, tmp_path, command):
        message = refusal(tmp_path, command, portable("star"), "r.max=123")
        assert "metric.table" in message and {100, 123} <= set(numbers(message))

    @pytest.mark.parametrize("key, value", [("initial", -0.25), ("inflow_r_min", 1.5)])
    def test_data_outside_the_bounds(self, tmp_path, command, key, value):
        setting = f"problem.{key}=mu > 0.5 ? {value} : 0"
        message = refusal(tmp_path, command, portable("radiating_sphere"), setting)
        assert f"problem.{key}" in message and value in numbers(message)
        assert place(message, "mu") > 0.5
