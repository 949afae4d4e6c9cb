"""The channels of the frame that Catalyst is executing, alike on both back ends."""

from __future__ import annotations

from typing import Any

from .data import Channel, from_vtk

# The products that some script has asked for by name, and so presumably makes use of.
requested: set[str] = set()


def _producers() -> dict[str, Any]:
    from paraview import servermanager
    from paraview.modules.vtkPVInSitu import vtkInSituInitializationHelper as helper

    sources = servermanager.ProxyManager().GetProxiesInGroup("sources")
    return {
        name: source
        for (name, _), source in sources.items()
        if helper.GetProducer(name) == source.SMProxy
    }


def current_data(source: Any) -> Any:
    """The VTK data object that a ParaView source holds for this frame."""
    from paraview.modules.vtkPVInSitu import vtkInSituInitializationHelper as helper

    source.UpdatePipeline(helper.GetTime())
    return source.GetClientSideObject().GetOutputDataObject(0)


def producer(name: str) -> Any:
    """A product's ParaView source. A misspelt name is an error, not an empty data set."""
    producers = _producers()
    if name not in producers:
        raise KeyError(f"there is no product '{name}'; the deck has {', '.join(sorted(producers))}")
    requested.add(name)
    return producers[name]


def channel(name: str) -> Channel:
    """The product of this name."""
    product = from_vtk(name, current_data(producer(name)))
    if product is None:
        raise KeyError(f"the channel '{name}' is not a product")
    return product


def channels() -> list[Channel]:
    """Every product, in order of name."""
    found = (from_vtk(name, current_data(source)) for name, source in sorted(_producers().items()))
    return [product for product in found if product is not None]
