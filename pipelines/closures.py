"""Draws the Eddington factor against the flux factor, over the closures' curves.

Each dot is a cell. Energies that carry less than 1e-6 of the peak of J E^3 at their place are left
out. Cernohorsky and Bludman's closure depends on J, and lies between Minerbo's curve and that of
maximal packing. A closure's error is its mean over the cells in a bin of the flux factor.
"""

from paraview import catalyst

from boltzlens.drawing import closures
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline("closures", needs="a product with kind = closures", picture=closures.sheet)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
