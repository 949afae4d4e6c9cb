"""Draws the spectrum of each species at one place."""

from paraview import catalyst

from boltzlens.drawing import spectra
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline(
    "spectra",
    needs="an energy axis, and a product with kind = angular_moments and a place, such as r = 100",
    takes=spectra.takes,
    picture=spectra.sheet,
)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
