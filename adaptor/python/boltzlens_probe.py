"""The pipeline of `boltzlens doctor`. It answers with steering commands, "TOPIC good|bad TEXT"."""

import os
import platform
from collections.abc import Callable
from typing import Any

import paraview
from paraview import simple

from boltzlens_host import display, plan


def _python() -> str:
    return f"{platform.python_version()}, inside ParaView {paraview.__version__}"


def _frame() -> str:
    source = simple.TrivialProducer(registrationName="probe")
    source.UpdatePipeline()
    found = source.CellData["f"].GetRange()
    if tuple(found) != (0.25, 0.75):
        raise RuntimeError(f"values from 0.25 to 0.75 arrived as {found}")
    return "reached a pipeline with its values intact"


def _figures() -> str:
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError as error:
        cure = "install matplotlib for ParaView's Python (on Debian, python3-matplotlib)"
        raise RuntimeError(f"{error}: {cure}") from error
    Figure(figsize=(1, 1)).savefig(plan.OUTPUT / "images" / "figure.png")
    return f"drawn by matplotlib {matplotlib.__version__}"


def _display() -> str:
    if lack := display.lack():
        raise RuntimeError(lack)
    given = os.environ.get("DISPLAY")
    display.render_once(plan.OUTPUT / "images" / "view.png")
    used = os.environ.get("DISPLAY")
    where = "under a private Xvfb" if used != given else f"on {used}" if used else "without X"
    return f"a 3-D view was rendered {where}"


def catalyst_execute(info: Any) -> None:
    trials: list[Callable[[], str]] = [_python, _frame, _figures, _display]
    for trial in trials:
        try:
            verdict = f"good {trial()}"
        except Exception as error:
            verdict = f"bad {error}"
        plan.tell("steer", f"{trial.__name__[1:]} {verdict}"[:200])
