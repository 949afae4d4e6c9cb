"""Early stops, and restarts that give what an unbroken run would."""

import math
import os
import shutil
import signal

import pytest

import support
from runs import DECKS, ENDLESS, SPHERICAL, Job
from runs import as_pipeline, assert_same_output, attempt, history, listed, snapshot, the_error
from support import run

EVERY = ("checkpoint.interval=0.3", "checkpoint.keep=9")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken") / "out"
    run(SPHERICAL, out, *EVERY)
    return out


@pytest.fixture
def out(tmp_path, unbroken):
    """A copy of that run."""
    return shutil.copytree(unbroken, tmp_path / "out")


def checkpoints(directory):
    return sorted((directory / "checkpoints").iterdir())


@pytest.mark.parametrize("geometry", DECKS)
def test_stop_on_two_ranks_and_restart_on_three_and_one(tmp_path, geometry):
    deck, out = DECKS[geometry], tmp_path / "out"
    run(deck, tmp_path / "unbroken")
    run(deck, out, "problem.t_end=0.25", "checkpoint.keep=1", ranks=2)
    (out / "STOP").touch()
    stopped = run(deck, out, "--restart", ranks=2, status=4)
    assert stopped["status"] == "stopped" and 0.25 < stopped["time"] < 0.5
    for ranks in (3, 1):
        copy = shutil.copytree(out, tmp_path / f"on_{ranks}")
        assert run(deck, copy, "--restart", ranks=ranks)["first_step"] == stopped["steps"]
        assert_same_output(copy, tmp_path / "unbroken")


@pytest.mark.parametrize(
    "cause, ranks, whom",
    [
        ("SIGTERM", 1, "launcher"),
        ("SIGINT", 1, "launcher"),
        ("SIGUSR1", 2, "launcher"),
        ("SIGTERM", 3, "last rank"),
        ("STOP", 2, None),
    ],
)
def test_a_request_to_stop_leaves_a_checkpoint(tmp_path, cause, ranks, whom):
    out = tmp_path / "out"
    with Job(SPHERICAL, out, *ENDLESS, ranks=ranks) as job:
        job.await_frames()
        if whom:
            pid = job.process.pid if whom == "launcher" else job.ranks()[-1]
            os.kill(pid, signal.Signals[cause])
        else:
            (out / "STOP").touch()
        job.finish(status=4, forwarded=whom == "launcher" and ranks > 1)
    stopped = support.summary(out)
    assert stopped["status"] == "stopped"
    assert cause in stopped["message"] and job.output().count("--restart") == 1
    assert len(checkpoints(out)) == 1 and not (out / "STOP").exists()
    shorter = (*ENDLESS, f"problem.t_end={stopped['time'] + 0.1}")
    run(SPHERICAL, out, *shorter, "--restart")
    run(SPHERICAL, tmp_path / "unbroken", *shorter)
    assert_same_output(out, tmp_path / "unbroken")


def test_the_wall_limit_stops_all_ranks(tmp_path):
    limit = "checkpoint.wall_limit=0:00:01"
    stopped = run(SPHERICAL, tmp_path / "out", *ENDLESS, limit, ranks=2, status=4)
    assert "wall_limit" in stopped["message"] and len(checkpoints(tmp_path / "out")) == 1


def test_jobs_that_are_out_of_time_at_once_still_get_somewhere(tmp_path, unbroken):
    out = tmp_path / "out"
    for step in (1, 2, 3):
        stopped = run(SPHERICAL, out, "--restart", "checkpoint.wall_limit=1e-6", status=4)
        assert stopped["steps"] == step and "wall_limit" in stopped["message"]
    assert len(checkpoints(out)) == 2
    run(SPHERICAL, out, "--restart")
    assert_same_output(out, unbroken)


def test_checkpoints_follow_their_multiples_and_change_no_step(tmp_path, unbroken):
    plain = run(SPHERICAL, tmp_path / "plain")
    assert_same_output(tmp_path / "plain", unbroken)
    dt = plain["dt"]
    a_frame = math.ceil(0.25 / dt)
    steps = [k * a_frame + math.ceil((0.3 * k - 0.25 * k) / dt) for k in (1, 2, 3)] + [4 * a_frame]
    assert [int(path.stem.split("_")[1]) for path in checkpoints(unbroken)] == steps


def test_an_extended_run_equals_a_longer_one(tmp_path):
    tenths = ("output.interval=0.1", "checkpoint.keep=1")
    run(SPHERICAL, tmp_path / "out", *tenths, "problem.t_end=0.3")
    run(SPHERICAL, tmp_path / "out", *tenths, "problem.t_end=0.7", "--restart")
    run(SPHERICAL, tmp_path / "longer", *tenths, "problem.t_end=0.7")
    assert_same_output(tmp_path / "out", tmp_path / "longer")


def test_a_finished_run_restarts_to_itself(out, unbroken):
    summary = run(SPHERICAL, out, "--restart")
    assert summary["first_step"] == summary["steps"]
    assert_same_output(out, unbroken)


def test_an_added_product_takes_the_runs_frame_numbers(out):
    run(SPHERICAL + "[product.cut]\nkind = slice\nmu = 0\n", out, "--restart", "problem.t_end=1.5")
    assert listed(out, "cut") == [(1.25, "cut/cut_00005.vtr"), (1.5, "cut/cut_00006.vtr")]
    assert [row["frame"] for row in history(out)] == list(range(7))


def test_damaged_checkpoints_are_passed_over(out, unbroken):
    *_, intact, flipped, cut = checkpoints(out)
    os.truncate(cut, cut.stat().st_size // 2)
    data = bytearray(flipped.read_bytes())
    data[-len(data) // 8] ^= 4
    flipped.write_bytes(data)
    done = attempt(SPHERICAL, out, "--restart", ranks=2)
    assert done.stderr.count(cut.name) == done.stderr.count(flipped.name) == 1
    assert intact.name in done.stdout
    assert_same_output(out, unbroken)


def test_with_every_checkpoint_damaged_nothing_is_touched(out):
    for path in checkpoints(out):
        os.truncate(path, 100)
    before = snapshot(out)
    assert "no intact checkpoint" in the_error(attempt(SPHERICAL, out, "--restart", status=2))
    assert snapshot(out) == before


@pytest.mark.parametrize(
    "change",
    ["r.cells=24", "scheme.degree=2", "problem.inflow_r_min=1", "problem.t_end=0.5"],
)
def test_a_change_of_problem_is_refused_by_name(out, change):
    before = snapshot(out)
    done = attempt(SPHERICAL, out, "--restart", change, status=2)
    assert change.split("=")[0] in the_error(done)
    assert snapshot(out) == before


def test_an_older_checkpoint_drops_what_came_after_it(tmp_path, out):
    for frame in range(5):
        as_pipeline(out, f"images/f_{frame:05}.png")
    first = checkpoints(out)[0]
    run(SPHERICAL, out, f"--restart={first}", "problem.t_end=0.5")
    run(SPHERICAL, tmp_path / "shorter", "problem.t_end=0.5")
    assert_same_output(out, tmp_path / "shorter")
    assert checkpoints(out) == [first]
    assert sorted(os.listdir(out / "images")) == ["f_00000.png", "f_00001.png"]


def test_a_named_checkpoint_branches_into_a_new_directory(tmp_path, unbroken):
    branch = tmp_path / "branch"
    summary = run(SPHERICAL, branch, f"--restart={checkpoints(unbroken)[1]}")
    assert summary["checksum"] == support.summary(unbroken)["checksum"]
    assert history(branch)[:3] == history(unbroken)[:3]
    assert [row["frame"] for row in history(branch)] == list(range(5))
    assert listed(branch, "f") == listed(unbroken, "f")[3:]


def test_a_named_checkpoint_spares_another_run_and_itself(tmp_path, out):
    restart, other = f"--restart={checkpoints(out)[0]}", tmp_path / "other"
    assert "would remove" in the_error(attempt(SPHERICAL, out, restart, "--overwrite", status=2))
    run(SPHERICAL, other, "r.cells=5")
    assert "r.cells" in the_error(attempt(SPHERICAL, other, restart, status=2))
    summary = run(SPHERICAL, other, restart, "--overwrite")
    assert summary["checksum"] == support.summary(out)["checksum"]


def test_with_no_checkpoint_only_an_unfinished_run_of_this_problem_starts_again(tmp_path, unbroken):
    out = tmp_path / "out"
    with Job(SPHERICAL, out, *ENDLESS) as job:
        job.await_frames()
    assert "r.cells" in the_error(attempt(SPHERICAL, out, "--restart", "r.cells=5", status=2))
    assert "starts from t = 0" in attempt(SPHERICAL, out, "--restart").stderr
    assert_same_output(out, unbroken)
    assert "finished" in the_error(attempt(SPHERICAL, out, "--restart", status=2))


def test_a_restart_does_not_take_extracted_products_for_an_unfinished_run(tmp_path, unbroken):
    out = tmp_path / "out"
    support.boltzlens("extract", unbroken, unbroken / "deck.ini", f"output.directory={out}")
    assert "finished" in the_error(attempt(SPHERICAL, out, "--restart", status=2))
