"""SIGKILL at any moment loses nothing."""

import random
import signal
import time

from runs import SPHERICAL, Job, assert_same_output, listed
from support import run
from vtk_files import read

SETTINGS = ("r.cells=96", "mu.cells=48", "problem.t_end=0.5", "output.interval=0.05")
CHECKPOINTS = ("checkpoint.interval=0.07",)
KILLS = 20


def half_written(directory):
    return any((directory / "checkpoints").glob("*.tmp"))


def kill_somewhere(job, chance, in_checkpoint):
    """The moment is counted in frames, so that a slow machine is hit in the same places."""
    frames = chance.randrange(9)
    job.reaches(lambda: job.directory.exists() and job.frames() >= frames, pause=0.0005)
    if in_checkpoint:
        job.reaches(lambda: half_written(job.directory), pause=0.0001)
    else:
        time.sleep(chance.uniform(0, 0.004))
    job.kill()


def test_every_restart_after_a_kill_finishes_the_same_run(tmp_path):
    chance = random.Random(6)
    run(SPHERICAL, tmp_path / "unbroken", *SETTINGS)
    kills = torn = 0
    # A kill can come too late, and a checkpoint is brief, so there are spare attempts.
    for attempt in range(5 * KILLS):
        out, ranks = tmp_path / f"out_{attempt}", 2 if attempt % 5 == 4 else 1
        with Job(SPHERICAL, out, *SETTINGS, *CHECKPOINTS, ranks=ranks) as job:
            kill_somewhere(job, chance, in_checkpoint=attempt % 3 == 0 or kills >= KILLS)
        kills += job.process.returncode in (-signal.SIGKILL, signal.SIGKILL, 128 + signal.SIGKILL)
        torn += half_written(out)
        for index in out.glob("*.pvd"):
            assert all(read(out / file).arrays for _, file in listed(out, index.stem))
        run(SPHERICAL, out, *SETTINGS, *CHECKPOINTS, "--restart")
        assert_same_output(out, tmp_path / "unbroken")
        assert not half_written(out)
        if kills >= KILLS and torn >= 2:
            break
    assert kills >= KILLS and torn >= 2
