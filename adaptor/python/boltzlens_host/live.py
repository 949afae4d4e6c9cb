"""Catalyst Live with no pipeline of the user's, and the steering commands that come back by it."""

from __future__ import annotations

import contextlib
import math
import time
import traceback
from collections.abc import Iterator
from typing import Any

from paraview import catalyst
from vtkmodules.vtkCommonCore import vtkLogger

import boltzlens

from . import channels, plan, script
from .line import Caller, Line
from .panel import Panel

# In seconds.
_BETWEEN_CALLS = 0.5
_BETWEEN_REPEATS = 0.4  # of one frame, which makes the GUI render again
_SHORTEST_REST = 0.1  # ParaView's GUI heeds the mouse only while the link is quiet
_LONGEST_REST = 20.0
_DOUBTFUL_SILENCE = 2.0  # after which another viewer may take the silent one's place
_LONGEST_SILENT_PAUSE = 30.0
_FAREWELL = 0.4


class Live:
    """Holds the link itself, where a Catalyst script's options would serve it only at frames."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._moment = (0.0, 0)
        self._gap, self._interval = math.nan, plan.INTERVAL
        self._caller = Caller(plan.LIVE)
        self._line: Line | None = None
        self._panel: Panel | None = None
        self._call_due = self._trade_due = self._repeat_due = 0.0
        self._served = time.monotonic()
        self._failed = False
        self.options = catalyst.Options()

    def execute(self, info: Any) -> None:
        script.release_control()
        unserved = time.monotonic() - self._served
        with self._serving():
            channels.settle()
            if self._panel is None and not self._failed:
                products = boltzlens.channels()
                self._panel = Panel(products)
                if any(product.fields.get("steady") for product in products):
                    self._interval = math.inf  # the deck's is ignored
        gap = info.time - self._moment[0]
        if gap > 0 and math.isclose(gap, self._gap):  # a pipeline or a restart may have changed it
            self._interval = float(f"{gap:.9g}")
        self._moment, self._gap = (info.time, info.timestep), gap
        self._repeat_due = 0
        # Inline, or behind slow pipelines, the viewer has waited. It gets a tenth of that time.
        self.serve(min(unserved / 10, 1))

    def finalize(self) -> None:
        """A viewer that keeps up sees the last frame."""
        script.release_control()
        if self._line:
            with self._serving():
                if self._line.has_answer(_FAREWELL):
                    self._line.trade(self._moment)
                    self._line.has_answer(_FAREWELL)
                self._line.close()

    @contextlib.contextmanager
    def _serving(self) -> Iterator[None]:
        """A viewer that leaves is no error of ours. Only the log is silenced, since the link learns
        of it from the error events."""
        plan.tell("running", self._number)
        verbosity = vtkLogger.GetCurrentVerbosityCutoff()
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        try:
            yield
        except Exception:
            plan.warn(f"Live failed, and is switched off:\n{traceback.format_exc()}")
            plan.tell("failed", self._number)
            self._failed = True
            if self._line:
                self._line.close()
                self._line = None
        finally:
            vtkLogger.SetStderrVerbosity(verbosity)
            plan.tell("running", -1)
            self._served = time.monotonic()

    def serve(self, seconds: float = 0) -> None:
        """Connects if a viewer listens, and trades with it: once, or for so many seconds, or for as
        long as it has the run paused."""
        if self._panel is None or self._failed:
            return
        leave = time.monotonic() + seconds
        with self._serving():
            self._connect(self._panel)
            while line := self._line:
                due = max(self._trade_due, 0 if time.monotonic() < leave else self._repeat_due)
                if time.monotonic() >= due and line.is_ready():
                    self._trade(line, self._panel)
                silence = line.silence()
                paused = line.is_paused() and silence < _LONGEST_SILENT_PAUSE
                lingers = time.monotonic() + _SHORTEST_REST < leave and silence < _DOUBTFUL_SILENCE
                if not line.is_open() or not (paused or lingers):
                    return
                time.sleep(_SHORTEST_REST / 2)

    def _connect(self, panel: Panel) -> None:
        silence = self._line.silence() if self._line else math.inf
        if self._line and not self._line.is_open():
            self._line.close()
            self._line, silence = None, math.inf
        if silence < _DOUBTFUL_SILENCE or time.monotonic() < self._call_due:
            return
        if self._line is None:
            panel.show(channels.fixed_coordinates(), self._interval)
        if line := self._caller.call():
            if self._line:
                self._line.close()
            self._line, self._trade_due = line, 0
        self._call_due = time.monotonic() + _BETWEEN_CALLS

    def _trade(self, line: Line, panel: Panel) -> None:
        """Each trade sends the extracts again, so a slow line is kept nine tenths idle."""
        seconds = line.trade(self._moment)
        for command in panel.take_commands():
            plan.tell("steer", command)
        end = time.monotonic()
        self._repeat_due = end + _BETWEEN_REPEATS
        self._trade_due = end + min(max(9 * seconds, _SHORTEST_REST), _LONGEST_REST)
