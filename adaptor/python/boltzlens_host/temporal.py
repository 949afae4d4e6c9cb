"""Filters over time. A run keeps no past frames, and left alone such a filter would take the newest
for all of them. So it either accumulates every frame as it comes, or is refused."""

from __future__ import annotations

import re
from typing import Any

from . import versions

# By the names of their VTK classes.
_ACCUMULATING = re.compile(
    r"vtkP?(TemporalStatistics|TemporalPathLineFilter|ParticleTracer|ParticlePathFilter"
    r"|StreaklineFilter)"
)
_NEEDING_ALL_FRAMES = re.compile(
    r".*(OverTime|TemporalVariables|TemporalInterpolator|TemporalArrayOperator|TemporalSmoothing"
    r"|TemporalMultiplexing|GroupTimeSteps|ForceTime|CriticalTime|LegacyParticle|LegacyStreak).*"
)
_CURE = "Apply it to the stored .pvd series, or keep a running sum in catalyst_execute"


class Filters:
    """Those of one script. Each method raises RuntimeError where a result would be wrong."""

    def __init__(self) -> None:
        self._frame: int | None = None
        self._time = 0.0
        self._births: dict[Any, int | None] = {}  # the first frame that each filter has seen
        self._ended = False

    def admit(self, source: Any) -> None:
        """Called with each proxy that the script makes."""
        kind, label = source.GetVTKClassName() or "", source.GetXMLLabel()
        if _NEEDING_ALL_FRAMES.fullmatch(kind):
            raise RuntimeError(f"'{label}' needs past frames, which a run does not keep. {_CURE}")
        if not _ACCUMULATING.fullmatch(kind):
            return
        if not versions.ACCUMULATES_OVER_TIME:
            raise RuntimeError(
                f"'{label}' would see only the newest frame: it accumulates frames from "
                f"ParaView 5.13 on. {_CURE}"
            )
        if self._ended or (self._frame is not None and self._frame - 1 in self._births.values()):
            raise RuntimeError(
                f"'{label}' sees only the frames from its making on. Make it once, at the top of "
                "the script"
            )
        self._births[source] = self._frame

    def begin_frame(self, frame: int, time: float) -> list[str]:
        """Feeds each filter, whether or not the script will look at it. Returns any warnings."""
        previous, self._frame, self._time = self._frame, frame, time
        warnings = []
        for source, birth in self._births.items():
            label = source.GetXMLLabel()
            if previous is not None and frame != previous + 1:
                raise RuntimeError(
                    f"'{label}' has missed frame {previous + 1}. It needs every frame, and so "
                    "catalyst.on_busy = wait and no GlobalTrigger"
                )
            if birth is None and frame > 0:
                warnings.append(f"'{label}' starts afresh at frame {frame}, without earlier ones")
            self._births[source] = frame if birth is None else birth
        self.feed()
        return warnings

    def feed(self) -> None:
        """An edit makes a filter take the same frame twice, or start again."""
        assert self._frame is not None
        for source, birth in self._births.items():
            assert birth is not None
            source.UpdatePipeline(self._time)
            output = source.GetClientSideObject().GetOutputDataObject(0)
            times = output.GetFieldData().GetArray("time_steps")
            if times and times.GetNumberOfTuples() != self._frame - birth + 1:
                raise RuntimeError(
                    f"'{source.GetXMLLabel()}' has taken {times.GetNumberOfTuples()} frames in "
                    f"place of {self._frame - birth + 1}: it or its input was changed after it ran"
                )

    def end(self) -> None:
        self._ended = True
