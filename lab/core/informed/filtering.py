"""A Wiener filter that knows how each part's phase advances.

In harmony, partials of different parts share bins, and a mask can only divide such a bin in
proportion. But players never agree exactly in frequency, and a part's other partials show what its
frequency is. So part j is taken to be Gaussian in each bin, with the covariance over frames s ≤ t

    Cⱼ[t, s] = σⱼ[t]·σⱼ[s]·(w·δ[t − s] + (1 − w)·ρ^(t − s)·exp(i·(θⱼ[t] − θⱼ[s]))),

where θⱼ advances at the frequency of its partial. Its posterior mean is Cⱼ·(Σₖ Cₖ)⁻¹·x, and these
sum to the mixture x. With w = 1 this is the usual mask.

The method is ours. Li, Woodruff and Wang (2009), Monaural musical sound separation based on pitch
and common amplitude modulation, resolve shared partials from the same cue by least squares.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from lab.core.checks import Array

# These were tuned on three quartets. Times are in frames, which are a quarter of a window apart.
MEMORY, INCOHERENT = 0.9, 0.3  # ρ and w
POWER_FRAMES, PITCH_FRAMES = 6, 0.7  # the smoothing of the mixture's power, and of a pitch
TOLERANCES = (0.02, 0.007, 0.003)  # in each pass, the relative error that halves a bin's weight
PURITY = 5  # a bin's weight in a part's pitch is the part's share of it to this power
STEPS = 10  # of conjugate gradients
#: In a noisy sound: the power over the model's that may still be a part's, the share of the rest
#: that counts as noise, and the share of the median magnitude that is added to the model.
HEADROOM, NOISE_SHARE, MODEL_FLOOR = 2, 0.3, 0.3
TINY = 1e-12  # chosen: beside magnitudes whose mean is about 1


def _times_conjugate(a: Array, b: Array) -> Array:
    return np.asarray(a * b.conj())


def measured_advances(Z: Array) -> tuple[Array, Array]:
    """The radians (F, T) by which each bin of Z (C, F, T) turns in a frame, and its magnitude."""
    turned = _times_conjugate(Z, np.roll(Z, 1, axis=-1)).sum(axis=0)
    centres = np.pi / 2 * np.arange(len(turned), dtype=np.float32)[:, None]
    return centres + np.angle(turned * np.exp(-1j * centres)), np.sqrt(np.abs(turned))


def part_advances(
    measured: tuple[Array, Array], share: Array, W: Array, H: Array, fundamentals: Array
) -> Array:
    """The radians (F, T) by which a part's partials turn in a frame.

    Its notes have the factors W and H, and about the `fundamentals` (K,), in bins. Each is followed
    by a robust mean over the bins that the part has most to itself, which its `share` (F, T) shows.
    """
    (advances, loudness), bins = measured, np.arange(len(W), dtype=np.float32)[:, None]
    harmonics = W * np.maximum(np.round(bins / fundamentals), 1)
    V = W @ H + TINY
    trust = loudness * share**PURITY / V
    rates = np.pi / 2 * fundamentals[:, None]

    def over_notes(templates: Array, values: Array) -> Array:
        return np.asarray(gaussian_filter1d(H * (templates.T @ values), PITCH_FRAMES))

    for tolerance in TOLERANCES:
        errors = advances - harmonics @ (H * rates) / V
        weights = trust / (1 + (errors / (tolerance * np.pi / 2 * (bins + 0.5))) ** 2)
        rates = rates + over_notes(W, weights * errors) / (over_notes(harmonics, weights) + TINY)
    return np.asarray(harmonics @ (H * rates) / V)


def local_power(Z: Array) -> Array:
    """The power of each bin of Z (..., F, T), averaged over the frames nearby."""
    return np.asarray(gaussian_filter1d(np.abs(Z) ** 2, POWER_FRAMES) + TINY)


def noise_left(Z: Array, model: Array) -> tuple[Array, Array]:
    """The variances of the parts together and of the noise in Z (C, F, T).

    Noise is what stands far above the `model` (F, T) of the magnitudes.
    """
    magnitudes = np.abs(Z)
    levels = magnitudes.mean(axis=(1, 2), keepdims=True)
    model = (model + MODEL_FLOOR * np.median(magnitudes)) * (levels / (levels.mean() + TINY))
    excess = gaussian_filter(magnitudes**2 - HEADROOM * model**2, (0, 1, 1))
    return np.minimum(local_power(Z), HEADROOM * local_power(model)), NOISE_SHARE * excess.clip(0)


def coherent_parts(Z: Array, variances: Array, steps: Array) -> Array:
    """The parts (J, C, F, T) of Z (C, F, T), given their variances σ², which have that shape too.

    `steps` (J, F, T) is ρ·exp(i·Δθ), or zero for a part without pitch.
    """

    def by_frame(values: Array) -> Array:
        return np.ascontiguousarray(np.moveaxis(values, -1, 0))

    variances, forwards = by_frame(variances), by_frame(steps[:, None])
    power, scales, backwards = variances.sum(axis=1), np.sqrt(variances), forwards.conj()

    def covariances_times(u: Array) -> Array:
        """Each Cⱼ·u, by one recursion from the first frame and one from the last."""
        own = scales * u[:, None]
        past, future = own.copy(), own.copy()
        for t in range(1, len(own)):
            past[t] += forwards[t] * past[t - 1]
            future[-t - 1] += backwards[-t] * future[-t]
        return np.asarray(scales * (own + (1 - INCOHERENT) * (past + future - 2 * own)))

    def dot(a: Array, b: Array) -> Array:
        return np.asarray(_times_conjugate(a, b).real.sum(axis=0) + TINY)

    # Conjugate gradients solve Σ Cⱼ·u = x in every bin at once, preconditioned by the diagonal.
    residual = by_frame(Z).copy()
    parts, direction = np.zeros(scales.shape, Z.dtype), residual / power
    size = dot(residual, direction)
    for _ in range(STEPS):
        moved = covariances_times(direction)
        total = moved.sum(axis=1)
        length = size / dot(direction, total)
        parts += length * moved
        residual -= length * total
        before, size = size, dot(residual, residual / power)
        direction = residual / power + size / before * direction
    return np.moveaxis(parts + variances * (residual / power)[:, None], 0, -1)
