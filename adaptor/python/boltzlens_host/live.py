"""Catalyst Live with no pipeline of the user's, and the steering commands that come back by it."""

from __future__ import annotations

import time
from typing import Any

from paraview import catalyst, servermanager, simple
from paraview.catalyst import detail
from paraview.modules.vtkRemotingLive import vtkLiveInsituLink
from vtkmodules.vtkCommonCore import vtkLogger

from . import plan, script

_PANEL = "Boltzlens steering"  # as in pipelines/viewer/boltzlens_live.py
_HELP = """\
# Add a line, then Apply:
#   move PRODUCT AXIS VALUE
#   interval VALUE
#   checkpoint
#   stop
"""
_LONGEST_REST = 5.0  # seconds


class Live:
    """Holds the link itself, where a Catalyst script's options would serve it only at frames."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._moment = (0.0, 0)
        self._channels: list[Any] = []
        self._commands: list[str] = []
        self._rest_until = 0.0
        self.options = catalyst.Options()

        host, _, port = plan.LIVE.rpartition(":")
        self._link = vtkLiveInsituLink()
        self._link.SetHostname(host)
        self._link.SetInsituPort(int(port))
        # A viewer can edit only what its own ParaView knows, and every ParaView has a text source.
        self._panel = simple.Text(registrationName=_PANEL, Text=_HELP)

    def execute(self, info: Any) -> None:
        self._moment = (info.time, info.timestep)
        self._channels = [detail.CreateProducer(name) for name in catalyst.get_execute_params()]
        self.serve()

    def finalize(self) -> None:
        self._link.DropLiveInsituConnection()

    def between_frames(self) -> None:
        """Each trade sends the extracts again, so a slow line is kept nine tenths idle."""
        if time.monotonic() >= self._rest_until:
            self.serve()

    def serve(self) -> None:
        """Connects if a viewer listens, and trades with it for as long as it has the run paused."""
        script.release_control()
        plan.tell("running", self._number)
        # A viewer that leaves is no error of ours. Only the log is silenced, since the link learns
        # of it from the error events.
        verbosity = vtkLogger.GetCurrentVerbosityCutoff()
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        try:
            if self._link.Initialize(servermanager.ProxyManager().SMProxyManager):
                self._trade()
                while self._link.GetSimulationPaused() and self._link.WaitForLiveChange() == 0:
                    self._trade()
        finally:
            vtkLogger.SetStderrVerbosity(verbosity)
            plan.tell("running", -1)

    def _trade(self) -> None:
        start = time.monotonic()
        for channel in self._channels:
            channel.UpdatePipeline(self._moment[0])
            data = channel.GetClientSideObject().GetOutputDataObject(0)
            if data.IsA("vtkPartitionedDataSet"):  # whose own field data the link would drop
                data.GetPartition(0).GetFieldData().PassData(data.GetFieldData())
        self._link.InsituUpdate(*self._moment)
        self._forward_commands()
        self._link.InsituPostProcess(*self._moment)
        end = time.monotonic()
        self._rest_until = end + min(9 * (end - start), _LONGEST_REST)

    def _forward_commands(self) -> None:
        """Sends each line that the viewer has added to the panel, or changed there."""
        lines = [line.strip() for line in str(self._panel.Text).splitlines()]
        known, self._commands = self._commands, list(lines)
        for line in lines:
            if line in known:
                known.remove(line)
            elif command := line.partition("#")[0].strip():
                plan.tell("steer", command)
