"""What the adaptor asks of this process (adaptor/engine.c), and the way back (adaptor/wire.h)."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

OUTPUT = Path(os.environ["BOLTZLENS_OUTPUT"])
PIPELINES = os.environ["BOLTZLENS_PIPELINES"]
LIVE = os.environ["BOLTZLENS_HOST_LIVE"]
INLINE = os.environ["BOLTZLENS_HOST_INLINE"] == "1"
SCRIPTS = [
    os.environ[f"BOLTZLENS_HOST_SCRIPT_{number}"]
    for number in range(int(os.environ["BOLTZLENS_HOST_SCRIPTS"]))
]
ARGUMENTS = [
    os.environ[f"BOLTZLENS_HOST_ARGUMENTS_{number}"].split("\x1f")[:-1]
    for number in range(len(SCRIPTS))
]
INTERVAL = float(os.environ["BOLTZLENS_HOST_INTERVAL"].replace(",", "."))  # in C's locale

_SOCKET = int(os.environ["BOLTZLENS_HOST_SOCKET"])
_TIMER = int(os.environ["BOLTZLENS_HOST_TIMER"])


def tell(word: str, rest: object) -> None:
    """Sends the adaptor a message. If the run has gone, this process is about to."""
    with contextlib.suppress(OSError):
        os.write(_SOCKET, f"{word} {rest}".encode(errors="replace"))


@contextlib.contextmanager
def hanging_up_if_stuck() -> Iterator[None]:
    """Limits a call to the viewer to ten seconds (adaptor/hangup.h)."""
    with contextlib.suppress(OSError):
        os.write(_TIMER, b"1")
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.write(_TIMER, b"0")


def warn(text: str) -> None:
    """Writes in one piece, so that the solver's progress line cannot split it."""
    os.write(2, f"boltzlens: warning: {text.rstrip()}\n".encode(errors="replace"))
