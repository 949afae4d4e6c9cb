"""Runs with matter, species, units and the newer boundaries, against closed forms."""

import numpy as np
import pytest

from experiments import converge_text, portable
from paper import exact, products
from paper.decks import product
from paper.exact import Schwarzschild
from runs import history
from support import run

MOMENTS = product("moments", "angular_moments")


def assert_sound(summary):
    assert 0 <= summary["f_min"] and summary["f_max"] <= 1
    assert summary["balance_error"] < 1e-12


def sphere_intensity(opacity, r):
    """J of a sphere of radius 1 with f_eq = 0.8, from the path inside it along each direction."""
    x, w = (part.ravel() for part in exact.gauss_points(np.linspace(0, 1, 201), 4))
    r = r[:, None]
    lowest = np.where(r < 1, -1, np.sqrt(np.maximum(0, 1 - 1 / r**2)))
    mu = lowest + (1 - lowest) * x
    half_chord = np.sqrt(1 - r**2 * (1 - mu**2))
    path = np.where(r < 1, r * mu + half_chord, 2 * half_chord)
    return 0.8 / 2 * ((1 - lowest) * -np.expm1(-opacity * path)) @ w


def error_in_sphere(out, opacity):
    moments = products.read(out, "moments")
    expected = exact.cell_means(lambda r: sphere_intensity(opacity, r), moments.edges, 8, np.square)
    error = abs(moments["J"] - expected).sum() / expected.sum()
    print(f"error in J: {error:.2e}")
    return error


def test_steady_homogeneous_sphere(tmp_path):
    summary = run(portable("homogeneous_sphere_steady"), tmp_path / "run", *MOMENTS)
    assert summary["iterations"] == 1
    assert error_in_sphere(tmp_path / "run", 4) < 5.4e-4
    assert_sound(summary)


@pytest.mark.parametrize("opacity", [4, 1e4])
def test_homogeneous_sphere(tmp_path, opacity):
    out = tmp_path / "run"
    summary = run(portable("homogeneous_sphere"), out, f"define.opacity={opacity}", *MOMENTS)
    assert summary["cells"] == [48, 16]
    assert error_in_sphere(out, opacity) < 2e-3
    assert_sound(summary)
    last = history(out)[-1]
    assert last["from_matter"] == summary["from_matter"] > 0 and last["inflow"] == 0
    assert last["from_matter"] == pytest.approx(last["particles"] + last["outflow"], rel=1e-12)


def test_diffusion_in_a_sphere(tmp_path):
    out = tmp_path / "run"
    summary = run(portable("diffusion"), out, *MOMENTS)
    start, end = (products.read(out, "moments", time)["J"] - 0.5 for time in (0, 100))
    decay = np.exp(-np.pi**2 * 100 / 3000)
    print(f"decay: {end.sum() / start.sum():.4f} for {decay:.4f}")
    np.testing.assert_allclose(end, decay * start, rtol=0, atol=0.01 * end.max())
    assert end.sum() / start.sum() == pytest.approx(decay, rel=0.01)
    assert summary["error_linf"] < 3e-3
    assert_sound(summary)


CLOSED_CAN = """
[problem]
geometry = axial
t_end = 30
initial = 0.5 + 0.3 * cos(pi * z)
boundary_r_min = mirror
boundary_r_max = mirror
boundary_z_min = mirror
boundary_z_max = mirror
[matter]
scattering = 300
[r]
min = 1
max = 3
cells = 2
[z]
min = 0
max = 1
cells = 10
[mu]
cells = 2
[phi]
cells = 4
"""


def test_diffusion_along_z_between_mirrors(tmp_path):
    out = tmp_path / "run"
    summary = run(CLOSED_CAN, out, *MOMENTS)
    start, end = (products.read(out, "moments", time)["J"] - 0.5 for time in (0, 30))
    decay = np.exp(-np.pi**2 * 30 / 900)
    print(f"decay: {abs(end).sum() / abs(start).sum():.4f} for {decay:.4f}")
    np.testing.assert_allclose(end, decay * start, rtol=0.01)
    assert summary["particles"] == pytest.approx(history(out)[0]["particles"], rel=1e-12)
    assert_sound(summary)


BEAM = """
[problem]
geometry = spherical
t_end = 14
inflow_r_min = 1 / (exp(energy / 4) + 1)
[r]
min = 1
max = 10
cells = 40
spacing = log
[mu]
cells = 8
spacing = 1 - (1 - x)^2
[energy]
min = 2
max = 100
cells = 15
spacing = log
[product.moments]
kind = energy_moments
"""


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("mass", [0, 0.2])
def test_the_limiter_leaves_the_mean_energy_alone(tmp_path, mass, degree):
    out = tmp_path / "run"
    gravity = ("problem.geometry=spherical_gr", f"metric.mass={mass}") if mass else ()
    summary = run(BEAM, out, f"scheme.degree={degree}", *gravity)
    assert summary["limiter_share"] > 0.01
    moments = products.read(out, "moments")
    redshift = Schwarzschild(mass).lapse(1) / Schwarzschild(mass).lapse(moments.centers[0][-1])
    energy, w = exact.gauss_points(np.linspace(2, 100 * redshift, 50), 4)
    number = w * energy**2 / (np.exp(energy / redshift / 4) + 1)
    expected = (number * energy).sum() / number.sum()
    found = moments["energy_density"][-1] / moments["number_density"][-1]
    print(f"mean energy: {found / expected - 1:+.3%}")
    assert found == pytest.approx(expected, rel=3e-3)


WAVES = """
[problem]
geometry = slab
t_end = 1.3
initial = wave
exact = wave
boundary_z_min = periodic
boundary_z_max = periodic
[define]
wave = 0.5 + 0.4 * sin(2 * pi * (z - mu * t))
[z]
min = 0
max = 1
cells = 8
[mu]
cells = 8
"""


@pytest.mark.parametrize("degree", [1, 2])
def test_waves_in_a_periodic_slab_converge(degree):
    rows = converge_text(WAVES, 3, f"scheme.degree={degree}")
    print(f"rate: {rows[-1]['rate_l1']}")
    assert rows[-1]["rate_l1"] == pytest.approx(degree + 1, abs=0.15)


def test_a_periodic_slab_keeps_its_particles_on_any_ranks(tmp_path):
    alone = run(WAVES, tmp_path / "1", "matter.scattering=3", "problem.exact=")
    assert alone["particles"] == pytest.approx(1, rel=1e-13)
    shared = run(WAVES, tmp_path / "3", "matter.scattering=3", "problem.exact=", ranks=3)
    assert shared["checksum"] == alone["checksum"]


def test_converge_refines_every_axis_but_the_species():
    species = ("problem.species=a, b", "problem.exact=wave / (1 + species)")
    rows = converge_text(WAVES, 3, *species, "problem.initial=wave / (1 + species)")
    assert [(row["cells_z"], row["cells_species"]) for row in rows] == [(8, 2), (16, 2), (32, 2)]
    assert rows[-1]["rate_l1"] == pytest.approx(2, abs=0.15)


def test_each_species_runs_as_it_would_alone(tmp_path):
    deck, grid = portable("homogeneous_sphere"), ("r.cells=12", "mu.cells=6", *MOMENTS)
    species = ("problem.species=thin, thick", "problem.multiplicity=1, 4")
    both = run(deck, tmp_path / "both", *grid, *species, "define.opacity=species == thin ? 1 : 50")
    thin = run(deck, tmp_path / "thin", *grid, "define.opacity=1")
    thick = run(deck, tmp_path / "thick", *grid, "define.opacity=50")
    assert both["species"] == ["thin", "thick"] and both["axes"] == ["r", "mu", "species"]
    for name in ("thin", "thick"):
        found = products.read(tmp_path / "both", "moments")[f"J_{name}"]
        np.testing.assert_allclose(found, products.read(tmp_path / name, "moments")["J"], 1e-12)
    for key in ("particles", "outflow", "from_matter"):
        assert both[key] == pytest.approx(thin[key] + 4 * thick[key], rel=1e-12)
    shares = thin["limiter_share"], thick["limiter_share"]
    assert both["limiter_share"] == pytest.approx(np.mean(shares), rel=0.01) and min(shares) > 0


def test_units_of_time_only_rescale_the_clock(tmp_path):
    deck, grid = portable("homogeneous_sphere"), ("r.cells=12", "mu.cells=6", "problem.exact=")
    c = 299.792458  # km/ms
    plain = run(deck, tmp_path / "plain", *grid, "problem.t_end=2")
    units = ("units.length=km", "units.time=ms", f"problem.t_end=2/{c}")
    timed = run(deck, tmp_path / "timed", *grid, *units)
    assert timed["units"] == {"length": "km", "time": "ms"} and "units" not in plain
    assert timed["steps"] == plain["steps"] and timed["dt"] == pytest.approx(plain["dt"] / c)
    for key in ("particles", "outflow", "from_matter"):
        assert timed[key] == pytest.approx(plain[key], rel=1e-10)


# With no collisions, any function of the energy at infinity and the angular momentum is steady.
INFALL = """
[problem]
geometry = spherical_gr
t_end = 0.5
initial = steady
inflow = steady
exact = steady
[define]
alpha = sqrt(1 - 0.5 / r)
v = -0.3 * exp(-2 * (r - 2)^2)
at_infinity = alpha / sqrt(1 - v^2) * energy * (1 + v * mu)
steady = exp(-at_infinity^2 - r^2 * energy^2 * (1 - mu^2) / 10)
[metric]
lapse = sqrt(1 - 0.5 / r)
gamma = sqrt(1 - 0.5 / r)
[matter]
velocity = v
[r]
min = 1
max = 3
cells = 8
[mu]
cells = 8
[energy]
min = 0
max = 1
cells = 8
"""


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_moving_matter_converges_at_the_schemes_order(degree):
    rows = converge_text(INFALL, 2, f"scheme.degree={degree}")
    print(f"L1: {rows[0]['error_l1']:.3e}, {rows[1]['error_l1']:.3e}; rate {rows[1]['rate_l1']}")
    assert rows[-1]["rate_l1"] > degree + 0.8


GLOW = ("matter.absorption=3 * energy / r^2", "matter.equilibrium=0.9 / (1 + energy)")
GLOW += ("matter.scattering=2", "problem.initial=0", "problem.exact=")


def test_energy_balances_to_round_off_in_flat_space_at_rest(tmp_path):
    out = tmp_path / "run"
    flat = ("metric.lapse=1", "metric.gamma=1", "define.v=0", "output.interval=0.1")
    summary = run(INFALL, out, *GLOW, *flat, "problem.initial=0.25", ranks=2)
    rows = history(out)
    # int 0.25 r^2 E^3 dr dmu dE
    assert rows[0]["energy"] == pytest.approx(0.25 * 26 / 3 * 2 / 4)
    assert all(row["energy_balance_error"] < 1e-12 for row in rows)
    keys = ("energy", "energy_inflow", "energy_outflow", "energy_from_matter")
    held, inflow, outflow, from_matter = (summary[key] for key in keys)
    assert min(inflow, outflow, from_matter) > 0.01 * held
    assert held - rows[0]["energy"] == pytest.approx(inflow - outflow + from_matter, rel=1e-11)
    assert [rows[-1][key] for key in keys] == [held, inflow, outflow, from_matter]


def test_energy_balances_to_the_schemes_order_with_gravity_and_motion(tmp_path):
    errors = []
    for cells in (6, 12):
        grid = (f"{axis}.cells={cells}" for axis in ("r", "mu", "energy"))
        summary = run(INFALL, tmp_path / str(cells), *GLOW, *grid, "scheme.limiter=off")
        assert summary["balance_error"] < 1e-12
        errors.append(summary["energy_balance_error"])
    print(f"energy balance: {errors}")
    assert errors[1] < errors[0] / 3.5 and errors[1] < 1e-3
