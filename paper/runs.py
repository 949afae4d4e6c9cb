"""Makes runs, each in its own directory, and takes up whatever an earlier report left there."""

import json
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import products
from .decks import ROOT, Run, physics

# Below this many unknowns a run is over before a launcher has started it.
PARALLEL_FROM = 100_000
# From this many a run may take hours, so it leaves checkpoints to resume from.
CHECKPOINTS_FROM = 100_000_000
CHECKPOINT_INTERVAL = 0.25
STOPPED = 4

# Open MPI refuses root, and does not count hardware threads as cores.
LAUNCHER_DEFAULTS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}


class RunFailed(Exception):
    """Holds what the program said."""


@dataclass(frozen=True)
class Result:
    run: Run
    directory: Path
    summary: dict[str, Any]

    def product(self, name: str, time: float | None = None) -> products.Product:
        return products.read(self.directory, name, time)


class Runner:
    def __init__(self, directory: Path, ranks: int) -> None:
        self.directory = directory
        self.ranks = ranks
        self.program = Path(os.environ.get("BOLTZLENS_BUILD", ROOT / "build")) / "bin" / "boltzlens"
        self.launcher = shlex.split(os.environ.get("BOLTZLENS_MPIEXEC", "mpirun"))
        if not self.program.is_file():
            raise FileNotFoundError(f"{self.program} is not built; run ./quickstart build")
        self.version = self._call([str(self.program), "--version"]).splitlines()[0]

    def finished(self, run: Run) -> Result | None:
        """The stored result, if this very run went to its end."""
        directory = self.directory / run.name
        try:
            summary = json.loads((directory / "summary.json").read_text())
        except (OSError, ValueError):
            return None
        done = summary.get("status") == "done" and self._is_begun(run)
        return Result(run, directory, summary) if done else None

    def make(self, run: Run) -> Result:
        """Runs it, from a checkpoint if there is one."""
        directory, deck = self.directory / run.name, self._deck(run)
        resume = self._is_begun(run) and any(directory.glob("checkpoints/*.h5"))
        if not resume:
            # The old results go first, so that they are never found beside the new deck.
            shutil.rmtree(directory, ignore_errors=True)
            self.directory.mkdir(parents=True, exist_ok=True)
            deck.write_text(self._deck_text(run))

        command = [str(self.program), "run", deck.name, *run.overrides]
        command += [f"output.directory={run.name}", *(["--restart"] if resume else [])]
        if run.unknowns >= CHECKPOINTS_FROM:
            command += [f"checkpoint.interval={CHECKPOINT_INTERVAL}", "checkpoint.keep=1"]
        if run.unknowns >= PARALLEL_FROM and self.ranks > 1:
            command = [*self.launcher, "-n", str(self.ranks), *command]
        self._call(command, cwd=self.directory)

        shutil.rmtree(directory / "checkpoints", ignore_errors=True)
        result = self.finished(run)
        if result is None:
            raise RunFailed(f"{directory / 'summary.json'} does not record a finished run")
        return result

    def _deck(self, run: Run) -> Path:
        return self.directory / f"{run.name}.ini"

    def _deck_text(self, run: Run) -> str:
        """With all else that decides the result in comments, so that any change is seen."""
        comments = [f"Run by {self.version} with these overrides:", *run.overrides]
        return "".join(f"# {line}\n" for line in comments) + "\n" + physics(run.deck)

    def _is_begun(self, run: Run) -> bool:
        deck = self._deck(run)
        return deck.is_file() and deck.read_text() == self._deck_text(run)

    @staticmethod
    def _call(command: list[str], cwd: Path | None = None) -> str:
        with subprocess.Popen(
            command,
            cwd=cwd,
            env={**LAUNCHER_DEFAULTS, **os.environ},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        ) as process:
            try:
                output, complaint = process.communicate()
            except KeyboardInterrupt:
                # The run answers with a checkpoint, and is given the time to write it.
                process.terminate()
                process.communicate()
                raise
        if process.returncode == STOPPED:
            raise KeyboardInterrupt
        if process.returncode != 0:
            raise RunFailed(complaint.strip() or f"exit status {process.returncode}")
        return output
