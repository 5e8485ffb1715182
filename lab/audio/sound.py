"""A sound in memory."""

from dataclasses import dataclass, field, replace

import numpy as np
import soxr

from lab.core import budget, checks
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.metrics import rms


def _held(name: str, values: Array) -> Array:
    """Samples as floats. They may hold NaN, for `inpaint` to fill."""
    array = checks.numeric(name, values)
    checks.channels_first(name, array.shape)
    return array if array.dtype.kind == "f" else checks.full_scale(array).astype(float, copy=False)


@public
@dataclass(frozen=True, eq=False)
class Sound(Shown):
    """Samples, (N,) or (channels, N), at `sr` a second. Integers are scaled by their type.

    Parameters
    ----------
    samples : array (N,) or (channels, N)
        The sound, from −1 to 1 at full scale.
    sr : int
        The sample rate in Hz.
    name : str
        What to call it.
    notes : tuple of str
        What was done to it, or found in it, on loading.
    stems : dict of arrays
        The true sources by name, if they are known. They sum to `samples`.
    tags : dict of str
        The title, the artist and so on, which `save` writes.
    layout : str
        The channels' loudspeakers, such as "5.1".

    Examples
    --------
    >>> tone = Sound(np.sin(np.arange(4000) / 3), 8000)
    >>> tone.duration, tone.resampled(16000).samples.shape
    (0.5, (8000,))
    """

    samples: Array = field(repr=False)
    sr: int
    name: str = ""
    notes: tuple[str, ...] = ()  # what was done to it, or found in it, on loading
    stems: dict[str, Array] = field(default_factory=dict, repr=False)  # they sum to `samples`
    tags: dict[str, str] = field(default_factory=dict, repr=False)  # title, artist and so on
    layout: str = ""  # the channels' loudspeakers, such as "5.1", if the file names them

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", _held("samples", self.samples))
        stems = {name: _held(f"stems[{name!r}]", stem) for name, stem in self.stems.items()}
        object.__setattr__(self, "stems", stems)

    def __repr__(self) -> str:
        told = {"name": self.name, "notes": self.notes, "layout": self.layout}
        rest = "".join(f", {key}={value!r}" for key, value in told.items() if value)
        return f"Sound(samples={self.samples.shape}, sr={self.sr}{rest})"

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.samples.shape[-1] / self.sr

    def resampled(self, sr: int) -> "Sound":
        """The same sound at another rate."""
        sr = checks.whole("sr", sr, 100, 768_000)
        if sr == self.sr:
            return self
        size = 16 * self.samples.size * (1 + len(self.stems)) * sr / self.sr
        budget.require(size, "Resampling", "Use a lower sr or a shorter duration")

        def convert(samples: Array) -> Array:
            return np.ascontiguousarray(soxr.resample(samples.T, self.sr, sr).T)

        stems = {name: convert(stem) for name, stem in self.stems.items()}
        return replace(self, samples=convert(self.samples), sr=sr, stems=stems)


def polarities(channels: Array) -> Array:
    """+1 for each channel (C, N), or −1 for those that would cancel the loudest in an average."""
    unit = channels / (rms(channels) or 1)
    gram = unit @ unit.T
    if gram.sum() >= 0.25 * np.trace(gram):
        return np.ones(len(channels))
    return np.where(gram[np.argmax(np.diag(gram))] < 0, -1.0, 1.0)


def downmix(samples: Array) -> Array:
    """The mean of the channels, without letting them cancel."""
    return samples if samples.ndim == 1 else polarities(samples) @ samples / len(samples)
