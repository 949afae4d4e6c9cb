"""Renders each product of three axes as a volume, and into a Cinema database if the deck asks.

A host code's Cartesian, cylindrical or spherical space is drawn in its true shape, and any other
three axes as a cube.
"""

from paraview import catalyst, simple

from boltzlens.drawing.render import BoxView
from boltzlens.drawing.volume import Volume
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline(
    "volume",
    needs="a product with three axes",
    takes=lambda product: len(product.axes) == 3,
    # The host looks in a script for the making of a view, to check for X before the first step.
    picture=lambda product: Volume(product, BoxView(simple.CreateView("RenderView"), product.name)),
)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
