"""All that differs between ParaView's versions in Python. For C++, see backends/versions.hpp."""

import re
from typing import Any

import paraview

VERSION = tuple(int(number) for number in re.findall(r"\d+", paraview.__version__)[:2])

# Without an X display, a view falls back on EGL and then on OSMesa, whichever library loads.
FALLS_BACK_FROM_X = VERSION >= (6, 0)

# Some filters over time can take their frames one by one.
ACCUMULATES_OVER_TIME = VERSION >= (5, 13)


def mark_in_situ(producer: Any) -> None:
    """Has those filters go on from the frames that they have taken. ParaView's own mark, renewed at
    each frame, has them start again."""
    if ACCUMULATES_OVER_TIME:
        pipeline = producer.GetExecutive()
        key, go_on = pipeline.NO_PRIOR_TEMPORAL_ACCESS(), pipeline.NO_PRIOR_TEMPORAL_ACCESS_CONTINUE
        producer.GetOutputInformation(0).Set(key, int(go_on))
