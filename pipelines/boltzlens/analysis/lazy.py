"""Variables that are read only when, and as far as, they are used."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

# Takes the wanted indices along each dimension, and gives the values at all their combinations.
Reader = Callable[[list[np.ndarray]], np.ndarray]


class _Stored(BackendArray):
    def __init__(self, shape: Sequence[int], read: Reader, dtype: type) -> None:
        self.shape = tuple(shape)
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self._read = read

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._take)

    def _take(self, key: tuple[Any, ...]) -> np.ndarray:
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key)]
        shape = [index.size for index in wanted if index.ndim]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        values = self._read([np.atleast_1d(index) for index in wanted])
        return values.reshape(shape).astype(self.dtype, copy=False)


def variable(
    sizes: dict[str, int], read: Reader, attrs: dict[str, str], dtype: type = float
) -> xarray.Variable:
    stored = indexing.LazilyIndexedArray(_Stored(list(sizes.values()), read, dtype))
    cached = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(stored))
    return xarray.Variable(tuple(sizes), cached, attrs)
