"""The checkpoint as a file: what others can read from it, old ones, and `boltzlens extract`."""

import re
import shutil
import sys

import h5py
import numpy as np
import pytest

import support
import vtk_files
from support import ROOT, boltzlens, execute

FIXTURES = ROOT / "tests" / "fixtures"

# Degree 1 holds this f exactly, and so short a run keeps it.
LINEAR = """
[problem]
geometry = spherical_gr
t_end = 1e-15
initial = shape
inflow = shape
exact = shape
[define]
shape = r * (2 + mu) * energy / 20
[metric]
mass = 0
[r]
min = 1
max = 3
cells = 5
spacing = log
[mu]
cells = 4
[energy]
min = 0
max = 2
cells = 3
[product.f]
kind = slice
energy = 1
[product.map]
kind = limiter
keep = r
[checkpoint]
keep = 1
"""

PRODUCTS = """
[product.line]
kind = slice
mu = 0.3
energy = 0.7
sample = point
[product.weighted]
kind = integral
over = r, mu, energy
weight = shape * lapse
"""


def newest(directory):
    return max((directory / "checkpoints").glob("*.h5"))


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    directory = tmp_path_factory.mktemp("linear") / "run"
    support.run(LINEAR, directory, ranks=2)
    return directory


@pytest.fixture
def products(tmp_path):
    deck = tmp_path / "more.ini"
    deck.write_text(PRODUCTS)
    return deck


def test_the_state_is_f_at_the_stored_nodes(linear):
    with h5py.File(newest(linear)) as file:
        assert file.attrs["format_version"] == 2
        assert f"{file.attrs['checksum']:016x}" in support.summary(linear)["checksum"]
        assert [file[f"grid/{a}"].attrs["name"] for a in range(3)] == [b"r", b"mu", b"energy"]
        r, mu, energy = (file[f"grid/{a}/nodes"][:].reshape(-1, 2) for a in range(3))
        expected = np.einsum("ip,jq,ks->ijkpqs", r, 2 + mu, energy) / 20
        np.testing.assert_allclose(file["f"][:], expected, rtol=1e-13)


def test_the_manuals_reader_runs(linear, tmp_path):
    page = (ROOT / "docs" / "reference" / "checkpoints.md").read_text()
    script = tmp_path / "read_checkpoint.py"
    script.write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL).group(1))
    printed = execute(sys.executable, script, newest(linear)).stdout
    # int r^3 dr, int (2 + mu) dmu and int E^3 dE
    assert float(re.search(r"particles (\S+)", printed).group(1)) == pytest.approx(20 * 4 * 4 / 20)
    assert "geometry = spherical_gr" in printed


@pytest.mark.parametrize("ranks", [1, 3])
def test_extract_needs_only_products(linear, products, tmp_path, ranks):
    before = contents(linear)
    boltzlens("extract", newest(linear), products, cwd=tmp_path, ranks=ranks)
    line = vtk_files.last(tmp_path / "output" / "more", "line")
    a, b = line.edges[0][:-1], line.edges[0][1:]
    mean_r = 0.75 * (b**4 - a**4) / (b**3 - a**3)
    np.testing.assert_allclose(line["f"], mean_r * 2.3 * 0.7 / 20, rtol=1e-12)
    np.testing.assert_allclose(line["error"], 0, atol=1e-13)
    assert line.time == 1e-15
    weighted = vtk_files.last(tmp_path / "output" / "more", "weighted")
    assert weighted["integral"] == pytest.approx(26 / 3 * 26 / 3 * 8 / 3 / 400, rel=1e-12)
    assert contents(linear) == before


def test_extract_with_the_runs_own_deck_gives_its_products(linear, tmp_path):
    done = boltzlens("extract", linear, linear / "deck.ini", f"output.directory={tmp_path}")
    assert "[product.map] is left out" in done.stderr
    again, first = vtk_files.last(tmp_path, "f"), vtk_files.last(linear, "f")
    np.testing.assert_allclose(again["f"], first["f"], rtol=1e-13)


def test_extract_replaces_products_on_request_and_a_run_never(linear, products, tmp_path):
    before = contents(linear)
    words = ("extract", newest(linear), products)
    refusal = boltzlens(*words, f"output.directory={linear}", "--overwrite", status=2)
    assert "never replaces" in refusal.stderr
    assert contents(linear) == before
    boltzlens(*words, cwd=tmp_path)
    assert "--overwrite" in boltzlens(*words, cwd=tmp_path, status=2).stderr
    boltzlens(*words, "product.line.mu=0.5", "--overwrite", cwd=tmp_path)
    assert vtk_files.last(tmp_path / "output" / "more", "line").fields["fixed_mu"] == 0.5


@pytest.mark.parametrize("change", ["r.cells=6", "metric.mass=0.1", "product.line.energy=9"])
def test_extract_refuses_a_deck_that_contradicts_the_state(linear, products, tmp_path, change):
    done = boltzlens("extract", newest(linear), products, change, cwd=tmp_path, status=2)
    assert change.split("=")[0].split(".")[-1] in done.stderr
    assert not (tmp_path / "output").exists()


@pytest.mark.parametrize("place", ["header", "state"])
def test_damage_gets_one_line(linear, products, tmp_path, place):
    data = bytearray(newest(linear).read_bytes())
    data[data.index(b"frame_step") if place == "header" else -20] ^= 4
    (tmp_path / "bad.h5").write_bytes(data)
    done = boltzlens("extract", "bad.h5", products, cwd=tmp_path, status=2)
    assert "'bad.h5' is damaged" in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "output").exists()


def test_a_compressed_copy_is_read(linear, products, tmp_path):
    copy = shutil.copy(newest(linear), tmp_path / "small.h5")
    with h5py.File(copy, "r+") as file:
        state = file["f"][:]
        del file["f"]
        file.create_dataset("f", data=state, compression="gzip")
    assert "Extracted 2 products" in boltzlens("extract", copy, products, cwd=tmp_path).stdout


def test_a_version_1_checkpoint_loads_bit_for_bit_and_goes_on(tmp_path):
    """The fixture is of version_1.ini, stopped at half time by the first release."""
    deck, stored = FIXTURES / "version_1.ini", FIXTURES / "version_1.h5"
    settings = (f"--restart={stored}", "checkpoint.keep=1")
    same = support.run(deck, tmp_path / "same", *settings, "problem.t_end=0.5", ranks=2)
    with h5py.File(stored) as old, h5py.File(newest(tmp_path / "same")) as new:
        assert old.attrs["format_version"] == 1 and np.array_equal(old["f"], new["f"])
        counters = old["counters"].attrs
        share = counters["limited"] / (counters["stages"] * np.prod(old["f"].shape[:3]))
    assert 0 < share == pytest.approx(same["limiter_share"], rel=1e-15)
    resumed = support.run(deck, tmp_path / "resumed", *settings)
    assert resumed["steps"] == 2 * same["steps"] and resumed["balance_error"] < 1e-12
    assert 0 <= resumed["f_min"] < resumed["f_max"] <= 1


def test_a_disk_that_really_fills_keeps_the_earlier_checkpoint(tmp_path):
    """The disk has room for one state of 1.5 MB, and a second is written before it goes."""
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = 'mount -t tmpfs -o size=2500k tmpfs "$0"'
    if execute("unshare", "-rm", "sh", "-c", mount, disk, status=None).returncode != 0:
        pytest.skip("this system gives a user no private mounts")
    deck = tmp_path / "deck.ini"
    deck.write_text(LINEAR)
    settings = ["energy.cells=1200", "checkpoint.interval=5e-16", "output.interval=5e-16"]
    run = support.command("run", deck, f"output.directory={disk}/run", *settings, ranks=2)
    script = f'{mount} && "$@"; status=$?; cp -r "$0/run" "$0.copy"; exit $status'
    done = execute("unshare", "-rm", "sh", "-c", script, disk, *run, status=1, timeout=120)
    assert done.stderr.count("No space left on device") == 1
    kept = tmp_path / "disk.copy"
    assert [path.name for path in (kept / "checkpoints").iterdir()] == ["step_000000001.h5"]
    boltzlens("extract", kept, deck, *settings, cwd=tmp_path)
