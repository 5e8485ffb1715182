"""Blind masks: each bin is placed by its cues, and the mixture is cut where they differ most.

It works on bins, because one component often holds parts of two sources. A bin has 13 cues. Five
are its own: its height, whether it is bass, and three ratios among its level and running medians
along time and frequency, as in harmonic/percussive separation. Eight come from the components that
sound in it: their means of those five, and how abrupt, busy and bright they are. A fixed matrix
maps the cues to three dimensions. The mask is the logistic function of a bin's place along the
principal axis of the mixture's energy there, and Filter α multiplies that place. For more sources,
the most varied one is cut again.

An unclear cut has its mask drawn towards ½. CLARITY_RANGE, ENVELOPE_PENALTY and MASK_DEPTHS are not
fitted by the script. They were chosen on transposed pairs of the tuning recordings, with a loss
against half the mixture counting nine times as much as a gain.
"""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from pathlib import Path

import numpy as np

from lab.core import threads
from lab.core.checks import Array
from lab.core.nmf.fit import Fit

# A bin's own cues, their means over the components that sound in it, and those components' traits.
OWN_CUES = ("height", "bass", "lasting", "percussive", "broad")
CUES = (*OWN_CUES, *(f"mean {name}" for name in OWN_CUES), "abrupt", "busy", "bright")
# METRIC (13, 3) maps the cues to a space in which distance means "another source".
# fitting/grouping.py fits it, and must be run again after any change to the cues.
WEIGHTS = Path(__file__).with_suffix(".json")
METRIC = np.array(itemgetter(*CUES)(json.loads(WEIGHTS.read_text("utf-8"))))
# Unless its comment says otherwise, each constant below is tuned on the tuning recordings.

MEDIAN_SECONDS, MEDIAN_HZ = 0.97, 488  # the spans of the medians along time and along frequency
BASS_HZ = 130  # Hz, under which lie kick drums and little else
FLOOR = 1e-4  # is added to values of peak 1, so that what lies 80 dB down counts as silence
# A cut's clarity is the RMS of 2·mask − 1 over the energy, less ENVELOPE_PENALTY times the cosine
# between the envelopes of its two sides: what rises and falls together is likely to be one source.
# On the tuning recordings, cuts above the second value were mostly right, and those under the first
# were often wrong.
ENVELOPE_PENALTY, CLARITY_RANGE, MASK_DEPTHS = 0.75, (-0.05, 0.13), (0.1, 1.0)
DRAWN_BINS = 8000  # bins that stand for the mixture
TINY = 1e-30


def _running_median(rows: Array, span: float) -> Array:
    from scipy.ndimage import median_filter

    half = max(1, round((span - 1) / 2))
    padded = np.pad(rows, [(0, 0), (half, half)], "symmetric")
    # SciPy's filter is many times faster in one dimension.
    return median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)[:, half:-half]


def bin_cues(X: Array, bin_hz: float, frame_seconds: float) -> list[Array]:
    """The five cues (F, T) of magnitudes X, in the order of OWN_CUES. They need no fit."""
    level = (X / X.max() + FLOOR).astype(np.float32)
    lasting = _running_median(level, MEDIAN_SECONDS / frame_seconds) ** 2
    broad = _running_median(level.T, MEDIAN_HZ / bin_hz).T ** 2
    hz = bin_hz * np.arange(len(X), dtype=np.float32)[:, None]
    return [
        np.broadcast_to(np.log2(hz + 60) / 3, X.shape),
        np.broadcast_to(1 / (1 + (hz / BASS_HZ) ** 4), X.shape),
        lasting / (lasting + level**2),
        broad / (broad + lasting),
        broad / (broad + level**2),
    ]


def _magnitude_factors(fit: Fit) -> tuple[Array, Array]:
    """W and H such that WₖHₖ is in proportion to the magnitude of component k."""
    peaks = np.maximum(fit.W.max(axis=0), np.finfo(fit.W.dtype).tiny).astype(float)
    W, H = fit.W / peaks, fit.H * peaks[:, None]
    H = H / (H.max() or 1)
    return W ** (1 / fit.divergence.power) + TINY, H ** (1 / fit.divergence.power) + TINY


def _traits(W: Array, H: Array, height: Array) -> Array:
    """How abrupt, busy and bright each component is, (K, 3)."""
    W, H = W / W.max(axis=0) + FLOOR, H.T / H.max(axis=1) + FLOOR
    steps = np.diff(H, axis=0)
    rises, falls = ((np.maximum(each, 0) ** 3).sum(axis=0) + TINY for each in (steps, -steps))
    busy = H.sum(axis=0) ** 2 / (H**2).sum(axis=0)
    return np.c_[np.log(rises / falls) / 4, np.log(busy) / 4, height @ W / W.sum(axis=0)]


@dataclass(frozen=True, eq=False)
class Cut:
    """Divides one source in two. A bin's log-odds of leaving it are linear in its cues."""

    source: int
    of_cues: Array  # a weight for each of the bin's own cues
    of_components: Array  # each component's vote, the offset included
    clarity: float

    @cached_property
    def trust(self) -> float:
        """1 keeps the mask as it is; 0 would give each side half of every bin."""
        return float(np.interp(self.clarity, CLARITY_RANGE, MASK_DEPTHS))

    def odds(self, W: Array, H: Array, cues: list[Array]) -> Array:
        """The log-odds (F, T), given the factors of the magnitudes."""
        with threads.serial_blas():
            odds = (((W * self.of_components) @ H) / (W @ H)).astype(np.float32)
        for weight, cue in zip(self.of_cues.tolist(), cues, strict=True):
            odds += weight * cue
        return np.asarray(odds)

    def leaving(self, odds: Array) -> Array:
        """The softened mask for some log-odds."""
        return 0.5 + self.trust * np.tanh(odds / 2) / 2


@dataclass(frozen=True, eq=False)
class Division:
    """Cuts that make sources. They hold for any sound that is fitted with the same spectra W."""

    cuts: list[Cut]
    order: Array  # the sources, the loudest first
    groups: Array  # the source that takes most of each component

    @property
    def trust(self) -> float:
        """That of the least clear cut."""
        return min((cut.trust for cut in self.cuts), default=1.0)

    def masks(self, fit: Fit, cues: list[Array], alpha: float = 1.0) -> list[Array]:
        """Masks (F, T) that sum to 1. As in an α-Wiener filter, α is a power on their odds."""
        W, H = _magnitude_factors(fit)
        masks = [np.ones(cues[0].shape, np.float32)]
        for cut in self.cuts:
            masks.append(masks[cut.source] * cut.leaving(alpha * cut.odds(W, H, cues)))
            masks[cut.source] = masks[cut.source] - masks[-1]
        return [masks[j] for j in self.order]


def _main_axis(points: Array, weights: Array) -> tuple[float, Array, Array]:
    """The weighted points' scatter along their principal axis, that axis, and their mean."""
    centre = np.average(points, axis=0, weights=weights)
    placed = (points - centre) @ METRIC
    scatters, axes = np.linalg.eigh((placed.T * weights) @ placed)
    return scatters[-1], METRIC @ axes[:, -1], centre


def _envelope_cosine(first: Array, second: Array) -> float:
    """The cosine between the envelopes of two magnitudes (F, T)."""
    a, b = (np.einsum("ft,ft->t", each, each).astype(float) + TINY for each in (first, second))
    return float(np.sqrt(a * b).sum() / np.sqrt(a.sum() * b.sum()))


@dataclass(frozen=True, eq=False)
class Draws:
    """N bins, drawn in proportion to their energy, that stand for a mixture of K components."""

    bins: tuple[Array, Array]  # each one's row and column in X
    shares: Array  # (N, K), how much of each bin each component makes
    components: Array  # (K, 8), the cues that a component lends to its bins
    points: Array  # (N, 13), each bin's cues, in the order of CUES


def draw_bins(X: Array, fit: Fit, cues: list[Array], count: int = DRAWN_BINS) -> Draws:
    """Take `count` bins of magnitudes X, at even steps of their cumulative energy."""
    W, H = _magnitude_factors(fit)
    energy = np.cumsum(np.square(X, dtype=float))
    drawn = np.searchsorted(energy, (np.arange(count) + 0.5) / count * energy[-1])
    f, t = np.unravel_index(drawn, X.shape)
    shares = W[f] * H.T[t]
    shares /= shares.sum(axis=1, keepdims=True)
    own = np.array([cue[f, t] for cue in cues], float).T
    with threads.serial_blas():
        means = shares.T @ own / shares.sum(axis=0)[:, None]
        components = np.c_[means, _traits(W, H, cues[0][:, 0])]
        points = np.c_[own, shares @ components]
    return Draws((f, t), shares, components, points)


def divide(X: Array, fit: Fit, cues: list[Array], count: int) -> Division:
    """Cut magnitudes X into `count` sources, each time across the most varied source."""
    W, H = _magnitude_factors(fit)
    draws = draw_bins(X, fit, cues)
    shares, components, points = draws.shares, draws.components, draws.points
    cuts, parts, n = [], [np.ones(DRAWN_BINS)], len(cues)
    spectra = [(X / X.max()).astype(np.float32)]  # the same parts, at every bin
    while len(parts) < count:
        axes = [_main_axis(points, part**2 + TINY) for part in parts]
        source = int(np.argmax([scatter for scatter, _, _ in axes]))
        _, axis, centre = axes[source]
        sides = np.tanh((points - centre) @ axis / 2)
        contrast = float(np.sqrt(np.average(sides**2, weights=parts[source] ** 2 + TINY)))
        cut = Cut(source, axis[:n], components @ axis[n:] - centre @ axis, clarity=np.inf)
        spectra.append(spectra[source] * cut.leaving(cut.odds(W, H, cues)))
        spectra[source] -= spectra[-1]
        together = _envelope_cosine(spectra[source], spectra[-1])
        cuts.append(replace(cut, clarity=contrast - ENVELOPE_PENALTY * together))
        parts.append(parts[source] * (1 + sides) / 2)
        parts[source] = parts[source] - parts[-1]
    order = np.argsort(-np.square(parts).sum(axis=1), kind="stable")
    return Division(cuts, order, np.argmax(np.array(parts)[order] @ shares, axis=0))
