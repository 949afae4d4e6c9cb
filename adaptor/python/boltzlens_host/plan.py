"""What the adaptor asks of this process (adaptor/engine.c), and the way back (adaptor/wire.h)."""

import contextlib
import os
from pathlib import Path

OUTPUT = Path(os.environ["BOLTZLENS_OUTPUT"])
PIPELINES = os.environ["BOLTZLENS_PIPELINES"]
LIVE = os.environ["BOLTZLENS_HOST_LIVE"]
INLINE = os.environ["BOLTZLENS_HOST_INLINE"] == "1"
SCRIPTS = [
    os.environ[f"BOLTZLENS_HOST_SCRIPT_{number}"]
    for number in range(int(os.environ["BOLTZLENS_HOST_SCRIPTS"]))
]

_SOCKET = int(os.environ["BOLTZLENS_HOST_SOCKET"])


def tell(word: str, rest: object) -> None:
    """Sends the adaptor a message. If the run has gone, this process is about to."""
    with contextlib.suppress(OSError):
        os.write(_SOCKET, f"{word} {rest}".encode(errors="replace"))


def warn(text: str) -> None:
    """Writes in one piece, so that the solver's progress line cannot split it."""
    os.write(2, f"boltzlens: warning: {text.rstrip()}\n".encode(errors="replace"))
