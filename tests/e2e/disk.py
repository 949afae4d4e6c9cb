"""Runs under disk_shim.c, which logs their calls on files, fails their reads or kills them."""

import functools
import os
import tempfile
from collections import namedtuple
from pathlib import Path

import support
from runs import PATIENCE, arguments

Call = namedtuple("Call", "process name at size path")
SCRATCH = tempfile.TemporaryDirectory(prefix="boltzlens-shim-")


@functools.cache
def shim():
    library = Path(SCRATCH.name) / "shim.so"
    source = Path(__file__).with_name("disk_shim.c")
    support.execute(os.environ.get("CC", "cc"), "-shared", "-fPIC", source, "-o", library, "-ldl")
    return library


def wrapper(path, **settings):
    """The words that put the shim into the program alone, and not into its launcher."""
    asan = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    named = [f"SHIM_{name.upper()}={value}" for name, value in settings.items()]
    return ["env", f"LD_PRELOAD={shim()}", f"ASAN_OPTIONS={asan}", f"SHIM_PATH={path}", *named]


def watch(deck, directory, *more, path=None, ranks=1, status=0, **settings):
    """Runs a deck, and returns the process and its calls on `path`, by default the directory."""
    log = Path(SCRATCH.name) / "calls"
    log.write_text("")
    words = [*wrapper(path or directory, log=log, **settings)[1:], support.PROGRAM]
    line = support.command(*words, *arguments(deck, directory, *more), ranks=ranks, program="env")
    done = support.execute(*line, status=status, timeout=PATIENCE)
    rows = (row.split(" ", 4) for row in log.read_text().splitlines())
    return done, [Call(int(p), name, int(at), int(n), Path(file)) for p, name, at, n, file in rows]
