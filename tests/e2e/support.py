"""What the end-to-end tests share: running the program, and reading what it wrote."""

import json
import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INPUTS = ROOT / "inputs"
BUILD = Path(os.environ.get("BOLTZLENS_BUILD", ROOT / "build"))
PROGRAM = BUILD / "bin" / "boltzlens"
MPIEXEC = shlex.split(os.environ.get("BOLTZLENS_MPIEXEC", "mpirun"))
SANITIZED = "BOLTZLENS_SANITIZE" in os.environ

# Looked for in the output, since a child process's report need not change the exit status. Reports
# of signals, in capitals, are left to the tests: some crash the Catalyst host on purpose.
SANITIZER_REPORT = re.compile(r"ERROR: (Leak|Address)Sanitizer: [a-z]|:\d+: runtime error: ")

MPI_ENVIRONMENT = dict(
    line.split("=", 1)
    for line in (ROOT / "tests" / "environment.txt").read_text().splitlines()
    if not line.startswith("#")
)
MPI_FOLDERS = tempfile.TemporaryDirectory(prefix="boltzlens-mpi-")


def command(*arguments, ranks=1, program=PROGRAM):
    launcher = [*MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(program), *map(str, arguments)]


def environment(**extra):
    """The environment for one job. Open MPI's jobs race to make and remove a shared folder."""
    folder = tempfile.mkdtemp(dir=MPI_FOLDERS.name)
    return {**os.environ, **MPI_ENVIRONMENT, "OMPI_MCA_orte_tmpdir_base": folder, **extra}


def execute(*words, status=0, cwd=None, env=None, timeout=600):
    """Runs any program to its end, and checks its exit status unless `status` is None."""
    done = subprocess.run(
        list(map(str, words)),
        cwd=cwd,
        env=environment(**(env or {})),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
    )
    assert status in (None, done.returncode), f"{done.returncode}\n{done.stdout}\n{done.stderr}"
    assert not SANITIZER_REPORT.search(done.stderr), done.stderr
    return done


def boltzlens(*arguments, ranks=1, program=PROGRAM, **options):
    """Runs one of the program's commands; the options are those of `execute`."""
    return execute(*command(*arguments, ranks=ranks, program=program), **options)


def summary(directory):
    return json.loads((Path(directory) / "summary.json").read_text())


def run(deck, directory, *arguments, **options):
    """Runs a deck (a path, or the text of one) into `directory`, and returns the summary."""
    directory = Path(directory)
    if isinstance(deck, str):
        text, deck = deck, directory.with_name(directory.name + ".ini")
        deck.write_text(text)
    boltzlens("run", deck, f"output.directory={directory}", *arguments, **options)
    return summary(directory)


def install(prefix):
    execute("cmake", "--install", BUILD, "--prefix", prefix)
