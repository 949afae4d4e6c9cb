"""What `boltzlens view DIRECTORY` has ParaView run: the stored products, under the time slider."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from paraview import servermanager, simple

sys.dont_write_bytecode = True
sys.path.insert(0, os.environ["BOLTZLENS_VIEW_SCRIPTS"])
from boltzlens_live import Sheet  # noqa: E402


class Stored:
    """Opens at the last frame. The titles and the colour ranges follow the slider."""

    def __init__(self, directory: Path) -> None:
        self._readers: dict[str, Any] = {}
        for series in sorted(directory.glob("*.pvd")):
            if any((directory / series.stem).glob("*.vtr")):
                reader = simple.PVDReader(registrationName=series.name, FileName=str(series))
                self._readers[series.stem] = reader
        scene = simple.GetAnimationScene()
        scene.UpdateAnimationUsingDataTimeSteps()
        scene.GoToLast()
        self._time = simple.GetTimeKeeper().GetProperty("Time").SMProperty
        self._sheet = Sheet(self._readers, self._grids())
        self._time.AddObserver("ModifiedEvent", self.refresh)
        self.refresh()
        simple.RenderAllViews()  # or the titles would not show until the slider moved

    def _grids(self) -> dict[str, Any]:
        grids = {}
        for name, reader in self._readers.items():
            reader.UpdatePipeline(self._time.GetElement(0))
            grids[name] = reader.GetClientSideObject().GetOutputDataObject(0)
        return grids

    def refresh(self, *_: object) -> None:
        self._sheet.refresh(self._grids())


simple._DisableFirstRenderCameraReset()
# A script's names do not last.
servermanager.boltzlens_stored = Stored(Path(os.environ["BOLTZLENS_VIEW_DIRECTORY"]))
