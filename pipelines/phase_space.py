"""Draws each slice of f, beside the exact solution and the error where the deck has them."""

from paraview import catalyst

from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline("phase_space", needs="a product with kind = slice")
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
