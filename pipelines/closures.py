"""Draws the Eddington factor against the flux factor, over the closures' curves."""

from paraview import catalyst

from boltzlens.drawing import closures
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline("closures", needs="a product with kind = closures", picture=closures.sheet)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
