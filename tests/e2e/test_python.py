"""The Python package: boltzlens.open and boltzlens.run."""

import importlib
import shutil
import sys
import textwrap

import h5py
import numpy as np
import pytest

import support
import vtk_files
from support import BUILD, ROOT, execute

PACKAGES = BUILD / "share" / "boltzlens" / "pipelines"
RELEASED = ROOT / "tests" / "library" / "released" / "run"

in_python = pytest.mark.skipif(
    support.SANITIZED, reason="Python cannot load a library that was built with the sanitizers"
)

SPHERE = {
    "problem": {"geometry": "spherical", "t_end": 0.2, "initial": "(r + mu) / 4", "inflow": 0.5},
    "r": {"min": 1, "max": 2, "cells": 5},
    "mu": {"cells": 4},
    "output": {"interval": 0.1},
    "product": {"f": {"kind": "slice"}, "m": {"kind": "angular_moments", "r": 1.5}},
}


def as_text(deck):
    sections = {name: keys for name, keys in deck.items() if name != "product"}
    sections.update({f"product.{name}": keys for name, keys in deck["product"].items()})
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )


@pytest.fixture
def boltzlens(monkeypatch):
    monkeypatch.syspath_prepend(PACKAGES)
    return importlib.import_module("boltzlens")


@pytest.fixture(scope="module")
def sphere(tmp_path_factory):
    directory = tmp_path_factory.mktemp("sphere") / "out"
    support.run(as_text(SPHERE), directory, "checkpoint.keep=1")
    return directory


def python(script, cwd, ranks=1, **options):
    """Runs a script in a process of its own, since it will start MPI."""
    head = f"import numpy as np, boltzlens\nSPHERE = {SPHERE!r}\n"
    (cwd / "script.py").write_text(head + textwrap.dedent(script))
    words = support.command("script.py", ranks=ranks, program=sys.executable)
    return execute(*words, cwd=cwd, env={"PYTHONPATH": str(PACKAGES)}, **options)


def test_a_product_is_what_vtk_reads(boltzlens, sphere):
    run = boltzlens.open(sphere)
    assert list(run) == ["f", "m"]
    f, frames = run["f"], vtk_files.series(sphere, "f")
    assert f.f.dims == ("time", "r", "mu")
    assert list(f.time) == [0, 0.1, 0.2] and list(f.frame) == [0, 1, 2]
    np.testing.assert_array_equal(f.f, [frame["f"] for frame in frames])
    np.testing.assert_array_equal(f.f[::-1, [3, 0], 1], [x["f"][[3, 0], 1] for x in frames[::-1]])
    np.testing.assert_allclose(f.r_edges, np.linspace(1, 2, 6))
    np.testing.assert_allclose(f.mu, [-0.75, -0.25, 0.25, 0.75])
    assert f.kind == "slice" and f.f[:0].values.shape == (0, 5, 4)
    m = run["m"]
    assert m.H.dims == ("time",) and list(m.r) == [1.5] * 3
    assert float(m.H[0]) == pytest.approx(1 / 12)
    assert list(run.history.step) == list(f.step) and run.summary["time"] == 0.2
    with pytest.raises(KeyError, match="no product 'g'; it has f, m"):
        run["g"]


def test_the_first_releases_directory_with_vectors(boltzlens):
    m = boltzlens.open(RELEASED)["m"]
    assert m.energy_flux.dims == ("time", "r", "z", "component")
    a, b = m.r_edges.values[:-1], m.r_edges.values[1:]
    mean_r = (b**3 - a**3) / (b**2 - a**2) * 2 / 3
    mean_energy = 0.75  # the deck's default
    expected = mean_energy * (1 + mean_r[:, None] + m.z.values / 2) / 4
    np.testing.assert_allclose(m.energy_density[0], expected, rtol=1e-13)
    assert (m.energy_flux_z[1] < 0).all()
    np.testing.assert_array_equal(m.energy_flux[..., 0], m.energy_flux_r)
    np.testing.assert_array_equal(m.energy_flux[..., 1], m.energy_flux_z)


def test_frames_are_read_only_when_used(boltzlens, sphere, tmp_path):
    copy = shutil.copytree(sphere, tmp_path / "copy")
    first = copy / "f" / "f_00000.vtr"
    first.write_bytes(first.read_bytes()[:-200])
    f = boltzlens.open(copy)["f"].f
    assert "time: 3" in repr(f)
    np.testing.assert_array_equal(f[1], vtk_files.series(sphere, "f")[1]["f"])
    with pytest.raises(ValueError, match="f_00000.vtr' is not a whole frame"):
        f.values
    shutil.copy(copy / "f" / "f_00002.vtr", first)
    with pytest.raises(ValueError, match="was replaced"):
        f.values


def test_a_run_in_progress(boltzlens, sphere, tmp_path):
    copy = shutil.copytree(sphere, tmp_path / "copy")
    whole = (copy / "f.pvd").read_text()
    run = boltzlens.open(copy)
    for cut, frames in (("<DataSet", 0), ("f_00002", 2), ("</Collection>", 3)):
        (copy / "f.pvd").write_text(whole[: whole.index(cut)])
        assert run["f"].sizes["time"] == frames
    with (copy / "history.csv").open("a") as history:
        history.write("0.3,1")
    assert list(run.history.time) == [0, 0.1, 0.2]


def test_checkpoints_of_each_version(boltzlens, sphere):
    run = boltzlens.open(sphere)
    state = boltzlens.open(run.checkpoints[-1])
    assert state.f.dims == ("r", "mu") and state.time == 0.2
    particles = (state.f * state.r_mass * state.mu_mass).sum()
    assert float(particles) == pytest.approx(float(run.history.particles[-1]), rel=1e-13)

    path = ROOT / "tests" / "fixtures" / "version_1.h5"
    with boltzlens.open(path) as state, h5py.File(path) as file:
        assert state.f.dims == ("r", "mu", "energy") and state.steps == 3
        expected = [file["f"][0, 2, 1, 1, 1, 0], file["f"][3, 2, 1, 0, 1, 0]]
        assert list(state.f[[1, 6], 5, 2]) == expected


def test_what_is_no_output_is_named(boltzlens, sphere, tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    for path, words in (
        (tmp_path, "holds no run"),
        (tmp_path / "absent", "there is no"),
        (tmp_path / "other.h5", "not a Boltzlens checkpoint"),
        (sphere / "deck.ini", "neither"),
    ):
        with pytest.raises((FileNotFoundError, ValueError), match=words):
            boltzlens.open(path)


def test_the_import_is_light_and_opening_needs_no_vtk(tmp_path):
    script = f"""
        import sys
        from boltzlens import *
        assert open.__module__ in ("io", "_io") and Channel and channel and read and image_path
        assert not {{"xarray", "h5py", "mpi4py", "matplotlib"}} & set(sys.modules)
        boltzlens.open({str(RELEASED)!r})["m"].load()
        assert not {{"vtkmodules", "paraview"}} & set(sys.modules)
    """
    python(script, tmp_path)


@in_python
def test_a_dict_and_a_file_run_as_the_program_does(sphere, tmp_path):
    (tmp_path / "file.ini").write_text(as_text(SPHERE))
    script = """
        import pytest
        print(boltzlens.run(SPHERE).summary["checksum"])
        with pytest.raises(boltzlens.Error, match="already holds a run"):
            boltzlens.run(SPHERE)
        with pytest.raises(boltzlens.Error, match="did you mean 'cells'"):
            boltzlens.run(SPHERE, {"r": {"cels": 3}}, overwrite=True)
        half = {"problem.t_end": np.float64(0.1), "checkpoint": {"keep": 1}}
        assert boltzlens.run("file.ini", half, directory="a #b")["f"].sizes["time"] == 2
        run = boltzlens.run("file.ini", "checkpoint.keep=1", directory="a #b", restart=True)
        print(run.summary["checksum"])
    """
    assert python(script, tmp_path).stdout.count(support.summary(sphere)["checksum"]) == 2
    assert (tmp_path / "output" / "deck" / "f.pvd").exists() and (tmp_path / "a #b").is_dir()


@in_python
def test_an_interrupt_stops_the_run_with_a_checkpoint(tmp_path):
    script = """
        import os, pathlib, signal, threading, time

        def interrupt():
            while not pathlib.Path("out/f.pvd").exists():
                time.sleep(0.02)
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt, daemon=True).start()
        try:
            boltzlens.run(SPHERE, "problem.t_end=1e7", "output.interval=1e7", directory="out")
        except KeyboardInterrupt:
            print("checkpoints:", len(boltzlens.open("out").checkpoints))
    """
    assert "checkpoints: 1" in python(script, tmp_path, timeout=120).stdout


@in_python
def test_each_rank_runs_its_own_deck_with_mpi4py(sphere, tmp_path):
    script = """
        from mpi4py import MPI
        world = MPI.COMM_WORLD
        print(boltzlens.run(SPHERE, comm=world).summary["checksum"])
        cells = {"r.cells": 2 + world.rank}
        own = boltzlens.run(SPHERE, cells, directory=f"own{world.rank}", comm=MPI.COMM_SELF)
        assert own["f"].sizes["r"] == 2 + world.rank and own.summary["ranks"] == 1
        try:
            boltzlens.run({"r": 3}, comm=world)
        except boltzlens.Error as error:
            print(error)
    """
    printed = python(script, tmp_path, ranks=2).stdout
    assert printed.count(support.summary(sphere)["checksum"]) == 2
    assert printed.count("'r' must be a dict") == 2
    assert support.summary(tmp_path / "output" / "deck")["ranks"] == 2


@in_python
def test_the_manuals_spectrum_is_the_spheres(boltzlens, tmp_path):
    page = (ROOT / "docs" / "how-to" / "python.md").read_text()
    script = page.split("```python\n")[1].split("```")[0]
    assert len(script.splitlines()) <= 10
    python(script, tmp_path)
    assert (tmp_path / "spectrum.png").read_bytes().startswith(b"\x89PNG")

    # The flux of a uniform sphere of optical radius tau, averaged over each cell.
    spectrum = boltzlens.open(tmp_path / "sphere")["spectrum"]
    x, w = np.polynomial.legendre.leggauss(8)
    edges = spectrum.energy_edges.values
    energy = edges[:-1] + np.outer((x + 1) / 2, np.diff(edges))
    tau = (energy / 10) ** 2
    emissivity = 1 + (np.expm1(-2 * tau) + 2 * tau * np.exp(-2 * tau)) / (2 * tau**2)
    surface = emissivity / (np.exp(energy / 4) + 1) / 4
    a, b = 2 - 1 / 16, 2
    exact = (w @ (surface * energy**2)) / (w @ energy**2) * 3 * (b - a) / (b**3 - a**3)
    np.testing.assert_allclose(spectrum.H[-1], exact, rtol=0.02)


@in_python
def test_arrays_as_tables_with_species_and_units(boltzlens, tmp_path):
    script = """
        import pathlib, pytest, xarray
        r = np.linspace(1, 2, 4)
        start = xarray.DataArray([r / 4, r / 8], dims=("species", "r"), coords={"r": r})
        tables = {"start": start, "slope": {"values": [-0.125, 0.125], "axes": np.array([-1, 1])}}
        more = {
            "problem": {"species": ["a", "b"], "initial": "start(species, r) + slope(mu)"},
            "units": {"length": "km", "time": "us", "energy": "MeV"},
            "energy": {"min": 0, "max": 1, "cells": 1},
            "product.e.kind": "energy_moments",
            "checkpoint.keep": 1,
        }
        with pytest.raises(boltzlens.Error, match="initial"):
            boltzlens.run(SPHERE, more, "scheme.f_max=0.5", tables=tables, directory="out")
        assert not pathlib.Path("out").exists()
        with pytest.raises(boltzlens.Error, match="for each of 2 dimensions"):
            boltzlens.run(SPHERE, tables={"k": {"values": np.eye(2), "axes": [r]}})
        boltzlens.run(SPHERE, more, "problem.t_end=0.1", tables=tables, directory="out")
        boltzlens.run(SPHERE, more, tables=tables, directory="out", restart=True)
    """
    python(script, tmp_path)
    run = boltzlens.open(tmp_path / "out")
    e = run["e"]
    assert (e.time.units, e.r.units, e.luminosity_b.units) == ("us", "km", "erg/s")
    assert list(e.time) == [0, 0.1, 0.2]
    assert float(run["m"].H_a[0, 0]) == pytest.approx(0.125 / 3)
    assert float(run["m"].J_a[0, 0]) == pytest.approx(2 * float(run["m"].J_b[0, 0]))
    state = boltzlens.open(run.checkpoints[-1])
    assert state.f.sel(species="b").dims == ("r", "mu", "energy") and state.energy.units == "MeV"
    support.run(tmp_path / "out" / "deck.ini", tmp_path / "again")
    assert support.summary(tmp_path / "again")["checksum"] == run.summary["checksum"]
