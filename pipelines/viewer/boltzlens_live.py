"""Watches and steers a Boltzlens run from ParaView. It needs no other file, so copy it anywhere.

    paraview --live=22222 --script=boltzlens_live.py     lays out a view for each product
    pvpython boltzlens_live.py [PORT]                    the same, in plain windows

Your own pvpython script can import it:

    run = boltzlens_live.connect(22222)
    grid = run.fetch("f")
    run.steer("move f energy 0.4")
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from paraview import servermanager, simple

# The text source whose new lines the run takes as commands.
PANEL = "Boltzlens steering"


class Run:
    """The viewer's end of a Live link. `pump` and what calls it are for pvpython: the GUI pumps."""

    def __init__(self, link: Any) -> None:
        self.link = link
        self.updates = 0
        self.closed = False
        self._extracts: dict[str, Any] = {}
        self.display = servermanager.GetConnectionFromSession(link.GetSession())
        link.AddObserver("UpdateEvent", self._count_update)
        link.AddObserver("ConnectionClosedEvent", lambda *_: setattr(self, "closed", True))

    def _count_update(self, *_: object) -> None:
        self.updates += 1

    def _sources(self) -> dict[str, Any]:
        if self.link.GetInsituProxyManager() is None:  # the GUI is still making the link
            return {}
        sources = servermanager.vtkSMProxyIterator()
        sources.SetSessionProxyManager(self.link.GetInsituProxyManager())
        sources.SetModeToOneGroup()
        sources.Begin("sources")
        found = {}
        while not sources.IsAtEnd():
            found[sources.GetKey()] = sources.GetProxy()
            sources.Next()
        return found

    def channels(self) -> list[str]:
        """The names of the run's products."""
        kinds = ("PVTrivialProducer", "Conduit")
        return [name for name, proxy in self._sources().items() if proxy.GetXMLName() in kinds]

    def extract(self, name: str) -> Any:
        """A source of this ParaView that follows a product. It is empty until the next update."""
        if name not in self._extracts:
            if name not in self.channels():
                raise KeyError(f"there is no product '{name}'; the run has {self.channels()}")
            proxy = self.link.CreateExtract("sources", name, 0)
            self.display.Session.GetSessionProxyManager().RegisterProxy("sources", name, proxy)
            self._extracts[name] = servermanager._getPyProxy(proxy)
        return self._extracts[name]

    def latest(self, name: str) -> Any:
        """The product's vtkRectilinearGrid with its field data, or None until it has arrived."""
        data = self.extract(name).GetClientSideObject().GetOutputDataObject(0)
        if data is not None and data.IsA("vtkPartitionedDataSet"):
            return data.GetPartition(0)
        return data if data is not None and data.IsA("vtkRectilinearGrid") else None

    def pump(self, until: Callable[[], object], seconds: float = math.inf) -> bool:
        """Serves the link until `until()` holds. False if the time runs out or the run ends."""
        deadline = time.monotonic() + seconds
        network = servermanager.vtkProcessModule.GetProcessModule().GetNetworkAccessManager()
        while not until():
            if self.closed or time.monotonic() > deadline:
                return False
            network.ProcessEvents(50)
        return True

    def fetch(self, name: str, seconds: float = math.inf) -> Any:
        """Like `latest`, but waits for the first delivery."""
        self.pump(lambda: self.latest(name) is not None, seconds)
        return self.latest(name)

    def pause(self, paused: bool = True) -> None:
        self.link.GetProperty("SimulationPaused").SetElement(0, int(paused))
        self.link.UpdateVTKObjects()
        if not paused:
            self.link.InvokeCommand("LiveChanged")

    def resume(self) -> None:
        self.pause(False)

    def steer(self, command: str) -> None:
        """`move PRODUCT AXIS VALUE`, `interval VALUE`, `checkpoint` or `stop`."""
        text = self._sources()[PANEL].GetProperty("Text")
        text.SetElement(0, f"{text.GetElement(0).rstrip()}\n{command}\n")
        self.link.PushUpdatedStates()


def _allow_conduit(manager: Any) -> None:
    """A ParaView built without libcatalyst lacks the source that is a channel under libcatalyst.
    This end only lists it, so the name is enough."""
    if not manager.HasDefinition("sources", "Conduit"):
        manager.GetProxyDefinitionManager().LoadConfigurationXMLFromString(
            '<ServerManagerConfiguration><ProxyGroup name="sources">'
            '<SourceProxy name="Conduit" class="vtkPVTrivialProducer"/>'
            "</ProxyGroup></ServerManagerConfiguration>"
        )


def connect(port: int = 22222, seconds: float = math.inf) -> Run:
    """Listens on a port until a run connects."""
    own = servermanager.ActiveConnection
    servermanager.vtkProcessModule.GetProcessModule().MultipleSessionsSupportOn()
    link = servermanager.ConnectToCatalyst("localhost", port)
    simple.SetActiveConnection(own)
    _allow_conduit(link.GetInsituProxyManager())
    run = Run(link)
    link.InvokeCommand("Initialize")
    if not run.pump(lambda: run.updates, seconds):
        raise TimeoutError(f"no run connected to port {port}")
    return run


def _field(grid: Any, name: str, default: Any = None) -> Any:
    array = grid.GetFieldData().GetAbstractArray(name)
    return array.GetValue(0) if array is not None and array.GetNumberOfValues() else default


def _axes(grid: Any) -> list[str]:
    return list(_field(grid, "axis_names", "").replace(",", " ").split())


def _main_array(grid: Any) -> str:
    cells = grid.GetCellData()
    wanted = [*_field(grid, "array", "").replace(",", " ").split(), "correction_max"]
    return next((name for name in wanted if cells.HasArray(name)), cells.GetArrayName(0))


def _title(name: str, grid: Any) -> str:
    axes = _field(grid, "fixed_names", "").replace(",", " ").split()
    fixed = "".join(f", {axis} = {_field(grid, 'fixed_' + axis):.4g}" for axis in axes)
    return f"{name}: t = {_field(grid, 'TimeValue'):.4g}{fixed}"


class _Table:
    """For a product of no dimensions."""

    def __init__(self, name: str, source: Any, grid: Any) -> None:
        self.view = simple.CreateView("SpreadSheetView")
        self.view.FieldAssociation = "Cell Data"
        simple.Show(source, self.view)

    def refresh(self, title: str, grid: Any) -> None:
        pass


class _Chart:
    """For a profile or a spectrum."""

    def __init__(self, name: str, source: Any, grid: Any) -> None:
        self.view = simple.CreateView("XYChartView")
        self.view.BottomAxisTitle = _axes(grid)[0]
        centers = simple.CellCenters(Input=source, registrationName=f"{name} at cell centres")
        line = simple.Show(centers, self.view)
        line.UseIndexForXAxis = 0
        line.XArrayName = "Points_X"
        wanted = (_main_array(grid), "H", "K", "exact")
        line.SeriesVisibility = [n for n in wanted if grid.GetCellData().HasArray(n)]

    def refresh(self, title: str, grid: Any) -> None:
        self.view.ChartTitle = title


class _Map:
    """For two or three dimensions. The axes have unlike units, so each is stretched to length 1."""

    def __init__(self, name: str, source: Any, grid: Any) -> None:
        axes, bounds = _axes(grid), grid.GetBounds()
        scale = [1 / (bounds[2 * a + 1] - bounds[2 * a] or 1) for a in range(3)]
        self._array = _main_array(grid)
        self._range = (math.inf, -math.inf)
        self.view = simple.CreateView("RenderView")
        self.view.ViewSize = [800, 480]  # for pvpython; the GUI sizes its own views
        self.view.OrientationAxesVisibility = 0
        shown = simple.Show(source, self.view)
        shown.Representation = "Surface"
        shown.Scale = self.view.AxesGrid.DataScale = scale
        shown.Ambient, shown.Diffuse = 1, 0  # lighting would darken the colours
        simple.ColorBy(shown, ("CELLS", self._array), separate=True)
        self._colors = shown.LookupTable
        self._colors.ApplyPreset("Black-Body Radiation", True)
        shown.SetScalarBarVisibility(self.view, True)
        simple.GetScalarBar(self._colors, self.view).ScalarBarLength = 0.7
        self._label = simple.Text(registrationName=f"{name} title")
        simple.Show(self._label, self.view).WindowLocation = "Upper Center"

        self.view.AxesGrid.Visibility = 1
        if len(axes) == 2:
            self.view.AxesGrid.AxesToLabel = 7  # a bit for each axis's lower side
        for letter, axis in zip("XYZ", axes):
            setattr(self.view.AxesGrid, f"{letter}Title", axis)
        center = [scale[a] * (bounds[2 * a] + bounds[2 * a + 1]) / 2 for a in range(3)]
        center[0] += 0.1  # leaves room for the colour bar
        towards = (0, 0, 5) if len(axes) == 2 else (2.5, 2, 4)
        self.view.InteractionMode = "2D" if len(axes) == 2 else "3D"
        self.view.CameraParallelProjection = 1
        self.view.CameraParallelScale = 0.72 if len(axes) == 2 else 1
        self.view.CameraFocalPoint = self.view.CenterOfRotation = center
        self.view.CameraPosition = [c + step for c, step in zip(center, towards)]

    def refresh(self, title: str, grid: Any) -> None:
        """The colour range is the deck's, or else grows with the data."""
        self._label.Text = title
        low, high = grid.GetCellData().GetArray(self._array).GetRange()
        low = _field(grid, "color_min", min(low, self._range[0]))
        high = _field(grid, "color_max", max(high, self._range[1]))
        usual = "log" if self._array == "correction_max" else "linear"
        logarithmic = _field(grid, "color_scale", usual) == "log"
        if logarithmic:
            low = max(low, _field(grid, "color_min", 1e-8 * high))
        if (low, high) != self._range and low < high:
            self._colors.RescaleTransferFunction(low, high)
            if logarithmic and low > 0 and not self._colors.UseLogScale:
                self._colors.MapControlPointsToLogSpace()
                self._colors.UseLogScale = 1
            self._range = (low, high)


class Views:
    """Lays out a view for each product once all have arrived, and keeps the views current."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._panes: dict[str, Any] = {}
        self._shown: list[float] = []
        self._rest_until = 0.0
        run.link.AddObserver("UpdateEvent", self.update)

    def update(self, *_: object) -> None:
        grids = {name: self.run.latest(name) for name in self.run.channels()}
        if not grids or None in grids.values():
            return
        frames = [_field(grid, "frame") for grid in grids.values()]
        if frames == self._shown or time.monotonic() < self._rest_until:
            return
        if not self._panes:
            self._lay_out(grids)
        start = time.monotonic()
        for name, pane in self._panes.items():
            pane.refresh(_title(name, grids[name]), grids[name])
            pane.view.StillRender()
        self._shown = frames
        # The GUI heeds the mouse only when the link is quiet, so drawing may take half the time.
        self._rest_until = 2 * time.monotonic() - start

    def _lay_out(self, grids: dict[str, Any]) -> None:
        simple.SetActiveConnection(self.run.display)
        layout = simple.CreateLayout("Boltzlens")
        cells = [(0, True)]  # halved breadth first, across and down in turn
        while len(cells) < len(grids):
            cell, across = cells.pop(0)
            first = (layout.SplitHorizontal if across else layout.SplitVertical)(cell, 0.5)
            cells += [(first, not across), (first + 1, not across)]
        for (name, grid), (cell, _) in zip(grids.items(), cells):
            simple.SetActiveConnection(self.run.display)  # a click may have changed it meanwhile
            kind = (_Table, _Chart, _Map, _Map)[len(_axes(grid))]
            self._panes[name] = kind(name, self.run.extract(name), grid)
            layout.AssignView(cell, self._panes[name].view)


class _Gui:
    """Serves each link that the GUI makes, whether by --live or by Catalyst > Connect."""

    def __init__(self) -> None:
        self._manager = servermanager.ActiveConnection.Session.GetSessionProxyManager()
        self._process = servermanager.vtkProcessModule.GetProcessModule()
        self._served: dict[int, Views | None] = {}
        self._manager.AddObserver("RegisterEvent", self._adopt_links)
        self._process.AddObserver("ConnectionCreatedEvent", self._prepare_sessions)
        self._adopt_links()

    def _prepare_sessions(self, *_: object) -> None:
        for connection in servermanager.Connections:
            _allow_conduit(connection.Session.GetSessionProxyManager())

    def _adopt_links(self, *_: object) -> None:
        group = "coprocessing"
        for i in range(self._manager.GetNumberOfProxies(group)):
            link = self._manager.GetProxy(group, self._manager.GetProxyName(group, i))
            if link.GetXMLName() == "LiveInsituLink" and link.GetGlobalID() not in self._served:
                self._served[link.GetGlobalID()] = Views(Run(link))
                link.AddObserver("ConnectionClosedEvent", self._release_link)

    def _release_link(self, link: Any, _: str) -> None:
        """The GUI can listen again only once nothing holds the old link."""
        if views := self._served[link.GetGlobalID()]:
            views.run.link = None
        self._served[link.GetGlobalID()] = None
        sys.last_traceback = sys.last_value = None  # an observer's frame would hold it too


def _serve_windows(port: int) -> None:
    print(f"Waiting for a run on port {port}.", flush=True)
    Views(connect(port)).run.pump(lambda: False)


if __name__ == "__main__":
    simple._DisableFirstRenderCameraReset()
    program = servermanager.vtkProcessModule.GetProcessModule().GetProgramPath()
    if Path(program).name.startswith("paraview"):
        # An observer does not keep its Python object alive, and a macro's names do not last.
        servermanager.boltzlens_gui = getattr(servermanager, "boltzlens_gui", None) or _Gui()
    else:
        _serve_windows(int(sys.argv[1]) if len(sys.argv) > 1 else 22222)
