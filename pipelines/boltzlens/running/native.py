"""Finds libboltzlens, and calls it."""

from __future__ import annotations

import atexit
import ctypes
import functools
import signal
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

OK, FAILED, BAD_INPUT, PIPELINE_FAILED, STOPPED = range(5)
FILES_NEW, FILES_OVERWRITE, FILES_CONTINUE = range(3)
_ERROR_SIZE, _PATH_SIZE = 1024, 4096


class Error(RuntimeError):
    """A run was refused or failed. `status` is what the program's exit status would be."""

    def __init__(self, message: str, status: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status


class Setup(ctypes.Structure):
    """bl_setup."""

    _fields_ = [
        ("deck_path", ctypes.c_char_p),
        ("deck_text", ctypes.c_char_p),
        ("overrides", ctypes.POINTER(ctypes.c_char_p)),
        ("files", ctypes.c_int),
        ("first_frame", ctypes.c_int),
    ]


def setup(path: Path | None, text: str | None, overrides: Sequence[str], files: int) -> Setup:
    words = [word.encode(errors="surrogateescape") for word in overrides]
    return Setup(
        bytes(path) if path else None,
        None if text is None else text.encode(),
        (ctypes.c_char_p * (len(words) + 1))(*words, None),
        files,
    )


def prefix() -> Path:
    """The tree that holds bin/ and lib/: in the wheel, around share/boltzlens, or in a checkout."""
    package = Path(__file__).absolute().parents[1]
    for tree in ("_native", "../../../..", "../../build"):
        # Without following links, since a build tree's pipelines are a link to the checkout's.
        folder = package
        for part in tree.split("/"):
            folder = folder.parent if part == ".." else folder / part
        if (folder / "lib" / "libboltzlens.so.0").exists():
            return folder
    raise Error(f"the package in '{package}' was installed without the solver", FAILED)


@functools.cache
def library() -> ctypes.CDLL:
    return ctypes.CDLL(str(prefix() / "lib" / "libboltzlens.so.0"))


def _flag(function: Any) -> bool:
    flag = ctypes.c_int()
    function(ctypes.byref(flag))
    return bool(flag.value)


def _finalize() -> None:
    if not _flag(library().MPI_Finalized):
        library().MPI_Finalize()


def communicator(comm: Any) -> Any:
    """A pointer to the Fortran handle of an mpi4py communicator, which is an int in every MPI.
    None stands for MPI_COMM_WORLD, and MPI is then started if it is not running."""
    running = _flag(library().MPI_Initialized)
    if comm is not None:
        if not running:
            raise Error("mpi4py has not started the MPI that Boltzlens was built with", FAILED)
        return ctypes.pointer(ctypes.c_int(comm.py2f()))
    if not running:
        library().MPI_Init(None, None)
        atexit.register(_finalize)
    return None


def _message(error: ctypes.Array[ctypes.c_char]) -> str:
    """Without the name of the C function, with which it begins."""
    return error.value.decode(errors="replace").partition(": ")[2]


def directory_of(comm: Any, deck: Setup) -> Path:
    """Collective. Checks the deck, and gives its output directory."""
    error = ctypes.create_string_buffer(_ERROR_SIZE)
    path = ctypes.create_string_buffer(_PATH_SIZE)
    size = ctypes.c_size_t(_PATH_SIZE)
    status = library().bl_deck_directory_f(comm, ctypes.byref(deck), path, size, error)
    if status != OK:
        raise Error(_message(error), status)
    return Path(path.value.decode(errors="surrogateescape")).absolute()


@contextmanager
def _noting_interrupts() -> Iterator[ctypes.c_int]:
    """Python's handlers wait until a C call returns, but it reports each signal on its wake-up
    socket at once. A thread listens there, and raises the flag that the run looks at."""
    stop = ctypes.c_int(0)
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def listen() -> None:
        with reader:
            while numbers := reader.recv(64):
                if signal.SIGINT in numbers:
                    stop.value = signal.SIGINT

    threading.Thread(target=listen, daemon=True).start()
    with writer:
        previous = signal.set_wakeup_fd(writer.fileno())
        try:
            yield stop
        finally:
            signal.set_wakeup_fd(previous)


def run_deck(comm: Any, deck: Setup) -> tuple[int, str]:
    """Collective. The status and its message."""
    error = ctypes.create_string_buffer(_ERROR_SIZE)
    with _noting_interrupts() as stop:
        status = library().bl_run_deck_f(comm, ctypes.byref(deck), ctypes.byref(stop), error)
    return status, _message(error)
