"""Takes numbers out of lists, Sounds, masked arrays, pandas and sparse matrices."""

import math
import sys
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from lab.core import budget

#: The values, and True where one is masked or NA; None if there is no such value.
Unpacked = tuple[NDArray[Any], NDArray[Any] | None]


class HasSamples(Protocol):
    """A Sound, or a result that holds one."""

    @property
    def samples(self) -> NDArray[Any]: ...


def _make_room(name: str, shape: tuple[int, ...]) -> None:
    """Refuse a dense copy that would leave no room to work on it."""
    job = f"Working on {name} {shape} as a dense array"
    budget.require(32 * math.prod(shape), job, "Pass a part of it")


def _from_pandas(name: str, values: Any) -> Unpacked:
    kinds = list(values.dtypes) if values.ndim == 2 else [values.dtype]
    if all(isinstance(kind, np.dtype) and kind.kind in "biufc" for kind in kinds):
        array = np.asarray(values)
        if array.dtype != object:  # as it is for a mix of booleans and numbers
            return array, np.isnan(array)
    _make_room(name, values.shape)
    hidden = np.asarray(values.isna(), bool)
    if values.ndim == 2:
        return np.stack([unpack(name, column)[0] for _, column in values.items()], 1), hidden
    kind = getattr(values.dtype, "numpy_dtype", None)
    known = np.asarray(values[~hidden], kind)
    known = np.array(known.tolist()) if known.dtype == object else known
    array = np.zeros(values.shape, known.dtype)
    array[~hidden] = known
    return array, hidden


def _from_parts(name: str, values: Any) -> Unpacked:
    """A list of rows, each of which may have a mask that `np.asarray` would drop."""
    parts = [unpack(name, part) for part in values]
    array = np.array([part for part, _ in parts])
    if all(mask is None for _, mask in parts):
        return array, None
    return array, np.array([np.zeros(a.shape, bool) if mask is None else mask for a, mask in parts])


def is_sparse(values: Any) -> bool:
    """Whether `values` is one of SciPy's sparse matrices or arrays."""
    # The module is not imported for this, and another thread may be halfway through importing it.
    issparse = getattr(sys.modules.get("scipy.sparse"), "issparse", None)
    return bool(issparse and issparse(values))


def has_samples(values: Any) -> bool:
    """Whether `values` is a Sound, or a result that holds its sound as `.samples`."""
    held = None if isinstance(values, np.ndarray) else getattr(values, "samples", None)
    return isinstance(held, np.ndarray)


def unpack(name: str, values: Any) -> Unpacked:
    """The dense array in `values`, and its mask. What a sparse matrix leaves out is zero."""
    hidden: NDArray[Any] | None = None
    if isinstance(values, np.ma.MaskedArray):
        array, hidden = np.asarray(values.data), np.ma.getmaskarray(values)
    elif is_sparse(values):
        _make_room(name, values.shape)
        array = values.toarray()
    elif hasattr(values, "isna") and hasattr(values, "to_numpy"):
        array, hidden = _from_pandas(name, values)
    elif has_samples(values):
        array, hidden = unpack(name, values.samples)
    elif isinstance(values, list | tuple) and not all(
        issubclass(kind, int | float | complex | np.generic) for kind in set(map(type, values))
    ):
        array, hidden = _from_parts(name, values)
    else:
        array = np.asarray(values)
    return array, hidden if hidden is not None and hidden.any() else None
