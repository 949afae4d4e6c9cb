"""For the tests of the time loop: a small problem in each geometry, and runs in the background."""

import contextlib
import csv
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np

import support
from vtk_files import listing, read

# Fronts keep the limiter busy, the inflow changes with time, and no rank count divides the cells.
SPHERICAL = """
[problem]
geometry = spherical
t_end = 1
initial = r < 1.6 ? 1 : 0
inflow = 0
inflow_r_min = 0.5 + 0.5 * cos(3 * t)
[r]
min = 1
max = 3
cells = 23
[mu]
cells = 13
[output]
interval = 0.25
[product.f]
kind = slice
[product.moments]
kind = angular_moments
[product.limiter]
kind = limiter
keep = r
"""

SPHERICAL_GR = """
[problem]
geometry = spherical_gr
t_end = 1
initial = r < 1.6 && energy > 0.4 ? 1 : 0
inflow = 0
inflow_r_min = (0.5 + 0.5 * cos(3 * t)) * exp(-25 * (energy - 0.5)^2)
[metric]
mass = 2/3
[r]
min = 1
max = 3
cells = 11
spacing = log
[mu]
cells = 7
[energy]
min = 0
max = 1
cells = 7
[scheme]
degree = 2
[output]
interval = 0.25
[product.f]
kind = slice
energy = 0.5
[product.moments]
kind = energy_moments
[product.limiter]
kind = limiter
keep = r, energy
"""

AXIAL = """
[problem]
geometry = axial
t_end = 1
initial = r < 1.5 && z > 0 ? 1 : 0
inflow = 0
inflow_r_min = abs(z) < 0.4 ? 0.5 + 0.5 * cos(3 * t) : 0
[r]
min = 1
max = 3
cells = 7
[z]
min = -1
max = 1
cells = 7
[mu]
cells = 3
[phi]
cells = 7
[output]
interval = 0.25
[product.f]
kind = slice
mu = 0.3
phi = 0.5
[product.moments]
kind = angular_moments
[product.limiter]
kind = limiter
keep = r, z
"""

DECKS = {"spherical": SPHERICAL, "spherical_gr": SPHERICAL_GR, "axial": AXIAL}

# A run that goes on, with its one frame at t = 0, until it is told to stop.
ENDLESS = ("problem.t_end=1e7", "output.interval=1e7")

PATIENCE = 120


def arguments(deck, directory, *more):
    """Saves the text of a deck, and gives the program's arguments that run it into `directory`."""
    path = directory.with_name(directory.name + ".ini")
    if not path.exists() or path.read_text() != deck:
        path.write_text(deck)
    return ["run", path, f"output.directory={directory}", *more]


def attempt(deck, directory, *more, **options):
    """Runs a deck that may not finish, and returns the process with its output."""
    return support.boltzlens(*arguments(deck, directory, *more), timeout=PATIENCE, **options)


def the_error(done):
    """The one error message that a process printed."""
    lines = [line for line in done.stderr.splitlines() if line.startswith("boltzlens: error")]
    assert len(lines) == 1, done.stderr
    return lines[0]


def history(directory):
    with open(directory / "history.csv", newline="") as file:
        return [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]


def listed(directory, name):
    """The times and files that a product's .pvd lists."""
    frames = listing(directory / f"{name}.pvd")
    return [(when, str(path.relative_to(directory))) for when, path in frames]


def snapshot(directory):
    """Every file below a directory, with its bytes."""
    files = (path for path in directory.rglob("*") if path.is_file())
    return {str(path.relative_to(directory)): path.read_bytes() for path in files}


def as_pipeline(directory, name, content=""):
    """Writes a file as a pipeline would, adding it to the run's manifest."""
    with open(directory / ".boltzlens_files", "a") as manifest:
        manifest.write(f"+ {name}\n")
    (directory / name).parent.mkdir(parents=True, exist_ok=True)
    (directory / name).write_text(content)


def assert_same_output(directory, reference):
    """The state is equal bit for bit. Sums over ranks may be in another order."""
    ours, theirs = support.summary(directory), support.summary(reference)
    for key in ("checksum", "steps", "stages", "frames", "time", "f_min", "f_max", "limiter_share"):
        assert ours[key] == theirs[key], key
    assert ours["balance_error"] < 1e-12
    rows = [[list(row.values()) for row in history(place)] for place in (directory, reference)]
    np.testing.assert_allclose(*rows, rtol=1e-12, atol=1e-12)
    for index in reference.glob("*.pvd"):
        series = listed(reference, index.stem)
        assert listed(directory, index.stem) == series
        assert len(list((directory / index.stem).glob("*.vtr"))) == len(series)
        for _, file in series:
            assert_same_product(directory / file, reference / file)


def assert_same_product(path, reference):
    ours, theirs = read(path).arrays, read(reference).arrays
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12, atol=1e-13, err_msg=name)


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for path in lists for child in path.read_text().split()]


class Job:
    """A run in the background. Its output goes to a file, so that it can be read meanwhile."""

    def __init__(self, deck, directory, *more, ranks=1):
        self.directory = directory
        self.log = directory.with_name(f"{directory.name}.log")
        with open(self.log, "w") as log:
            self.process = subprocess.Popen(
                support.command(*arguments(deck, directory, *more), ranks=ranks),
                env=support.environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def output(self):
        return self.log.read_text(errors="replace")

    def ranks(self):
        """The ranks' process ids, which a launcher may keep a helper or two away from itself."""
        found, pending = [], [self.process.pid]
        while pending:
            pid = pending.pop(0)
            with contextlib.suppress(OSError):
                if Path(f"/proc/{pid}/exe").samefile(support.PROGRAM):
                    found.append(pid)
                else:
                    pending += children(pid)
        return found

    def reaches(self, condition, pause=0.01):
        """Polls until the condition holds. Returns False if the run ends first."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if self.process.poll() is not None:
                return bool(condition())
            assert time.monotonic() < deadline, self.output()
            time.sleep(pause)
        return True

    def frames(self):
        path = self.directory / "history.csv"
        return path.read_text().count("\n") - 1 if path.exists() else 0

    def await_frames(self, count=1):
        assert self.reaches(lambda: self.frames() >= count), self.output()

    def finish(self, status, forwarded=False):
        """MPICH's launcher may report 0, whatever the program, once it has forwarded a signal."""
        lossy = forwarded and "HYDRA" in support.execute(*support.MPIEXEC, "--version").stdout
        assert self.process.wait(PATIENCE) in (status, 0 if lossy else status), self.output()
        assert not support.SANITIZER_REPORT.search(self.output()), self.output()

    def signal_ranks(self, number):
        if self.process.poll() is None:
            for pid in self.ranks() or [self.process.pid]:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, number)

    def kill(self):
        """A launcher outlives its ranks, to clean up after them."""
        self.signal_ranks(signal.SIGKILL)
        self.process.wait(PATIENCE)
