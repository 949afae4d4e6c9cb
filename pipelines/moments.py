"""Draws moments and integrals: profiles, spectra, and maps with flux arrows and a cut."""

from paraview import catalyst

from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline(
    "moments", needs="a product with kind = angular_moments, energy_moments or integral"
)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
