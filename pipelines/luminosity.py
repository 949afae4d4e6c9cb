"""Draws luminosity and mean energy against radius, with the neutrinospheres, and against time.

A neutrinosphere is where the optical depth, at the species' mean energy there, is 2/3. It is marked
if the deck has a product with kind = matter. The light curve is taken at the product's fixed
radius, or else in the outermost cell. A slab shows its energy flux in place of a luminosity.
"""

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
