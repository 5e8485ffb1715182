"""Which power of the spectrogram adds up, and which filters best? (Liutkus and Badeau 2015)

Everything here is an oracle: the masks come from the true stems.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from lab.core import metrics, perceptual
from lab.core.checks import Array
from lab.core.nmf.divergences import Beta
from lab.core.wiener import alpha_masks
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Tracks, last, mean_score
from lab.experiments.base.settings import slider
from lab.experiments.results.separation import Mixture, Separation, WithStems
from lab.experiments.sweeps.parallel import Row

__all__ = ["Result", "Settings", "run", "steps"]
ALPHAS = [tenths / 10 for tenths in range(2, 21)]
HEARING = "Zimtohrli"
#: Estimates that take no work, as the share of the mixture that stands for every source.
TRIVIAL = {"mixture": 1.0, "half of it": 0.5}


@dataclass(frozen=True, kw_only=True)
class Settings(WithStems):
    """Stems and a filter."""

    essentials: ClassVar = ("stems", "filter_alpha", "shown")

    stems: tuple[str, ...] = ("scene:song",)
    filter_alpha: float = slider(
        1.2,
        "Filter α",
        "The higher, the more of each bin goes to its loudest source; 2 is the classical "
        "Wiener filter",
        (0.2, 2, 0.1),
        group="Filter",
        refit=False,
    )
    shown: int = slider(
        1,
        "Source shown",
        "The source whose masks are drawn",
        (1, 8, 1),
        group="Filter",
        refit=False,
    )

    def idle(self) -> set[str]:
        return {"shown"}


def additivity(mixture: Array, sources: Array, alpha: float) -> Row:
    """How far the α-spectrograms of the sources (J, F, T) are from adding up to the mixture's.

    The first measure is the paper's eq. 2. KL depends on the unit, so the mixture gets unit RMS.
    """
    unit, audible = metrics.rms(mixture), mixture > 0
    whole = (mixture[audible].astype(float) / unit) ** alpha
    parts = np.maximum(((sources[:, audible].astype(float) / unit) ** alpha).sum(axis=0), 1e-300)
    return {
        "α-dispersion": metrics.alpha_dispersion(whole, parts, alpha) / whole.size,
        "KL": float(Beta(1).cost(whole, parts).mean()),
        "IS": float(Beta(0).cost(whole, parts).mean()),
    }


def _quality(mixture: Mixture, masks: Array, truths: Array) -> Row:
    """The mean SDR and log-spectral distance over the stems that are not silent."""
    scores = [
        (
            metrics.sdr(stem, part),
            metrics.log_spectral_distance(truth, mixture.magnitudes(mixture.analyse(part))),
        )
        for stem, truth, part in zip(
            mixture.references.values(), truths, mixture.split(list(masks)), strict=True
        )
        if truth.any()
    ]
    return dict(zip(("SDR", "LSD"), np.mean(scores, axis=0).tolist(), strict=True))


def _trivial(mixture: Mixture, share: float) -> Row:
    stems = [stem for stem in mixture.references.values() if stem.any()]
    return {"SDR": float(np.mean([metrics.sdr(stem, share * mixture.samples) for stem in stems]))}


def best(rows: Sequence[Row], measure: str) -> Row:
    """The row in which a measure is best."""
    return (max if measure in ("SDR", HEARING) else min)(rows, key=lambda row: row[measure])


def _binary(magnitudes: Array) -> Array:
    return np.equal.outer(np.arange(len(magnitudes)), magnitudes.argmax(axis=0))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Separation):
    """A row of measures for each α so far, and the binary mask's."""

    settings: Settings
    magnitudes: Array  # of the true stems, (J, F, T)
    rows: tuple[Row, ...]
    binary_row: Row
    trivial_rows: dict[str, Row] = field(default_factory=dict)
    #: The scores that `hear` has found, by α or by a rival's name. A run's frames share them.
    heard: dict[float | str, float] = field(default_factory=dict)

    hears_itself = True

    def _with_hearing(self, key: float | str, row: Row) -> Row:
        return row | {HEARING: self.heard[key]} if key in self.heard else row

    @property
    def curves(self) -> list[Row]:
        """`rows`, with the scores that the model of hearing has given so far."""
        return [self._with_hearing(row["alpha"], row) for row in self.rows]

    @property
    def rivals(self) -> dict[str, Row]:
        """The same for the binary mask and the trivial estimates."""
        rows = {"binary": self.binary_row} | self.trivial_rows
        return {name: self._with_hearing(name, row) for name, row in rows.items()}

    def _estimates(self, key: float | str) -> list[Array]:
        if key in TRIVIAL:
            return [TRIVIAL[str(key)] * self.mixture.samples] * len(self.magnitudes)
        masks = self.binary_masks if isinstance(key, str) else alpha_masks(self.magnitudes, key)
        return self.mixture.split(list(masks))

    def hear(self, model: perceptual.Model | None = None) -> Iterator[None]:
        """Score each α and each rival by the model of hearing, which is slow. Yields after each."""
        for key in [*self.rivals, *(row["alpha"] for row in self.rows)]:
            if key not in self.heard:
                pairs = zip(self.mixture.references.values(), self._estimates(key), strict=True)
                self.heard[key] = mean_score(pairs, self.sr, model)
                yield

    @cached_property
    def masks(self) -> Array:
        """The α-Wiener masks, (J, F, T)."""
        return alpha_masks(self.magnitudes, self.settings.filter_alpha)

    @property
    def binary_masks(self) -> Array:
        """Each bin given whole to its loudest source: the limit of large α."""
        return _binary(self.magnitudes)

    @cached_property
    def stems(self) -> dict[str, Array]:
        return dict(zip(self.mixture.references, self.mixture.split(list(self.masks)), strict=True))

    def best(self, measure: str) -> Row:
        """The row in which a measure is best. "Zimtohrli" is measured when first asked for."""
        if measure == HEARING:
            list(self.hear())
        return best(self.curves, measure)

    def _heard(self, index: int, binary: bool) -> Array:
        return self.mixture.filtered((self.binary_masks if binary else self.masks)[index])

    score_label = "Oracle SDR (dB)"

    @property
    def score(self) -> float:
        alpha = self.settings.filter_alpha
        return float(min(self.rows, key=lambda row: abs(row["alpha"] - alpha))["SDR"])

    def tracks(self) -> Tracks:
        return {"Mixture": lambda: self.mixture.samples} | {
            f"{name}, {'binary' if binary else 'α-Wiener'}": partial(self._heard, index, binary)
            for binary in (False, True)
            for index, name in enumerate(self.mixture.references)
        }

    def outputs(self) -> list[str]:
        return list(self.tracks())[1:]

    def showing(self, track: str) -> "Result":
        shown = self.outputs().index(track) % len(self.mixture.references) + 1
        return replace(self, settings=replace(self.settings, shown=shown))

    def arrays(self) -> dict[str, Array]:
        rows = self.curves
        curves = {name: np.array([row.get(name, np.nan) for row in rows]) for name in rows[0]}
        return curves | {"masks": self.masks}


def measure(settings: Settings, mixture: Mixture) -> Iterator[Result]:
    """Yield a Result for each α."""
    if not mixture.references:
        raise ValueError(
            "An oracle filter needs at least two stems. Choose a scene with two parts, a folder, "
            "or upload several files at once."
        )
    magnitudes = np.ascontiguousarray(np.abs(mixture.stem_spectra).mean(axis=1))
    truths, rows = mixture.band(magnitudes), []
    binary = _quality(mixture, _binary(magnitudes), truths)
    trivial = {name: _trivial(mixture, share) for name, share in TRIVIAL.items()}
    frame = partial(Result, settings=settings, mixture=mixture, magnitudes=magnitudes)
    frame = partial(frame, trivial_rows=trivial, heard={})
    for alpha in ALPHAS:
        quality = _quality(mixture, alpha_masks(magnitudes, alpha), truths)
        rows.append({"alpha": alpha} | additivity(mixture.X, truths, alpha) | quality)
        yield frame(step=len(rows), total=len(ALPHAS), rows=tuple(rows), binary_row=binary)


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result for each α."""
    yield from measure(settings, settings.mixture())


def run(settings: Settings) -> Result:
    """Measure every α."""
    return last(steps(settings))


EXPERIMENT = declare("wiener", Settings, Result, steps)
