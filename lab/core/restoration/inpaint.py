"""Fills known gaps with audible sound.

Linear prediction bridges each gap, and so joins both edges in phase. A model of the Gabor
spectrogram says how loud each frequency should be, and the bridge is filtered towards that.

NMF2D sees a first guess in the gaps at weight 0.2, and is scaled to meet the data at each edge. The
default blends NMF2D, NMFD, masked NMF and the prediction. Gaps under 2 ms are filled by least
prediction error alone.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt, maximum_filter1d

from lab.core import checks
from lab.core.checks import Array, Samples, Seed
from lab.core.decorators import public
from lab.core.display import Shown
from lab.core.gabor import HOP_SECONDS, Gabor
from lab.core.metrics import rms
from lab.core.nmf.deconvolution import nmf2d, nmf2d_steps
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.core.restoration.holes import Hole, find_dropouts, patched, ramps
from lab.core.restoration.prediction import BRIEF_SECONDS, predict, runs

METHODS = {
    "blend": "Blend (ours)",
    "nmf2d": "NMF2D",
    "nmf": "Masked NMF",
    "prediction": "Linear prediction",
}
#: Rank, time shifts and pitch shifts. Those of NMF2D are the paper's.
SHAPES = {"blend": (4, 12, 8), "nmf2d": (2, 32, 12), "nmf": (20, 1, 1)}
STRETCH_SECONDS, MARGIN_SECONDS = 8.0, 3.0  # chosen: what is filled at a time, and seen around it
#: Tuned: the seconds into a gap at which the blend turns from the prediction to the models. On the
#: tuning recordings a shorter reach lost waveform SDR, and a longer one magnitude SNR.
PREDICTION_SECONDS = 0.06
#: Tuned: the weight of a gap's first guess in NMF2D, and the penalty on its activations.
GAP_WEIGHT, SPARSITY = 0.2, 0.3
#: Tuned: the prediction's share is exp(−(depth / PREDICTION_SECONDS) to this power).
FADE_POWER = 1.5
PROJECTIONS, MOST_GAIN = 10, 4  # tuned: Griffin-Lim iterations, and the largest gain in one
NEARBY_FRAMES = 31  # tuned: half a second, around a frame, whose loudest bounds its filling


@dataclass(frozen=True, eq=False)
class Inpainting(Shown):
    """The mended sound, and which samples were lost."""

    samples: Array = field(repr=False)
    missing: Array = field(repr=False)

    def __repr__(self) -> str:
        return f"Inpainting(samples={self.samples.shape}, filled={np.count_nonzero(self.missing)})"


def across(X: Array, observed: Array) -> Array:
    """X with each row interpolated in time where it is not observed."""
    t = np.arange(X.shape[1])
    rows = zip(X, observed, strict=True)
    return np.array([np.interp(t, t[seen], row[seen]) if seen.any() else row for row, seen in rows])


@lru_cache(1)
def _bridge(samples: bytes, sr: int, missing: bytes) -> Array:
    """`predict`, remembered, since a panel tries many models on the same gaps."""
    return predict(np.frombuffer(samples), sr, np.frombuffer(missing, bool))


class Damage:
    """One channel with its gaps and holes, and what follows from them before any model."""

    def __init__(self, samples: Array, sr: int, missing: Array, holes: Sequence[Hole] = ()) -> None:
        self.sr, self.missing, self.holes = sr, missing, holes
        self.gabor = gabor = Gabor(len(samples), sr)
        self.samples = np.where(missing, 0.0, samples)
        self.touched, self.taper = missing.copy(), np.zeros(len(samples))
        self.observed = np.ones((len(gabor.frequencies), gabor.frames), bool)
        for start, stop, low, high in [*holes, *(Hole(*gap, 0, sr) for gap in runs(missing))]:
            self.touched[start:stop] = True
            if stop - start > BRIEF_SECONDS * sr:
                band = (gabor.frequencies > 0.95 * low) & (gabor.frequencies < 1.05 * high)
                self.observed[band, start // gabor.hop : -(-stop // gabor.hop)] = False
        if self.touched.all() or not self.observed.any():
            raise ValueError(
                "Nothing is observed: missing covers the whole sound. Leave some of it."
            )
        for start, stop in runs(self.touched):
            self.taper[start:stop] = ramps(stop - start, sr) * (stop - start > BRIEF_SECONDS * sr)
        self.level = rms(self.samples) or 1.0
        self.bridge = self.level * _bridge(
            (self.samples / self.level).astype(float).tobytes(), sr, self.touched.tobytes()
        )
        self.X = gabor.magnitudes(self.merged(self.bridge) / self.level) * self.level

    def merged(self, patch: Array) -> Array:
        """The sound with all that is lost taken from `patch`."""
        return np.where(self.missing, patch, patched(self.samples, patch, self.holes, self.sr))

    def anchored(self, V: Array) -> Array:
        """A model scaled to meet the data at the edges of each gap, and kept under its peaks."""
        floor = 1e-3 * self.X.mean() + 1e-300
        gain = np.exp(across(np.log((self.X + floor) / (V + floor)), self.observed))
        peaks = maximum_filter1d(self.X, 15, axis=1)
        return np.minimum(V * gain, np.maximum(peaks, 1.5 * across(peaks, self.observed)))

    def bounded(self, V: Array) -> Array:
        """A model whose filling of each frame is no louder than the observed frames around it."""
        heard = maximum_filter1d(np.linalg.norm(self.X * self.observed, axis=0), NEARBY_FRAMES)
        most = across(heard[None], np.array([self.observed.all(axis=0)]))[0]
        filled = np.linalg.norm(V * ~self.observed, axis=0)
        return V * (most / np.maximum(filled, np.maximum(most, 1e-300)))

    def sounded(self, target: Array, rng: np.random.Generator) -> Array:
        """Samples whose magnitudes approach `target`, by Griffin and Lim's projections."""
        # In a long gap the prediction dies away; a little noise gives the gains something to raise.
        y = self.bridge + 1e-4 * rms(self.samples) * self.taper * rng.standard_normal(
            len(self.taper)
        )
        for _ in range(0 if self.observed.all() else PROJECTIONS):
            channels = self.gabor.forward(self.merged(y) / self.level)
            gains = (target / self.level / (self.gabor.pooled(channels) + 1e-12)).clip(0, MOST_GAIN)
            bent = self.gabor.inverse(
                self.gabor.scaled(channels, np.where(self.observed, 1, gains))
            )
            y = self.bridge + self.taper * (self.level * bent - self.bridge)
        return self.merged(y)


@dataclass(frozen=True, eq=False)
class Filling:
    """The state of one channel's repair. The sound is made only when it is asked for."""

    damage: Damage
    fit: Fit | None
    guess: Callable[[], Array]
    seed: int

    @cached_property
    def magnitudes(self) -> Array:
        """The Gabor spectrogram with its gaps filled."""
        return np.where(self.damage.observed, self.damage.X, self.guess())

    @cached_property
    def samples(self) -> Array:
        """The mended sound."""
        if self.fit is None:
            return self.damage.merged(self.damage.bridge)
        return self.damage.sounded(self.magnitudes, np.random.default_rng(self.seed))


def fillings(
    damage: Damage,
    method: str = "blend",
    seed: int = 0,
    *,
    shape: tuple[int, int, int] | None = None,
    n_iter: int = 60,
    **options: Any,
) -> Iterator[Filling]:
    """Yield a Filling an iteration. `shape` is as in SHAPES; `options` go to `nmf2d`."""
    X, observed = damage.X, damage.observed
    if method == "prediction":
        yield Filling(damage, None, X.copy, seed)
        return
    rank, taus, phis = shape or SHAPES[method]
    common: dict[str, Any] = {"n_iter": n_iter, "seed": seed, "update": "accelerated"}
    if method == "nmf":
        seen = np.broadcast_to(observed.any(axis=0), (rank, X.shape[1]))

        def extended(fit: Fit) -> Array:
            # A component that lies mostly in a hole's band can grow there at no cost.
            return damage.bounded(fit.W @ across(fit.H, seen))

        for fit in nmf_steps(X, rank, "kl", mask=observed, **common):
            yield Filling(damage, fit, partial(extended, fit), seed)
        return
    # With no weight at all in a gap, the activations there can grow without bound.
    straight, most = across(X, observed), X.shape[1]
    first_guess, common["mask"] = (X + straight) / 2, np.where(observed, 1, GAP_WEIGHT)
    common |= {"init": "random", "dtype": np.float64}  # the weights above were tuned with these
    rest: Array | float = 0.0
    share: Array | float = 1.0
    if method == "blend":
        plain = deque(fillings(damage, "nmf", seed), 1)[0].magnitudes
        repeats = nmf2d(first_guess, 12, min(12, most), 1, "euclidean", **common).estimate
        # Prediction is best at the edges and fades with the distance from them.
        depth = distance_transform_edt(np.pad(~observed, [(0, 0), (1, 1)]), (1e6, 1))[:, 1:-1]
        near = np.exp(
            -((np.maximum(depth - 1, 0) * HOP_SECONDS / PREDICTION_SECONDS) ** FADE_POWER)
        )
        rest = near * X + (1 - near) * (plain + damage.anchored(repeats)) / 3
        share = (1 - near) / 3

    def guess(fit: Fit) -> Array:
        return rest + share * damage.anchored(fit.estimate)

    options = {"sparsity": SPARSITY} | common | options
    for fit in nmf2d_steps(first_guess, rank, min(taus, most), phis, **options):
        yield Filling(damage, fit, partial(guess, fit), seed)


def _mend(x: Array, sr: int, missing: Array, mend: Callable[[Damage], Array]) -> Array:
    """Mend one channel a stretch at a time, so that time and memory grow with the damage."""
    result, gaps, margin = x.copy(), runs(missing), round(MARGIN_SECONDS * sr)
    while gaps:
        count = sum(start < gaps[0][0] + STRETCH_SECONDS * sr for start, _ in gaps)
        first, final, gaps = gaps[0][0], gaps[count - 1][1], gaps[count:]
        near = slice(max(0, first - margin), final + margin)
        mended = mend(Damage(x[near].astype(float), sr, missing[near]))
        lost = missing[first:final]
        result[first:final][lost] = mended[first - near.start : final - near.start][lost]
    return result


@public
def inpaint(
    samples: Samples,
    sr: int | None = None,
    missing: ArrayLike | None = None,
    seed: Seed = 0,
    *,
    method: str = "blend",
) -> Inpainting:
    """Fill the gaps in samples (N,) or (channels, N). All other samples come back bit for bit.

    The gap first gets the samples that minimise the error Σₙ (Σₖ aₖ·x[n − k])² of a linear
    predictor a. Their magnitudes are then moved towards those of a model that is fitted around the
    gap.

    Parameters
    ----------
    samples : Sound or array (N,) or (channels, N)
        The sound. Integers are scaled by their type.
    sr : int, optional
        The sample rate in Hz. An array needs it. A Sound has its own, and the two must agree.
    missing : array of bool, optional
        True for each lost sample. By default, NaN and dropouts of digital silence are found.
        Samples that are masked or NA are lost in either case.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    method : str
        "blend", which combines the others, "nmf2d", "nmf" or "prediction".

    Returns
    -------
    Inpainting
        With `.samples`, as floats, and `.missing`.

    References
    ----------
    Le Roux, Kameoka, Ono, de Cheveigné and Sagayama (2008), Computational auditory induction by
    missing-data non-negative matrix factorization, eqs. 2 and 5, for the magnitudes. Janssen,
    Veldhuis and Vries (1986), Adaptive interpolation of discrete-time signals that can be modeled
    as autoregressive processes. Griffin and Lim (1984), Signal estimation from modified short-time
    Fourier transform.

    Examples
    --------
    >>> tone = np.sin(np.arange(8000) / 3)
    >>> lost = (np.arange(8000) // 100) == 40
    >>> bool(np.abs(inpaint(tone * ~lost, 8000, lost).samples - tone).max() < 0.1)
    True
    """
    x, hidden = checks.gapped_samples("samples", samples)
    sr = checks.rate({"samples": samples}, sr, 1000)
    checks.choice("method", method, METHODS)
    seed = int(checks.generator(seed).integers(2**31))
    if missing is None:
        missing = np.isnan(x) | find_dropouts(np.where(np.isnan(x) | hidden, 0, x), sr)
    flags = checks.filled("missing", missing, True)
    if flags.shape not in (x.shape, x.shape[-1:]) or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"missing must hold True or False for each sample, in shape {x.shape}; "
            f"got {flags.dtype} values in shape {flags.shape}."
        )
    lost = flags.astype(bool) | hidden
    x = checks.finite("samples", np.where(lost, 0, x), (1, 2))
    if lost.all(axis=-1).any():
        raise ValueError(
            "Nothing is observed: missing is True everywhere. It marks the lost samples."
        )

    def mend(damage: Damage) -> Array:
        chosen = "prediction" if damage.observed.all() else method
        return deque(fillings(damage, chosen, seed), 1)[0].samples

    pairs = zip(np.atleast_2d(x), np.atleast_2d(lost), strict=True)
    return Inpainting(np.reshape([_mend(c, sr, m, mend) for c, m in pairs], x.shape), lost)
