"""SIGKILL at any moment loses nothing."""

import random
import signal
import time

from runs import SPHERICAL, Job, assert_same_output, listed
from support import run
from vtk_files import read

SETTINGS = ("r.cells=96", "mu.cells=48", "problem.t_end=0.5", "output.interval=0.05")
NOW_AND_THEN, EVERY_STEP = "checkpoint.interval=0.07", "checkpoint.interval=1e-6"
KILLS = 20


def half_written(directory):
    return any((directory / "checkpoints").glob("*.tmp"))


def frozen_in_checkpoint(job):
    """Holds the ranks still while it looks, since the write might end before the kill lands."""
    if not half_written(job.directory):
        return False
    job.signal_ranks(signal.SIGSTOP)
    caught = half_written(job.directory)
    if not caught:
        job.signal_ranks(signal.SIGCONT)
    return caught


def kill_somewhere(job, chance, in_checkpoint):
    """The moment is counted in frames, so that a slow machine is hit in the same places."""
    frames = chance.randrange(9)
    job.reaches(lambda: job.frames() >= frames, pause=0.0005)
    if in_checkpoint:
        job.reaches(lambda: frozen_in_checkpoint(job), pause=0.0002)
    else:
        time.sleep(chance.uniform(0, 0.004))
    job.kill()


def test_every_restart_after_a_kill_finishes_the_same_run(tmp_path):
    chance = random.Random(6)
    run(SPHERICAL, tmp_path / "unbroken", *SETTINGS)
    kills = torn = 0
    # A kill can come too late, so there are spare attempts.
    for attempt in range(5 * KILLS):
        out, ranks = tmp_path / f"out_{attempt}", 2 if attempt % 5 == 4 else 1
        aimed = attempt % 3 == 0 or kills >= KILLS
        checkpoints = EVERY_STEP if aimed else NOW_AND_THEN
        with Job(SPHERICAL, out, *SETTINGS, checkpoints, ranks=ranks) as job:
            kill_somewhere(job, chance, in_checkpoint=aimed)
        kills += job.process.returncode in (-signal.SIGKILL, signal.SIGKILL, 128 + signal.SIGKILL)
        torn += half_written(out)
        for index in out.glob("*.pvd"):
            assert all(read(out / file).arrays for _, file in listed(out, index.stem))
        run(SPHERICAL, out, *SETTINGS, NOW_AND_THEN, "--restart")
        assert_same_output(out, tmp_path / "unbroken")
        assert not half_written(out)
        if kills >= KILLS and torn >= 2:
            break
    assert kills >= KILLS and torn >= 2
