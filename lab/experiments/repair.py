"""Who gets a damaged spectrogram back? (Magron et al. 2017, Table 1, and our blind repair)"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.divergences import resolve
from lab.core.restoration.repair import ROUNDS, repair_steps
from lab.core.rpca import rpca_steps
from lab.core.stft import phase
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Restoration, Tracks, last
from lab.experiments.base.settings import slider
from lab.experiments.parameters.model import EMPHASIS, MAX_RANK, emphasis_setting, spectrogram_steps
from lab.experiments.parameters.sound import WithNoise
from lab.experiments.sweeps.parallel import Row, csv_bytes

__all__ = ["Result", "Settings", "run", "steps"]
OURS, WEIGHTED = "Repair", "Weighted IS (oracle)"
METHODS = (OURS, "Lévy", "Cauchy", "RPCA", "KL", "IS", WEIGHTED)


@dataclass(frozen=True, kw_only=True)
class Settings(WithNoise):
    """A sound and its damage. The defaults are the paper's."""

    essentials: ClassVar = (
        "sound",
        "noise_alpha",
        "positive_alpha",
        "fraction",
        "noise_level",
        "height",
        "emphasis",
        "rank",
    )
    opening: ClassVar = {"emphasis": EMPHASIS}
    undamaged: ClassVar = {"noise": "none"}

    emphasis: float = emphasis_setting(" for Lévy and Cauchy")
    rank: int = slider(
        30,
        f"Rank (≤ {MAX_RANK})",
        "The number of components in every NMF",
        (1, MAX_RANK, 1),
        group="Model",
    )
    n_iter: int = slider(
        200,
        "Iterations",
        "How many steps each of the paper's methods is allowed",
        (1, 2000, 1),
        group="Model",
    )

    def idle(self) -> set[str]:
        return {"n_iter", "emphasis"}


@dataclass(frozen=True, eq=False)
class Entry:
    """One method's latest result, and its scores."""

    solution: Any  # has `.estimate`
    clean: Sound
    noisy: Corrupted
    settings: Settings

    @cached_property
    def samples(self) -> Array:
        """The estimate with the noisy phase."""
        return self.settings.inverse(self.solution.estimate * phase(self.noisy.stft), self.clean)

    @cached_property
    def scores(self) -> Row:
        """KL is divided by the sum of the clean magnitudes, so that volume does not matter."""
        if self.settings.as_it_is:
            return dict.fromkeys(("log KL", "SDR", "SI-SDR"), np.nan)
        truth = np.abs(self.noisy.clean_stft)
        floor = 1e-9 * truth.max()
        kl = metrics.kl(truth + floor, self.solution.estimate + floor) / truth.sum()
        return {
            "log KL": float(np.log10(max(kl, 1e-16))),
            "SDR": metrics.sdr(self.clean.samples, self.samples),
            "SI-SDR": metrics.si_sdr(self.clean.samples, self.samples),
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Restoration):
    """The methods that have begun, and the bins that the noise really hit."""

    settings: Settings
    clean: Sound
    noisy: Corrupted
    hit: Array
    entries: dict[str, Entry]

    @property
    def sr(self) -> int:
        return self.clean.sr

    @property
    def found(self) -> Array:
        """The bins that the blind repair takes for outliers."""
        return np.asarray(self.entries[OURS].solution.outliers)

    @property
    def rows(self) -> list[Row]:
        """The scoreboard."""
        return [{"method": name} | entry.scores for name, entry in self.entries.items()]

    score_label = "Repair SDR (dB)"
    score_only = (("n_iter", 1),)  # these iterations are the other methods'

    @property
    def score(self) -> float:
        return float(self.entries[OURS].scores["SDR"])

    @property
    def baseline(self) -> float:
        return self.settings.scored(metrics.sdr, self.clean.samples, self.noisy.samples)

    def before_and_after(self) -> tuple[Array, Array]:
        return self.clean.samples, self.noisy.samples

    def tracks(self) -> Tracks:
        tracks: Tracks = {"Clean": lambda: self.clean.samples, "Noisy": lambda: self.noisy.samples}
        tracks |= {name: partial(getattr, e, "samples") for name, e in self.entries.items()}
        return self.settings.labelled(tracks)

    def arrays(self) -> dict[str, Array]:
        estimates = {name: entry.solution.estimate for name, entry in self.entries.items()}
        return estimates | {"hit": self.hit, "found": self.found}

    def files(self) -> dict[str, Callable[[], bytes]]:
        return {"scores.csv": lambda: csv_bytes(self.rows)}


def steps(settings: Settings) -> Iterator[Result]:
    """Run the methods in turn, yielding a Result an iteration."""
    clean = settings.excerpt()
    noisy = settings.corrupted(clean)
    X, truth, n_iter = noisy.magnitudes, np.abs(noisy.clean_stft), settings.n_iter
    # Noise that touches every bin counts as a hit where it doubles the magnitude.
    hit = X > truth * (1.000001 if settings.noise == "impulses" else 2)

    def fit(name: str, mask: Array | None = None) -> Iterator[Any]:
        model = resolve(name)
        options = {"mask": mask, "emphasis": settings.emphasis if model.robust else 0}
        return spectrogram_steps(X, settings.rank, model, n_iter, seed=settings.seed, **options)

    solvers = [repair_steps(X, settings.rank, settings.seed), fit("levy"), fit("cauchy")]
    solvers += [rpca_steps(X, n_iter=n_iter), fit("kl"), fit("is"), fit("is", ~hit)]  # type: ignore[list-item]
    frame = partial(Result, settings=settings, clean=clean, noisy=noisy, hit=hit)
    entries: dict[str, Entry] = {}
    for index, (name, solver) in enumerate(zip(METHODS, solvers, strict=True)):
        before = index and ROUNDS + (index - 1) * n_iter
        for solution in solver:
            entries = entries | {name: Entry(solution, clean, noisy, settings)}
            yield frame(entries=entries, step=before + solution.n_iter, total=ROUNDS + 6 * n_iter)


def run(settings: Settings) -> Result:
    """Run every method to its end."""
    return last(steps(settings))


EXPERIMENT = declare("repair", Settings, Result, steps)
