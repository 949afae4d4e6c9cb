"""Checkpoints of runs with matter, species and tables: restarts, `extract` and `problem.start`."""

import re
import shutil
import sys

import h5py
import numpy as np
import pytest

import support
import vtk_files
from runs import SPHERICAL, arguments, assert_same_output, attempt, history, snapshot, the_error
from support import ROOT, boltzlens, run

FIXTURES = ROOT / "tests" / "fixtures"
TABLE = "r kappa\n1 4\n1.5 2\n2.2 1\n3 0.5\n"

MOVING = """
[problem]
geometry = spherical
species = nue, anue, nux
multiplicity = 1, 1, 4
t_end = 0.5
initial = r < 2 ? 1 / (1 + species) : 0
[table.kappa]
file = opacity.txt
values = kappa
axes = r
[table.edge]
file = opacity.txt
values = r
axes = index
[matter]
absorption = kappa(r) * energy
equilibrium = 1 / (1 + exp(energy - t))
scattering = 1
velocity = -0.2 / r
[r]
min = 1
max = 3
cells = 6
spacing = (edge(3 * x) - 1) / 2
[mu]
cells = 4
[energy]
min = 0
max = 2
cells = 3
[output]
interval = 0.25
[checkpoint]
keep = 1
[product.moments]
kind = energy_moments
[product.limiter]
kind = limiter
keep = r
"""

AXIAL = """
[problem]
geometry = axial
species = nue, anue
t_end = 0.5
initial = r < 2 && z > 0 ? 1 : 0.1 * species
boundary_z_min = mirror
[matter]
absorption = energy / r
equilibrium = 0.3
scattering = 2
[r]
min = 1
max = 3
cells = 3
[z]
min = 0
max = 1
cells = 2
[mu]
cells = 2
[phi]
cells = 3
[energy]
min = 0
max = 2
cells = 2
[output]
interval = 0.25
[checkpoint]
keep = 1
[product.moments]
kind = energy_moments
"""


def newest(directory):
    return max((directory / "checkpoints").glob("*.h5"))


@pytest.fixture
def place(tmp_path):
    """A folder with the table in it."""
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "opacity.txt").write_text(TABLE)
    return tmp_path / "here"


@pytest.mark.parametrize("deck", [MOVING, AXIAL], ids=["moving", "axial"])
def test_a_restart_and_extract_give_the_unbroken_run(place, deck):
    unbroken = run(deck, place / "unbroken")
    run(deck, place / "out", "problem.t_end=0.25", ranks=2)
    resumed = run(deck, place / "out", "--restart", ranks=3)
    assert_same_output(place / "out", place / "unbroken")
    assert resumed["from_matter"] == pytest.approx(unbroken["from_matter"], rel=1e-12)
    with h5py.File(newest(place / "out")) as ours, h5py.File(newest(place / "unbroken")) as theirs:
        for name, value in theirs["counters"].attrs.items():
            assert ours["counters"].attrs[name] == pytest.approx(value, rel=1e-12), name

    (place / "more.ini").write_text("[product.moments]\nkind = energy_moments\n")
    boltzlens("extract", "out", "more.ini", cwd=place, ranks=2)
    first = vtk_files.last(place / "unbroken", "moments")
    again = vtk_files.last(place / "output" / "more", "moments")
    assert "number_density_anue" in first.arrays
    for name in first.arrays:
        np.testing.assert_allclose(again[name], first[name], rtol=1e-12, atol=1e-14)


def test_a_reader_can_weigh_the_state_of_moving_matter(place):
    run(MOVING, place / "out", "problem.t_end=0", "problem.initial=(1 + mu) / (2 + species)")
    page = (ROOT / "docs" / "reference" / "checkpoints.md").read_text()
    (place / "reader.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL).group(1))
    printed = support.execute(sys.executable, place / "reader.py", newest(place / "out")).stdout
    r = np.linspace(1, 3, 2001)[:-1] + 0.0005
    v = -0.2 / r
    over_space = np.sum(r**2 * (2 + 2 * v / 3) / np.sqrt(1 - v**2)) * 0.001
    expected = over_space * 8 / 3 * (1 / 2 + 1 / 3 + 4 / 4)
    assert float(re.search(r"particles (\S+)", printed).group(1)) == pytest.approx(expected, 1e-6)
    with h5py.File(newest(place / "out")) as file:
        assert file["f"].shape == (6, 4, 3, 3, 2, 2, 2, 1)
        assert file["grid/species"][()] == b"nue,anue,nux"
        roles = [file[f"grid/{a}"].attrs["role"] for a in range(4)]
        assert roles == [b"space", b"angle", b"energy", b"species"]


def test_a_table_may_move_with_its_run_but_not_change(place):
    run(MOVING, place / "out", "problem.t_end=0.25")
    moved = place.rename(place.with_name("there"))
    (moved / "opacity.txt").write_text(TABLE.replace("2.2 1", "2.2 1.01"))
    before = snapshot(moved / "out")
    assert "table.kappa" in the_error(attempt(MOVING, moved / "out", "--restart", status=2))
    assert snapshot(moved / "out") == before
    (moved / "opacity.txt").write_text(TABLE)
    assert run(MOVING, moved / "out", "--restart")["first_step"] > 0


def test_extract_needs_a_table_only_where_a_product_does(place):
    run(MOVING, place / "out")
    (place / "opacity.txt").rename(place / "moved.txt")
    (place / "f.ini").write_text("[product.f]\nkind = slice\nenergy = 1\n")
    boltzlens("extract", "out", "f.ini", cwd=place)
    edges = vtk_files.last(place / "output" / "f", "f").edges[0]
    np.testing.assert_allclose(edges, [1, 1.25, 1.5, 1.85, 2.2, 2.6, 3], rtol=1e-14)

    (place / "w.ini").write_text("[product.w]\nkind = integral\nover = mu\nweight = kappa(r)\n")
    assert "opacity.txt" in the_error(boltzlens("extract", "out", "w.ini", cwd=place, status=2))
    assert not (place / "output" / "w").exists()
    boltzlens("extract", "out", "w.ini", "table.kappa.file=moved.txt", cwd=place)


def test_a_series_keeps_its_species_and_its_observer(place):
    run(MOVING, place / "out", "problem.t_end=0.25")
    for change in ("species=nue", "over=species", "frame=comoving"):
        done = attempt(MOVING, place / "out", "--restart", f"product.moments.{change}", status=2)
        assert "another name" in the_error(done)


def test_overwrite_spares_a_file_that_a_table_reads(tmp_path):
    out = tmp_path / "out"
    run(SPHERICAL, out)
    deck = SPHERICAL + "[table.n]\nfile = out/history.csv\nvalues = particles\naxes = time\n"
    assert "[table.n]" in the_error(attempt(deck, out, "--overwrite", status=2))


def test_a_version_2_checkpoint_restarts(tmp_path):
    deck, stored = FIXTURES / "version_2.ini", FIXTURES / "version_2.h5"
    with h5py.File(stored) as file:
        assert file.attrs["format_version"] == 2
        state, counters = file["f"][...], dict(file["counters"].attrs)
    settings = (f"--restart={stored}", "checkpoint.keep=1")
    assert run(deck, tmp_path / "same", *settings, "problem.t_end=0.5")["first_step"] > 0
    with h5py.File(newest(tmp_path / "same")) as file:
        assert np.array_equal(file["f"], state)
        assert file["counters"].attrs["from_matter"] == counters["from_matter"] != 0
    assert run(deck, tmp_path / "resumed", *settings, ranks=2)["balance_error"] < 1e-12


# ---- problem.start ----

WITHOUT_INITIAL = re.sub(r"initial = .*\n", "", SPHERICAL)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    out = tmp_path_factory.mktemp("first") / "out"
    run(SPHERICAL, out, "problem.t_end=0.5", "problem.inflow_r_min=1", "checkpoint.keep=1")
    return out


def test_a_start_goes_on_from_the_state_at_t_0(tmp_path, first):
    """The inflow is constant, so the two halves make up one whole run."""
    start = (f"problem.start={first}", "problem.t_end=0.5", "problem.inflow_r_min=1")
    summary = run(WITHOUT_INITIAL, tmp_path / "out", *start, ranks=2)
    run(SPHERICAL, tmp_path / "whole", "problem.inflow_r_min=1")
    ends = [vtk_files.last(tmp_path / name, "f")["f"] for name in ("out", "whole")]
    np.testing.assert_allclose(*ends, rtol=0, atol=1e-12)
    opening = history(tmp_path / "out")[0]
    assert (opening["time"], opening["step"], opening["inflow"]) == (0, 0, 0)
    assert opening["particles"] == pytest.approx(history(first)[-1]["particles"], rel=1e-13)
    assert summary["balance_error"] < 1e-12


def test_a_start_may_have_other_physics_and_a_restart_does_without_it(tmp_path, first):
    copy = shutil.copy(newest(first), tmp_path / "state.h5")
    settings = (f"problem.start={copy}", "matter.scattering=3", "checkpoint.keep=1")
    run(WITHOUT_INITIAL, tmp_path / "unbroken", *settings)
    run(WITHOUT_INITIAL, tmp_path / "out", *settings, "problem.t_end=0.5")
    copy.unlink()
    run(WITHOUT_INITIAL, tmp_path / "out", *settings, "--restart")
    assert_same_output(tmp_path / "out", tmp_path / "unbroken")


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    "change, cause",
    [
        ("r.cells=24", "23 cells along r, not 24"),
        ("r.max=4", "edge 1 along r"),
        ("scheme.degree=2", "degree 1, not 2"),
        ("problem.species=a,b", "axes (r, mu), not (r, mu, species)"),
        ("problem.start=nowhere.h5", "No such file"),
        ("problem.start=.", "no checkpoint"),
    ],
)
def test_a_start_that_does_not_suit_is_refused(tmp_path, first, command, change, cause):
    words = arguments(WITHOUT_INITIAL, tmp_path / "out", f"problem.start={first}", change)
    message = the_error(boltzlens(command, *words[1:], status=2, cwd=tmp_path))
    assert "problem.start" in message and cause in message
    assert not (tmp_path / "out").exists()


def test_a_start_whose_species_are_in_another_order_is_refused(tmp_path):
    run(SPHERICAL, tmp_path / "one", "problem.species=a,b", "problem.t_end=0", "checkpoint.keep=1")
    start = f"problem.start={tmp_path / 'one'}"
    done = attempt(WITHOUT_INITIAL, tmp_path / "out", start, "problem.species=b,a", status=2)
    assert "'a' as species 0, not 1" in the_error(done)


def test_overwrite_never_removes_the_start(tmp_path, first):
    out = shutil.copytree(first, tmp_path / "out")
    before = snapshot(out)
    done = attempt(WITHOUT_INITIAL, out, f"problem.start={out}", "--overwrite", status=2)
    assert "would remove" in the_error(done) and snapshot(out) == before
    copy = shutil.copy(newest(out), out / "checkpoints" / "start.h5")
    run(WITHOUT_INITIAL, out, f"problem.start={copy}", "--overwrite")
    assert copy.exists()


def test_a_steady_answer_can_be_extracted_and_stays_put_as_a_start(place):
    constant = MOVING.replace("energy - t", "energy")
    answer = run(constant, place / "steady", "problem.mode=steady", "scheme.tolerance=1e-10")
    with h5py.File(newest(place / "steady")) as file:
        counters = file["counters"].attrs
        assert (counters["iterations"], counters["residual"]) == (
            answer["iterations"],
            answer["residual"],
        )
    (place / "more.ini").write_text("[product.moments]\nkind = energy_moments\n")
    boltzlens("extract", "steady", "more.ini", cwd=place)
    run(re.sub(r"initial = .*\n", "start = steady\n", constant), place / "evolved")
    solved, extracted, evolved = (
        vtk_files.last(place / name, "moments")["number_density_nue"]
        for name in ("steady", "output/more", "evolved")
    )
    np.testing.assert_allclose(extracted, solved, rtol=1e-12)
    # The evolved scheme splits collisions from transport, which is of first order in the step.
    np.testing.assert_allclose(evolved, solved, rtol=0.1)
