"""What the shipped pipelines draw of real runs, through Catalyst."""

import csv

import numpy as np
import pytest

from pictures import boxes, pixels, right_edge
from support import INPUTS, boltzlens

pytestmark = pytest.mark.paraview

BLUE = "#56b4e9"
SHELL = """
[problem]
geometry = spherical_gr
t_end = 0.01
initial = r > 2.5 && mu > 0.5 && energy > 0.75
inflow = 0
[metric]
mass = 0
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


def draw(deck, directory, *arguments):
    """Runs a deck, and returns the lines of its standard error that are not progress."""
    if isinstance(deck, str):
        text, deck = deck, directory / "deck_in.ini"
        deck.write_text(text)
    done = boltzlens("run", deck, f"output.directory={directory / 'out'}", *arguments)
    lines = (done.stdout + done.stderr).splitlines()
    return [line for line in lines if any(w in line.lower() for w in ("warn", "err|", "note:"))]


def image(directory, series, frame):
    return directory / "out" / "images" / f"{series}_{frame:05d}.png"


def series_in(directory):
    return {path.name.rpartition("_")[0] for path in (directory / "out" / "images").iterdir()}


def mu_m(r):
    return np.sqrt(1 - 1 / r**2)


def test_the_radiating_sphere(tmp_path):
    sizes = ["r.cells=64", "mu.cells=64", "output.interval=1.5"]
    assert draw(INPUTS / "radiating_sphere.ini", tmp_path, *sizes) == []

    panel = boxes(image(tmp_path, "f", 2))[0]
    for r in (1.2, 1.5, 2, 2.5):
        x, front = (r - 1) / 2, (mu_m(r) + 1) / 2
        assert panel.level(x, front + 0.03, "viridis") > 0.9
        assert panel.level(x, front - 0.03, "viridis") < 0.1
    x, y = panel.where("white")
    assert np.abs(2 * y - 1 - mu_m(1 + 2 * x))[x > 0.05].max() < 0.02
    assert x.max() > 0.95 and np.diff(np.unique(x)).max() > 0.005, "a dashed line, right across"
    bars = [right_edge(image(tmp_path, "f", frame), share=0.1) for frame in range(3)]
    assert (bars[0] == bars[1]).all() and (bars[0] == bars[2]).all()

    # The deck's axis is [0, 1/2], with a margin of 4% at each end.
    profile = boxes(image(tmp_path, "moments", 2))[0]
    for color in (BLUE, "black"):
        x, y = profile.where(color)
        for r in (1.2, 1.5, 2, 2.8):
            middle = y[np.abs(1 + 2 * x - r) < 0.03].mean()
            assert 0.54 * middle - 0.02 == pytest.approx((1 - mu_m(r)) / 2, abs=0.005)

    x, y = boxes(image(tmp_path, "limiter", 2))[0].where("black", tolerance=130)
    assert np.median(np.abs(2 * y - 1 - mu_m(1 + 2 * x))) < 0.06, "the limiter works at the front"


@pytest.mark.parametrize("deck", ["two_beams", "schwarzschild_fermi_dirac", "star"])
def test_a_shipped_deck_draws_each_product_with_no_warning(deck, tmp_path):
    text = (INPUTS / f"{deck}.ini").read_text()
    axes = ("r", "z", "mu", "phi") if deck == "two_beams" else ("r", "mu", "energy")
    sizes = [f"{axis}.cells=6" for axis in axes] + [f"problem.t_end={2 if deck == 'star' else 0.1}"]
    assert draw(INPUTS / f"{deck}.ini", tmp_path, *sizes) == []
    products = {line[9:].partition("]")[0] for line in text.split("\n") if line[:9] == "[product."}
    assert series_in(tmp_path) - {"whole.volume"} == products


def test_run_restart_and_replay_end_with_the_same_images(tmp_path):
    deck = (
        SHELL
        + """
        [output]
        interval = 0.25
        [product.spectra]
        kind = angular_moments
        [product.point]
        kind = slice
        r = 1
        mu = 1
        energy = 0.1
        [catalyst]
        pipelines = moments, phase_space
        image_size = 500x260
        [checkpoint]
    """
    )
    names = [(series, frame) for series in ("spectra", "point") for frame in range(4)]
    rising = ["problem.initial=0", "problem.inflow=t"]
    draw(deck, tmp_path, *rising, "problem.t_end=0.25")
    early = pixels(image(tmp_path, "spectra", 1))
    assert draw(deck, tmp_path, *rising, "problem.t_end=0.75", "--restart") == []
    restarted = [pixels(image(tmp_path, *name)) for name in names]
    assert (restarted[1] != early).any(), "the range has grown since"

    for name in names:
        image(tmp_path, *name).unlink()
    boltzlens("replay", tmp_path / "out")
    for name, expected in zip(names, restarted):
        assert (pixels(image(tmp_path, *name)) == expected).all(), name


def assert_corner_glows(path, phi, theta):
    """SHELL's lit block is 3/8 of a side from the centre along each axis; a view is 1.84 across."""
    rgb = pixels(path)
    assert rgb.shape == (270, 330, 3)
    rows, columns = np.nonzero(rgb[:, :265, 0] - rgb[:, :265, 2] > 100)
    phi, theta = np.radians([phi, theta])
    right = np.sin(phi) - np.cos(phi)
    up = np.cos(theta) - (np.sin(phi) + np.cos(phi)) * np.sin(theta)
    expected = 0.5 + np.array([right, -up]) * 3 / 8 / 1.84
    assert np.array([columns.mean(), rows.mean()]) / 270 == pytest.approx(expected, abs=0.03)


def test_a_volume_and_its_cinema_database(tmp_path):
    deck = (
        SHELL
        + """
        [product.f]
        kind = slice
        color_map = autumn
        [product.unseen]
        kind = energy_moments
        [catalyst]
        pipelines = volume, limiter
        image_size = 330x270
        cinema = on
    """
    )
    notes = draw(deck, tmp_path)
    assert len(notes) == 2
    assert "'unseen'; 'moments' would" in notes[0] + notes[1]
    assert "'limiter' drew nothing" in notes[0] + notes[1]

    assert_corner_glows(image(tmp_path, "f.volume", 1), phi=55, theta=24)
    database = tmp_path / "out" / "cinema" / "f.cdb"
    rows = list(csv.DictReader((database / "data.csv").read_text().splitlines()))
    assert len({(row["time"], row["phi"], row["theta"]) for row in rows}) == len(rows) == 24
    assert {row["time"] for row in rows} == {"0.0", "0.01"}
    for row in rows:
        assert_corner_glows(database / row["FILE"], float(row["phi"]), float(row["theta"]))


def test_the_template_runs_and_a_misspelt_product_is_named(tmp_path):
    script = "import boltzlens\ndef catalyst_execute(info): boltzlens.channel('g')\n"
    (tmp_path / "mine.py").write_text(script)
    (tmp_path / "deck.ini").write_text(SHELL + "[product.f]\nkind = slice\n")
    arguments = [f"output.directory={tmp_path / 'out'}", "catalyst.pipelines=template, mine.py"]
    done = boltzlens("run", "deck.ini", *arguments, cwd=tmp_path, status=3)
    assert "there is no product 'g'; the deck has f" in done.stderr
    # Of 512 cells 8 are full and the rest empty: a bar at each end, and none between.
    x, _ = boxes(image(tmp_path, "f.histogram", 0))[0].where("C0")
    assert x.min() < 0.1 and x.max() > 0.9 and not ((0.1 < x) & (x < 0.9)).any()
