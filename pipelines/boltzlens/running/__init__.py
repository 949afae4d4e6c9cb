"""`boltzlens.run`: what the command `boltzlens run` does, within this process."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import decks, native
from .native import Error

if TYPE_CHECKING:
    from ..analysis import Run

__all__ = ["Error", "run"]


def _on_first_rank(comm: Any, work: Callable[[], None]) -> None:
    """Its failure is raised on every rank, so that none is left waiting."""
    if comm is None:
        return work()
    failure = None
    if comm.rank == 0:
        try:
            work()
        except Exception as cause:
            failure = Error(str(cause), getattr(cause, "status", native.FAILED))
    failure = comm.bcast(failure)
    if failure:
        raise failure


class _Request:
    """A deck, with the numpy tables that have to be written for it. Only rank 0's is read."""

    def __init__(self, files: int, scratch: Path) -> None:
        self._files = files
        self._scratch = scratch
        self._path: Path | None = None
        self._text: str | None = None
        self._overrides: list[str] = []
        self._tables: dict[str, Path] = {}
        self._added: list[Path] = []

    def compose(self, deck: Any, words: list[str], changes: decks.Sections) -> None:
        tables = []
        if isinstance(deck, Mapping):
            sections = decks.sections_of(deck)
            tables = decks.take_tables(sections)
            self._text = decks.deck_text(sections)
        else:
            self._path = Path(deck).expanduser()
        for table in tables + decks.take_tables(changes):
            self._tables[table.section] = self._scratch / table.file_name
            table.write(self._tables[table.section])
        self._overrides = words + decks.overrides(changes)

    def setup(self) -> native.Setup:
        files = decks.overrides({section: {"file": path} for section, path in self._tables.items()})
        return native.setup(self._path, self._text, self._overrides + files, self._files)

    def keep_tables_in(self, folder: Path) -> None:
        """The stored deck names them there, so that it can be restarted or run again."""
        for section, written in self._tables.items():
            kept = self._tables[section] = folder / written.name
            if kept.exists():
                continue
            self._added += [place for place in (folder.parent, folder) if not place.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            Path(shutil.move(written, folder / self._scratch.name)).replace(kept)
            self._added.append(kept)

    def withdraw_tables(self) -> None:
        for path in reversed(self._added):
            try:
                path.rmdir() if path.is_dir() else path.unlink()
            except OSError:
                pass  # another rank was first, or the folder has other files


def run(
    deck: str | os.PathLike[str] | Mapping[str, Any],
    *overrides: str | Mapping[str, Any],
    directory: str | os.PathLike[str] | None = None,
    tables: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    restart: bool = False,
    comm: Any = None,
) -> Run:
    """Runs a deck, and opens its output directory.

    `deck` is a file's path, or a dict of sections. An override is "section.key=value" or another
    such dict. `tables` gives the sections [table.NAME] by NAME; in a table, `values` and `axes`
    may be arrays. `comm` is an mpi4py communicator, all of whose ranks make this call; the default
    is all the ranks that were started.
    """
    from ..analysis import Run

    if overwrite and restart:
        raise Error("restart continues the run that overwrite would remove; give only one")
    files = native.FILES_OVERWRITE if overwrite else native.FILES_NEW
    handle = native.communicator(comm)
    words: list[str] = []
    changes = decks.sections_of({"table": tables} if tables else {})
    for override in overrides:
        if not isinstance(override, str):
            for section, keys in decks.sections_of(override).items():
                changes.setdefault(section, {}).update(keys)
        else:
            words.append(override)
    if directory is not None:
        changes.setdefault("output", {})["directory"] = Path(directory)

    with tempfile.TemporaryDirectory(prefix="boltzlens-") as scratch:
        request = _Request(native.FILES_CONTINUE if restart else files, Path(scratch))
        _on_first_rank(comm, lambda: request.compose(deck, words, changes))
        output = native.directory_of(handle, request.setup())
        _on_first_rank(comm, lambda: request.keep_tables_in(output / "tables"))
    sys.stdout.flush()
    status, message = native.run_deck(handle, request.setup())
    if status == native.BAD_INPUT:
        request.withdraw_tables()
    if status in (native.BAD_INPUT, native.FAILED):
        raise Error(message, status)
    if status != native.OK:
        warnings.warn(message, stacklevel=2)
    return Run(output)
