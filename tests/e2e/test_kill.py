"""SIGKILL at any moment loses nothing."""

import collections
import os
import random
import shutil
import signal
import time

import disk
from runs import SPHERICAL, Job, assert_same_output, attempt, listed, snapshot
from support import run
from vtk_files import read

SETTINGS = ("r.cells=96", "mu.cells=48", "problem.t_end=0.5", "output.interval=0.05")
NOW_AND_THEN, EVERY_STEP = "checkpoint.interval=0.07", "checkpoint.interval=1e-6"
KILLS = 8

WITH_MATTER = """
[problem]
geometry = spherical
species = nue, anue
t_end = 1
initial = r < 1.6 ? 1 : 0
inflow_r_min = 0.5 + 0.5 * cos(3 * t)
[matter]
absorption = (1 + species) * energy / r^2
equilibrium = 1 / (1 + exp(energy - 1 - t))
scattering = 4 / r
[r]
min = 1
max = 3
cells = 7
[mu]
cells = 4
[energy]
min = 0
max = 3
cells = 3
[output]
interval = 0.2
[checkpoint]
interval = 0.15
keep = 2
[product.f]
kind = slice
energy = 1
[product.moments]
kind = energy_moments
[product.limiter]
kind = limiter
keep = r
"""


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


def assert_readable(directory):
    for index in directory.glob("*.pvd"):
        assert all(read(directory / file).arrays for _, file in listed(directory, index.stem))


def test_every_restart_after_a_kill_finishes_the_same_run(tmp_path):
    chance = random.Random(6)
    run(SPHERICAL, tmp_path / "unbroken", *SETTINGS)
    kills = torn = 0
    # A kill can come too late, so there are spare attempts.
    for trial in range(5 * KILLS):
        out, ranks = tmp_path / f"out_{trial}", 2 if trial % 5 == 4 else 1
        aimed = trial % 3 == 0 or kills >= KILLS
        checkpoints = EVERY_STEP if aimed else NOW_AND_THEN
        with Job(SPHERICAL, out, *SETTINGS, checkpoints, ranks=ranks) as job:
            kill_somewhere(job, chance, in_checkpoint=aimed)
        kills += job.process.returncode in (-signal.SIGKILL, signal.SIGKILL, 128 + signal.SIGKILL)
        torn += half_written(out)
        assert_readable(out)
        run(SPHERICAL, out, *SETTINGS, NOW_AND_THEN, "--restart")
        assert_same_output(out, tmp_path / "unbroken")
        assert not half_written(out)
        if kills >= KILLS and torn >= 2:
            break
    assert kills >= KILLS and torn >= 2


def doing(call):
    if "checkpoints" not in call.path.parts:
        return "removing other files" if call.name == "remove" else "writing other files"
    return "removing a checkpoint" if call.name == "remove" else "writing a checkpoint"


def kill_at_a_change(out, flags, chance):
    """Runs on a copy to learn what the run does to its files, and kills it at one such change.
    Each kind of change is as likely as any other. Returns the kind."""
    trial = out.with_name("trial")
    if out.exists():
        shutil.copytree(out, trial)
    changes = [call for call in disk.watch(WITH_MATTER, trial, *flags)[1] if call.name != "read"]
    shutil.rmtree(trial)
    kind = chance.choice(sorted({doing(call) for call in changes}))
    number = chance.choice([k for k, call in enumerate(changes, 1) if doing(call) == kind])
    ranks = chance.randint(1, 3)
    done, calls = disk.watch(WITH_MATTER, out, *flags, ranks=ranks, kill=number, status=None)
    # A slow run also rewrites its summary, which moves the kill to an earlier change.
    return doing(calls[-1]) if done.returncode != 0 else None


def test_kills_among_the_changes_of_runs_restarts_and_overwrites(tmp_path):
    """BOLTZLENS_EXHAUSTIVE makes it 300 kills. With `pytest -s` it prints where they fell."""
    chance, kills = random.Random(13), collections.Counter()
    unbroken, other, out = (tmp_path / name for name in ("unbroken", "other", "out"))
    assert run(WITH_MATTER, unbroken)["from_matter"] != 0
    run(WITH_MATTER + "[product.old]\nkind = slice\nmu = 0\n", other, "matter.scattering=0")
    while sum(kills.values()) < (300 if "BOLTZLENS_EXHAUSTIVE" in os.environ else 6):
        flags = ["--overwrite"] if chance.random() < 0.5 else []
        if flags:
            shutil.copytree(other, out)
        for _ in range(chance.randint(1, 3)):
            kind = kill_at_a_change(out, flags, chance)
            kills[" ".join(flags) or "first run", kind] += kind is not None
            assert_readable(out)
            # Killed before it touched the other run, --overwrite must be given again.
            untouched = snapshot(other).items() <= snapshot(out).items()
            flags = ["--overwrite" if untouched else "--restart"]
        done = attempt(WITH_MATTER, out, *flags, ranks=chance.randint(1, 3))
        assert "damaged" not in done.stderr
        assert_same_output(out, unbroken)
        # A kill after the last checkpoint was named may leave older ones beside it.
        differing = snapshot(out).keys() ^ snapshot(unbroken).keys()
        assert all(name.endswith(".h5") and (out / name).exists() for name in differing)
        shutil.rmtree(out)
    print(*sorted(kills.items(), key=str), sep="\n")
