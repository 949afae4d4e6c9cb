"""Draws f over all directions at one place: a map of the sky, or a polar plot."""

from paraview import catalyst

from boltzlens.drawing import sky
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline(
    "sky",
    needs="a product with kind = slice that fixes every axis but the angles, "
    "as with r = 100 and energy = 10",
    takes=sky.takes,
    picture=sky.sheet,
)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
