"""Imports the host's libraries quickly. The host may share a core with the solver, and then these
imports cost a run more than all of its drawing."""

from __future__ import annotations

import contextlib
import gc
import importlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from . import plan


@contextlib.contextmanager
def _importing() -> Iterator[None]:
    """What is imported lasts to the end, so the garbage collector need never search it. A symbol
    is bound at its first use, since each is sought in hundreds of ParaView's libraries."""
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags & ~os.RTLD_NOW | os.RTLD_LAZY)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        sys.setdlopenflags(flags)


def _import_at_first_use(name: str) -> None:
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec is None or spec.loader is None:
        return
    spec.loader = importlib.util.LazyLoader(spec.loader)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    package, _, member = name.rpartition(".")
    setattr(sys.modules[package], member, module)


def _is_shipped(script: str) -> bool:
    return Path(script).resolve().parent == Path(plan.PIPELINES).resolve()


def load_libraries() -> None:
    """paraview.simple makes a function for each of ParaView's filters. Catalyst imports it, but
    few shipped pipelines use it. A user's script finds neither numpy nor matplotlib loaded, and so
    may still configure them."""
    with _importing():
        from paraview import servermanager

        if servermanager.ActiveConnection and not plan.LIVE and all(map(_is_shipped, plan.SCRIPTS)):
            _import_at_first_use("paraview.simple")
            importlib.import_module("boltzlens.pipeline")
        else:
            importlib.import_module("paraview.simple")
