"""The pipelines for matter and species on real runs: in situ, restarted and from a checkpoint."""

import json
import re
import shlex
import sys

import numpy as np
import pytest
from PIL import Image

from pictures import boxes, pixels
from support import INPUTS, ROOT, boltzlens, execute

pytestmark = pytest.mark.paraview

# The optical depth of nue is 2/3 at r = 10 - 10/3 km, and that of anue at 10 - 20/3 km.
STAR = """
[problem]
geometry = spherical
species = nue, anue
lepton_number = 1, -1
t_end = 0.04
[units]
length = km
time = ms
energy = MeV
[matter]
absorption = r < 10 ? (species == nue ? 0.2 : 0.1) : 0
equilibrium = 1 / (exp(energy / (4 + species)) + 1)
[r]
min = 0
max = 12
cells = 24
[mu]
cells = 4
[energy]
min = 1
max = 60
cells = 4
spacing = log
[output]
interval = 0.01
[checkpoint]
"""
PICTURES = """
[product.moments]
kind = energy_moments
[product.matter]
kind = matter
[product.observer]
kind = angular_moments
r = 11
[product.closures]
kind = closures
[product.crossing]
kind = crossing
between = nue, anue
[product.exchange]
kind = exchange
[product.rays]
kind = slice
r = 11
energy = 10
[catalyst]
pipelines = luminosity, spectra, closures, crossing, heating, sky
"""
SERIES = {"moments.luminosity", "observer.spectrum", "closures", "crossing", "exchange", "rays.sky"}


def complaints(done):
    return [line for line in done.stderr.splitlines() if re.search("warn|err\\||note:", line, re.I)]


def series_in(directory):
    return {path.name.rpartition("_")[0] for path in (directory / "images").iterdir()}


def test_a_star_is_drawn_across_a_restart_and_from_its_checkpoint(tmp_path):
    (tmp_path / "star.ini").write_text(STAR + PICTURES)
    (tmp_path / "later.ini").write_text(PICTURES)
    for more in (["problem.t_end=0.02"], ["--restart"]):
        assert complaints(boltzlens("run", "star.ini", *more, cwd=tmp_path)) == []
    run, extracted = tmp_path / "output" / "star", tmp_path / "output" / "later"
    assert series_in(run) == SERIES | {"moments.light_curve"}

    x, _ = boxes(run / "images" / "moments.light_curve_00004.png")[0].where("#d55e00")
    assert x.min() < 0.02 and x.max() > 0.98 and np.diff(np.unique(x)).max() < 0.02
    with Image.open(run / "images" / "moments.luminosity_00004.png") as image:
        radii = json.loads(image.info["Boltzlens"])["derived"]
    expected = {"luminosity_nue": 10 - 10 / 3, "luminosity_anue": 10 - 20 / 3}
    assert radii == pytest.approx(expected, abs=0.03)

    assert complaints(boltzlens("extract", run, "later.ini", cwd=tmp_path)) == []
    assert series_in(extracted) == SERIES
    # The ranges may differ, since the run's hold its earlier frames too; the dots' panel is fixed.
    dots = [pixels(d / "images" / f"closures_0000{n}.png") for d, n in ((run, 4), (extracted, 0))]
    assert np.abs(dots[0] - dots[1])[:, :650].max() <= 8


def test_each_pipeline_says_which_product_it_lacks(tmp_path):
    kinds = {"luminosity": "energy_moments", "spectra": "angular_moments", "heating": "exchange"}
    kinds |= {"sky": "slice", "closures": "closures", "crossing": "crossing", "matter": "matter"}
    deck = (
        STAR + f"[product.n]\nkind = limiter\nkeep = r\n[catalyst]\npipelines = {','.join(kinds)}"
    )
    (tmp_path / "star.ini").write_text(deck)
    notes = complaints(boltzlens("run", "star.ini", "problem.t_end=0.01", cwd=tmp_path))
    for pipeline, kind in kinds.items():
        (note,) = (line for line in notes if f"'{pipeline}' drew nothing" in line)
        assert f"kind = {kind}" in note


def test_the_torus_has_a_crossing_above_it_and_hardly_any_inside(tmp_path):
    cells = {"r": 8, "z": 6, "mu": 4, "phi": 4, "energy": 2}
    sizes = [f"{axis}.cells={count}" for axis, count in cells.items()]
    done = boltzlens("run", INPUTS / "torus.ini", *sizes, "output.interval=1", cwd=tmp_path)
    assert complaints(done) == []
    run = tmp_path / "output" / "torus"
    assert series_in(run) == {"moments", "crossing", "exchange", "rays", "rays.sky"}
    depth = boxes(run / "images" / "crossing_00001.png")[0]
    inside, above = (depth.level(50 / 120, z / 120, "magma_r") for z in (10, 50))
    assert inside < 0.05 < above


def test_the_tutorial_runs_as_it_is_written(tmp_path):
    """All but its last section, which repeats a command on a finer grid."""
    tutorial = ROOT / "docs" / "tutorials" / "luminosities.md"
    page = tutorial.read_text().partition("## Check it")[0]
    printed = ""
    for before, language, text in re.findall(r"(.*?)```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            for program, *words in map(shlex.split, text.splitlines()):
                runner = boltzlens if program == "boltzlens" else execute
                done = runner(
                    *words if runner is boltzlens else [sys.executable, *words], cwd=tmp_path
                )
                assert complaints(done) == []
                printed = done.stdout
        elif language == "text":
            assert text in printed
        else:
            (tmp_path / re.findall(r"this as\s+`(.*?)`", before)[-1]).write_text(text)
    assert series_in(tmp_path / "output" / "star") == {"moments.luminosity"}
    assert series_in(tmp_path / "output" / "more") == {"observer.spectrum", "exchange", "closures"}
