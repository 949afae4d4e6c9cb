"""`check` refuses what `run` would, and both name what a user probably did not mean."""

import os
import re

import pytest

import support
from runs import AXIAL, SPHERICAL, SPHERICAL_GR, arguments, attempt, the_error
from support import boltzlens, execute

INTEGRAL = ("product.w.kind=integral", "product.w.over=mu")


def check(deck, directory, *settings, **options):
    return boltzlens("check", *arguments(deck, directory, *settings)[1:], **options)


def warnings(done):
    return [line for line in done.stderr.splitlines() if line.startswith("boltzlens: warning")]


@pytest.mark.parametrize(
    "deck, settings, cause",
    [
        (SPHERICAL, (*INTEGRAL, "product.w.weight=sqrt(mu)"), "product.w.weight"),
        (SPHERICAL, (*INTEGRAL, "product.w.weight=1/t"), "product.w.weight"),
        (SPHERICAL, (*INTEGRAL, "product.w.weight=sqrt(mu + r - 1.5 - t)"), "product.w.weight"),
        (AXIAL, (*INTEGRAL, "product.w.weight=log(z * mu + t)"), "product.w.weight"),
        (SPHERICAL, ("problem.exact=sqrt(mu)",), "problem.exact"),
        (SPHERICAL, ("problem.exact=sin(r)/t",), "problem.exact"),
        (SPHERICAL_GR, ("problem.inflow_energy_max=2",), "problem.inflow_energy_max"),
    ],
    ids=lambda value: value[-1] if isinstance(value, tuple) else "",
)
def test_check_refuses_what_a_run_would_by_its_first_frame(tmp_path, deck, settings, cause):
    out = tmp_path / "out"
    assert cause in the_error(check(deck, out, *settings, status=2))
    assert not out.exists()
    assert cause in the_error(attempt(deck, out, *settings, status=2))
    assert not out.exists()


def test_check_tries_the_exact_solution_where_the_error_norms_will(tmp_path):
    done = check(SPHERICAL, tmp_path / "out", "problem.exact=sqrt(0.5 - t)", status=2)
    assert "problem.exact" in the_error(done) and "t = 1" in the_error(done)


def test_check_finds_a_place_that_a_run_could_not_write(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "checkpoints").symlink_to(tmp_path / "purged" / "scratch")
    assert "checkpoints" in the_error(check(SPHERICAL, out, status=2))
    (out / "checkpoints").unlink()
    (out / "index.html").write_text("mine")
    assert "index.html" in the_error(check(SPHERICAL, out, status=2))
    assert os.listdir(out) == ["index.html"]


def test_check_refuses_an_allowance_that_a_run_would(tmp_path):
    done = check(SPHERICAL, tmp_path / "out", env={"BOLTZLENS_MEMORY_MB": "lots"}, status=2)
    assert "BOLTZLENS_MEMORY_MB" in the_error(done)


def test_check_tries_the_formulas_of_a_grid_that_this_machine_could_not_hold(tmp_path):
    large = ("r.cells=200", "z.cells=200", "mu.cells=100", "phi.cells=100")  # 51 GB
    small = {"BOLTZLENS_MEMORY_MB": "500"}
    for bad in ("problem.initial=z", "problem.exact=sqrt(z)", "problem.exact=1/t"):
        done = check(AXIAL, tmp_path / "out", *large, bad, env=small, status=2)
        assert bad.split("=")[0] in the_error(done)
    costly = "problem.initial=abs(sin(r * z * mu * phi))"
    assert "unchecked" in check(AXIAL, tmp_path / "out", *large, costly, env=small).stderr


@pytest.mark.parametrize(
    "deck, settings, expected",
    [
        (SPHERICAL, ("r.min=0",), "inflow_r_min has no effect: .* r = 0"),
        (SPHERICAL, ("problem.inflow_mu_min=1",), "inflow_mu_min.* has no effect"),
        (SPHERICAL, ("mu.max=0.5", "problem.inflow_mu_max=1"), "inflow_mu_max has no effect"),
        (SPHERICAL, ("problem.inflow_r_max=mu > 0",), "inflow_r_max has no effect"),
        (SPHERICAL, ("problem.inflow=1", "problem.inflow_r_max=0"), "problem.inflow has no effect"),
        (SPHERICAL_GR, ("metric.mass=0", "problem.inflow_energy_max=1"), "inflow_energy_max has"),
        (AXIAL, ("problem.inflow_mu_max=1",), "inflow_mu_max.* has no effect"),
        (SPHERICAL, ("scheme.tolerance=1e-3",), "scheme.tolerance.* has no effect"),
        (SPHERICAL, ("output.vtk=off",), "products have no effect"),
        (SPHERICAL, ("scheme.limiter=off",), "product.limiter. will show nothing"),
        (SPHERICAL, ("matter.absorption=r < 1",), "absorption has no effect: it is 0 at every"),
        (SPHERICAL, ("scheme.degree=0", "matter.scattering=230"), "no diffusion limit.* 20 mean"),
        (SPHERICAL, ("r.min=1e6", "r.max=1e7"), "far short of one step .*c = 1"),
    ],
    ids=lambda value: value[-1] if isinstance(value, tuple) else "",
)
def test_a_setting_without_effect_gets_one_warning(tmp_path, deck, settings, expected):
    out = tmp_path / "out"
    (warning,) = warnings(check(deck, out, *settings))
    assert re.search(expected, warning)
    assert warnings(attempt(deck, out, *settings, ranks=2)) == [warning]


@pytest.mark.parametrize(
    "deck, settings",
    [
        (SPHERICAL, ("mu.min=-0.5", "problem.inflow_mu_min=1", "problem.inflow_r_max=mu < 0")),
        (SPHERICAL, ("problem.inflow_r_max=t > 0.5", "problem.inflow=0")),
        (SPHERICAL_GR, ("problem.inflow_energy_max=1",)),
        (AXIAL, ("problem.inflow=0.5",)),
        (SPHERICAL, ("scheme.degree=0", "matter.absorption=r < 1.2 ? 10 : 0")),
        (SPHERICAL, ("matter.scattering=230",)),
    ],
    ids=lambda value: value[-1] if isinstance(value, tuple) else "",
)
def test_a_setting_with_an_effect_gets_none(tmp_path, deck, settings):
    assert warnings(check(deck, tmp_path / "out", *settings)) == []


def foreign_launcher():
    """The variables by which the other common MPI library's launcher tells a process its place."""
    if "HYDRA" in execute(*support.MPIEXEC, "--version").stdout:
        return "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"
    return "PMI_SIZE", "PMI_RANK"


def test_another_librarys_launcher_is_named_once(tmp_path):
    out = tmp_path / "out"
    size, rank = foreign_launcher()
    message = the_error(attempt(SPHERICAL, out, env={size: "2", rank: "0"}, status=2))
    assert "launcher started 2 processes" in message and "another MPI library" in message
    assert attempt(SPHERICAL, out, env={size: "2", rank: "1"}).stderr == ""
    assert not out.exists()
    attempt(SPHERICAL, out, env={size: "1", rank: "0"})
    assert out.exists()


def test_tasks_that_srun_left_apart_are_named(tmp_path):
    tasks = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    (warning,) = warnings(attempt(SPHERICAL, tmp_path / "out", env=tasks))
    assert "srun started 4 tasks" in warning


@pytest.mark.skipif(support.SANITIZED, reason="the sanitizers must be the first library loaded")
def test_starting_mpi_opens_no_x_display(tmp_path):
    """A stand-in for Xlib's XOpenDisplay, which hwloc calls, says when it is asked."""
    source, library = tmp_path / "display.c", tmp_path / "display.so"
    source.write_text(
        "#include <stdio.h>\n"
        'void *XOpenDisplay(const char *name) { fprintf(stderr, "opens %s\\n", name); return 0; }\n'
    )
    execute(os.environ.get("CC", "cc"), "-shared", "-fPIC", "-o", library, source)
    words = (f"LD_PRELOAD={library}", support.PROGRAM, *arguments(SPHERICAL, tmp_path / "out"))
    if "opens" not in execute("env", "HWLOC_COMPONENTS=-opencl", *words).stderr:
        pytest.skip("this MPI library does not look for X displays")
    assert "opens" not in execute("env", "-u", "HWLOC_COMPONENTS", *words, "--overwrite").stderr


def test_check_reads_the_state_that_a_run_would_start_from(tmp_path):
    out, earlier = tmp_path / "out", tmp_path / "earlier"
    attempt(SPHERICAL, earlier, "checkpoint.keep=1", "problem.t_end=0.25")
    start = (f"problem.start={earlier}", "problem.initial=")
    assert warnings(check(SPHERICAL, out, *start)) == []
    assert "cells" in the_error(check(SPHERICAL, out, *start, "r.cells=9", status=2))
    lower = ("scheme.f_max=0.5", "problem.inflow_r_min=0.5")
    message = the_error(check(SPHERICAL, out, *start, *lower, status=2))
    assert "problem.start" in message and "f_max" in message
    assert "problem.start" in the_error(attempt(SPHERICAL, out, *start, *lower, status=2))
    assert not out.exists()


def test_check_shows_each_tables_shape_and_range(tmp_path):
    (tmp_path / "profile.txt").write_text("radius opacity\n0.5 7\n2 0.25\n4 3\n")
    table = "[table.kappa]\nfile = profile.txt\nvalues = opacity\naxes = radius\n"
    deck = SPHERICAL + table + "[matter]\nscattering = kappa(r)\n"
    report = check(deck, tmp_path / "out").stdout
    assert "kappa: 3 values from 0.25 to 7" in report and "radius from 0.5 to 4" in report
    assert "kappa" in the_error(check(deck, tmp_path / "out", "r.max=5", status=2))
