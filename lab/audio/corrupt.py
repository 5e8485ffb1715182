"""Ways to damage a sound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lab.audio.damage import DAMAGES, damaged
from lab.core import checks, memory
from lab.core.checks import Array, Samples, Seed
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.metrics import rms
from lab.core.stable.sampling import sample, sample_isotropic, sample_positive
from lab.core.stft import framewise, istft, stft

NOISES = {
    "impulses": "Impulses (Lévy paper)",
    "positive": "Positive stable, magnitudes",
    "stft": "SαS on the STFT",
    "waveform": "SαS on the waveform",
    "gaussian": "Gaussian",
    "none": "None",
}


@dataclass(frozen=True, eq=False)
class Corrupted(Shown):
    """A damaged sound. Damage done to the STFT is exact in `stft`; `samples` is its inverse."""

    samples: Array
    stft: Array
    clean_stft: Array

    @cached_property
    def magnitudes(self) -> Array:
        """|stft|, the X to factorise."""
        return framewise(np.abs, self.stft, order="C")

    def __repr__(self) -> str:
        return f"Corrupted(samples={self.samples.shape}, stft={self.stft.shape})"


def add_noise(samples: Array, noise: str, alpha: float, level: float, seed: Seed) -> Array:
    """Add "waveform" (SαS) or "gaussian" noise whose scale is `level` dB above the RMS."""
    scale, rng = rms(samples) * 10 ** (level / 20), checks.generator(seed)
    if noise == "gaussian":
        return samples + scale * rng.standard_normal(samples.shape)
    return samples + scale * sample(alpha, size=samples.shape, seed=rng)


@public
def corrupt(
    samples: Samples,
    noise: str = "impulses",
    *,
    alpha: float | None = None,
    level: float | None = None,
    fraction: float | None = None,
    spread: float = 0.0,
    n_fft: int = 1000,
    hop_length: int | None = None,
    seed: Seed = 0,
    sr: int | None = None,
) -> Corrupted:
    """Damage a sound (N,) and return it with its STFT.

    "impulses": as in the scripts of Magron et al. (2017). Each bin draws u from U(0, 1); where
        u ≥ 1 − `fraction` (0.1), its magnitude is raised to u times the largest magnitude, moved by
        `level` dB (0) and lowered by up to `spread` dB at random. The phase is kept.
    "positive": positive stable noise (α < 1, ½ by default) is added to `fraction` (all) of the
        magnitudes.
    "stft": isotropic SαS noise (α = 1.2 by default) is added to the STFT.
    "waveform", "gaussian": SαS or Gaussian noise is added to the samples.
    "none": nothing.

    The damage of real recordings, whose shapes and rates vary with the seed, needs `sr`:

    "clicks" (−12 dB), "crackle", "hiss" (pink) and "hum" (−20 dB): `level` is their RMS.
    "record": clicks at `level`, with hiss and hum each 8 dB under them.
    "clipping" (0.05), "dropouts" (0.01): `fraction` of the samples are clipped, or set to zero.

    Parameters
    ----------
    samples : Sound or array (N,)
        The clean sound, in one channel.
    noise : str
        One of the kinds above.
    alpha : float, optional
        The α of stable noise.
    level : float, optional
        Stable noise has no variance, so this is its scale in dB relative to the RMS of what it is
        added to (−20 by default). For Gaussian noise it is the standard deviation.
    fraction : float, optional
        The share of the bins that "impulses" or "positive" hits.
    spread : float
        The range in dB over which the heights of "impulses" vary.
    n_fft : int
        The length of the window, in samples.
    hop_length : int, optional
        The samples between frames: a quarter of a window by default, and at most half of one.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    sr : int, optional
        The sample rate in Hz. A Sound has its own.

    Returns
    -------
    Corrupted
        With `.samples`, `.stft`, `.magnitudes` and `.clean_stft`.

    Examples
    --------
    >>> import lab
    >>> tone = np.sin(np.arange(8000) / 3)
    >>> round(lab.sdr(tone, corrupt(tone, "gaussian", level=-10).samples))
    10
    """
    given = checks.numeric("samples", samples)
    # Two STFTs, the magnitudes, and the draws for each bin.
    memory.require(128 * given.size, f"Damaging {given.size:,} samples", "Pass a part of them")
    x = checks.samples("samples", given, (1,)).astype(float)
    checks.choice("noise", noise, [*NOISES, *DAMAGES])
    if noise in DAMAGES:
        rate = 1 if noise == "clipping" else checks.rate({"samples": samples}, sr, 1000)
        y = damaged(x, rate, noise, level, fraction, seed)
        return Corrupted(y, stft(y, n_fft, hop_length), stft(x, n_fft, hop_length))
    alpha = (0.5 if noise == "positive" else 1.2) if alpha is None else alpha
    level = (0.0 if noise == "impulses" else -20.0) if level is None else level
    gain, rng = 10 ** (checks.number("level", level, -400, 400) / 20), checks.generator(seed)
    clean = stft(x, n_fft, hop_length)
    if noise == "none":
        return Corrupted(x, clean, clean)
    if noise in ("waveform", "gaussian"):
        noisy = add_noise(x, noise, alpha, level, rng)
        return Corrupted(noisy, stft(noisy, n_fft, hop_length), clean)
    X = framewise(np.abs, clean)
    if noise == "stft":
        Z = clean + gain * rms(X) * sample_isotropic(alpha, size=X.shape, seed=rng)
    else:
        fraction = (1.0 if noise == "positive" else 0.1) if fraction is None else fraction
        u = rng.random(X.shape)
        hit = u >= 1 - checks.number("fraction", fraction, 0, 1)
        if noise == "positive":
            heights, scale = sample_positive(alpha, size=X.shape, seed=rng), gain * rms(X)
        else:
            if checks.number("spread", spread, 0, 400):
                u *= 10 ** (-spread * rng.random(X.shape) / 20)
            heights, scale = u, gain * X.max()

        def struck(clean: Array, X: Array, hit: Array, heights: Array) -> Array:
            Z, bins = clean.copy("K"), np.nonzero(hit)
            added, before, values = scale * heights[bins], X[bins], Z[bins]
            added = added if noise == "positive" else np.maximum(added - before, 0)
            phasors = np.divide(values, before, out=np.ones_like(values), where=before > 1e-300)
            Z[bins] = values + added * phasors
            return Z

        Z = framewise(struck, clean, X, hit, heights)
    return Corrupted(istft(Z, len(x), n_fft, hop_length), Z, clean)
