"""Watches and steers a Boltzlens run from ParaView. It needs no other file, so copy it anywhere.

    paraview --live=22222 --script=boltzlens_live.py     what `boltzlens view` runs
    pvpython boltzlens_live.py [PORT]                    the same, in plain windows

Your own pvpython script can import it:

    run = boltzlens_live.connect(22222)
    grid = run.fetch("f")
    run.steer("move f energy 0.4")
"""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from paraview import servermanager, simple
from vtkmodules.util.misc import calldata_type

# The run's steering proxy. Each new line of its text is a command, as is each click of a button.
PANEL = "Boltzlens steering"
_BUTTONS = ("Checkpoint", "Stop")
_VIEWS_IN_A_TAB = 4
_MENU_LEAVES_LINK_OPEN = servermanager.vtkSMProxyManager.GetVersionMajor() < 6


class Run:
    """The viewer's end of a Live link. `pump` and what calls it are for pvpython: the GUI pumps."""

    def __init__(self, link: Any) -> None:
        self.link = link
        self.updates = 0
        self.closed = False
        self._extracts: dict[str, Any] = {}
        self.display = servermanager.GetConnectionFromSession(link.GetSession())
        link.AddObserver("ConnectionCreatedEvent", self._greet)
        link.AddObserver("UpdateEvent", self._count_update)
        link.AddObserver("ConnectionClosedEvent", lambda *_: setattr(self, "closed", True))

    def _greet(self, *_: object) -> None:
        # From ParaView 6.0 the link listens for the wrong event, and would never send an edit.
        manager = self.link.GetInsituProxyManager()
        manager.AddObserver("PropertyModifiedEvent", lambda manager, _: manager.Modified())
        if (panel := self.panel()) and panel.GetProperty(_BUTTONS[0]):
            _show_buttons(panel)

    def _count_update(self, *_: object) -> None:
        self.updates += 1

    def panel(self) -> Any:
        """The steering proxy, or None until the run has connected."""
        return self._sources().get(PANEL)

    def _sources(self) -> dict[str, Any]:
        if self.link is None or self.link.GetInsituProxyManager() is None:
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
        _add_line(self.panel(), command)
        self.link.PushUpdatedStates()

    def close(self) -> None:
        """Hangs up. The run goes on, even if it was paused."""
        if self.link is not None:
            self.link.GetClientSideObject().DropLiveInsituConnection()
        self.link, self.closed = None, True


def _add_line(panel: Any, command: str) -> None:
    text = panel.GetProperty("Text")
    text.SetElement(0, f"{text.GetElement(0).rstrip()}\n{command}\n")


def _show_buttons(panel: Any) -> None:
    """A click pushes the button's property. So does Apply, but only if that has been modified."""
    modified: set[str] = set()

    @calldata_type("string0")
    def note(panel: Any, event: str, name: str) -> None:
        if event == "PropertyModifiedEvent":
            modified.add(name)
        elif name in modified:
            modified.remove(name)
        elif name in _BUTTONS:
            _add_line(panel, name.lower())

    for name in _BUTTONS:
        panel.GetProperty(name).SetPanelVisibility("default")
    panel.UpdateVTKObjects()
    for event in "PropertyModifiedEvent", "UpdatePropertyEvent":
        panel.AddObserver(event, note)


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


def _names(grid: Any, field: str) -> list[str]:
    return list(_field(grid, field, "").replace(",", " ").split())


def _labelled(grid: Any, name: str) -> str:
    unit = _field(grid, f"unit_{name}")
    return f"{name} ({unit})" if unit else name


def _of_each_species(grid: Any, name: str) -> list[str]:
    names = [name, *(f"{name}_{species}" for species in _names(grid, "array_species"))]
    return [name for name in names if grid.GetCellData().HasArray(name)]


def _main_arrays(grid: Any) -> list[str]:
    """The quantity to show: one array, or one for each species."""
    first = grid.GetCellData().GetArrayName(0)
    suffix = "_" + "".join(_names(grid, "array_species")[:1])
    stem = first[: -len(suffix)] if first.endswith(suffix) else first
    wanted = [*_names(grid, "array"), "correction_max", stem, first]
    return next(filter(None, (_of_each_species(grid, name) for name in wanted)))


def _title(name: str, grid: Any) -> str:
    def equation(symbol: str, value: float, axis: str) -> str:
        return f"{symbol} = {value:.4g} {_field(grid, 'unit_' + axis, '')}".rstrip()

    when = _field(grid, "TimeValue")
    parts = [f"iteration {when:.0f}" if _field(grid, "steady") else equation("t", when, "time")]
    for axis in _names(grid, "fixed_names"):
        value = _field(grid, f"fixed_{axis}")
        parts.append(_field(grid, f"fixed_{axis}_name") or equation(axis, value, axis))
    return f"{name}: {', '.join(parts)}"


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
        axis, main = _names(grid, "axis_names")[0], _main_arrays(grid)
        self.view.BottomAxisTitle = _labelled(grid, axis)
        self.view.BottomAxisLogScale = axis in _names(grid, "log_axes")
        self.view.LeftAxisTitle = _field(grid, f"unit_{main[0]}", "")
        self.view.LeftAxisLogScale = _field(grid, "y_scale") == "log"
        centers = simple.CellCenters(Input=source, registrationName=f"{name} at cell centres")
        line = simple.Show(centers, self.view)
        line.UseIndexForXAxis = 0
        line.XArrayName = "Points_X"
        others = [n for n in ("H", "K", "exact") if grid.GetCellData().HasArray(n)]
        line.SeriesVisibility = main + others

    def refresh(self, title: str, grid: Any) -> None:
        self.view.ChartTitle = title


def _on_log_axes(name: str, source: Any, logarithmic: list[int]) -> Any:
    terms = [f"coords{letter}" for letter in "XYZ"]
    for a in logarithmic:
        terms[a] = f"log10({terms[a]})"
    movable = simple.AppendDatasets(Input=source, registrationName=f"{name} unstructured")
    warped = simple.Calculator(Input=movable, registrationName=f"{name} on log axes")
    warped.AttributeType, warped.CoordinateResults = 0, 1  # point data, unlisted for want of arrays
    warped.Function = "+".join(f"{term}*{unit}Hat" for term, unit in zip(terms, "ijk"))
    return warped


class _Map:
    """For two or three dimensions. The axes have unlike units, so each is stretched to length 1."""

    def __init__(self, name: str, source: Any, grid: Any) -> None:
        axes, bounds = _names(grid, "axis_names"), list(grid.GetBounds())
        titles = [_labelled(grid, axis) for axis in axes]
        if logarithmic := [axes.index(axis) for axis in _names(grid, "log_axes")]:
            source = _on_log_axes(name, source, logarithmic)
        for a in logarithmic:
            titles[a] = f"log10 {titles[a]}"
            bounds[2 * a], bounds[2 * a + 1] = map(math.log10, (bounds[2 * a], bounds[2 * a + 1]))
        scale = [1 / (bounds[2 * a + 1] - bounds[2 * a] or 1) for a in range(3)]
        self._array = _main_arrays(grid)[0]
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
        legend = simple.GetScalarBar(self._colors, self.view)
        legend.Title, legend.ScalarBarLength = _labelled(grid, self._array), 0.7
        self._label = simple.Text(registrationName=f"{name} title")
        simple.Show(self._label, self.view).WindowLocation = "Upper Center"

        self.view.AxesGrid.Visibility = 1
        if len(axes) == 2:
            self.view.AxesGrid.AxesToLabel = 7  # a bit for each axis's lower side
        for letter, axis in zip("XYZ", titles):
            # The upright axis has level text, and little room for it.
            title = axis.replace(" ", "\n") if letter == "Y" else axis
            setattr(self.view.AxesGrid, f"{letter}Title", title)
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
        usual = "log" if self._array.startswith("correction_max") else "linear"
        logarithmic = _field(grid, "color_scale", usual) == "log"
        if logarithmic:
            low = max(low, _field(grid, "color_min", 1e-8 * high))
        if (low, high) != self._range and low < high:
            self._colors.RescaleTransferFunction(low, high)
            if logarithmic and low > 0 and not self._colors.UseLogScale:
                self._colors.MapControlPointsToLogSpace()
                self._colors.UseLogScale = 1
            self._range = (low, high)


class Sheet:
    """A view for each product, in tabs of four."""

    def __init__(self, sources: dict[str, Any], grids: dict[str, Any]) -> None:
        self.panes: dict[str, Any] = {}
        names = list(grids)
        tabs = [names[first:][:_VIEWS_IN_A_TAB] for first in range(0, len(names), _VIEWS_IN_A_TAB)]
        for tab in tabs:
            layout = simple.CreateLayout(", ".join(tab))
            cells = [(0, False)]  # halved breadth first, down and across in turn
            while len(cells) < len(tab):
                cell, across = cells.pop(0)
                first = (layout.SplitHorizontal if across else layout.SplitVertical)(cell, 0.5)
                cells += [(first, not across), (first + 1, not across)]
            for name, (cell, _) in zip(tab, cells):
                kind = (_Table, _Chart, _Map, _Map)[len(_names(grids[name], "axis_names"))]
                sources[name].UpdatePipeline(_field(grids[name], "TimeValue"))
                self.panes[name] = kind(name, sources[name], grids[name])
                layout.AssignView(cell, self.panes[name].view)
        simple.SetActiveView(self.panes[names[0]].view)

    def refresh(self, grids: dict[str, Any]) -> None:
        for name, grid in grids.items():
            self.panes[name].refresh(_title(name, grid), grid)


@contextlib.contextmanager
def _working_in(connection: Any) -> Iterator[None]:
    """The GUI takes clicks while views are being made, and paraview.simple follows its selection.
    After a click under `catalyst:` it would make a view in that session, which has no time keeper,
    and ParaView would crash, as it would after a disconnect. So for now the module does not follow,
    and the session is marked busy, which has the GUI drop clicks and keys."""
    follow = simple.SetActiveConnection
    follow(connection)
    follow.__globals__[follow.__name__] = lambda *_: None
    connection.Session.PrepareProgress()
    try:
        yield
    finally:
        connection.Session.CleanupPendingProgress()
        follow.__globals__[follow.__name__] = follow
        active = servermanager.vtkSMProxyManager.GetProxyManager().GetActiveSession()
        follow(servermanager.GetConnectionFromSession(active))


def _select(source: Any) -> None:
    """As a click in the pipeline browser does."""
    servermanager.vtkSMProxyManager.GetProxyManager().SetActiveSession(source.GetSession())
    if selection := source.GetSessionProxyManager().GetSelectionModel("ActiveSources"):
        selection.SetCurrentProxy(source, selection.CLEAR_AND_SELECT)


class Views:
    """Lays out the products once all have arrived, and keeps their views current."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._sheet: Sheet | None = None
        self._shown: list[float] = []
        run.link.AddObserver("UpdateEvent", self.update)

    def update(self, *_: object) -> None:
        grids = {name: self.run.latest(name) for name in self.run.channels()}
        if not grids or None in grids.values():
            return
        frames = [_field(grid, "frame") for grid in grids.values()]
        if frames == self._shown or (self._shown and self._sheet is None):  # a layout has failed
            return
        self._shown = frames
        if self._sheet is None:
            with _working_in(self.run.display):
                self._sheet = Sheet({name: self.run.extract(name) for name in grids}, grids)
            if _is_gui():
                _select(self.run.panel())
        self._sheet.refresh(grids)
        if not _is_gui():  # which renders by itself
            for pane in self._sheet.panes.values():
                pane.view.StillRender()


class _Gui:
    """Serves each link that the GUI makes, whether by --live or by Catalyst > Connect."""

    def __init__(self) -> None:
        self._process = servermanager.vtkProcessModule.GetProcessModule()
        self._sessions: set[int] = set()
        self._runs: list[Run] = []
        self._process.AddObserver("ConnectionCreatedEvent", self._watch_sessions)
        self._process.AddObserver("ConnectionClosedEvent", self._leave_closed_session)
        self._watch_sessions()

    def _watch_sessions(self, *_: object) -> None:
        for connection in servermanager.Connections:
            if connection.ID not in self._sessions:
                self._sessions.add(connection.ID)
                manager = connection.Session.GetSessionProxyManager()
                _allow_conduit(manager)
                manager.AddObserver("RegisterEvent", self._adopt_links)
                manager.AddObserver("UnRegisterEvent", self._release_links)
                self._adopt_links(manager)

    def _adopt_links(self, manager: Any, *_: object) -> None:
        group = "coprocessing"
        for i in range(manager.GetNumberOfProxies(group)):
            link = manager.GetProxy(group, manager.GetProxyName(group, i))
            if link.GetXMLName() == "LiveInsituLink" and all(r.link != link for r in self._runs):
                self._runs.append(Views(Run(link)).run)

    def _release_links(self, *_: object) -> None:
        """The GUI can listen again only once nothing holds the old link."""
        for run in list(self._runs):
            manager = run.link.GetSessionProxyManager()
            if manager is None or manager.GetProxyName("coprocessing", run.link) is None:
                self._runs.remove(run)
                run.close()
                sys.last_traceback = sys.last_value = None  # an observer's frame would hold it too

    def _leave_closed_session(self, *_: object) -> None:
        """Before ParaView 6, File > Disconnect on `catalyst:` leaves the link open, unserved, and
        Catalyst > Connect greyed out. The GUI tidies up when it hears that the run has left."""
        closing = self._process.GetSession(self._process.GetEventCallDataSessionId())
        for run in list(self._runs):
            manager = run.link.GetInsituProxyManager()
            if not (_MENU_LEAVES_LINK_OPEN and manager and manager.GetSession() == closing):
                continue
            if not run.closed:
                run.link.GetClientSideObject().DropLiveInsituConnection()
                run.link.InvokeEvent("ConnectionClosedEvent")
            for session in None, run.display.Session:  # the menu looks again only on such a change
                servermanager.vtkSMProxyManager.GetProxyManager().SetActiveSession(session)


def _is_gui() -> bool:
    program = servermanager.vtkProcessModule.GetProcessModule().GetProgramPath()
    return Path(program).name.startswith("paraview")


def _serve_windows(port: int) -> None:
    print(f"Waiting for a run on port {port}.", flush=True)
    Views(connect(port)).run.pump(lambda: False)


if __name__ == "__main__":
    simple._DisableFirstRenderCameraReset()
    if _is_gui():
        # An observer does not keep its Python object alive, and a macro's names do not last.
        servermanager.boltzlens_gui = getattr(servermanager, "boltzlens_gui", None) or _Gui()
    else:
        _serve_windows(int(sys.argv[1]) if len(sys.argv) > 1 else 22222)
