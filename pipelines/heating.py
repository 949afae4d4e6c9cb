"""Draws the net heating of the matter, with the gain radius.

The net heating is the sum over species, with their multiplicities. In an opaque core it is a small
difference of large rates, and is drawn as dots where its sign changes from cell to cell. The gain
layer is the widest heated layer that lies outside a cooled one, and the gain radius is its inner
end. A second panel shows that layer alone.
"""

from paraview import catalyst

from boltzlens.drawing import heating
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline("heating", needs="a product with kind = exchange", picture=heating.sheet)
catalyst_execute = pipeline.execute
catalyst_finalize = pipeline.finalize
