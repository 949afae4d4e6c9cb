"""Draws the opacities and the optical depth."""

from paraview import catalyst

from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline("matter", needs="a product with kind = matter")
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
