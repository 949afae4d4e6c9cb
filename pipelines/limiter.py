"""Draws where the limiter acts: the size of its largest correction, and how often it fires."""

from paraview import catalyst

from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline("limiter", needs="a product with kind = limiter")
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
