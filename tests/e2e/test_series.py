"""The files of a run, as ParaView's own reader sees them, and their size."""

import json
import sys
from xml.etree import ElementTree

import pytest

import support
import vtk_files

READ_IN_PARAVIEW = """
import json, sys
from paraview import simple
found = {}
for path in sys.argv[1:]:
    reader = simple.PVDReader(FileName=path)
    reader.UpdatePipeline(reader.TimestepValues[-1])
    found[path] = list(reader.TimestepValues), reader.CellData["f"].GetRange()
print(json.dumps(found))
"""


@pytest.mark.paraview
def test_paraview_opens_series_with_true_times(tmp_path):
    deck = """
    [problem]
    geometry = spherical_gr
    t_end = 0.5
    inflow = energy
    [metric]
    mass = 0.5
    [r]
    min = 1
    max = 2
    cells = 4
    [mu]
    cells = 3
    [energy]
    min = 0
    max = 1
    cells = 2
    [output]
    interval = 1/7
    """
    fixed = ["r = 1", "mu = 1", "energy = 1"]
    for k in range(4):
        deck += "\n".join([f"[product.d{k}]", "kind = slice", *fixed[k:], ""])
    support.run(deck, tmp_path / "out")
    paths = [str(tmp_path / "out" / f"d{k}.pvd") for k in range(4)]
    done = support.execute(sys.executable, "-c", READ_IN_PARAVIEW, *paths)
    found = json.loads(done.stdout.splitlines()[-1])
    for k, path in enumerate(paths):
        f = vtk_files.last(tmp_path / "out", f"d{k}")["f"]
        assert f.ndim == k and f.max() > 0
        assert found[path] == [[0, 1 / 7, 2 * (1 / 7), 3 * (1 / 7), 0.5], [f.min(), f.max()]]


def test_two_beams_write_under_a_hundredth_of_the_state(tmp_path):
    """Both scale with the cells in r and z, so on a coarser grid only the headers weigh more."""
    coarse = ["r.cells=16", "z.cells=16", "problem.t_end=0.2", "catalyst.pipelines=none"]
    out = tmp_path / "out"
    state = 8 * support.run(support.INPUTS / "two_beams.ini", out, *coarse)["unknowns"]
    assert 0 < sum(path.stat().st_size for path in out.glob("*/*_00002.vtr")) < state / 100


def test_large_arrays_are_compressed_within_their_tags(tmp_path):
    """With a recent expat, ParaView 5.11 reads no appended data. Each array here is two blocks."""
    deck = "[problem]\ngeometry = spherical\nt_end = 0\ninitial = (1 + mu) / 2\n"
    deck += "[r]\nmin = 0\nmax = 1\ncells = 500\n[mu]\ncells = 400\n[product.f]\nkind = slice\n"
    support.run(deck, tmp_path / "out")
    path = tmp_path / "out" / "f" / "f_00000.vtr"
    assert {e.get("format") for e in ElementTree.parse(path).iterfind(".//*[@Name]")} == {"binary"}
    product = vtk_files.read(path)
    assert path.stat().st_size < product["f"].nbytes / 10
    assert abs(product["f"] - (1 + product.centers[1]) / 2).max() < 1e-15


def test_an_array_may_mix_stored_and_compressed_blocks(tmp_path):
    """Its first block of 1 MiB has no two numbers alike, and most of its second is zero."""
    deck = "[problem]\ngeometry = spherical\nt_end = 0\n"
    deck += "initial = mu < 0.1 ? (r + 1) / (mu + 4) : 0\n"
    deck += "[r]\nmin = 0\nmax = 1\ncells = 500\n[mu]\ncells = 500\n[scheme]\ndegree = 0\n"
    support.run(deck + "[product.f]\nkind = slice\n", tmp_path / "out")
    path = tmp_path / "out" / "f" / "f_00000.vtr"
    product = vtk_files.read(path)
    r, mu = product.centers
    assert abs(product["f"] - (mu < 0.1) * (r[:, None] + 1) / (mu + 4)).max() < 1e-15
    assert 4 / 3 * 2**20 < path.stat().st_size < product["f"].nbytes
