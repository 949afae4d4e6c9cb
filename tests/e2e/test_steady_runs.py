"""Steady runs: the shipped decks against published figures, and frames, stops and restarts."""

import re
import signal

import numpy as np
import pytest

import support
from experiments import converge, portable
from hosting import WITNESS, pipelines
from paper import products
from paper.decks import product
from runs import Job, arguments, attempt, history, listed, the_error
from support import boltzlens, run

CLOUD = portable("homogeneous_sphere") + "[product.moments]\nkind = angular_moments\n"
CLOUD = CLOUD.replace("t_end = 5", "mode = steady").replace("[matter]", "[matter]\nscattering = 3")
CLOUD = re.sub(r"exact = .*\n", "", CLOUD)


def at_points(name, kind, axis, places, **keys):
    return [
        setting
        for n, place in enumerate(places)
        for setting in product(f"{name}{n}", kind, sample="point", **{axis: place}, **keys)
    ]


def test_a_half_space_reflects_as_chandrasekhars_function_says(tmp_path):
    out = tmp_path / "run"
    run(portable("half_space"), out, *at_points("f", "slice", "mu", (-0.5, -1), z=0))
    found = [(1 - products.read(out, f"f{n}")["f"].item()) / np.sqrt(0.1) for n in range(2)]
    print(f"H: {found}")
    np.testing.assert_allclose(found, [1.5560338, 1.8500985], rtol=3e-5)


def test_milnes_problem(tmp_path):
    out = tmp_path / "run"
    run(portable("milne"), out, *at_points("m", "angular_moments", "z", (0, -10)))
    surface, deep = (products.read(out, f"m{n}") for n in range(2))
    J, H, K = (surface[name].item() for name in "JHK")
    found = [H / J, K / J, deep["J"].item() / (3 * deep["H"].item()) - 10]
    print(f"H/J, K/J, q: {found}")
    np.testing.assert_allclose(found, [0.577350, 0.410176, 0.7104461], rtol=1e-4)


def test_hummer_and_rybickis_sphere(tmp_path):
    out = tmp_path / "run"
    radii = np.array([0.1, 1, 8])
    run(portable("hummer_rybicki"), out, *at_points("m", "angular_moments", "r", radii))
    frames = [products.read(out, f"m{n}") for n in range(3)]
    J, H, K = (np.array([frame[name].item() for frame in frames]) for name in "JHK")
    luminosity = radii[-1] ** 2 * H[-1]  # deep inside, H is a small difference of large values
    print(f"r^2 H: {luminosity}, J: {J / luminosity}, K/J: {K / J}")
    assert luminosity == pytest.approx(1, rel=2e-3)
    np.testing.assert_allclose(J / luminosity, [1035, 1.884, 0.01701], rtol=4e-3)
    np.testing.assert_allclose(K / J, [0.3408, 0.5427, 0.8910], rtol=1e-3)


def test_converge_solves_a_steady_deck_and_takes_exact_at_a_late_time():
    grid = ("problem.mode=steady", "r.cells=32", "mu.cells=32")
    coarse, fine = converge("radiating_sphere", 2, *grid)
    # From an independent implementation, on 64^2 cells.
    assert fine["error_l1"] == pytest.approx(6.96e-3, rel=0.02) and fine["steps"] < 5
    assert coarse["error_l1"] > 1.5 * fine["error_l1"]


def test_the_answer_is_the_only_frame_and_is_reported(tmp_path):
    out = tmp_path / "out"
    report = boltzlens("check", *arguments(CLOUD, out)[1:]).stdout
    assert "to a residual of 1e-06" in report and " 1 frame " in report and "dt =" not in report
    done = attempt(CLOUD, out, "scheme.tolerance=1e-9")
    assert re.search(r"^iteration 1  residual \S+", done.stdout, re.M)
    summary, (row,) = support.summary(out), history(out)
    assert (summary["mode"], summary["status"], summary["dt"]) == ("steady", "done", None)
    assert 0 < summary["residual"] <= summary["tolerance"] == 1e-9
    assert 0 <= summary["f_min"] < summary["f_max"] <= 0.8
    assert summary["balance_error"] < 1e-6 and summary["inflow"] == 0
    assert summary["from_matter"] == pytest.approx(summary["outflow"], rel=1e-6)
    assert row["step"] == summary["iterations"] > 1 and row["residual"] == summary["residual"]
    assert listed(out, "moments") == [(summary["iterations"], "moments/moments_00000.vtr")]
    # The outflow is a rate: r^2 times the integral of f mu at the outer edge.
    moments = products.read(out, "moments")
    flux = 2 * moments.centers[0][-1] ** 2 * moments["H"][-1]
    assert summary["outflow"] == pytest.approx(flux, rel=2e-3)


def test_a_steady_state_loses_the_energy_that_its_matter_gives(tmp_path):
    band = ("energy.min=1", "energy.max=3", "energy.cells=2", "scheme.tolerance=1e-10")
    summary = run(CLOUD, tmp_path / "out", *band, "scheme.limiter=off", ranks=2)
    # Nothing depends on the energy, so its mean is int E^3 dE / int E^2 dE.
    mean = (80 / 4) / (26 / 3)
    for key, particles in (("", "particles"), ("_outflow", "outflow")):
        assert summary[f"energy{key}"] == pytest.approx(mean * summary[particles], rel=2e-3)
    assert summary["energy_from_matter"] == pytest.approx(summary["energy_outflow"], rel=1e-9)
    assert summary["energy_balance_error"] < 1e-9
    assert history(tmp_path / "out")[-1]["energy_outflow"] == summary["energy_outflow"]


def intensity(directory):
    return products.read(directory, "moments")["J"]


def test_the_answer_starts_other_runs_and_stays_put_in_time(tmp_path):
    steady, settings = tmp_path / "steady", ("scheme.limiter=off", "scheme.tolerance=1e-10")
    first = run(CLOUD, steady, *settings, "checkpoint.keep=1")
    start = f"problem.start={steady}"
    again = run(CLOUD, tmp_path / "again", *settings, start, ranks=2)
    assert again["iterations"] <= 2 < first["iterations"]
    in_time = ("problem.mode=evolve", "problem.t_end=1")
    evolved = run(CLOUD, tmp_path / "evolved", *settings, *in_time, start, ranks=3)
    assert evolved["balance_error"] < 1e-12
    assert evolved["outflow"] == pytest.approx(first["outflow"], rel=1e-8)
    for name in ("again", "evolved"):
        np.testing.assert_allclose(intensity(tmp_path / name), intensity(steady), rtol=1e-7)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("cause", ["STOP", "wall_limit"])
def test_a_stopped_solve_goes_on_from_its_checkpoint(tmp_path, cause, ranks):
    out, whole = tmp_path / "out", tmp_path / "whole"
    out.mkdir()
    if cause == "STOP":
        (out / "STOP").touch()
    limit = ["checkpoint.wall_limit=1e-6"] if cause == "wall_limit" else []
    done = attempt(CLOUD, out, *limit, ranks=ranks, status=4)
    assert cause in done.stderr and "at iteration 1, with a residual of" in done.stderr
    stopped = support.summary(out)
    assert stopped["status"] == "stopped" and stopped["residual"] > 1e-6
    assert 0 <= stopped["f_min"] and stopped["f_max"] <= 1 and not (out / "STOP").exists()

    summary = run(CLOUD, out, "--restart", ranks=ranks)
    assert summary["first_step"] == 1 and summary["residual"] <= 1e-6
    run(CLOUD, whole)
    np.testing.assert_allclose(intensity(out), intensity(whole), rtol=0, atol=1e-5)


def test_a_solve_that_stalls_says_how_far_it_came_and_keeps_its_state(tmp_path):
    out = tmp_path / "out"
    message = the_error(attempt(CLOUD, out, "scheme.tolerance=1e-30", ranks=2, status=1))
    summary = support.summary(out)
    assert "did not converge" in message and f"{summary['iterations']} iterations" in message
    assert summary["status"] == "failed" and 0 < summary["residual"] < 1e-10
    assert len(listed(out, "moments")) == 1


# The opacity varies by orders of magnitude within a cell, and the unlimited answer is negative.
TRAP = """
[problem]
geometry = spherical_gr
mode = steady
boundary_r_min = mirror
boundary_r_max = mirror
inflow = min(1, max(0, 0.5 + 0.8 * sin(0.352 + 41.122 * r + 20.554 * energy)))
[scheme]
degree = 2
[define]
phase = 8.035 * r + 7.309 * energy
[matter]
scattering = cos(phase) > -0.5 ? 10^(4.018 * sin(1 + phase)) : 0
[metric]
lapse = 0.7 + 0.2 * sin(2 * r)
gamma = 1 - r^2 / (1 + r^3)
[r]
min = 0.6869
max = 1.2653
cells = 18
[mu]
cells = 4
[energy]
min = 0.25
max = 1.6441
cells = 1
"""


def test_an_answer_that_cannot_be_balanced_draws_a_warning(tmp_path):
    assert "miss their balance" in attempt(TRAP, tmp_path / "rough").stderr
    assert support.summary(tmp_path / "rough")["balance_error"] > 0.5
    assert "balance" not in attempt(TRAP, tmp_path / "smooth", "matter.scattering=10").stderr
    assert support.summary(tmp_path / "smooth")["balance_error"] <= 1e-6


@pytest.mark.parametrize(
    "settings, cause",
    [
        (("matter.scattering=1 + t",), "matter.scattering depends on t"),
        (("matter.absorption=0", "problem.boundary_r_max=mirror"), "nothing can leave"),
        (("matter.scattering=r - 1",), "cannot be negative"),
    ],
)
def test_check_and_run_refuse_a_problem_with_no_steady_state(tmp_path, settings, cause):
    words = arguments(CLOUD, tmp_path / "out", *settings)[1:]
    for command in ("check", "run"):
        assert cause in the_error(boltzlens(command, *words, status=2))
    assert not (tmp_path / "out").exists()


@pytest.mark.paraview
def test_pipelines_watch_the_iterations_and_steer(tmp_path):
    out = tmp_path / "out"
    script = """
        from boltzlens import steering
        def catalyst_execute(info):
            if info.timestep == 0:
                steering.interval(2)
            if info.timestep == 1:
                steering.stop()
    """
    watchers = pipelines(tmp_path, witness=WITNESS, steers=script)
    done = attempt(CLOUD, out, watchers, "scheme.tolerance=1e-11", ranks=2, status=4)
    assert "a steering command at iteration 3" in done.stderr
    summary = run(CLOUD, out, watchers, "--restart")
    rows = history(out)
    assert [row["step"] for row in rows[:2]] == [1, 3] and rows[-1]["step"] == summary["iterations"]
    assert rows[0]["residual"] > rows[1]["residual"] > rows[-1]["residual"]
    assert (tmp_path / "witness.frames").read_text().split() == list(map(str, range(len(rows))))


@pytest.mark.paraview
def test_a_signal_stops_a_solve(tmp_path):
    """The pipeline holds the solve at its first iterate until the signal has been sent."""
    out, gate = tmp_path / "out", tmp_path / "gate"
    script = f"""
        import os, time
        def catalyst_execute(info):
            while not os.path.exists({str(gate)!r}):
                time.sleep(0.05)
    """
    with Job(CLOUD, out, pipelines(tmp_path, holds=script)) as job:
        job.await_frames()
        job.signal_ranks(signal.SIGUSR1)
        gate.touch()
        job.finish(4)
    assert "SIGUSR1 at iteration 1" in support.summary(out)["message"]
