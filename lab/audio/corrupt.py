"""Ways to damage a sound."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from lab.audio.damage import DAMAGES, damaged
from lab.audio.noises import KINDS, Draw
from lab.core import budget, checks
from lab.core.checks import Array, Samples, Seed
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.stft import framewise, istft, phase, stft

NOISES = {name: kind.label for name, kind in KINDS.items()}


@dataclass(frozen=True, eq=False, repr=False)
class NoisySound:
    """What a method is given. Damage to the STFT is exact in `stft`; `samples` is its inverse."""

    samples: Array
    stft: Array
    _: KW_ONLY
    sr: int | None = None
    n_fft: int = 1000
    hop_length: int | None = None

    @cached_property
    def magnitudes(self) -> Array:
        """|stft|, the X to factorise."""
        return framewise(np.abs, self.stft, order="C")

    def inverse(self, spectrum: Array) -> Array:
        """The samples of a spectrum shaped like `stft`. Magnitudes get the noisy phase."""
        if not np.iscomplexobj(spectrum):
            spectrum = spectrum * phase(self.stft)
        return istft(spectrum, len(self.samples), self.n_fft, self.hop_length)

    def without_clean_sound(self) -> "NoisySound":
        """A copy that holds nothing of the clean sound, and that a method may change."""
        sizes: dict[str, Any] = {"sr": self.sr, "n_fft": self.n_fft, "hop_length": self.hop_length}
        return NoisySound(self.samples.copy(), self.stft.copy("K"), **sizes)


@dataclass(frozen=True, eq=False)
class Corrupted(NoisySound, Shown):
    """A damaged sound, with the STFT of the clean one."""

    clean_stft: Array

    def __repr__(self) -> str:
        return f"Corrupted(samples={self.samples.shape}, stft={self.stft.shape})"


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
        With `.samples`, `.stft`, `.magnitudes`, `.inverse(spectrum)` and `.clean_stft`. A method
        written for `compare` can take it.

    Examples
    --------
    >>> import lab
    >>> tone = np.sin(np.arange(8000) / 3)
    >>> round(lab.sdr(tone, corrupt(tone, "gaussian", level=-10).samples))
    10
    """
    given = checks.numeric("samples", samples)
    # Two STFTs, the magnitudes, and the draws for each bin.
    budget.require(128 * given.size, f"Damaging {given.size:,} samples", "Pass a part of them")
    x = checks.samples("samples", given, (1,)).astype(float)
    checks.choice("noise", noise, [*KINDS, *DAMAGES])
    sr = checks.same_rate({"samples": samples}, sr)
    made = partial(Corrupted, sr=sr, n_fft=n_fft, hop_length=hop_length)
    if noise in DAMAGES:
        rate = 1 if noise == "clipping" else checks.rate({"samples": samples}, sr, 1000)
        y = damaged(x, rate, noise, level, fraction, seed)
        return made(y, stft(y, n_fft, hop_length), stft(x, n_fft, hop_length))
    kind = KINDS[noise]
    level = checks.number("level", kind.level if level is None else level, -400, 400)
    draw = Draw(
        x=x,
        sizes=(n_fft, hop_length),
        alpha=kind.alpha if alpha is None else alpha,
        level=level,
        fraction=kind.fraction if fraction is None else fraction,
        spread=spread,
        rng=checks.generator(seed),
    )
    result = kind.damage(draw)
    if result.ndim == 1:
        Z = draw.clean if result is x else stft(result, n_fft, hop_length)
        return made(result, Z, draw.clean)
    return made(istft(result, len(x), n_fft, hop_length), result, draw.clean)
