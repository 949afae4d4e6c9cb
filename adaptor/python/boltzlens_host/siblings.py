"""Lets each script import the modules that lie beside it, though all scripts share one Python."""

from __future__ import annotations

import functools
import importlib.machinery
import pkgutil
import sys
from pathlib import Path
from types import ModuleType

_STANDARD_LIBRARY = Path(pkgutil.__file__).parent

# A neighbour that happens to be named like one of these must not hide it from the libraries.
_RESERVED = {
    *sys.builtin_module_names,
    *(
        module.name
        for folder in (_STANDARD_LIBRARY, _STANDARD_LIBRARY / "lib-dynload")
        for module in pkgutil.iter_modules([str(folder)])
    ),
    *"boltzlens boltzlens_guard boltzlens_host".split(),
    *"matplotlib numpy pandas paraview scipy vtk vtkmodules".split(),
} - {"test"}  # Python's own tests, which no library imports

_open: _Folder | None = None


class _Folder:
    """While it is open, its modules stand in sys.modules, in place of any of the same names."""

    def __init__(self, path: Path) -> None:
        self._path = str(path)
        self._names = {module.name for module in pkgutil.iter_modules([self._path])} - _RESERVED
        self._aside: dict[str, ModuleType] = {}

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        """Its part as a finder on sys.meta_path."""
        own = name in self._names
        return importlib.machinery.PathFinder.find_spec(name, [self._path]) if own else None

    def _swap(self) -> None:
        names = [name for name in sys.modules if name.partition(".")[0] in self._names]
        taken = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(self._aside)
        self._aside = taken

    def open(self) -> None:
        self._swap()
        sys.meta_path.insert(0, self)
        sys.path.append(self._path)  # for folders with no __init__.py, and files written since
        self._known = set(sys.modules)

    def close(self) -> None:
        for name in sys.modules.keys() - self._known:
            if "." not in name and self._holds(sys.modules[name], name):
                self._names.add(name)
        sys.meta_path.remove(self)
        if self._path in sys.path:
            del sys.path[-1 - sys.path[::-1].index(self._path)]
        self._swap()

    def _holds(self, module: ModuleType, name: str) -> bool:
        places = {getattr(module, "__file__", None), *getattr(module, "__path__", ())}
        own = {f"{self._path}/{name}", f"{self._path}/{name}.py"}
        return name not in _RESERVED and bool(places & own)


_folder = functools.lru_cache(maxsize=None)(_Folder)


def switch_to(folder: Path | None) -> None:
    """Scripts of one folder share its modules."""
    global _open
    wanted = _folder(folder) if folder else None
    if wanted is _open:
        return
    if _open:
        _open.close()
    _open = wanted
    if _open:
        _open.open()
