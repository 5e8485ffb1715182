"""The damage that real recordings suffer. Each seed draws its own shapes and rates."""

import numpy as np
import scipy.fft

from lab.core import checks
from lab.core.checks import Array
from lab.core.metrics import rms

#: Each kind's label, and its usual level: the RMS of what is added, in dB relative to the sound's.
DAMAGES = {
    "clicks": ("Clicks", -12.0),
    "crackle": ("Crackle", -20.0),
    "hiss": ("Pink hiss", -20.0),
    "hum": ("Mains hum", -20.0),
    "record": ("Clicks, hiss and hum", -12.0),
    "clipping": ("Clipping", 0.0),
    "dropouts": ("Dropouts", 0.0),
}
#: In "record", the level is that of the clicks, and the hiss and the hum are so many dB under it.
HISS_UNDER, HUM_UNDER = 8.0, 8.0


def _bursts(
    shape: tuple[int, ...], sr: int, rate: float, longest: float, rng: np.random.Generator
) -> Array:
    """Bursts at random times, each ringing for a tenth of `longest` seconds to all of it."""
    noise, decibels = np.zeros(shape), rng.uniform(4, 9)
    for start in rng.integers(shape[1], size=max(1, rng.poisson(rate * shape[1] / sr))):
        length = max(2, round(longest * sr * 10 ** rng.uniform(-1, 0)))
        t = np.arange(min(length, shape[1] - start))
        hertz = min(500 * 16 ** rng.random(), 0.45 * sr)
        ring = np.cos(2 * np.pi * (hertz * t / sr + rng.random()))
        grain = rng.choice([0, 0.3, 1])  # a pure ring, a rough one, or a burst of noise
        burst = ((1 - grain) * ring + grain * rng.standard_normal(len(t))) * np.exp(
            -rng.uniform(3, 6) * t / length
        )
        gains = 10 ** (decibels * rng.standard_normal() / 20) * rng.uniform(0.3, 1, (shape[0], 1))
        noise[:, start : start + len(t)] += gains * burst
    return noise


def _hiss(shape: tuple[int, ...], sr: int, rng: np.random.Generator) -> Array:
    """Noise whose power falls as about 1/f, from a corner of 10 to 40 Hz."""
    size = scipy.fft.next_fast_len(shape[1], real=True)
    hertz = np.maximum(np.fft.rfftfreq(size, 1 / sr), rng.uniform(10, 40))
    spectrum = scipy.fft.rfft(rng.standard_normal((shape[0], size)))
    return scipy.fft.irfft(spectrum * hertz ** -rng.uniform(0.42, 0.58), size)[:, : shape[1]]


def _hum(shape: tuple[int, ...], sr: int, rng: np.random.Generator) -> Array:
    """A mains frequency that is a little off and drifts, with three to eight harmonics."""
    t, mains = np.arange(shape[1]) / sr, rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)
    cycles = mains * t + rng.uniform(0, 0.05) * np.sin(2 * np.pi * (t / 30 + rng.random()))
    noise = np.zeros(shape[1])
    for k in range(1, rng.integers(4, 10)):
        noise += rng.uniform(0.4, 1) / k * np.sin(2 * np.pi * (k * cycles + rng.random()))
    return rng.uniform(0.7, 1, (shape[0], 1)) * noise


def _dropped(x: Array, sr: int, fraction: float, rng: np.random.Generator) -> Array:
    """Zeros for 2 to 40 ms at a time."""
    y, lost = x.copy(), 0
    while lost < fraction * x.shape[1]:
        length = max(1, round(0.002 * sr * 20 ** rng.random()))
        start = rng.integers(max(1, x.shape[1] - length))
        y[:, start : start + length], lost = 0, lost + length
    return y


def damaged(
    samples: Array,
    sr: int,
    kind: str,
    level: float | None = None,
    fraction: float | None = None,
    seed: checks.Seed = 0,
) -> Array:
    """Samples (N,) or (C, N) with one of DAMAGES. `fraction` is for clipping and dropouts."""
    checks.choice("The damage", kind, DAMAGES)
    x, rng = np.atleast_2d(samples), checks.generator(seed)
    if kind in ("clipping", "dropouts"):
        usual = 0.05 if kind == "clipping" else 0.01
        fraction = checks.number("fraction", usual if fraction is None else fraction, 0, 1)
        if kind == "dropouts":
            return _dropped(x, sr, fraction, rng).reshape(samples.shape)
        limit = np.quantile(np.abs(x), 1 - fraction)
        return samples.clip(-limit, limit)
    level = checks.number("level", DAMAGES[kind][1] if level is None else level, -400, 400)
    parts = []
    if kind in ("clicks", "record"):
        parts.append((_bursts(x.shape, sr, rng.uniform(8, 35), 0.002, rng), level))
    if kind == "crackle":
        parts.append((_bursts(x.shape, sr, rng.uniform(80, 250), 0.0005, rng), level))
    if kind in ("hiss", "record"):
        parts.append((_hiss(x.shape, sr, rng), level - HISS_UNDER * (kind == "record")))
    if kind in ("hum", "record"):
        parts.append((_hum(x.shape, sr, rng), level - HUM_UNDER * (kind == "record")))
    noise = np.sum([part * 10 ** (dB / 20) / (rms(part) or 1) for part, dB in parts], axis=0)
    return samples + rms(x) * noise.reshape(samples.shape)
