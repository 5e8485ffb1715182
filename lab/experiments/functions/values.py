"""Sorts what a user's function returns into the things that a panel can show and play."""

import io
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from lab.audio.corrupt import NoisySound
from lab.audio.reading import load
from lab.audio.sound import Sound, downmix
from lab.core import checks
from lab.core.checks import Array, is_number
from lab.core.display import Shown
from lab.core.nmf.deconvolution import Fit2D
from lab.core.nmf.divergences import resolve
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit

LEAST_RATE, MOST_RATE = 3000, 384_000  # cited: what Web Audio can play
LEAST_SECONDS = 0.1  # chosen: a shorter array is a curve, such as a filter or a list of costs
ESTIMATE = "Estimate"


class Series(NamedTuple):
    """y against x, or against its index."""

    y: Array
    x: Array | None = None


class Unshowable(NamedTuple):
    """A value that a panel cannot show, by the name of its type."""

    kind: str


@dataclass(frozen=True, eq=False)
class OwnFigure:
    """A Matplotlib figure, or a PNG file. A figure is drawn only if its step is shown."""

    figure: Any

    @cached_property
    def png(self) -> bytes:
        """The figure as it is when this is first asked for."""
        if isinstance(self.figure, bytes):
            return self.figure
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format="png", dpi=100, bbox_inches="tight")
        return buffer.getvalue()


#: An Array here is a matrix.
Thing = Sound | Fit | float | str | Series | OwnFigure | Unshowable | Array
_NAMES = {
    Sound: "Sound",
    Fit: "Fit",
    float: "Value",
    str: "Text",
    Series: "Series",
    OwnFigure: "Figure",
}


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2 and np.ndim(_array(value[0])) > 0


def _array(value: Any) -> Any:
    """A copy of an array of numbers, since a generator may go on changing its own; or None."""
    try:
        array = np.array(value)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in "biufc" and array.size else None


def _is_samples_and_rate(value: Any) -> bool:
    return _is_pair(value) and is_number(value[1]) and LEAST_RATE <= value[1] <= MOST_RATE


def _is_x_and_y(value: Any) -> bool:
    if not _is_pair(value) or (x := _array(value[0])).ndim != 1 or x.dtype.kind == "c":
        return False
    return np.shape(_array(value[1])) == x.shape and bool((np.diff(x) > 0).all())


def parts(value: Any) -> Iterator[tuple[str, Any]]:
    """The things in a value, each with its name if it has one."""
    is_one = _is_samples_and_rate(value) or _is_x_and_y(value)
    if isinstance(value, Mapping):
        yield from ((str(name), each) for name, each in value.items())
    elif isinstance(value, tuple) and hasattr(value, "_asdict"):
        yield from parts(value._asdict())
    elif isinstance(value, tuple | list) and value and not is_one:
        if isinstance(value, list) and (_array(value) is not None or _figure(value[0])):
            yield "", value
        else:
            yield from (part for each in value for part in parts(each))
    else:
        yield "", value


def _figure(value: Any) -> Any:
    """The figure that a Matplotlib object belongs to, or None."""
    return getattr(value, "figure", None) if hasattr(value, "get_figure") else None


def _sound(name: str, samples: Any, sr: Any) -> Sound:
    rate = checks.whole(f"The sample rate of {name}", sr, LEAST_RATE, MOST_RATE)
    return Sound(np.array(checks.samples(name, samples)), rate)


def _fit(fit: Fit) -> Fit:
    """A fit that a student's own loop has made may hold a list of costs, or a divergence's name."""
    W, H = checks.nonnegative("W", fit.W, (2,)), checks.nonnegative("H", fit.H, (2,))
    if W.shape[1] != len(H):
        raise ValueError(f"A Fit needs W (F, K) and H (K, T); got {W.shape} and {H.shape}.")
    costs = np.array(fit.costs, float).ravel()
    return replace(fit, W=W.copy(), H=H.copy(), costs=costs, divergence=resolve(fit.divergence))


def thing(name: str, value: Any, sr: int | None) -> Thing:
    """A value as it is shown. With a sample rate, a long array is a sound."""
    name = f"“{name}”" if name else "The returned sound"
    if isinstance(value, Fit):
        return np.array(value.estimate) if isinstance(value, Fit2D) else _fit(value)
    if isinstance(value, OwnFigure):
        return value
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    if _is_samples_and_rate(value):
        return _sound(name, *value)
    if _is_x_and_y(value):
        return Series(_array(value[1]), _array(value[0]))
    if hasattr(value, "samples") and (rate := getattr(value, "sr", None) or sr):
        return _sound(name, value.samples, rate)
    if type(value).__name__ == "Audio" and isinstance(value.data, bytes):  # IPython's player
        return load(value.data, mono=False, allow_silence=True)
    first = value[0] if isinstance(value, list) and value else value
    if figure := value.plot() if isinstance(value, Shown) else _figure(first):
        if plt := sys.modules.get("matplotlib.pyplot"):
            plt.close(figure)  # or the notebook would show it under some later cell
        return OwnFigure(figure)
    if (isinstance(value, np.ndarray) and not value.size) or (
        isinstance(value, list | tuple) and not value
    ):
        return Unshowable("empty")
    array = _array(value)
    if array is None or array.ndim > 2 or (array.ndim == 0 and array.dtype.kind == "c"):
        shape = "" if array is None else f" and shape {array.shape}"
        return Unshowable("None" if value is None else f"of type {type(value).__name__}{shape}")
    if array.ndim == 0:
        return float(array)
    is_long = sr and array.shape[-1] >= LEAST_SECONDS * sr and array.dtype.kind != "c"
    if is_long and len(np.atleast_2d(array)) <= 2:
        return _sound(name, array, sr)
    return Series(array) if array.ndim == 1 else array


def estimate(value: Any, noisy: NoisySound) -> Array | None:
    """The samples that a method's value stands for, or None if it is no estimate of the sound.

    It may be samples, a Sound, a spectrum or magnitudes shaped like `noisy.stft`, or a Fit.
    """
    value = value.estimate if isinstance(value, Fit) else value
    value = Sound(*value) if _is_samples_and_rate(value) else value
    if noisy.sr and (rate := getattr(value, "sr", None) or noisy.sr) != noisy.sr:
        raise ValueError(f"The method returned a sound at {rate} Hz, but was given {noisy.sr} Hz.")
    array = _array(getattr(value, "samples", value))
    if array is not None and array.shape == noisy.stft.shape:
        array = noisy.inverse(checks.finite("What the method returned", array, allow_complex=True))
    if array is None or array.squeeze().shape != noisy.samples.shape:
        return None
    return checks.samples("What the method returned", array.squeeze())


def split_estimate(value: Any, noisy: NoisySound) -> tuple[Array, list[tuple[str, Any]]]:
    """A method's estimate, which is the first thing that can be one, and the things beside it."""
    found = sorted(parts(value), key=lambda part: part[0].casefold() != ESTIMATE.casefold())
    for index, (_, each) in enumerate(found):
        if (samples := estimate(each, noisy)) is not None:
            return samples, found if isinstance(each, Fit) else found[:index] + found[index + 1 :]
    first = getattr(found[0][1], "samples", found[0][1]) if found else value
    shape = getattr(_array(first), "shape", None)
    raise ValueError(
        f"A method must return {len(noisy.samples):,} samples, as many as it was given, or a "
        f"spectrum of shape {noisy.stft.shape}, or a Fit to one. It returned "
        + (f"shape {shape}." if shape is not None else f"{type(first).__name__}.")
    )


def named(
    found: list[tuple[str, Any]], sr: int | None, first: Mapping[str, Thing]
) -> dict[str, Thing]:
    """The things `first` and then those `found`, each under a name of its own."""
    things = dict(first)
    rates = [each.sr for _, each in found if isinstance(each, Sound)]
    rates += [each[1] for _, each in found if _is_samples_and_rate(each)]
    for name, value in found:
        made = thing(name, value, next(iter(rates), sr))
        kinds = (usual for kind, usual in _NAMES.items() if isinstance(made, kind))
        name = name or next(kinds, "Matrix" if isinstance(made, np.ndarray) else "Result")
        numbered = chain([name], (f"{name} {number}" for number in count(2)))
        things[next(each for each in numbered if each not in things)] = made
    return things


def analysis(fit: Fit, sound: Sound) -> tuple[int, int] | None:
    """The window and the hop of the sound's STFT that a fit describes, if any has its shape."""
    n_fft, frames, length = 2 * (len(fit.W) - 1), fit.H.shape[1], downmix(sound.samples).size
    if n_fft < 4 or frames < 2 or (isinstance(fit, NoisyFit) and fit.domain == "entries"):
        return None
    # Libraries pad the ends differently, so the count may be two frames out.
    hops = [n_fft // 4, n_fft // 2, n_fft // 8, round(length / (frames - 1))]
    fitting = (hop for hop in hops if 0 < hop <= n_fft // 2 and abs(1 + length / hop - frames) <= 2)
    return next(((n_fft, hop) for hop in fitting), None)
