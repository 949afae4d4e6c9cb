"""The frame's channels, made safe to read once `catalyst_execute` has returned."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from paraview import servermanager
from paraview.modules.vtkPVInSitu import vtkInSituInitializationHelper
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkFieldData

from . import versions

_outputs: dict[str, Any] = {}
_settled_frame: int | None = None


def settle() -> None:
    """Under libcatalyst a channel is filled on demand, from a node that lasts only as long as the
    call, and its fields `time` and `timestep` point into that node. So each is filled now, and
    given its own copy of the field data."""
    global _settled_frame
    if _settled_frame == vtkInSituInitializationHelper.GetTimeStep():
        return
    _settled_frame = vtkInSituInitializationHelper.GetTimeStep()
    _outputs.clear()
    manager = servermanager.ProxyManager().SMProxyManager
    for number in range(manager.GetNumberOfProxies("sources")):
        name = manager.GetProxyName("sources", number)
        channel = vtkInSituInitializationHelper.GetProducer(name)
        if channel is None or name in _outputs:
            continue
        versions.mark_in_situ(channel.GetClientSideObject())
        channel.UpdatePipeline(vtkInSituInitializationHelper.GetTime())
        data = _outputs[name] = channel.GetClientSideObject().GetOutputDataObject(0)
        if data.IsA("vtkPartitionedDataSet") and data.GetNumberOfPartitions():
            fields = vtkFieldData()
            fields.DeepCopy(data.GetFieldData())
            data.GetFieldData().ShallowCopy(fields)
            data.GetPartition(0).GetFieldData().PassData(fields)


@contextlib.contextmanager
def unwrapped() -> Iterator[None]:
    """Has each channel hold its bare grid, for sending to a viewer. Live drops a container's field
    data, and the viewer warns at every frame of a grid with field data in a container."""
    ports = []
    for name, data in _outputs.items():
        if data.IsA("vtkPartitionedDataSet") and data.GetNumberOfPartitions():
            source = vtkInSituInitializationHelper.GetProducer(name).GetClientSideObject()
            ports.append((source.GetOutputInformation(0), data))
    for port, data in ports:
        port.Set(vtkDataObject.DATA_OBJECT(), data.GetPartition(0))
    try:
        yield
    finally:
        for port, data in ports:
            port.Set(vtkDataObject.DATA_OBJECT(), data)


def fixed_coordinates() -> dict[str, dict[str, float]]:
    """Of each product, by axis."""
    found = {}
    for name, data in _outputs.items():
        fields = data.GetFieldData()
        names = fields.GetAbstractArray("fixed_names")
        axes = names.GetValue(0).replace(",", " ").split() if names and names.GetSize() else []
        found[name] = {axis: fields.GetArray(f"fixed_{axis}").GetTuple1(0) for axis in axes}
    return found
