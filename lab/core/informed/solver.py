"""`informed_nmf`: separates the parts of a recording with the help of its score."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lab.core import budget, checks
from lab.core.checks import Array, Samples
from lab.core.decorators import public, share_arguments
from lab.core.informed.alignment import aligned
from lab.core.informed.notes import Notes
from lab.core.informed.templates import Component, components_of, piano_roll, pitch_templates
from lab.core.nmf.divergences import Divergence, resolve
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.core.stft import istft, stft
from lab.core.wiener import alpha_masks


@dataclass(frozen=True, eq=False, repr=False)
class Informed:
    """The result of `informed_nmf`."""

    fit: Fit
    notes: Notes
    components: tuple[Component, ...]
    sr: int
    n_fft: int
    hop_length: int
    tuning: float
    doubts: tuple[str, ...]
    _samples: Array = field(repr=False)

    @cached_property
    def stems(self) -> dict[str, Array]:
        """The samples of each part."""
        owners = np.array([part for part, _ in self.components])
        fit, parts = self.fit, self.notes.parts
        V = [fit.W[:, owners == part] @ fit.H[owners == part] for part in parts]
        masks = alpha_masks(fit.divergence.estimate(np.array(V)), 1.5)
        Z, length = stft(self._samples, self.n_fft), self._samples.shape[-1]
        return {part: istft(Z * mask, length) for part, mask in zip(parts, masks, strict=True)}

    @property
    def residual(self) -> Array:
        """The noise that was taken out."""
        return np.zeros_like(self._samples)


@public
def informed_nmf_steps(
    sound: Samples,
    notes: Notes,
    sr: int | None = None,
    divergence: str | Divergence = "kl",
    n_iter: int = 30,
    *,
    align: bool = True,
    emphasis: float | None = None,
    n_fft: int | None = None,
) -> Iterator[Informed]:
    """Yield a result after each iteration."""
    x, sr = checks.samples("sound", sound), checks.rate({"sound": sound}, sr)
    n_fft = n_fft or 4 * round(0.032 * sr)
    X = np.abs(stft(np.atleast_2d(x).astype(np.float32), n_fft)).mean(axis=0)
    found = aligned(X, notes, sr, n_fft, n_fft // 4, align)
    components = components_of(found.notes)
    W = pitch_templates([pitch for _, pitch in components], sr, n_fft, found.tuning)
    H = piano_roll(found.notes, components, np.arange(X.shape[1]) * (n_fft // 4) / sr, 0.1, 0.1)
    if emphasis is None:
        emphasis = 0.0 if resolve(divergence).allows_zero else 1.0
    H = H * X.sum() / (W @ H).sum()
    fits = nmf_steps(X, len(components), divergence, n_iter, W=W, H=H, emphasis=emphasis)
    return (
        Informed(fit, found.notes, components, sr, n_fft, n_fft // 4, found.tuning, (), x)
        for fit in fits
    )


def informed_nmf(sound: Samples, notes: Notes, sr: int | None = None, **options) -> Informed:
    """Separate the parts of a recording with the help of its score."""
    return deque(informed_nmf_steps(sound, notes, sr, **options), 1)[0]
