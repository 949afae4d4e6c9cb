"""What the tests of the Catalyst adaptor share: a small deck, scripts, and runs to watch."""

import contextlib
import ctypes
import functools
import os
import re
import subprocess
import tempfile
import textwrap
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import support
import vtk_files

# Products of every number of dimensions, on a stretched grid. It has five frames.
DECK = """
[problem]
geometry = spherical_gr
t_end = 0.4
initial = (1 + mu) * energy / (2 * r)
inflow = (1 + mu) * energy / 3
[metric]
mass = 0.5
[r]
min = 1
max = 3
cells = 6
spacing = log
[mu]
cells = 5
[energy]
min = 0
max = 1
cells = 4
[output]
interval = 0.1
[product.f]
kind = slice
energy = 0.3
[product.whole]
kind = slice
[product.profile]
kind = energy_moments
[product.point]
kind = slice
r = 2
mu = 0.1
energy = 0.6
"""
PRODUCTS = ["f", "whole", "profile", "point"]
FRAMES = 5

PATIENCE = 600  # seconds; on a loaded machine ParaView can take minutes to start

# The same, with a vector among its arrays.
AXIAL_DECK = """
[problem]
geometry = axial
t_end = 0.1
initial = (2 + mu + cos(phi) * z) / (4 * r)
inflow = 0.5
[r]
min = 1
max = 3
cells = 4
[z]
min = -1
max = 1
cells = 3
[mu]
cells = 2
[phi]
cells = 2
[product.moments]
kind = angular_moments
"""

# Notes each frame in NAME.frames, and its end in NAME.finalized.
WITNESS = """
import os, pathlib
stem = pathlib.Path(__file__).with_suffix("")
def catalyst_execute(info):
    with open(f"{stem}.frames", "a") as file:
        print(info.timestep, file=file)
def catalyst_finalize():
    pathlib.Path(f"{stem}.finalized").touch()
"""

# Gives the host's process id in NAME.pid, and never returns.
STUCK = """
import os, pathlib, time
def catalyst_execute(info):
    pathlib.Path(__file__).with_suffix(".pid").write_text(f"{os.getpid()}\\n")
    time.sleep(1e6)
"""


def _implementation():
    """A real one is named as a user would name it, by the environment."""
    folders = os.environ.get("CATALYST_IMPLEMENTATION_PATHS", "").split(":")
    with contextlib.suppress(OSError):
        ctypes.CDLL("libcatalyst.so.3")
        lines = Path("/proc/self/maps").read_text().splitlines()
        library = next(line for line in lines if "libcatalyst.so" in line).split(maxsplit=5)[5]
        folders.append(Path(library).parent / "catalyst")
    files = (Path(folder) / "libcatalyst-paraview.so" for folder in folders)
    return next(filter(Path.exists, files), None)


def has_another_mpi(backend):
    """Whether the loader gives this back end's ParaView an MPI that the solver does not link."""

    def mpi_of(path):
        return set(re.findall(r"\blibmpi(?:ch)?\.so\.\d+", support.execute("ldd", path).stdout))

    built = support.BUILD / "lib" / "boltzlens" / "backend-paraview.so"
    paraview = built if backend == "paraview" else _implementation()
    return bool(mpi_of(paraview) - mpi_of(support.PROGRAM))


needs_libcatalyst = pytest.mark.skipif(
    not _implementation(),
    reason="no libcatalyst with ParaView's implementation: set CATALYST_IMPLEMENTATION_PATHS",
)
on_both_back_ends = pytest.mark.parametrize(
    "backend",
    [
        pytest.param("paraview", marks=pytest.mark.paraview),
        pytest.param("libcatalyst", marks=needs_libcatalyst),
    ],
)

# Python and ParaView leave memory behind them, which inline is in the solver's process.
INLINE_ENVIRONMENT = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":detect_leaks=0"}


def without_displays(folder):
    """An environment with no X, and with an EGL and an OSMesa that do not load."""
    for library in "libEGL.so.1", "libOSMesa.so.8", "libOSMesa.so.6", "libOSMesa.so":
        (folder / library).touch()
    return {"DISPLAY": "", "LD_LIBRARY_PATH": str(folder)}


def pipelines(folder, **scripts):
    """Writes scripts, and returns the override that names them."""
    for name, text in scripts.items():
        (folder / f"{name}.py").write_text(textwrap.dedent(text))
    return "catalyst.pipelines=" + ",".join(str(folder / f"{name}.py") for name in scripts)


def run(folder, *overrides, deck=DECK, **options):
    """Runs into folder/out, and returns the finished process."""
    (folder / "deck.ini").write_text(deck)
    return support.boltzlens(
        "run", "deck.ini", "output.directory=out", *overrides, cwd=folder, **options
    )


@functools.lru_cache(maxsize=None)
def plain_checksum(*overrides):
    """That of the same run with no Catalyst."""
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder), *overrides)
        summary = support.summary(Path(folder) / "out")
    assert summary["catalyst"]["backend"] == "none"
    return summary["checksum"]


def assert_unharmed(folder, *overrides, failures):
    """The run in folder/out reached its end, with the right state and all of its products."""
    summary = support.summary(folder / "out")
    assert summary["checksum"] == plain_checksum(*overrides)
    assert summary["catalyst"]["failures"] == failures, summary["catalyst"]
    for name in PRODUCTS:
        assert len(list((folder / "out" / name).glob("*.vtr"))) == FRAMES
    return summary["catalyst"]


def read_stored(folder, name, index):
    """A product of the run in folder/out, laid out as VTK holds it: three axes, and flat arrays."""
    product = vtk_files.read(folder / "out" / name / f"{name}_{index:05d}.vtr")
    dims = len(product.edges)
    return SimpleNamespace(
        edges=product.edges + [np.zeros(1)] * (3 - dims),
        cells={k: v.reshape(-1, *v.shape[dims:], order="F") for k, v in product.arrays.items()},
        fields=product.fields,
    )


def frames_seen(folder, name):
    return [int(word) for word in (folder / f"{name}.frames").read_text().split()]


def wait_for(condition, what, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return result


def read_pid(path):
    return int(wait_for(lambda: path.exists() and path.read_text(), path))


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextlib.contextmanager
def background(words, folder, log, env=None):
    """A process whose output goes to folder/log, and which ends with the block."""
    with open(folder / log, "w") as output:
        process = subprocess.Popen(
            list(map(str, words)),
            cwd=folder,
            env=support.environment(**(env or {})),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        yield process
    finally:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(30)
        process.kill()
        process.wait()
        print((folder / log).read_text())


def running(folder, *overrides, ranks=1, env=None, deck=DECK):
    """Like `run`, in the background. The output goes to folder/log."""
    (folder / "deck.ini").write_text(deck)
    words = support.command("run", "deck.ini", "output.directory=out", *overrides, ranks=ranks)
    return background(words, folder, "log", env)
