"""Renders each product of three axes as a volume, and into a Cinema database if the deck asks."""

from paraview import catalyst

from boltzlens.drawing.volume import Volume
from boltzlens.pipeline import Pipeline

options = catalyst.Options()
pipeline = Pipeline(
    "volume",
    needs="a product with three axes",
    takes=lambda product: len(product.axes) == 3,
    picture=Volume,
)


def catalyst_execute(info: object) -> None:
    pipeline.execute()


def catalyst_finalize() -> None:
    pipeline.finalize()
