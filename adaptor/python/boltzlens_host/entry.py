"""What the engine and the guard script call."""

from __future__ import annotations

import ast
import contextlib
import faulthandler
import itertools
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from . import display, loading, plan

if TYPE_CHECKING:
    from .live import Live
    from .script import Script

_numbers = itertools.count()
_live: Live | None = None

sys.path.insert(0, plan.PIPELINES)
# ParaView's own streams log each piece of a traceback as an error of its own.
sys.stdout = open(1, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False)
sys.stderr = open(2, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False)


def _fault(path: str) -> str | None:
    """Why a script cannot run, as far as that can be told without running it."""
    try:
        source = Path(path).read_bytes()
        compile(source, path, "exec", dont_inherit=True)
    except SyntaxError as error:
        quoted = f": {error.text.strip()}" if error.text else ""
        return f"{path}:{error.lineno or 1}: syntax error in the pipeline: {error.msg}{quoted}"
    except (OSError, ValueError, RecursionError, MemoryError) as error:
        return f"cannot read the pipeline '{path}': {error}"
    if display.makes_views(ast.parse(source)) and (lack := display.lack()):
        return f"the pipeline '{path}' draws a ParaView view, and {lack}"
    return None


def check() -> None:
    """Runs while the solver waits, and so imports nothing heavy."""
    for path in filter(None, plan.SCRIPTS):
        if fault := _fault(path):
            plan.tell("refused", fault)
            return


def warm_up() -> None:
    """In the host only. Loads what the first frame will need, while the solver sets up."""
    faulthandler.enable(all_threads=False)
    # The first frame meets any error again, and reports it.
    with contextlib.suppress(Exception):
        loading.load_libraries()


def next_pipeline() -> Script | Live:
    """Catalyst imports the guards in the order of the scripts, with Live's last."""
    global _live
    number = next(_numbers)
    if number < len(plan.SCRIPTS):
        from .script import Script

        return Script(number, plan.SCRIPTS[number])
    from .live import Live

    _live = Live(number)
    return _live


def between_frames() -> None:
    """Lets a viewer connect and steer however far apart the frames are."""
    if _live:
        _live.serve()
