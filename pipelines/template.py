"""A pipeline to copy and change. Name the copy in the deck: `pipelines = mine.py`.

As it stands it plots, for every product, a histogram of the values of its first array.
"""

from matplotlib.figure import Figure
from paraview import catalyst

import boltzlens

options = catalyst.Options()

# The script is loaded once, so what it makes here serves every frame.
figure = Figure(figsize=(6, 4), dpi=150, layout="constrained")


def catalyst_execute(info: object) -> None:
    """Catalyst calls this at every frame."""
    # boltzlens.channel("f") fetches one product, and boltzlens.producer("f") its ParaView source.
    for product in boltzlens.channels():
        # Arrays are numpy arrays, indexed like product.axes, product.edges and product.centers.
        name, values = next(iter(product.arrays.items()))

        figure.clear()
        axes = figure.add_subplot(xlabel=name, ylabel="cells", title=f"$t = {product.time:g}$")
        axes.hist(values.ravel(), bins=40, log=True)

        # index.html gives a slider to each series of images that is named this way.
        path = boltzlens.image_path(f"{product.name}.histogram", product.frame)
        with boltzlens.replacing(path) as temporary:
            figure.savefig(temporary, format="png")
