"""Draws the net heating of the matter, with the gain radius."""

from paraview import catalyst

from boltzlens.drawing import heating
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline("heating", needs="a product with kind = exchange", picture=heating.sheet)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
