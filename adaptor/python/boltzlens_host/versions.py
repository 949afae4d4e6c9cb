"""All that differs between ParaView's versions in Python. For C++, see backends/versions.hpp."""

import re

import paraview

VERSION = tuple(int(number) for number in re.findall(r"\d+", paraview.__version__)[:2])

# Without an X display, a view falls back on EGL and then on OSMesa, whichever library loads.
FALLS_BACK_FROM_X = VERSION >= (6, 0)

# Some filters over time can take their frames one by one.
ACCUMULATES_OVER_TIME = VERSION >= (5, 13)
