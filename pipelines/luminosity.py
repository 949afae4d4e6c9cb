"""Draws luminosity and mean energy against radius, with the neutrinospheres, and against time."""

from paraview import catalyst

from boltzlens.drawing import luminosity
from boltzlens.pipeline import Drawing, Pipeline

options = catalyst.Options()
pipeline = Pipeline(
    "luminosity",
    needs="a product with kind = energy_moments, in a slab or in spherical symmetry",
    drawings=[
        Drawing(luminosity.has_profile, luminosity.profile, luminosity.neutrinospheres),
        Drawing(luminosity.has_light_curve, luminosity.light_curve),
    ],
)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
