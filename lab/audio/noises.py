"""The kinds of noise that `corrupt` adds. Each is one record in `KINDS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lab.core import checks
from lab.core.checks import Array, Seed
from lab.core.metrics import rms
from lab.core.stable.sampling import sample, sample_isotropic, sample_positive
from lab.core.stft import framewise, stft


@dataclass(frozen=True, eq=False)
class Draw:
    """A clean sound x (N,), and the arguments of `corrupt`."""

    x: Array
    sizes: tuple[int, int | None]  # the STFT's window and hop
    alpha: float
    level: float  # dB
    fraction: float
    spread: float  # dB
    rng: np.random.Generator

    @property
    def gain(self) -> float:
        """The level as a factor."""
        return float(10 ** (self.level / 20))

    @cached_property
    def clean(self) -> Array:
        """The clean STFT, (F, T)."""
        return stft(self.x, *self.sizes)

    @cached_property
    def X(self) -> Array:
        """Its magnitudes."""
        return framewise(np.abs, self.clean)


@dataclass(frozen=True)
class Kind:
    """A kind of noise, with its default arguments."""

    label: str
    damage: Callable[[Draw], Array]  # gives the noisy samples (N,), or the noisy STFT (F, T)
    #: For each argument that it reads, the setting of the panels that gives it.
    settings: Mapping[str, str] = field(default_factory=dict)
    alpha: float = 1.2
    level: float = -20.0
    fraction: float = 0.1
    fills_frames: bool = False  # it strikes every bin of a frame, so no robust cost can ignore it


def add_noise(samples: Array, noise: str, alpha: float, level: float, seed: Seed) -> Array:
    """Add "waveform" (SαS) or "gaussian" noise whose scale is `level` dB above the RMS."""
    scale, rng = rms(samples) * 10 ** (level / 20), checks.generator(seed)
    if noise == "gaussian":
        return samples + scale * rng.standard_normal(samples.shape)
    return samples + scale * sample(alpha, size=samples.shape, seed=rng)


def _chosen(draw: Draw) -> tuple[Array, Array]:
    """A uniform number for each bin, and whether the bin is among the fraction that is hit."""
    u = draw.rng.random(draw.X.shape)
    return u, u >= 1 - checks.number("fraction", draw.fraction, 0, 1)


def _raised(clean: Array, X: Array, added: Array) -> Array:
    """An STFT whose magnitudes X are raised by `added`, with the same phases."""
    Z, bins = clean.copy("K"), np.nonzero(added)
    before, values = X[bins], Z[bins]
    phasors = np.divide(values, before, out=np.ones_like(values), where=before > 1e-300)
    Z[bins] = values + added[bins] * phasors
    return Z


def _impulses(draw: Draw) -> Array:
    heights, is_hit = _chosen(draw)
    if checks.number("spread", draw.spread, 0, 400):
        heights *= 10 ** (-draw.spread * draw.rng.random(heights.shape) / 20)
    scale = draw.gain * draw.X.max()

    def struck(clean: Array, X: Array, heights: Array, is_hit: Array) -> Array:
        return _raised(clean, X, np.maximum(scale * heights - X, 0) * is_hit)

    return framewise(struck, draw.clean, draw.X, heights, is_hit)


def _positive(draw: Draw) -> Array:
    _, is_hit = _chosen(draw)
    heights = sample_positive(draw.alpha, size=is_hit.shape, seed=draw.rng)
    added = np.where(is_hit, draw.gain * rms(draw.X) * heights, 0)
    return framewise(_raised, draw.clean, draw.X, added)


def _isotropic(draw: Draw) -> Array:
    noise = sample_isotropic(draw.alpha, size=draw.X.shape, seed=draw.rng)
    return np.asarray(draw.clean + draw.gain * rms(draw.X) * noise)


_STABLE = {"alpha": "noise_alpha", "level": "noise_level"}
KINDS = {
    "impulses": Kind(
        "Impulses (Lévy paper)",
        _impulses,
        {"level": "height", "fraction": "fraction", "spread": "spread"},
        level=0.0,
    ),
    "positive": Kind(
        "Positive stable, magnitudes",
        _positive,
        {"alpha": "positive_alpha", "level": "noise_level", "fraction": "coverage"},
        alpha=0.5,
        fraction=1.0,
    ),
    "stft": Kind("SαS on the STFT", _isotropic, _STABLE),
    "waveform": Kind(
        "SαS on the waveform",
        lambda draw: add_noise(draw.x, "waveform", draw.alpha, draw.level, draw.rng),
        _STABLE,
        fills_frames=True,
    ),
    "gaussian": Kind(
        "Gaussian",
        lambda draw: add_noise(draw.x, "gaussian", 2, draw.level, draw.rng),
        {"level": "noise_level"},
        fills_frames=True,
    ),
    "none": Kind("None", lambda draw: draw.x),
}
