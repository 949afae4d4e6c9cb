"""Turns dicts into a deck's text and overrides, and numpy arrays into its tables."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .native import Error

Sections = dict[str, dict[str, Any]]


def _walk(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    is_table = name.lower().startswith("table.")
    if is_table and name.count(".") == 1 and hasattr(value, "dims"):
        value = {"values": value}
    if isinstance(value, Mapping) and not (is_table and name.count(".") == 2):
        if name and not value:
            yield f"{name}.", None
        for key, member in value.items():
            yield from _walk(f"{name}.{key}" if name else str(key), member)
    elif "." not in name:
        raise Error(f"'{name}' must be a dict of keys, or be named as 'section.key'")
    else:
        yield name, value


def sections_of(settings: Mapping[str, Any]) -> Sections:
    """Nesting and dots are alike: {"product.f": {"r": 1}} is {"product": {"f": {"r": 1}}}."""
    sections: Sections = {}
    for name, value in _walk("", settings):
        section, _, key = name.rpartition(".")
        sections.setdefault(section, {}).update({key: value} if key else {})
    return sections


def _text(name: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, (bool, np.bool_)):
        return "on" if value else "off"
    if isinstance(value, os.PathLike):
        return f'"{os.fspath(value)}"'
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if isinstance(value, (int, np.integer)):
        return str(value)
    if isinstance(value, (float, np.floating)):
        return repr(float(value))
    if isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim == 1):
        items = [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value]
        return ", ".join(_text(name, item) for item in items)
    raise Error(f"{name} is a {type(value).__name__}, not text, a number or a list of them")


def deck_text(sections: Sections) -> str:
    lines = []
    for section, keys in sections.items():
        given = {key: value for key, value in keys.items() if value is not None}
        lines.append(f"[{section}]")
        lines += [f"{key} = {_text(f'{section}.{key}', value)}" for key, value in given.items()]
    return "\n".join(lines) + "\n"


def overrides(sections: Sections) -> list[str]:
    return [
        f"{section}.{key}={_text(f'{section}.{key}', value)}"
        for section, keys in sections.items()
        for key, value in keys.items()
    ]


@dataclass
class Table:
    """The arrays of a [table.NAME], by the names of their datasets."""

    section: str
    arrays: dict[str, np.ndarray]

    @property
    def file_name(self) -> str:
        """It depends on the content, so that no run's table is ever replaced by another."""
        digest = hashlib.sha256()
        for name, array in self.arrays.items():
            digest.update(f"{name}{array.shape}".encode())
            digest.update(array.data)
        return f"{self.section.partition('.')[2]}_{digest.hexdigest()[:12]}.h5"

    def write(self, path: Path) -> None:
        import h5py

        with h5py.File(path, "w") as file:
            for name, array in self.arrays.items():
                file.create_dataset(name, data=array, track_times=False)


def _numbers(name: str, array: Any) -> np.ndarray:
    if np.ma.is_masked(array) or np.iscomplexobj(array):
        raise Error(f"{name} has masked or complex entries")
    try:
        return np.ascontiguousarray(array, dtype=float)
    except (TypeError, ValueError) as cause:
        raise Error(f"{name} is not an array of numbers: {cause}") from None


def _axes_of(section: str, keys: dict[str, Any], dims: int) -> list[Any]:
    values, axes = keys["values"], keys.get("axes")
    if axes is None and hasattr(values, "dims"):
        numeric = {name: c for name, c in values.coords.items() if c.dtype.kind in "fiu"}
        return [numeric.get(name, "index") for name in values.dims]
    if isinstance(axes, Mapping):
        axes = list(axes.values())
    if isinstance(axes, str) or (axes is not None and len(axes) and dims == 1 < len(axes)):
        axes = [axes]
    if axes is None or len(axes) != dims:
        raise Error(f"{section}.axes must list an array, or 'index', for each of {dims} dimensions")
    return list(axes)


def take_tables(sections: Sections) -> list[Table]:
    """Takes the arrays out of the [table.NAME] sections, and leaves their datasets' names."""
    tables = []
    for section, keys in sections.items():
        if not section.lower().startswith("table.") or np.ndim(keys.get("values", "")) == 0:
            continue
        arrays = {"values": _numbers(f"{section}.values", keys["values"])}
        names = []
        for number, axis in enumerate(_axes_of(section, keys, arrays["values"].ndim), 1):
            names.append(axis if isinstance(axis, str) else f"axis_{number}")
            if not isinstance(axis, str):
                arrays[names[-1]] = _numbers(f"axis {number} of {section}", axis)
        keys.update(values="values", axes=names)
        tables.append(Table(section, arrays))
    return tables
