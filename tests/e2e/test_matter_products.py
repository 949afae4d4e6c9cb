"""The products of matter on the solver's own state: in a run, and from its checkpoint."""

import numpy as np
import pytest

import support
import vtk_files

DECK = """
[problem]
geometry = spherical
species = nue, anue
lepton_number = 1, -1
mode = steady
[units]
length = km
energy = MeV
[matter]
absorption = r < 10 ? (2 - species) * energy / 10 : 0
scattering = r < 10 ? 0.5 : 0
equilibrium = (0.4 + 0.1 * species) * exp(-energy / 5)
[r]
min = 0
max = 20
cells = 20
[mu]
cells = 6
[energy]
min = 0
max = 30
cells = 4
[scheme]
degree = 2
limiter = off
tolerance = 1e-10
[product.moments]
kind = energy_moments
[product.matter]
kind = matter
[product.exchange]
kind = exchange
[product.closures]
kind = closures
[product.crossing]
kind = crossing
between = nue, anue
[checkpoint]
keep = 1
"""


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    directory = tmp_path_factory.mktemp("star") / "out"
    support.run(DECK, directory)
    return directory


def test_the_matter_loses_what_the_star_radiates(solved):
    exchange = vtk_files.last(solved, "exchange")
    moments = vtk_files.last(solved, "moments")
    volumes = 4 * np.pi / 3 * np.diff((1e5 * np.linspace(0, 20, 21)) ** 3)
    for species in "nue", "anue":
        cooling = -np.sum(exchange[f"heating_{species}"] * volumes)
        assert cooling > 0
        assert moments[f"luminosity_{species}"][-1] == pytest.approx(cooling, rel=1e-5)


def test_a_crossings_parts_differ_by_the_number_densities(solved):
    crossing = vtk_files.last(solved, "crossing")
    moments = vtk_files.last(solved, "moments")
    excess = moments["number_density_nue"] - moments["number_density_anue"]
    assert crossing["positive"] - crossing["negative"] == pytest.approx(excess, rel=1e-10)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_checkpoint_gives_the_runs_products(solved, tmp_path, ranks):
    extracted = tmp_path / "out"
    deck = solved / "deck.ini"
    support.boltzlens("extract", solved, deck, f"output.directory={extracted}", ranks=ranks)
    arrays = {
        "matter": "optical_depth_anue",
        "exchange": "leptons_anue",
        "closures": "eddington_factor_nue",
        "crossing": "negative",
    }
    for product, array in arrays.items():
        expected = vtk_files.last(solved, product)[array]
        found = vtk_files.last(extracted, product)[array]
        assert np.abs(found - expected).max() < 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize("weight", ["profile(r)", "mu * profile(r)"])
def test_a_weight_outside_its_table_is_named(tmp_path, weight):
    (tmp_path / "profile.txt").write_text("# radius value\n0 1\n10 2\n")
    deck = tmp_path / "star.ini"
    deck.write_text(
        DECK
        + "[table.profile]\nfile = profile.txt\nvalues = value\naxes = radius\n"
        + f"[product.w]\nkind = integral\nover = mu\nweight = {weight}\n"
    )
    done = support.boltzlens("check", deck, status=2, cwd=tmp_path)
    assert "profile" in done.stderr and "outside" in done.stderr
