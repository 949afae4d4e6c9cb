"""Luminosities, spectra, closures, heating, the sky and 3-D space, drawn from made-up products."""

import numpy as np
import pytest
from scipy import ndimage

import star_products as star
from boltzlens import image_path, output, replacing
from boltzlens.drawing import closures, heating, layouts, luminosity, sky, solids, spectra
from boltzlens.drawing.series import Series
from pictures import Box, boxes, pixels

pytestmark = pytest.mark.filterwarnings("error")

BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"
STATES = {"species_multiplicity": np.array([1.0, 1.0, 4.0])}


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.setenv("BOLTZLENS_OUTPUT", str(tmp_path))
    monkeypatch.setattr(output, "_noted", set())


def draw(make, *frames):
    picture = make(frames[0])
    series = Series(picture, frames[0])
    for frame in frames:
        series.add(frame)
    series.finish()
    return image_path(picture.series, frames[-1].frame)


def along_r(radius):
    return np.log(radius / star.R[0]) / np.log(star.R[-1] / star.R[0])


@pytest.mark.parametrize("scales", [{}, {"x_scale": "linear", "y_scale": "log"}])
def test_a_grid_graded_from_zero_is_logarithmic_unless_the_deck_says_otherwise(scales):
    axes = {"r": np.expm1(np.linspace(0, 7, 49)), "z": np.linspace(1, 100, 100)}
    edge = axes["r"][24]
    lit = star.product(
        "slice", axes, lambda s, r, z: {"f": (r < edge) & (z < 10)}, species=(), **scales
    )
    x, y = boxes(draw(layouts.sheet, lit))[0].where("#fde725")
    start, end = axes["r"][1] / 2, axes["r"][-1]
    expected = (edge / end, 0.5) if scales else (np.log(edge / start) / np.log(end / start), 9 / 99)
    assert (x.max(), y.max()) == pytest.approx(expected, abs=0.01)


def test_a_neutrinosphere_is_where_the_depth_at_the_mean_energy_is_two_thirds():
    moments = star.product("energy_moments", {"r": star.R}, star.energy_moments)
    matter = star.product("matter", {"r": star.R, "energy": star.ENERGY}, star.matter)
    radii = moments.fields["derived"] = luminosity.neutrinospheres(moments, [matter])
    expected = 50 * np.sqrt([1.0, 1.3, 1.6])
    assert [radii[f"luminosity_{s}"] for s in star.SPECIES] == pytest.approx(expected, rel=2e-3)
    panel = boxes(draw(luminosity.profile, moments))[0]
    for color, radius in zip((BLUE, RED, GREEN), expected):
        x, y = panel.where(color)
        assert x[(y < 0.3) & (x > 0.33)].mean() == pytest.approx(along_r(radius), abs=0.005)


def test_a_star_with_no_matter_product_says_what_would_mark_its_neutrinospheres(capfd):
    moments = star.product("energy_moments", {"r": star.R}, star.energy_moments)
    assert luminosity.neutrinospheres(moments, [moments]) == {}
    assert "kind = matter" in capfd.readouterr().err


def test_a_light_curve_is_whole_across_a_restart_that_stored_no_products():
    def frame(n):
        def rising(s, r):
            return {"luminosity": n * r / r[-1], "mean_energy": 10}

        return star.product("energy_moments", {"r": star.R}, rising, frame=n, species=())

    draw(luminosity.light_curve, *map(frame, range(3)))
    x, y = boxes(draw(luminosity.light_curve, frame(3), frame(4)))[0].where(BLUE)
    assert x.min() < 0.02 and x.max() > 0.98
    assert np.abs((0.04 + x) / 1.08 - y).max() < 0.03


def test_a_spectrum_adds_up_to_the_energy_density_of_a_fermi_gas():
    edges = np.linspace(0, 100, 2001)
    gas = star.product(
        "angular_moments", {"energy": edges}, lambda s, e: {"J": 1 / (np.exp(e / 4) + 1)}
    )
    radiation_constant, kelvins = 7.565733e-15, 4 * 1.160451812e10
    total = spectra.energy_spectrum(gas, gas["J_nue"]) @ np.diff(edges)
    assert total == pytest.approx(7 / 16 * radiation_constant * kelvins**4, rel=1e-4)
    # x^3 / (e^x + 1) peaks at x = 3.131.
    x, y = boxes(draw(spectra.sheet, gas))[0].where(GREEN)
    assert x[y > y.max() - 0.01].mean() == pytest.approx(4 * 3.131 / 100, abs=0.005)


def test_dots_lie_on_the_closure_that_made_them_and_only_that_one_has_no_error():
    product = star.product("closures", {"r": star.R, "energy": star.ENERGY}, star.closures)
    h, y = boxes(draw(closures.sheet, product))[0].where(GREEN)
    assert np.abs(0.2 + 0.8 * (1.08 * y - 0.04) - (1 + 2 * h**2) / 3).max() < 0.02
    assert np.ptp(h) > 0.8
    arrays = [f"eddington_factor_{s}" for s in star.SPECIES]
    assert np.nanmax(np.abs(closures.mean_errors(arrays, "kershaw")(product)[1])) == 0
    # At h = 0.725, Minerbo's is 0.6033 and Kershaw's 0.6838.
    assert closures.mean_errors(arrays, "minerbo")(product)[1][28] == pytest.approx(
        -0.0805, abs=1e-3
    )


def test_the_gain_radius_counts_every_heavy_species_and_is_not_noise_in_the_core():
    product = star.product("exchange", {"r": star.R}, star.exchange, **STATES)
    product["heating_nue"][[2, 5, 6]] *= 1e3
    assert heating.gain_radius(product) == pytest.approx(120, rel=0.01)
    x, y = boxes(draw(heating.sheet, product))[0].where("#595959", tolerance=25)
    assert np.median(x[(y > 0.9) & (x > 0.3)]) == pytest.approx(along_r(120), abs=0.006)
    product["heating_nue"][:] = 0
    assert heating.gain_radius(product) is None


def test_only_a_core_that_changes_sign_from_cell_to_cell_is_drawn_as_dots():
    product = star.product("exchange", {"r": star.R}, star.exchange, **STATES)
    assert heating.erratic_radius(product) == -np.inf
    product["heating_nue"][1:12:2] *= 1e3
    assert heating.erratic_radius(product) == star.R[12]
    x, _ = boxes(draw(heating.sheet, product))[0].where(GREEN)
    assert x.min() == pytest.approx(12.5 / 60, abs=0.01)


def test_a_sky_map_keeps_areas_and_mirrors_the_half_that_the_grid_holds():
    axes = {"mu": np.linspace(-1, 1, 5), "phi": np.linspace(0, np.pi, 5)}
    patch = star.product(
        "slice", axes, lambda s, mu, phi: {"f": (mu > 0.5) & (phi < 1.5)}, species=()
    )
    rgb = pixels(draw(sky.sheet, patch))[::-1]
    parts = ndimage.label(ndimage.binary_opening(rgb[..., 2] < 200, np.ones((5, 5))))[0]
    ellipse = parts == np.bincount(parts[parts > 0]).argmax()
    x, y = Box(rgb[ndimage.find_objects(ellipse.astype(int))[0]]).where("#fde725", tolerance=90)
    assert len(x) / ellipse.sum() == pytest.approx(1 / 8, rel=0.04)
    assert x.mean() == pytest.approx(0.5, abs=0.005) and y.min() > 0.69


def test_a_polar_plot_has_f_as_its_radius_and_the_outward_ray_to_the_right():
    axes = {"mu": np.linspace(-1, 1, 5)}
    cone = star.product("slice", axes, lambda s, mu: {"f": 0.25 + 0.75 * (mu > 0.5)}, species=())
    rows, columns = np.nonzero(np.abs(pixels(draw(sky.sheet, cone)) - [0, 114, 178]).max(2) < 40)
    # From -1/4 to 1 across, and up to sin(60 degrees).
    assert np.ptp(rows) / np.ptp(columns) == pytest.approx(np.sqrt(3) / 2 / 1.25, abs=0.01)
    assert (columns[rows.argmin()] - columns.min()) / np.ptp(columns) == pytest.approx(
        0.6, abs=0.02
    )


SOLIDS = {
    "cartesian": ({"x": (0, 4), "y": (-1, 1), "z": (0, 1)}, 8),
    "cylindrical": ({"r": (1, 2), "z": (0, 1), "azimuth": (-np.pi, np.pi / 2)}, 9 * np.pi / 4),
    "spherical_polar": (
        {"r": (1, 2), "theta": (0, np.pi / 2), "azimuth": (0, 2 * np.pi)},
        14 * np.pi / 3,
    ),
}


@pytest.mark.parametrize("geometry", SOLIDS)
def test_space_is_sampled_in_its_true_shape(geometry):
    def y_of(s, a, b, c):
        turned = {"cylindrical": a * np.sin(c), "spherical_polar": a * np.sin(b) * np.sin(c)}
        return {"J": turned.get(geometry, b)}

    ranges, volume = SOLIDS[geometry]
    axes = {name: np.linspace(*ends, 65) for name, ends in ranges.items()}
    product = star.product("angular_moments", axes, y_of, species=(), geometry=geometry)
    solid = solids.solid(product)
    values = solid.sample(product, product["J"], np.nan)
    lengths = np.array([axis.ruler.high - axis.ruler.low for axis in solid.axes])
    assert solid.sides == pytest.approx(lengths / lengths.max())
    assert np.isfinite(values).mean() * lengths.prod() == pytest.approx(volume, rel=0.04)
    y = np.linspace(solid.axes[1].ruler.low, solid.axes[1].ruler.high, values.shape[1])
    assert np.nanmax(np.abs(values - y[:, None])) < 0.11


def test_a_directory_with_no_record_of_its_files_is_not_given_one(tmp_path):
    image_path("f", 0)
    assert not (tmp_path / output.RUN_RECORD).exists()


def test_images_are_listed_once_and_a_users_file_of_that_name_is_kept(tmp_path):
    (tmp_path / output.RUN_RECORD).write_text("+ images/f_00000.png\n")
    images = tmp_path / "images"
    images.mkdir()
    for name in ("f_00000.png", "f_00001.png", "f_00001.png.kept"):
        (images / name).write_text(name)
    for path in (*(image_path("f", frame) for frame in (0, 1, 1, 2)), tmp_path / "table.txt"):
        with replacing(path) as temporary:
            temporary.write_text("new")
    lines = (tmp_path / output.RUN_RECORD).read_text().splitlines()
    assert sorted(lines) == [f"+ images/f_0000{frame}.png" for frame in range(3)]
    others = {path.name: path.read_text() for path in images.iterdir() if path.read_text() != "new"}
    assert others == {"f_00001.png.kept": "f_00001.png.kept", "f_00001.png.kept2": "f_00001.png"}


def test_a_steady_solves_answer_alone_sets_the_range():
    def iterate(frame, peak):
        axes = {"r": np.linspace(0, 1, 3), "mu": np.linspace(0, 1, 3)}
        return star.product("slice", axes, lambda *_: {"f": peak}, frame, species=(), steady=1.0)

    answer = boxes(draw(layouts.sheet, iterate(0, 10), iterate(1, 1)))[0]
    assert answer.level(0.5, 0.5, "viridis") == 1
