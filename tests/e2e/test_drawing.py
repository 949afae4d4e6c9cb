"""The pipelines' figures of made-up products, which need matplotlib but no ParaView."""

import sys

import numpy as np
import pytest

from pictures import boxes, pixels, right_edge
from support import ROOT

sys.path.insert(0, str(ROOT / "pipelines"))

from boltzlens import Channel, image_path, output  # noqa: E402
from boltzlens.drawing import layouts  # noqa: E402
from boltzlens.drawing.rulers import is_logarithmic  # noqa: E402
from boltzlens.drawing.scales import Scale  # noqa: E402
from boltzlens.drawing.series import Series  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error")

BLUE = "#0072b2"
UNIT = np.linspace(0, 1, 5)
PLANE = {"r": UNIT, "mu": UNIT}
RAMP = np.repeat([[0.0], [1.0], [2.0], [3.0]], 4, axis=1)  # rises with the first axis
MIDDLES = (0.125, 0.375, 0.625, 0.875)


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.setenv("BOLTZLENS_OUTPUT", str(tmp_path))
    monkeypatch.setattr(output, "_noted", set())


def product(axes, arrays, frame=0, kind="slice", **fields):
    fields = {"kind": kind, "axis_names": ",".join(axes), "frame": frame, **fields}
    return Channel("p", tuple(axes.values()), arrays, {"TimeValue": frame, **fields})


def draw(*frames):
    """Draws a run's frames, and returns the path of the last one's image."""
    series = Series(layouts.sheet(frames[0]), frames[0])
    for frame in frames:
        series.add(frame)
    series.finish()
    return image_path("p", frames[-1].frame)


def levels(path, color_map="viridis"):
    return [boxes(path)[0].level(x, 0.5, color_map) for x in MIDDLES]


def close(expected):
    return pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "values, settings, limits",
    [
        ([1e-6, 0.93], {}, (0, 1)),
        ([-1e-17, 1 + 1e-15], {}, (0, 1)),
        ([0.2, 0.8], {"bounds": (0, 1)}, (0, 1)),
        ([0, 0.0027], {"bounds": (0, 1)}, (0, 0.003)),
        ([-0.1, 1.1], {"bounds": (0, 1)}, (-0.2, 1.2)),
        ([10.2, 10.9], {}, (10.2, 10.9)),
        ([0, 0], {}, (0, 1)),
        ([3, 3 + 1e-15], {}, (0, 3)),
        ([-2, -2], {}, (-2, 0)),
        ([0, 1e-310], {}, (0, 1)),
        ([np.nan, np.inf, 2], {}, (0, 2)),
        ([-0.1, 0.37], {"symmetric": True}, (-0.4, 0.4)),
        ([0, 1], {"minimum": 5}, (5, 10)),
        ([0, 1], {"maximum": -1}, (-2, -1)),
        ([0, 2e-3, 30], {"log": True}, (1e-3, 100)),
        ([1e-200, 1], {"log": True}, (1e-8, 1)),
        ([1, 1], {"log": True}, (0.1, 1)),
        ([-3, 0], {"log": True}, (1e-8, 1)),
        ([1e-9], {"log": True, "minimum": 1e-3}, (1e-3, 1e-2)),
        ([50], {"log": True, "maximum": 1}, (0.1, 1)),
    ],
)
def test_a_range_is_round_and_never_empty(values, settings, limits):
    scale = Scale(**settings)
    scale.observe(np.array(values, dtype=float))
    assert scale.limits == pytest.approx(limits, rel=1e-12)


def test_only_a_wide_geometric_or_strongly_graded_grid_gets_a_logarithmic_axis():
    assert is_logarithmic(np.geomspace(1, 100, 9))
    assert not is_logarithmic(np.geomspace(1, 2, 9))
    assert not is_logarithmic(np.linspace(1, 100, 9))
    assert not is_logarithmic(np.linspace(0, 1, 9) ** 2)
    assert not is_logarithmic(np.expm1(np.linspace(0, 7, 49)) - 1)
    assert is_logarithmic(np.expm1(np.linspace(0, 7, 49)))


def test_cells_of_stretched_and_logarithmic_grids_lie_where_their_edges_say():
    axes = {"r": np.array([0, 0.1, 0.3, 0.6, 1]), "energy": np.geomspace(1, 1e4, 5)}
    f = np.arange(16).reshape(4, 4) / 15
    panel = boxes(draw(product(axes, {"f": f})))[0]
    for i, xs in enumerate([(0.01, 0.09), (0.11, 0.29), (0.31, 0.59), (0.61, 0.99)]):
        for j, ys in enumerate([(0.01, 0.24), (0.26, 0.49), (0.51, 0.74), (0.76, 0.99)]):
            assert [panel.level(x, y, "viridis") for x, y in zip(xs, ys)] == close([f[i, j]] * 2)


@pytest.mark.parametrize("size", [(641, 479), (400, 900)])
def test_the_decks_range_scale_map_and_size_are_honoured(size):
    keys = {"color_scale": "log", "color_min": 1e-4, "color_max": 1e4, "color_map": "Cividis"}
    path = draw(product(PLANE, {"f": 10**RAMP}, image_size="%dx%d" % size, **keys))
    assert pixels(path).shape[:2] == size[::-1]
    assert (pixels(path)[0] == 255).all()
    assert levels(path, "cividis") == close([4 / 8, 5 / 8, 6 / 8, 7 / 8])


def test_an_open_range_ends_the_same_in_every_frame_though_the_first_is_empty():
    draw(*(product(PLANE, {"f": RAMP * height}, frame) for frame, height in enumerate([0, 1, 2])))
    for frame in range(3):
        assert levels(image_path("p", frame)) == close(RAMP[:, 0] * frame / 6)
        assert (right_edge(image_path("p", frame)) == right_edge(image_path("p", 2))).all()
    assert len(list(image_path("p", 0).parent.iterdir())) == 3


def test_the_last_frame_sets_the_floor_of_a_logarithmic_range():
    frames = [1e-30 * 1e11**RAMP, 10**RAMP]
    path = draw(*(product(PLANE, {"f": f}, i, color_scale="log") for i, f in enumerate(frames)))
    assert levels(path) == close(RAMP[:, 0] / 3)
    assert levels(image_path("p", 0)) == close([0, 0, 0, 1])


def test_a_restart_takes_up_the_range_of_the_images_before_it():
    draw(product(PLANE, {"f": RAMP}, 0))
    assert levels(draw(product(PLANE, {"f": RAMP / 2}, 1))) == close(RAMP[:, 0] / 6)


def test_a_restart_that_cannot_redraw_says_so(capfd):
    draw(product(PLANE, {"f": RAMP}, 0))
    draw(product(PLANE, {"f": RAMP * 2}, 1))
    assert "keep their earlier range" in capfd.readouterr().err


def test_on_a_log_scale_zero_is_the_lowest_colour_and_a_negative_value_is_grey():
    f = np.repeat([[-1.0], [0.0], [0.01], [1.0]], 4, axis=1)
    panel = boxes(draw(product(PLANE, {"f": f}, color_scale="log")))[0]
    assert list(panel.at(MIDDLES[0], 0.5)) == [160, 160, 160]
    assert [panel.level(x, 0.5, "viridis") for x in MIDDLES[1:]] == close([0, 0, 1])


@pytest.mark.parametrize("dims", range(4))
def test_data_with_no_logarithm_is_drawn_with_no_warning(dims, capfd):
    axes = dict.fromkeys(["r", "mu", "energy"][:dims], UNIT[:2])
    arrays = [{"f": np.full([1] * dims, value)} for value in (0.0, -1.0, np.nan)]
    path = draw(*(product(axes, a, i, color_scale="log", t_end=2.0) for i, a in enumerate(arrays)))
    assert len(boxes(path)) == (1, 1, 2, 6)[dims]
    assert capfd.readouterr().err == ""


def test_the_exact_solution_shares_the_colour_bar_and_the_error_is_centred():
    arrays = {"f": RAMP, "exact": RAMP / 2, "error": RAMP / 2}
    _, _, exact, _, error, _ = boxes(draw(product(PLANE, arrays)))
    assert exact.level(0.9, 0.5, "viridis") == close(0.5)
    assert [error.level(x, 0.5, "RdBu_r") for x in (0.1, 0.9)] == close([0.5, 1])


def test_arrows_point_along_the_flux_and_the_cut_is_the_row_that_holds_it():
    j = np.zeros((40, 40))
    j[20:, 20:] = 1
    flux = np.stack([0 * j, j, 0 * j], axis=-1)
    axes = dict.fromkeys("rz", np.linspace(0, 1, 41))
    arrays = {"J": j, "H": flux, "H_r": 0 * j, "H_z": j}
    path = draw(product(axes, arrays, kind="angular_moments", cut=0.5))
    panel, _, cut = boxes(path)
    x, y = panel.where("white", tolerance=10)
    assert x.min() > 0.49 and y.min() > 0.49
    # Upright arrows leave most columns of pixels bare, and few rows.
    assert len(set(y)) > 2 * len(set(x)) > 0
    x, y = cut.where(BLUE)
    assert y[x < 0.48].max() < 0.06 and y[x > 0.52].min() > 0.94


def test_a_limiter_map_shows_a_large_correction_and_not_a_tail():
    correction = np.repeat([[0], [1e-20], [1e-5], [0.1]], 4, axis=1)
    arrays = {"fraction": np.ones((4, 4)), "correction_max": correction}
    panel = boxes(draw(product(PLANE, arrays, kind="limiter")))[0]
    assert [list(panel.at(x, 0.5)) for x in MIDDLES[:2]] == [[255] * 3] * 2
    assert [panel.level(x, 0.5, "magma_r") for x in MIDDLES[2:]] == close([0.5, 1])


def test_a_point_is_drawn_against_time():
    frames = [product({}, {"f": np.array(t / 2)}, t, t_end=4.0) for t in range(3)]
    x, y = boxes(draw(*frames))[0].where(BLUE)
    assert x.max() == pytest.approx(0.5, abs=0.02)
    assert np.abs((0.04 + 2 * x) / 1.08 - y).max() < 0.03


def test_projections_of_three_axes_miss_no_cell():
    f = np.zeros((4, 4, 4))
    f[0, 1, 3] = 1
    panels = boxes(draw(product({**PLANE, "energy": UNIT}, {"f": f})))[::2]
    for panel, (i, j) in zip(panels, [(0, 1), (0, 3), (1, 3)], strict=True):
        assert panel.level(MIDDLES[i], MIDDLES[j], "viridis") == 1
        assert panel.level(MIDDLES[j], MIDDLES[i], "viridis") == 0


def test_bad_settings_are_named_and_the_picture_is_still_drawn(capfd):
    curve = {"curve_x": UNIT, "curve_y": UNIT / 9, "curve_label": r"$\nonsense$"}
    path = draw(product(PLANE, {"f": RAMP}, color_map="virdis", array="g", cut=7.0, **curve))
    notes = capfd.readouterr().err.splitlines()
    for cause in ["nearest is 'viridis'", "'g' is not one of f", "mu = 7 is outside", "nonsense"]:
        assert sum(cause in line for line in notes) == 1
    assert levels(path) == close(RAMP[:, 0] / 3)
