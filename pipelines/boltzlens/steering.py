"""Steers the run from a pipeline.

    from boltzlens import steering

    def catalyst_execute(info):
        steering.move("f", "energy", 0.1 + 0.02 * info.timestep)

The run checks each command, applies it on all ranks between two steps, and logs it. A bad one is
reported and ignored. Under `boltzlens replay` there is no run, and only `stop` counts.
"""

from __future__ import annotations

import os


def send(command: str) -> None:
    """Sends one as text: `move PRODUCT AXIS VALUE`, `interval VALUE`, `checkpoint`, `stop`."""
    socket = os.environ.get("BOLTZLENS_HOST_SOCKET")
    if socket is None:
        raise RuntimeError("only a pipeline that Boltzlens runs can steer it")
    os.write(int(socket), f"steer {command}".encode())


def move(product: str, axis: str, value: float | str) -> None:
    """Moves a product's fixed coordinate, from the next frame on. A species may be named."""
    send(f"move {product} {axis} {value if isinstance(value, str) else float(value)}")


def interval(value: float) -> None:
    """Sets the time between frames; in a steady run, the iterations."""
    send(f"interval {float(value)!r}")


def checkpoint() -> None:
    """Asks for a checkpoint."""
    send("checkpoint")


def stop() -> None:
    """Stops the run, with a checkpoint from which it can go on."""
    send("stop")
