"""The Gibbs sampler, and the running means that make its estimate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from lab.core import budget, checks, silence, threads
from lab.core.checks import Array, Samples, Seed
from lab.core.decorators import public, share_arguments
from lab.core.denoising.layer import Layer
from lab.core.denoising.noise import LEAST_ALPHA, GaussianNoise, StableNoise
from lab.core.display import Shown

LONG, SHORT = 1024, 128  # cited: the paper's frame lengths, for tones and for transients
NOISES = {"stable": StableNoise, "gaussian": GaussianNoise}
BANDS = {"learnt": (48, 8), "paper": (1, 1)}  # chosen: the bands of each layer's gain
TRACES: tuple[str, ...] = ("alpha", "scale", "offset", "deviation")
TRACES += ("P1_00", "P1_11", "P2_00", "P2_11", "pi2", "gain1", "gain2")
TONAL_ORDER, TRANSIENT_ORDER = 6, 4  # cited: the ν of each layer's frequency profile

# The start and the burn-in. These decide how soon the chain settles, not what it then
# samples. The burn-in is tuned on parts of the recordings that
# docs/results.md scores, and the rest are round numbers with no recorded tuning.
FLOOR_TIMES = 0, 0.3, 0.95  # shares of the burn-in; after the last there is no floor
FLOOR_QUANTILES = 0.85, 0.35, 0.1  # of the noise's variances: the floor at those times
CLICK_SPAN = 5  # samples in the running median, which removes clicks of one or two
CREST_SPAN, USUAL_SPAN = 3, 65  # samples: the usual misfit is a running median of running maxima
CLICK_RATIO = 4  # a click's misfit is over so many times the usual
#: The eighth difference, a high-pass filter, scaled so that a lone click keeps its height.
TREBLE = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / 70
CLICK_TREBLE = 0.5  # a click keeps more than this share of its misfit through that filter
RANGE_SPAN, HEADROOM = 9, 3  # longer clicks are clipped at 3 times the extremes of a 9-point median
TONAL_USED, TRANSIENT_USED = 0.4, 0.2  # the share of coefficients, the largest, in use at first
LEVEL_PER_MEDIAN = 1.5  # the unit of level; a Gaussian's deviation is 1.48 times its median |x|
LARGEST = 1e12  # in that unit; samples are clipped here, so that their squares fit in float32
SILENCE_SPAN = 9  # so many zeros in a row are digital silence, which says nothing of the noise
PAUSE = 2 * LONG  # samples; a silence this long, dithered or not, is cut out before sampling
OFFSET_QUANTILES = 0.01, 0.99  # the first offset is the mean of the samples, clipped to these
RECENT_SWEEPS = 4  # the memory of the running mean that is on show during burn-in


@dataclass(frozen=True, eq=False)
class Denoised(Shown):
    """Posterior means over the sweeps after burn-in; before that, over the last few sweeps.

    The maps, (frequency, frame), say how often each coefficient was in use. `traces` has each
    parameter's value in every sweep. `scale` is the noise's γ; Gaussian noise has variance 2γ².
    The trace "deviation" is the mean of √ρᵢ·γ over the samples.
    """

    tonal: Array = field(repr=False)
    transient: Array = field(repr=False)
    tonal_map: Array = field(repr=False)
    transient_map: Array = field(repr=False)
    traces: dict[str, Array] = field(repr=False)
    alpha: float
    scale: float
    n_iter: int
    burn_in: int

    @property
    def samples(self) -> Array:
        """The denoised sound: tones plus transients."""
        return self.tonal + self.transient


@dataclass(frozen=True)
class _Options:
    """The checked arguments of `denoise`."""

    noise: str
    n_iter: int
    burn_in: int
    profile: str
    offset: bool
    frame_lengths: tuple[int, int]
    alpha: float | None

    def padded(self, length: int) -> int:
        """The transform wraps around, so the join is put into some padding."""
        long, short = self.frame_lengths
        return length + 2 * short + -(length + 2 * short) % long


def _draw_priors(layer: Layer, rng: np.random.Generator) -> None:
    layer.draw_variances(rng)
    layer.draw_transitions(rng)


def sweep(
    x: Array,
    layers: list[Layer],
    noise: GaussianNoise,
    floor: float,
    rngs: list[np.random.Generator],
) -> None:
    """Draw every unknown once. The noise and each layer have a generator of their own.

    The layers' priors do not depend on the noise, so a second thread draws them meanwhile.
    """
    pending = [
        threads.meanwhile(partial(_draw_priors, *pair))
        for pair in zip(layers, rngs[1:], strict=True)
    ]
    before = layers[0].samples + layers[1].samples
    white, variance = noise.whitened(x - before, floor, rngs[0])
    target = before + white
    for index, layer in enumerate(layers):
        pending[index]()
        layer.draw_coefficients(target - layers[1 - index].samples, variance, rngs[1 + index])
    noise.moved(layers[0].samples + layers[1].samples - before)


def _floor(progress: float) -> float:
    """The quantile at which variances are floored, falling to none before burn-in ends.

    Without it, the chain can take loud passages for noise and never leave that state.
    """
    return float(np.interp(progress, FLOOR_TIMES, FLOOR_QUANTILES)) * (progress < FLOOR_TIMES[-1])


def _first_layers(x: Array, bands: tuple[int, int], sizes: tuple[int, int]) -> list[Layer]:
    """Start from x without its plain clicks: what stands far out of a running median."""
    smooth = median_filter(x, CLICK_SPAN)
    misfit = np.abs(x - smooth)
    usual = median_filter(maximum_filter1d(misfit, CREST_SPAN), USUAL_SPAN)
    # A click is white. The sharp crest of a brass note is not, and has little of the top octave.
    treble = np.abs(np.convolve(x, TREBLE, "same"))
    clicks = (misfit > CLICK_RATIO * usual) & (treble > CLICK_TREBLE * misfit)
    limits = np.quantile(median_filter(x, RANGE_SPAN), [0, 1]) * HEADROOM
    start = np.where(clicks, smooth, x).clip(*limits)
    tones = Layer(start, sizes[0], TONAL_ORDER, True, bands[0], TONAL_USED)
    rest = start - tones.samples
    return [tones, Layer(rest, sizes[1], TRANSIENT_ORDER, False, bands[1], TRANSIENT_USED)]


def _chain(
    samples: Array, options: _Options, live: bool, rng: np.random.Generator
) -> Iterator[Denoised]:
    n_iter, burn_in, offset = options.n_iter, options.burn_in, options.offset
    padding = options.padded(len(samples)) - len(samples)
    inside = slice(padding // 2, padding // 2 + len(samples))
    median = float(np.median(np.abs(samples[samples != 0]))) if samples.any() else 0.0
    level = LEVEL_PER_MEDIAN * median
    x = np.pad(samples / (level or 1), (inside.start, padding - inside.start), "symmetric")
    x = x.clip(-LARGEST, LARGEST).astype(np.float32)
    counted = maximum_filter1d(x != 0, SILENCE_SPAN)
    is_stable = options.noise == "stable"
    model = (
        StableNoise(counted, offset, options.alpha) if is_stable else GaussianNoise(counted, offset)
    )
    model.offset = float(x.clip(*np.quantile(x, OFFSET_QUANTILES)).mean()) if offset else 0.0
    layers = _first_layers(x - model.offset, BANDS[options.profile], options.frame_lengths)
    rngs = [np.random.Generator(np.random.SFC64(rng.integers(2**63))) for _ in range(3)]
    means = [
        np.zeros(shape, np.float32)
        for shape in [len(samples)] * 2 + [each.g.shape for each in layers]
    ]
    traces = np.empty((len(TRACES), n_iter))
    for index in range(n_iter):
        sweep(x, layers, model, _floor(index / burn_in if burn_in else 1), rngs)
        gains = [level**2 * math.exp(np.log(layer.gains).mean()) for layer in layers]
        noise_parameters = (
            model.alpha,
            level * model.scale,
            level * model.offset,
            level * model.deviation,
        )
        traces[:, index] = (
            *noise_parameters,
            *layers[0].stay,
            *layers[1].stay,
            layers[1].first,
            *gains,
        )
        count = index - burn_in + 1 if index >= burn_in else min(index + 1, RECENT_SWEEPS)
        if live or index >= burn_in:
            drawn = [layer.samples[inside] for layer in layers] + [layer.g for layer in layers]
            for mean, new in zip(means, drawn, strict=True):
                mean *= 1 - 1 / count
                mean += new * np.float32(1 / count)
        if live or index == n_iter - 1:
            alpha, scale = traces[:2, index + 1 - count : index + 1].mean(axis=1).tolist()
            history = dict(zip(TRACES, traces[:, : index + 1], strict=True))
            tonal, transient = (np.float64(level) * mean for mean in means[:2])
            maps = [np.minimum(mean, 1).T for mean in means[2:]]
            yield Denoised(
                tonal, transient, maps[0], maps[1], history, alpha, scale, index + 1, burn_in
            )


def _past_silence(
    samples: Array, options: _Options, live: bool, rng: np.random.Generator
) -> Iterator[Denoised]:
    """Run a chain on the sound alone. Silence, which would lower the noise's scale, is kept."""
    heard = silence.audible(samples[None], PAUSE)
    if heard.all() or np.count_nonzero(heard) < options.frame_lengths[1]:
        yield from _chain(samples, options, live, rng)
        return
    before = np.cumsum(heard) / np.count_nonzero(heard)

    def spread(shares: Array, hop: int) -> Array:
        frames = options.padded(len(samples)) // hop
        at = ((np.arange(frames) + 0.5) * len(samples) / frames).astype(int)
        return shares[:, (before[at] * (shares.shape[1] - 0.5)).astype(int)] * heard[at]

    for step in _chain(samples[heard], options, live, rng):
        tonal, transient = samples.copy(), np.zeros(len(samples))
        tonal[heard], transient[heard] = step.tonal, step.transient
        maps = [spread(shares, len(shares)) for shares in (step.tonal_map, step.transient_map)]
        yield replace(
            step, tonal=tonal, transient=transient, tonal_map=maps[0], transient_map=maps[1]
        )


def _joined(parts: tuple[Denoised, ...]) -> Denoised:
    """Channels as one result: their arrays stacked, their parameters averaged."""
    arrays = ("tonal", "transient", "tonal_map", "transient_map")
    changes: dict[str, Any] = {name: np.array([getattr(p, name) for p in parts]) for name in arrays}
    changes |= {
        name: float(np.mean([getattr(p, name) for p in parts])) for name in ("alpha", "scale")
    }
    changes["traces"] = {name: np.array([p.traces[name] for p in parts]) for name in TRACES}
    return replace(parts[0], **changes)


def _frame_lengths(given: Any) -> tuple[int, int]:
    sizes = [checks.whole("frame_lengths", size, 8, 2**16) for size in np.ravel(given)]
    if len(sizes) != 2 or sizes[0] <= sizes[1] or any(size & (size - 1) for size in sizes):
        raise ValueError(
            "frame_lengths must be two powers of two, the longer first, as in (1024, 128); "
            f"got {given}."
        )
    return sizes[0], sizes[1]


def _solve(
    samples: Samples,
    noise: str,
    n_iter: int,
    seed: Seed,
    live: bool,
    burn_in: int | None,
    profile: str,
    offset: bool,
    frame_lengths: Any,
    alpha: float | None,
) -> Iterator[Denoised]:
    sizes = _frame_lengths(frame_lengths)
    x = checks.numeric("samples", samples)
    checks.channels_first("samples", x.shape)
    budget.require(200 * x.size, "Denoising this sound", "Use the command `stable-lab denoise`")
    x = checks.samples("samples", x).astype(float)
    if x.shape[-1] < sizes[1]:
        raise ValueError(
            f"samples is shorter than one window ({x.shape[-1]} against {sizes[1]}). "
            "Use a longer sound."
        )
    checks.choice("noise", noise, NOISES)
    checks.choice("profile", profile, BANDS)
    n_iter, rng = checks.whole("n_iter", n_iter, 1, 10**6), checks.generator(seed)
    burn_in = checks.whole(
        "burn_in", n_iter * 2 // 5 if burn_in is None else burn_in, 0, n_iter - 1
    )
    if alpha is not None:
        alpha = checks.number("alpha", alpha, LEAST_ALPHA, 2)
        if noise != "stable" and alpha != 2:
            raise ValueError('Gaussian noise has α = 2. For another alpha, use noise="stable".')
    options = _Options(noise, n_iter, burn_in, profile, offset, sizes, alpha)
    chains = [_past_silence(row, options, live, rng) for row in np.atleast_2d(x)]
    return chains[0] if x.ndim == 1 else map(_joined, zip(*chains, strict=True))


@public
def denoise(
    samples: Samples,
    noise: str = "stable",
    n_iter: int = 300,
    seed: Seed = 0,
    *,
    burn_in: int | None = None,
    profile: str = "learnt",
    offset: bool = False,
    frame_lengths: tuple[int, int] = (LONG, SHORT),
    alpha: float | None = None,
) -> Denoised:
    """Split samples, (N,) or (channels, N), into tones, transients and noise.

        x = Φ₁s₁ + Φ₂s₂ + e,

    where Φ₁ and Φ₂ are MDCT bases with long and short frames, the coefficients s₁ and s₂ are
    sparse, and the noise e is SαS. The estimate is the posterior mean, by Gibbs sampling.

    Parameters
    ----------
    samples : Sound or array (N,) or (channels, N)
        The sound. Integers are scaled by their type.
    noise : str
        "stable", or "gaussian" for the baseline.
    n_iter : int
        The number of sweeps of the Gibbs sampler.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    burn_in : int, optional
        The sweeps that are left out of the estimate; two fifths of `n_iter` by default.
    profile : str
        "paper" gives each layer one gain on a fixed frequency profile; "learnt" gives each band of
        that profile its own.
    offset : bool
        Whether to sample the noise's location δ too.
    frame_lengths : (int, int)
        The MDCT's frame length for tones, and the shorter one for transients: powers of two.
    alpha : float, optional
        Hold the stable noise's α at this value, from 0.4 to 2. By default it is sampled.

    Returns
    -------
    Denoised
        With `.samples`, `.tonal`, `.transient`, and the noise's `.alpha` and `.scale`.

    References
    ----------
    Bassiou, Kotropoulos and Koliopoulou (2013), Symmetric α-stable sparse linear regression for
    musical audio denoising, eq. 15 for the model, and 18 to 27 for the sampler.

    Examples
    --------
    >>> tone = np.sin(np.arange(4096) / 5)
    >>> clicked = tone + 40 * (np.arange(4096) == 2000)
    >>> bool(np.abs(denoise(clicked, n_iter=40).samples - tone).max() < 0.2)
    True
    """
    return next(
        _solve(samples, noise, n_iter, seed, False, burn_in, profile, offset, frame_lengths, alpha)
    )


@public
def denoise_steps(
    samples: Samples,
    noise: str = "stable",
    n_iter: int = 300,
    seed: Seed = 0,
    *,
    burn_in: int | None = None,
    profile: str = "learnt",
    offset: bool = False,
    frame_lengths: tuple[int, int] = (LONG, SHORT),
    alpha: float | None = None,
) -> Iterator[Denoised]:
    """Yield the estimate after each sweep. The arguments are those of `denoise`.

    Examples
    --------
    >>> [step.n_iter for step in denoise_steps(np.sin(np.arange(1000) / 5), n_iter=3)]
    [1, 2, 3]
    """
    return _solve(
        samples, noise, n_iter, seed, True, burn_in, profile, offset, frame_lengths, alpha
    )


share_arguments(denoise, denoise_steps)
