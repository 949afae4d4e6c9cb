"""`boltzlens converge`, and the error norms behind it."""

import math

import numpy as np
import pytest

from experiments import converge, experiment
from paper import exact
from support import INPUTS, boltzlens

SMOOTH = INPUTS / "smooth_spherical.ini"


def test_prints_a_table_and_then_csv_and_writes_nothing(tmp_path):
    table, csv = boltzlens("converge", SMOOTH, cwd=tmp_path).stdout.split("\n\n")
    heads, *rows = (line.split(",") for line in csv.splitlines())
    assert heads == "degree cells_r cells_mu steps error_l1 rate_l1 error_linf rate_linf".split()
    assert [row[:3] for row in rows] == [["1", n, n] for n in ("8", "16", "32")]
    assert rows[0][5] == rows[0][7] == ""

    l1, linf = (np.array([float(row[column]) for row in rows]) for column in (4, 6))
    rate_l1, rate_linf = math.log2(l1[1] / l1[2]), math.log2(linf[1] / linf[2])
    assert [float(rows[2][5]), float(rows[2][7])] == pytest.approx([rate_l1, rate_linf], abs=1e-4)
    shown = f"32 x 32 {rows[2][3]} {l1[2]:.3e} {rate_l1:.2f} {linf[2]:.3e} {rate_linf:.2f}"
    assert table.splitlines()[-1].split() == shown.split()
    assert not any(tmp_path.iterdir())


def test_a_level_is_the_run_with_that_many_cells_on_stretched_axes(tmp_path):
    stretched = ("r.spacing=log", "mu.spacing=x*(1 + x)/2")
    finest = converge("smooth_spherical", 3, "r.cells=3", "mu.cells=5", *stretched)[-1]
    summary = experiment("smooth_spherical", tmp_path / "run", 1, (12, 20), *stretched)
    assert (finest["cells_r"], finest["cells_mu"]) == (12, 20)
    for name in ("steps", "error_l1", "error_linf"):
        assert finest[name] == pytest.approx(summary[name], rel=1e-9)


def test_more_ranks_than_the_coarsest_grid_can_use_give_the_same_rows():
    arguments = ("smooth_spherical", 4, "r.cells=1", "mu.cells=2")
    for alone, shared in zip(converge(*arguments), converge(*arguments, ranks=3), strict=True):
        assert shared == pytest.approx(alone, rel=1e-9)


def test_a_tabulated_metric_converges_like_its_closed_form_on_logarithmic_grids():
    solution = "exp(-((lapse*energy/50)^2) - (energy*psi^2*r/1000)^2 * (1 - mu^2))"
    data = [f"problem.{key}={solution}" for key in ("initial", "inflow", "inflow_r_min", "exact")]
    grid = ("r.max=20", "r.cells=6", "mu.cells=6", "energy.min=20", "energy.cells=6")
    closed_form = (
        "metric.table=",
        "metric.lapse=r < 10 ? (0.8 + 0.0019*r^2) / (1.1 + 0.0011*r^2) : (r - 1)/(r + 1)",
        "metric.psi=r < 10 ? sqrt(1.331 / (1 + 0.001*r^2)) : 1 + 1/r",
    )
    table, formulas = (
        [row["error_l1"] for row in converge("star", 3, *data, *grid, "problem.t_end=40", *metric)]
        for metric in ((), closed_form)
    )
    assert table == pytest.approx(formulas, rel=1e-3)
    assert math.log(table[0] / table[2], 4) == pytest.approx(2, abs=0.15)


def test_no_rate_is_given_for_an_error_of_zero():
    rows = converge("smooth_spherical", 2, "define.solution=0")
    assert [(row["error_l1"], row["rate_l1"]) for row in rows] == [(0, None)] * 2


@pytest.mark.parametrize(
    "deck, offset, ends, volume",
    [
        ("smooth_spherical", "r^3 + mu", [(1, 3), (-1, 1)], lambda r, mu: r**2),
        (
            "smooth_schwarzschild",
            "r^3 + energy",
            [(1, 3), (-1, 1), (0, 1)],
            exact.Schwarzschild(2 / 3).volume,
        ),
        (
            "smooth_axial",
            "r^3 + phi",
            [(1, 2), (-0.5, 0.5), (-0.5, 0.5), (0, np.pi)],
            lambda r, *_: r,
        ),
    ],
)
@pytest.mark.parametrize("degree", [0, 3])
def test_norms_take_three_gauss_points_and_the_true_volume(deck, offset, ends, volume, degree):
    """f stays 1/2, so the error is the offset that `exact` is given."""
    axes = {2: "r mu", 3: "r mu energy", 4: "r z mu phi"}[len(ends)].split()
    (row,) = converge(
        deck,
        1,
        f"scheme.degree={degree}",
        "define.solution=0.5",
        f"problem.exact=0.5 + {offset}",
        "problem.t_end=1e-3",
        *(f"{axis}.cells=3" for axis in axes),
    )
    edges = [np.linspace(*pair, 4) for pair in ends]
    errors = exact.cell_means(lambda *x: x[0] ** 3 + x[-1], edges, 3, volume)
    volumes = exact.cell_means(volume, edges, 3)
    first, last = (exact.gauss_points(along, 3)[0].max() for along in (edges[0], edges[-1]))
    assert row["error_l1"] == pytest.approx(np.average(errors, weights=volumes), rel=1e-9)
    assert row["error_linf"] == pytest.approx(first**3 + last, rel=1e-9)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ((SMOOTH, "--levels", 0), "--levels"),
        ((SMOOTH, "--levels=two"), "two"),
        ((SMOOTH, "--level=2"), "--levels"),
        ((SMOOTH, "r.cels=4"), "cells"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    done = boltzlens("converge", *arguments, status=2)
    assert cause in done.stderr and not done.stdout


def test_a_deck_without_an_exact_solution_is_refused_once(tmp_path):
    deck = tmp_path / "unknown.ini"
    deck.write_text(SMOOTH.read_text().replace("exact = solution", ""))
    assert boltzlens("converge", deck, ranks=2, status=2).stderr.count("problem.exact") == 1


def test_an_exact_solution_that_fails_on_a_finer_level_keeps_the_coarser_rows():
    # The first Gauss point of r is 1.028 on 8 cells and 1.014 on 16.
    done = boltzlens("converge", SMOOTH, "problem.exact=sqrt(r - 1.02)", ranks=2, status=1)
    assert "\n1,8,8," in done.stdout and "16" not in done.stdout.splitlines()[-1].split(",")
    assert all(word in done.stderr for word in ("level 2", "problem.exact", "nan", "r = 1.014"))
