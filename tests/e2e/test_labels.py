"""What the pictures say, and that no label touches another at any magnitude."""

import itertools
import re

import numpy as np
import pytest
from scipy import ndimage

import star_products as star
from boltzlens.drawing import closures, heating, layouts, luminosity, sky, species, spectra, ticks
from boltzlens.drawing.canvas import Canvas
from boltzlens.drawing.labels import Name
from boltzlens.drawing.rulers import Ruler

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("nue", "anue", "nu_mu", "anti_nu_mu", "nu_tau", "a_species_with_a_very_long_name")


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.setenv("BOLTZLENS_OUTPUT", str(tmp_path))


def drawn(make, product):
    sheet = make(product)
    sheet.observe(product)
    return sheet.draw(product)


def words(make, product):
    return [text for text, _ in drawn(make, product).labels]


def random_range(random):
    """Of any size: from zero, across it, a few decades, very many, or very narrow."""
    size = 10 ** random.uniform(-60, 60) if random.random() < 0.6 else 10 ** random.uniform(-4, 6)
    widths = (10 ** random.uniform(0.01, 2.5), 10 ** random.uniform(2, 30))
    starts = (0, -size * random.uniform(0, 3), *(size / w for w in widths))
    return (*starts, size * (1 - 10 ** random.uniform(-11, -1)))[random.integers(5)], size


def random_edges(random):
    (low, high), x = random_range(random), np.linspace(0, 1, random.integers(2, 50))
    if low > 0 and random.random() < 0.7:
        return np.geomspace(low, high, len(x))
    return low + (high - low) * x ** random.choice([1, 1, 4])


def random_picture(random):
    def any_values(template):
        def arrays(s, *place):
            shape = place[0].shape if place else ()
            return {name: random.uniform(*ranges[name], shape) for name in template}

        ranges = {name: random_range(random) for name in template}
        return arrays

    moments, radius = star.energy_moments(0), random_edges(random)
    plane = {"r": radius, "z": random_edges(random)}
    mu, energy = np.linspace(-1, 1, 9), np.geomspace(1, 10 ** random.uniform(0.1, 8), 7)
    choices = [
        (layouts.sheet, "slice", plane, ["f", "exact", "error"]),
        (layouts.sheet, "slice", {"r": radius, "z": radius}, ["f"]),
        (layouts.sheet, "slice", {**plane, "mu": mu}, ["f"]),
        (layouts.sheet, "slice", {}, ["f"]),
        (layouts.sheet, "energy_moments", {"r": radius}, moments),
        (layouts.sheet, "angular_moments", {"r": radius, "energy": energy}, ["J"]),
        (luminosity.light_curve, "energy_moments", {"r": radius}, moments),
        (spectra.sheet, "angular_moments", {"energy": energy * radius[-1]}, ["J"]),
        (closures.sheet, "closures", {"r": radius}, star.closures(0, 1)),
        (heating.sheet, "exchange", {"r": radius}, ["heating"]),
        (heating.sheet, "exchange", plane, ["heating"]),
        (sky.sheet, "slice", {"mu": mu}, ["f"]),
        (sky.sheet, "slice", {"mu": mu, "phi": np.linspace(0, np.pi, 5)}, ["f"]),
    ]
    make, kind, axes, template = choices[random.integers(len(choices))]
    time = 10 ** random.uniform(-30, 30)
    fields = {"TimeValue": time, "t_end": time * random.uniform(1, 9), "geometry": "axial"}
    for key in ("x_scale", "y_scale", "color_scale"):
        if random.random() < 0.3:
            fields[key] = str(random.choice(["linear", "log"]))
    if random.random() < 0.3:
        fields["image_size"] = "%dx%d" % tuple(random.integers(200, 900, 2))
    if random.random() < 0.5:
        fields |= {"fixed_names": "x,y,theta", "observer": "comoving"}
        fields |= {f"fixed_{axis}": random_range(random)[0] for axis in ("x", "y", "theta")}
    names = NAMES[: random.choice([0, 0, 2, 6] if len(axes) < 2 else [0, 0, 2])]
    return make, star.product(kind, axes, any_values(template), species=names, **fields)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_lettering_kept_from_earlier_frames_changes_no_pixel(scale):
    """The second frame has the first's ranges, and the third widens them."""
    edges = np.linspace(1, 2, 9)
    frames = [
        star.product(
            "slice",
            {"r": edges, "z": edges},
            lambda _, r, z, factor=factor: {"f": factor * r * z},
            species=(),
            color_scale=scale,
            cut=1.5,
        )
        for factor in (1, 0.99, 300)
    ]
    kept = layouts.sheet(frames[0])
    for count, frame in enumerate(frames, 1):
        fresh = layouts.sheet(frames[0])
        for seen in frames[:count]:
            fresh.observe(seen)
        kept.observe(frame)
        ours, theirs = kept.draw(frame), fresh.draw(frame)
        assert ours.image().tobytes() == theirs.image().tobytes()
        assert ours.labels == theirs.labels


@pytest.mark.parametrize("seed", range(80))
def test_no_label_touches_another_or_leaves_the_image(seed):
    canvas = drawn(*random_picture(np.random.default_rng(seed)))
    assert len(canvas.labels) >= 6
    for text, box in canvas.labels:
        assert 0 <= box.left and box.right <= canvas.box.right, text
        assert 0 <= box.bottom and box.top <= canvas.box.top, text
    for (one, a), (other, b) in itertools.combinations(canvas.labels, 2):
        gap = max(a.left - b.right, b.left - a.right, a.bottom - b.top, b.bottom - a.top)
        assert gap >= 1, (one, other)


@pytest.mark.parametrize("turned", [False, True])
def test_a_labels_box_is_that_of_its_ink(turned):
    canvas = Canvas((600, 600), (300, 300))
    box = canvas.text(150, 150, r"$\bar{\nu}_e$ flux [$10^{-52}$ erg]", 14, 0.3, turned)
    ink = np.array(canvas.image().convert("L"))[::-1] < 200
    rows, columns = ndimage.find_objects(ink.astype(int))[0]
    found = np.array([columns.start, rows.start, columns.stop, rows.stop]) / 2
    assert found == pytest.approx(box, abs=1)


def read_number(text):
    text = text.replace("\N{MINUS SIGN}", "-")
    return float(re.sub(r"\$10\^\{(.*)\}\$", r"1e\1", text))


def test_every_ruler_has_two_numbers_and_each_stands_at_its_value():
    random = np.random.default_rng(1)
    for _ in range(300):
        low, high = random_range(random)
        log = low > 0 and random.random() < 0.6
        marks = ticks.choose(Ruler(low, high, log), random.integers(90, 400), random.random() < 0.5)
        assert len(set(marks.texts)) == len(marks.texts) >= 2, (low, high, log)
        values = np.array(
            [marks.offset + read_number(t) * 10.0**marks.power for t in marks.texts]
        )
        places = np.log(values / low) / np.log(high / low) if log else (values - low) / (high - low)
        assert marks.places == pytest.approx(places, abs=2e-3)
        assert -2e-3 < places.min() and places.max() < 1.002


@pytest.mark.parametrize(
    "symbol, spellings",
    [
        (r"$\nu_e$", "nue nu_e NuE ve electron_neutrino"),
        (r"$\bar{\nu}_e$", "anue nuebar nu_e_bar nubar_e anti_nu_e nueb nua electron_antineutrino"),
        (r"$\nu_x$", "nux nu_x heavy nu_heavy"),
        (r"$\bar{\nu}_\mu$", "anumu numubar"),
        (r"$\nu_\tau$", "nutau"),
        ("photons", "photons"),
    ],
)
def test_the_usual_names_of_species_are_typeset(symbol, spellings):
    assert {species.symbol(name) for name in spellings.split()} == {symbol}


def test_a_label_holds_the_unit_the_common_power_and_the_offset():
    assert Name("F", "erg/cm^2/s").label(38) == "F  [$10^{38}$ erg cm$^{-2}$ s$^{-1}$]"
    assert Name("n", "1/cm^3").label() == "n  [cm$^{-3}$]"
    assert Name("r").label(-3, 1200.0) == "r \N{MINUS SIGN} 1200  [$10^{-3}$]"


def test_unlike_quantities_have_their_own_panels_with_units_and_species():
    product = star.product("energy_moments", {"r": star.R}, star.energy_moments, frame=2)
    found = words(layouts.sheet, product)
    for label in ["number density  [cm$^{-3}$]", "luminosity  [$10^{52}$ erg s$^{-1}$]", "0.5 ms"]:
        assert found.count(label) == 1
    assert found.count("$r$  [km]") == found.count(r"$\bar{\nu}_e$") == 6


def test_the_deck_can_ask_for_a_quantity_of_all_species_or_of_one():
    def found(array):
        product = star.product("energy_moments", {"r": star.R}, star.energy_moments, array=array)
        return words(layouts.sheet, product)

    assert found("luminosity, Mean_Energy").count(r"$\nu_x$") == 2
    assert [text for text in found("luminosity_anue") if "nu" in text] == [r"$\bar{\nu}_e$"]


def test_a_title_names_a_fixed_species_and_a_steady_solves_iteration():
    fields = {"fixed_names": "energy,species", "fixed_energy": 10.0, "fixed_species": 1.0}
    fields |= {"fixed_species_name": "anue", "steady": 1.0, "step": 5}
    product = star.product("slice", {"mu": np.linspace(-1, 1, 5)}, star.beam, species=(), **fields)
    title = r"$\bar{\nu}_e$,   $E$ = 10 MeV,   steady solve, iteration"
    assert words(layouts.sheet, product)[-2:] == [title, "5"]


KINDS = {
    "slice": (["f", "exact", "error"], layouts.sheet),
    "integral": (["integral"], layouts.sheet),
    "energy_moments": (star.energy_moments(0), layouts.sheet),
    "angular_moments": (star.angular_moments(0, 1), layouts.sheet),
    "matter": (star.matter(0, 1, 1), layouts.sheet),
    "crossing": (star.crossing(0, 1), layouts.sheet),
    "exchange": (star.exchange(0, 1), heating.sheet),
    "closures": (star.closures(0, 1), closures.sheet),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dims", range(4))
def test_any_kind_with_any_axes_stands_empty_and_extreme_data(kind, dims):
    axes = dict(list({"r": star.R[:2], "z": star.R[:3], "energy": star.ENERGY}.items())[:dims])
    for value in (0, np.nan, -1e300, 5e-324):
        arrays = dict.fromkeys(KINDS[kind][0], value)
        product = star.product(kind, axes, lambda *_: arrays, species=(), image_size="90x60")
        assert "0 ms" in words(KINDS[kind][1], product)
