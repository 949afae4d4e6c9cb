"""Runs one of the user's scripts, so that its failure is shown once, counted, and its own."""

from __future__ import annotations

import contextlib
import functools
import importlib.machinery
import importlib.util
import re
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from paraview import catalyst, servermanager, simple
from paraview.catalyst import detail, v2_internals
from vtkmodules.vtkCommonCore import vtkOutputWindow

from . import channels, display, plan, siblings, temporal

# The names under which ParaView opens the files of a product: f.pvd, f_00003.vtr, f_00000.vtr*
_FILE_OF_PRODUCT = re.compile(r"(.+?)(\.pvd|_\d+\.vtr\*?|_\d*\*|_\.\.vtr)")

_in_control: Script | None = None


def _on_vtk_error(*_: object) -> None:
    """A writer or filter that fails raises nothing, and only logs an error."""
    if _in_control:
        _in_control.fail("ParaView reported the error above")


@functools.lru_cache(maxsize=None)
def _adapt_paraview() -> None:
    create_view = servermanager._create_view
    channel_name = detail._transform_registration_name
    make_proxy = servermanager.Proxy.__init__

    def create_view_on_display(*arguments: Any, **options: Any) -> Any:
        display.provide()
        return create_view(*arguments, **options)

    def channel_name_or_file(name: str) -> str:
        match = _FILE_OF_PRODUCT.fullmatch(name)
        return match[1] if match and simple.FindSource(match[1]) else channel_name(name)

    def make_admitted_proxy(self: Any, **options: Any) -> None:
        make_proxy(self, **options)
        if "proxy" not in options and _in_control and isinstance(self, servermanager.SourceProxy):
            _in_control.over_time.admit(self.SMProxy)

    # ParaView would answer these for the guard.
    v2_internals._get_active_arguments = lambda: list(_in_control.arguments if _in_control else [])
    v2_internals._get_script_filename = lambda: str(_in_control.path) if _in_control else None
    servermanager.Proxy.__init__ = make_admitted_proxy
    servermanager._create_view = create_view_on_display
    detail._transform_registration_name = channel_name_or_file
    vtkOutputWindow.GetInstance().AddObserver("ErrorEvent", _on_vtk_error)


def _describe(error: BaseException) -> str:
    """The traceback, from the script's first line on."""
    frames = error.__traceback__
    while frames and _is_machinery(frames.tb_frame.f_code.co_filename):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))


def _is_machinery(file: str) -> bool:
    ours = __file__, temporal.__file__, contextlib.__file__
    return file in ours or file.startswith("<frozen")


def _proxies(group: str) -> dict[Any, Any]:
    return servermanager.ProxyManager().GetProxiesInGroup(group)


def _is_misspelt_channel(name: str, source: Any) -> bool:
    """ParaView gives an empty source for a channel that does not exist."""
    if "TrivialProducer" not in source.GetXMLName() or "TrivialProducer" in name:
        return False
    data = source.GetClientSideObject().GetOutputDataObject(0)
    return data is None or data.GetClassName() == "vtkDataObject"


class Script:
    """Made at the first frame, within the guard's import, so that ParaView ties the script's views
    and extractors to that guard."""

    def __init__(self, number: int, path: str) -> None:
        self._number = number
        self.path = Path(path)
        self.arguments = plan.ARGUMENTS[number]
        self.over_time = temporal.Filters()
        self._module: ModuleType | None = None
        self._made: dict[str, dict[str, Any]] = {"sources": {}, "extractors": {}}
        self._executed = False
        self._failed = not path
        self.options = catalyst.Options()
        _adapt_paraview()
        if path:
            with self._control():
                channels.settle()
                self._load()

    def _load(self) -> None:
        name = f"pipeline{self._number}_{self.path.stem}"
        loader = importlib.machinery.SourceFileLoader(name, str(self.path))
        spec = importlib.util.spec_from_file_location(name, self.path, loader=loader)
        assert spec
        self._module = sys.modules[name] = importlib.util.module_from_spec(spec)
        with self._noting_proxies():
            loader.exec_module(self._module)
            self._call("catalyst_initialize")
        self._adopt_options(getattr(self._module, "options", self.options))

    @contextlib.contextmanager
    def _noting_proxies(self) -> Iterator[None]:
        before = {group: _proxies(group) for group in self._made}
        try:
            yield
        finally:
            for group, made in self._made.items():
                now = _proxies(group).items()
                made.update((key[0], proxy) for key, proxy in now if key not in before[group])

    def _misspelling(self) -> str:
        for name, source in self._made["sources"].items():
            if _is_misspelt_channel(name, source):
                channels = [key[0] for key in _proxies("sources") if detail.IsInsituInput(key[0])]
                return f"there is no channel '{name}'; the channels are {', '.join(channels)}"
        return ""

    def _adopt_options(self, options: Any) -> None:
        if hasattr(options, "SMProxy"):
            self.options = options
        if plan.LIVE:  # two links would compete for one viewer
            self.options.EnableCatalystLive = 0
        folder = str(self.options.ExtractsOutputDirectory or ".")
        self.options.ExtractsOutputDirectory = str(plan.OUTPUT / folder)

    def _call(self, function: str, *arguments: Any) -> None:
        if hasattr(self._module, function):
            getattr(self._module, function)(*arguments)

    @contextlib.contextmanager
    def _control(self) -> Iterator[None]:
        """Control outlasts the block, since ParaView runs the script's extractors after it."""
        global _in_control
        _in_control = self
        plan.tell("running", self._number)
        try:
            siblings.switch_to(self.path.parent)
            yield
        except BaseException as error:  # sys.exit too
            self.fail("\n" + _describe(error) + ("" if self._executed else self._misspelling()))
        finally:
            sys.stdout.flush()

    def fail(self, cause: str) -> None:
        if self._failed:
            return
        self._failed = True
        separator = "" if cause.startswith("\n") else " "
        plan.warn(f"the pipeline '{self.path}' failed, and is switched off:{separator}{cause}")
        plan.tell("failed", self._number)
        for extractor in self._made["extractors"].values():
            extractor.Enable = 0

    def execute(self, info: Any) -> None:
        if self._failed:
            return
        watching = contextlib.nullcontext() if self._executed else self._noting_proxies()
        with self._control(), watching:
            channels.settle()
            for warning in self.over_time.begin_frame(info.timestep, info.time):
                plan.warn(f"in the pipeline '{self.path}', {warning}")
            self._call("catalyst_execute", info)
            self.over_time.feed()
        # Until it has seen a frame, a script may yet mean to fill an empty source itself.
        if not self._executed and (cause := self._misspelling()):
            self.fail(cause)
        self._executed = True

    def finalize(self) -> None:
        if not self._failed:
            with self._control():
                self.over_time.end()
                self._call("catalyst_finalize")


def release_control() -> None:
    """Errors from here on are no script's fault."""
    global _in_control
    _in_control = None
    siblings.switch_to(None)
