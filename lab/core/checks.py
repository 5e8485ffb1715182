"""Argument checks. Each raises a ValueError that names the argument and the remedy."""

import math
import numbers
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lab.core import budget
from lab.core.budget import OverBudgetError
from lab.core.decorators import nearest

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


Array = NDArray[Any]
Samples = ArrayLike | HasSamples | Sequence[HasSamples]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def is_number(value: Any) -> bool:
    """Whether a value is a real number, and not a truth value."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`."""
    integral = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (integral and low <= value <= high):
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {span}; got {value!r}.")
    return int(value)


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float from `low` (excluded if `above`) to `high`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if real and abs(value) <= sys.float_info.max and low <= value <= high:
        if not (above and value == low):
            return float(value)
    bounds = [f" {'above' if above else 'at least'} {low:g}"] if low > -math.inf else []
    bounds += [f" at most {high:g}"] if high < math.inf else []
    raise ValueError(f"{name} must be a finite number{' and'.join(bounds)}; got {value!r}.")


def choice(name: str, value: Any, options: Collection[Any]) -> None:
    """Refuse a `value` that is not among `options`."""
    if not isinstance(value, str | numbers.Real) or value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.{nearest(value, options)}")


def masked(name: str, values: Samples, *, allow_complex: bool = False) -> Unpacked:
    """Return `values` as an array of numbers, and where they are masked or NA (None: nowhere)."""
    try:
        array, hidden = unpack(name, values)
    except OverBudgetError:
        raise
    except (TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers.") from error
    if array.dtype.kind == "c" and not allow_complex:
        raise ValueError(f"{name} is complex; pass its magnitudes, np.abs({name}).")
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must be an array of numbers; got {type(values).__name__}.")
    return array, hidden


def numeric(name: str, values: Samples, *, allow_complex: bool = False) -> Array:
    """Return `values` as an array of numbers, without a copy where possible. None may be masked."""
    array, hidden = masked(name, values, allow_complex=allow_complex)
    if hidden is not None:
        raise ValueError(
            f"{name} has masked or missing values (NA, NaN), which cannot be left out here. "
            "Fill them first; lab.inpaint fills the gaps in a sound."
        )
    return array


def filled(name: str, values: Samples, filler: float) -> Array:
    """Return `values` as an array of numbers, with `filler` where they are masked or NA."""
    array, hidden = masked(name, values)
    return array if hidden is None else np.where(hidden, filler, array)


def finite(
    name: str, values: Samples, ndim: Collection[int] = (), *, allow_complex: bool = False
) -> Array:
    """Return `values` as a non-empty, finite floating-point array with one of `ndim` axes."""
    array = numeric(name, values, allow_complex=allow_complex)
    if ndim and array.ndim not in ndim:
        axes = " or ".join(map(str, ndim))
        raise ValueError(f"{name} must have {axes} dimensions; got shape {array.shape}.")
    if array.size == 0:
        raise ValueError(f"{name} is empty (shape {array.shape}); pass at least one value.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity; replace or remove those values.")
    return array if array.dtype.kind in "fc" and array.itemsize >= 4 else array.astype(float)


def nonnegative(name: str, values: Samples, ndim: Collection[int] = ()) -> Array:
    """As `finite`, for values that may not be negative."""
    array = finite(name, values, ndim)
    if array.min() < 0:
        raise ValueError(f"{name} has negative values; pass non-negative ones such as magnitudes.")
    return array


def full_scale(array: Array) -> Array:
    """Integers of 8, 16 or 32 bits as floats from −1 to 1; unsigned ones are silent at mid-range.

    No sound format has 64-bit integers. They are what NumPy makes of Python's, so they are taken
    as plain numbers.
    """
    if array.dtype.kind not in "iu" or array.itemsize > 4:
        return array
    return array / 2.0 ** (8 * array.itemsize - 1) - (array.dtype.kind == "u")


def channels_first(name: str, shape: tuple[int, ...], *, mono: bool = False) -> None:
    """Refuse the shape (N, channels), which soundfile and SciPy return."""
    if len(shape) == 2 and 0 < shape[1] <= 64 and shape[0] > max(shape[1], 8):
        more = ", and pass one channel at a time" if mono else ""
        raise ValueError(
            f"{name} has shape {shape}; put the channels first, (channels, N), with .T{more}."
        )


def samples(name: str, values: Samples, ndim: Collection[int] = (1, 2)) -> Array:
    """Return a sound, (N,) or (channels, N), as finite floats. Integers are scaled by type."""
    array = numeric(name, values)
    channels_first(name, array.shape, mono=2 not in ndim)
    return finite(name, full_scale(array), ndim)


def gapped_samples(name: str, values: Samples) -> tuple[Array, Array]:
    """A sound that may have gaps and need not be finite, and True where it is masked or NA."""
    array, hidden = masked(name, values)
    channels_first(name, array.shape)
    return full_scale(array), np.zeros(array.shape, bool) if hidden is None else hidden


def same_rate(sounds: Mapping[str, Any], sr: int | None = None) -> int | None:
    """The rate that `sr` and all the Sounds in `sounds`, or in lists there, share, if any."""
    first = "sr"
    for name, value in sounds.items():
        listed = isinstance(value, list | tuple) and value and not np.isscalar(value[0])
        for index, each in enumerate(value if listed else [value]):
            if has_samples(each) and hasattr(each, "sr"):
                label = f"{name}[{index}]" if listed else name
                if sr is None:
                    first, sr = label, each.sr
                elif each.sr != sr:
                    raise ValueError(
                        f"The sample rates differ: {each.sr} Hz for {label} and {sr} Hz for "
                        f"{first}. Convert the Sound with .resampled({sr})."
                    )
    return sr


def rate(sounds: Mapping[str, Any], sr: Any, low: int = 1, high: float = math.inf) -> int:
    """The sample rate: `sr`, or that of the Sounds in `sounds`. All that are given must agree."""
    if isinstance(sr, np.ndarray | list):
        raise ValueError(
            "sr must be a whole number; got an array. Pass what follows it by keyword."
        )
    sr = same_rate(sounds, None if sr is None else whole("sr", sr, low, high))
    if sr is None:
        raise ValueError("sr is missing; pass the sample rate in Hz, or a Sound, which has one.")
    return whole("sr", sr, low, high)


def generator(seed: Seed) -> np.random.Generator:
    """Return the random generator for `seed`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        message = f"seed must be a non-negative integer, a Generator or None; got {seed!r}."
        raise ValueError(message) from error
