"""`boltzlens.open`: a run's products and checkpoints as xarray Datasets, with no need of VTK."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from .products import open_product


class Run(Mapping[str, xarray.Dataset]):
    """An output directory. Each look-up shows it as it is then, so a run may be in progress."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory.absolute()

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(index.stem for index in self.directory.glob("*.pvd")))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __getitem__(self, name: str) -> xarray.Dataset:
        if name not in self:
            known = ", ".join(self) or "none"
            raise KeyError(f"'{self.directory}' has no product '{name}'; it has {known}")
        return open_product(self.directory / f"{name}.pvd")

    def __repr__(self) -> str:
        return f"<boltzlens.Run '{self.directory}': {', '.join(self) or 'no products'}>"

    @property
    def deck(self) -> str:
        """The deck as resolved."""
        return (self.directory / "deck.ini").read_text(encoding="utf-8")

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json, which a run writes when it ends."""
        return dict(json.loads((self.directory / "summary.json").read_bytes()))

    @property
    def history(self) -> xarray.Dataset:
        """The columns of history.csv, over time."""
        # What follows the last newline is a row that is still being written.
        header, *lines = (self.directory / "history.csv").read_text().split("\n")[:-1]
        names = header.split(",")
        rows = np.array([[float(word or "nan") for word in line.split(",")] for line in lines])
        columns = rows.reshape(len(lines), len(names)).T
        return xarray.Dataset({name: ("time", column) for name, column in zip(names, columns)})

    @property
    def checkpoints(self) -> list[Path]:
        """From the oldest to the newest. `boltzlens.open` takes each."""
        return sorted(self.directory.glob("checkpoints/step_*.h5"))


def open_run(path: str | os.PathLike[str]) -> Run | xarray.Dataset:
    """Opens a run's directory as a Run, or a checkpoint or a product's .pvd as a Dataset."""
    path = Path(path).expanduser().absolute()
    if path.is_dir():
        run = Run(path)
        if len(run) == 0 and not (path / "deck.ini").is_file():
            raise FileNotFoundError(f"'{path}' holds no run: it has no deck.ini and no .pvd file")
        return run
    if not path.exists():
        raise FileNotFoundError(f"there is no directory or file '{path}'")
    if path.suffix == ".pvd":
        return open_product(path)
    from .checkpoint import open_checkpoint

    return open_checkpoint(path)
