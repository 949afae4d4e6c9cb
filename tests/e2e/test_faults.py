"""A fault ends every rank with one message that names it, and leaves earlier files whole."""

import os
import shlex
import shutil

import pytest

import support
from runs import AXIAL, ENDLESS, PATIENCE, SPHERICAL, Job
from runs import arguments, assert_same_output, attempt, history, listed, the_error
from support import run
from vtk_files import read

LARGE = ("r.cells=64", "z.cells=64", "mu.cells=40", "phi.cells=48")  # a state of 1 GB

needs_ulimit = pytest.mark.skipif(support.SANITIZED, reason="ASan cannot run under ulimit -v")


def run_under(wrapper, *words, ranks=1, **options):
    """Runs the program with a wrapper, such as prlimit, around the last rank alone."""
    # Open MPI 5.0.7's launcher crashes on `-n 1 A : -n 1 B` in the tests' environment.
    is_last = f'[ "${{OMPI_COMM_WORLD_RANK:-${{PMI_RANK:-0}}}}" = {ranks - 1} ]'
    script = f'{is_last} || shift {len(wrapper)}; exec "$@"'
    words = "-c", script, "sh", *wrapper, support.PROGRAM, *words
    line = support.command(*words, ranks=ranks, program="sh")
    return support.execute(*line, timeout=PATIENCE, **options)


def assert_whole(directory):
    times = [row["time"] for row in history(directory)]
    for index in directory.glob("*.pvd"):
        series = listed(directory, index.stem)
        assert [time for time, _ in series][: len(times)] == times
        assert all(read(directory / file).arrays for _, file in series)


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_inflow_that_turns_nan_on_one_rank_fails_the_run(tmp_path, ranks):
    out = tmp_path / "out"
    nan = "problem.inflow_r_max=t > 0.6 && mu < -0.9 ? sqrt(-1) : 0"
    done = attempt(SPHERICAL, out, *ENDLESS, nan, "checkpoint.interval=0.5", ranks=ranks, status=1)
    assert "inflow_r_max" in the_error(done) and "nan" in the_error(done).lower()
    summary = support.summary(out)
    assert summary["status"] == "failed" and summary["message"] in done.stderr
    assert len(os.listdir(out / "checkpoints")) == 1
    assert_whole(out)
    assert run(SPHERICAL, out, nan, "problem.t_end=0.55", "--restart")["balance_error"] < 1e-12


def test_initial_data_that_is_nan_on_one_rank_is_bad_input(tmp_path):
    nan = "problem.initial=r > 2.9 && mu > 0.9 ? sqrt(-1) : 0"
    done = attempt(SPHERICAL, tmp_path / "out", nan, ranks=3, status=2)
    assert "problem.initial" in the_error(done)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["history.csv", "moments.pvd", "summary.json"])
def test_a_file_that_finds_the_disk_full_fails_the_run_and_a_restart_mends_it(tmp_path, name):
    out = tmp_path / "out"
    run(SPHERICAL, out, "problem.t_end=0.5", "checkpoint.keep=1")
    (out / f"{name}.tmp").symlink_to("/dev/full")
    message = the_error(attempt(SPHERICAL, out, "--restart", ranks=2, status=1))
    assert name in message and "No space left" in message
    assert_whole(out)
    run(SPHERICAL, out, "--restart")
    run(SPHERICAL, tmp_path / "unbroken")
    assert_same_output(out, tmp_path / "unbroken")


@pytest.mark.parametrize("ranks, vtk", [(1, "on"), (2, "off")])
def test_a_real_disk_fills(tmp_path, ranks, vtk):
    disk, out = tmp_path / "disk", tmp_path / "out"
    disk.mkdir()
    mount = f"mount -t tmpfs -o size=400k tmpfs {shlex.quote(str(disk))}"
    if support.execute("unshare", "-rm", "sh", "-c", mount, status=None).returncode != 0:
        pytest.skip("this user may not mount a small disk in a namespace")
    settings = ("problem.t_end=50", "checkpoint.interval=1", "checkpoint.keep=99")
    words = arguments(SPHERICAL, disk, *settings, f"output.vtk={vtk}")
    script = f'{mount}; "$@"; status=$?; cp -r {shlex.join([str(disk), str(out)])}; exit $status'
    line = ["unshare", "-rm", "sh", "-c", script, "sh", *support.command(*words, ranks=ranks)]
    assert "No space left" in the_error(support.execute(*line, status=1, timeout=PATIENCE))
    assert_whole(out)
    t_end = f"problem.t_end={history(out)[-1]['time'] + 1}"
    summary = run(SPHERICAL, out, t_end, "--restart")
    assert summary["first_step"] > 0
    assert summary["checksum"] == run(SPHERICAL, tmp_path / "unbroken", t_end)["checksum"]


def test_a_limit_on_file_size_is_reported(tmp_path):
    sizes = ("r.cells=600", "mu.cells=600", "product.f.mu=0", "problem.t_end=0")
    words = arguments(SPHERICAL, tmp_path / "out", *sizes, "checkpoint.keep=1")
    alone = {"OMPI_MCA_btl": "self"}  # Open MPI 5's file of shared memory would pass the limit
    done = run_under(["prlimit", "--fsize=8000000"], *words, status=1, env=alone)
    assert "too large" in the_error(done)
    assert support.summary(tmp_path / "out")["status"] == "failed"


@pytest.mark.parametrize("name", ["locked", "locked/new/out"])
def test_an_unwritable_directory_is_reported(tmp_path, name):
    (tmp_path / "locked").mkdir(mode=0o555)
    words = arguments(SPHERICAL, tmp_path / "out", f"output.directory={tmp_path / name}")
    # Root would write there all the same.
    wrapper = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if support.execute(*wrapper, "true", status=None).returncode != 0:
        pytest.skip("root may not give up its right to write anywhere")
    message = the_error(run_under(wrapper, *words, status=1))
    assert name in message and "Permission denied" in message


def test_a_checkpoint_that_cannot_be_written_fails_a_stop(tmp_path):
    out = tmp_path / "out"
    with Job(SPHERICAL, out, *ENDLESS, ranks=2) as job:
        job.await_frames()
        (out / "checkpoints").touch()
        (out / "STOP").touch()
        job.finish(status=1)
    assert "cannot write the checkpoint" in job.output()


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_grid_that_cannot_fit_is_refused_with_its_size(tmp_path, command):
    words = arguments(AXIAL, tmp_path / "out", "r.cells=1e5", "z.cells=1e5", "mu.cells=10")
    message = the_error(support.boltzlens(command, *words[1:], status=2, timeout=PATIENCE))
    assert "89.6 TB of memory" in message
    assert not (tmp_path / "out").exists()


def test_a_product_that_cannot_fit_is_refused_with_its_size(tmp_path):
    sizes = ("r.cells=500", "mu.cells=500", "product.f.subdivide=16")
    allowance = {"BOLTZLENS_MEMORY_MB": "200"}
    message = the_error(attempt(SPHERICAL, tmp_path / "out", *sizes, status=2, env=allowance))
    assert "products" in message and "200 MB" in message
    assert not (tmp_path / "out").exists()


def test_the_ranks_of_a_node_share_its_memory(tmp_path):
    allowance = {"BOLTZLENS_MEMORY_MB": "900"}
    done = attempt(AXIAL, tmp_path / "out", *LARGE, ranks=3, status=2, env=allowance)
    assert "3 ranks on one node" in the_error(done) and "900 MB" in the_error(done)


@needs_ulimit
def test_the_limit_of_one_rank_is_found_before_allocating(tmp_path):
    words = arguments(AXIAL, tmp_path / "out", *LARGE)
    done = run_under(["prlimit", "--as=600000000"], *words, ranks=2, status=2)
    assert "ulimit -v" in the_error(done)


@needs_ulimit
def test_an_allocation_that_fails_on_one_rank_ends_them_all(tmp_path):
    words = arguments(AXIAL, tmp_path / "out", *LARGE)
    unchecked = {"BOLTZLENS_MEMORY_MB": "1e9"}
    done = run_under(["prlimit", "--as=600000000"], *words, ranks=2, status=1, env=unchecked)
    assert "out of memory" in the_error(done)
    assert not (tmp_path / "out").exists()


def test_a_directory_removed_under_the_run_fails_it(tmp_path):
    out = tmp_path / "out"
    with Job(SPHERICAL, out, *ENDLESS, ranks=2) as job:
        job.await_frames()
        shutil.rmtree(out.rename(tmp_path / "gone"))
        job.finish(status=1)
    assert job.output().count("boltzlens: error") == 1
