"""Draws how deeply two species' distributions cross in angle."""

from paraview import catalyst

from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline(
    "crossing", needs="a product with kind = crossing and two species, as in between = nue, anue"
)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
