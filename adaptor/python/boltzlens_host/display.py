"""An X display for ParaView's views, which abort the process where they find none."""

from __future__ import annotations

import ast
import contextlib
import ctypes
import os
import shutil
import signal
import struct
import subprocess
import tempfile
from pathlib import Path

from . import plan

_VIEW_MAKERS = {"CreateView", "GetActiveViewOrCreate", "FindViewOrCreate", "Show", "Render"}
_PR_SET_PDEATHSIG = 1
_ATTEMPTS = 20

_server: subprocess.Popen[bytes] | None = None


def makes_views(script: ast.AST) -> bool:
    """Whether a script itself calls one of paraview.simple's functions that make a view."""
    calls = (node.func for node in ast.walk(script) if isinstance(node, ast.Call))
    names = (str(getattr(call, "id", getattr(call, "attr", ""))) for call in calls)
    return any(
        name in _VIEW_MAKERS or (name.startswith("Create") and name.endswith("View"))
        for name in names
    )


def _answers() -> bool:
    """Whether DISPLAY leads to a server. After an SSH session has ended, it may not."""
    if not os.environ.get("DISPLAY"):
        return False
    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        return False
    x11.XOpenDisplay.restype = ctypes.c_void_p
    connection = x11.XOpenDisplay(None)
    if connection:
        x11.XCloseDisplay(ctypes.c_void_p(connection))
    return bool(connection)


def _paraview_uses_x() -> bool:
    """Builds for EGL or OSMesa alone do not."""
    from vtkmodules import vtkRenderingOpenGL2

    return hasattr(vtkRenderingOpenGL2, "vtkXOpenGLRenderWindow")


def _loads(*libraries: str) -> bool:
    for library in libraries:
        with contextlib.suppress(OSError):
            return bool(ctypes.CDLL(library))
    return False


def _paraview_needs_x() -> bool:
    """One that falls back on EGL and OSMesa crashes if it finds neither."""
    from . import versions

    if versions.FALLS_BACK_FROM_X:
        return not _loads("libEGL.so.1", "libOSMesa.so.8", "libOSMesa.so.6", "libOSMesa.so")
    return _paraview_uses_x()


def _can_start_server() -> bool:
    return not plan.INLINE and shutil.which("Xvfb") is not None


def lack() -> str | None:
    """What stands in the way of a view, and the cure."""
    if _can_start_server() or _answers() or not _paraview_needs_x():
        return None
    if plan.INLINE:
        return "there is no X display, nor does mode = inline start one: run under xvfb-run"
    return "there is no X display: install Xvfb (on Debian, the package xvfb), or set DISPLAY"


def _make_authority() -> str:
    """A nameless file with a random key, which keeps the machine's other users off the display."""
    fields = [b"", b"", b"MIT-MAGIC-COOKIE-1", os.urandom(16)]  # any address, any display
    with tempfile.TemporaryFile() as nameless:  # conda's Python may lack os.memfd_create
        file = os.dup(nameless.fileno())
    os.write(file, b"\xff\xff" + b"".join(struct.pack(">H", len(f)) + f for f in fields))
    return f"/proc/{os.getpid()}/fd/{file}"


def _try_server(number: int, authority: str) -> subprocess.Popen[bytes]:
    """Returns once it serves that display, or has ended."""
    prctl = ctypes.CDLL(None).prctl
    reading, writing = os.pipe()
    # Without -noreset, it drops a client that connects just as the last one leaves.
    options = f"-displayfd {writing} -auth {authority} -nolisten tcp -noreset -screen 0 1280x720x24"
    server = subprocess.Popen(
        ["Xvfb", f":{number}", *options.split()],
        pass_fds=[writing],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )
    os.close(writing)
    with open(reading) as pipe:
        if not pipe.readline().strip():
            server.wait()
    return server


def _start_server() -> subprocess.Popen[bytes]:
    """On a high number: every MPI job of the machine probes the low ones, and would be scolded."""
    authority = _make_authority()
    first = 100 + os.getpid() % 800
    for number in range(first, first + _ATTEMPTS):
        server = _try_server(number, authority)
        if server.returncode is None:
            os.environ.update(DISPLAY=f":{number}", XAUTHORITY=authority)
            return server
    raise RuntimeError(f"a view needs an X display, and Xvfb ended with status {server.returncode}")


def provide() -> None:
    """Called before a view is made. Starts Xvfb if there is need."""
    global _server
    if _server or _answers():
        return
    if _can_start_server() and _paraview_uses_x():
        _server = _start_server()
    elif problem := lack():
        raise RuntimeError(f"this pipeline draws a ParaView view, and {problem}")


def render_once(image: Path) -> None:
    """Proves the display, and OpenGL on it, by rendering a sphere."""
    from paraview import simple

    view = simple.CreateView("RenderView")
    simple.Show(simple.Sphere(), view)
    simple.SaveScreenshot(str(image), view, ImageResolution=[64, 64])
