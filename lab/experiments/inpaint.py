"""Can the rest of a sound say what was in its gaps? (Le Roux et al. 2008)"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.restoration.holes import Hole, find_dropouts, patched
from lab.core.restoration.inpaint import METHODS, Damage, Filling, fillings
from lab.experiments.base.custom_divergence import divergence_named
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Part, Restoration, Tracks, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.regions import listed, parse_box
from lab.experiments.parameters.sound import WithSound

__all__ = ["Result", "Settings", "run", "steps"]
MAX_HOLES = 100
_PERIODIC: dict[str, Any] = {"group": "Gaps", "when": lambda settings: settings.gaps == "periodic"}
_NMF2D: dict[str, Any] = {"when": lambda settings: settings.method == "nmf2d"}


def parse_holes(text: str) -> list[tuple[float, float, float, float]]:
    """(start, stop, low, high) in seconds and Hz from text such as "1-1.2; 2-2.5 @ 300-900"."""
    boxes = []
    for part in listed(text):
        if not (box := parse_box(part)):
            raise ValueError(
                f"holes: “{part[:40]}” is not a hole. Write rising seconds as 1-1.2, add a band as "
                "1-1.2 @ 300-900, and put semicolons between holes."
            )
        boxes.append(box)
    if len(boxes) > MAX_HOLES:
        raise ValueError(f"holes takes at most {MAX_HOLES}; undo some, or use periodic gaps.")
    return boxes


@dataclass(frozen=True, kw_only=True)
class Settings(WithSound):
    """A sound, what is lost of it, and a method. The defaults are the paper's."""

    essentials: ClassVar = ("sound", "gap_ms", "method", "rank")
    undamaged: ClassVar = {"gaps": "dropouts"}
    timed_marks: ClassVar = ("holes",)

    sound: str = "scene:trumpet-piano"
    sr: int = 16000
    gaps: str = menu(
        "periodic",
        "Gaps",
        "Which samples are missing, besides the holes that you paint or type",
        {"periodic": "Periodic", "none": "Only painted holes", "dropouts": "Detect dropouts"},
        group="Gaps",
    )
    gap_ms: int = slider(80, "Gap (ms)", "How long each gap lasts", (5, 300, 1), **_PERIODIC)
    period_ms: int = slider(
        416, "Period (ms)", "The time from one gap to the next", (100, 2000, 4), **_PERIODIC
    )
    holes: str = setting(
        "",
        "text",
        "Holes",
        "Times in seconds, with an optional band in Hz, such as 1-1.2; 2-2.5 @ 300-900",
        group="Gaps",
    )
    method: str = menu(
        "nmf2d",
        "Method",
        "How the gaps are filled: from patterns heard elsewhere (NMF2D, NMF), by carrying the "
        "wave on (prediction), or by a blend",
        METHODS,
        group="Model",
    )
    rank: int = slider(
        2,
        "Factors",
        "How many short patterns the model may build the sound from",
        (1, 8, 1),
        group="Model",
        **_NMF2D,
    )
    time_shifts: int = slider(
        32,
        "Time shifts",
        "A pattern's length, in frames of 16 ms",
        (1, 48, 1),
        group="Model",
        **_NMF2D,
    )
    pitch_shifts: int = slider(
        12,
        "Pitch shifts",
        "How far a pattern may be transposed, in steps of 44 cents",
        (1, 36, 1),
        group="Model",
        **_NMF2D,
    )
    n_iter: int = slider(
        100,
        "Iterations",
        "How many steps the fit takes. Raise it if the cost is still falling",
        (1, 500, 1),
        group="Model",
        when=lambda settings: settings.method != "prediction",
    )
    divergence: str = menu(
        "kl",
        "Divergence",
        "What the fit pays for each error. KL, IS and Euclidean follow outliers; Cauchy and "
        "Lévy ignore them",
        {"kl": "KL", "euclidean": "Least squares"},
        takes_divergence=True,
        **_NMF2D,
    )
    missing: str = menu(
        "weights",
        "Missing data",
        "Whether the fit leaves the gaps out, or fills them with its own guess at each step",
        {"weights": "Weights", "fill": "Fill in"},
        **_NMF2D,
    )
    sparsity: float = slider(
        0.3,
        "Sparsity",
        "The higher, the fewer components are active at once (an L1 penalty on H)",
        (0, 3, 0.05),
        **_NMF2D,
    )
    smoothness: float = slider(
        0.0,
        "Smoothness",
        "The higher, the more slowly each pattern must change in time (a gamma Markov chain prior)",
        (0, 10, 0.1),
        **_NMF2D,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_holes(self.holes)
        if self.gaps == "periodic" and self.gap_ms + 50 > self.period_ms:
            raise ValueError("gap_ms must be at least 50 under period_ms, to leave some sound.")

    @property
    def adds_damage(self) -> bool:
        """Holes that go with detected dropouts mark damage that was already there."""
        return self.gaps == "periodic" or (self.gaps == "none" and bool(parse_holes(self.holes)))

    def unmarked(self) -> dict[str, Any]:
        return {"holes": ""}

    @classmethod
    def damage_for(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Painted holes are the damage to score, if there are any."""
        return {"gaps": "none"} if listed(values["holes"]) else super().damage_for(values)


def damaged(settings: Settings, sound: Sound) -> Damage:
    """`sound` with its gaps and holes cut out."""
    x, sr, holes = sound.samples, sound.sr, []
    missing = np.zeros(len(x), bool)
    if settings.gaps == "periodic":
        period, gap = (round(ms * sr / 1000) for ms in (settings.period_ms, settings.gap_ms))
        missing = (np.arange(len(x)) - (period - gap) // 2) % period < gap
    elif settings.gaps == "dropouts":
        # Resampling blurs exact zeros, so they are sought at the file's own rate.
        own = settings.excerpt(own_rate=True)
        found = np.convolve(find_dropouts(own.samples, own.sr), np.ones(own.sr // 500), "same")
        missing = np.interp(np.arange(len(x)) * own.sr / sr, np.arange(len(found)), found) > 0
    for begin, end, low, high in parse_holes(settings.holes):
        start, stop = (min(max(round(time * sr), 0), len(x)) for time in (begin, end))
        if low <= 50 and high >= min(8000, sr / 2) * 0.97:
            missing[start:stop] = True
        elif start < stop:
            holes.append(Hole(start, stop, low, min(high, sr)))
    return Damage(patched(x, 0 * x, holes, sr), sr, missing, holes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Restoration):
    """A filling. The original serves the scores alone."""

    settings: Settings
    original: Sound
    truth: Array  # the original's Gabor magnitudes
    filling: Filling

    @property
    def sr(self) -> int:
        return self.original.sr

    def snr(self, magnitudes: Array) -> float:
        """The SNR of magnitudes inside the gaps; NaN if there are none, or no truth."""
        lost = ~self.filling.damage.observed
        if self.settings.gaps == "dropouts" or not lost.any():
            return np.nan
        return metrics.sdr(self.truth[lost], magnitudes[lost])

    @cached_property
    def restored(self) -> Array:
        """The Gabor magnitudes of the sound that is heard."""
        return self.filling.damage.gabor.magnitudes(self.filling.samples)

    @cached_property
    def shares(self) -> Array:
        """Each factor's share of each bin, (K, F, T); none without a fit."""
        if self.filling.fit is None:
            return np.empty((0, *self.truth.shape))
        parts = self.filling.fit.components() + 1e-300
        return parts / parts.sum(axis=0)

    def factor(self, index: int) -> Array:
        """One factor's part of the restored sound."""
        gabor = self.filling.damage.gabor
        return gabor.inverse(gabor.scaled(gabor.forward(self.filling.samples), self.shares[index]))

    def covered(self) -> Array:
        """The gaps filled with noise loud enough to mask the sound, which then seems whole."""
        damage, rng = self.filling.damage, np.random.default_rng(self.settings.seed)
        size = len(damage.samples)
        tilt = 1 / np.hypot(1, np.fft.rfftfreq(size, 1 / self.sr) / 1000)
        noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * tilt, size)
        return damage.merged(2.5 * damage.level * noise / metrics.rms(noise))

    score_label = "SNR in the gaps (dB)"

    @property
    def score(self) -> float:
        return self.snr(self.restored)

    def before_and_after(self) -> tuple[Array, Array]:
        return self.original.samples, self.filling.damage.samples

    def tracks(self) -> Tracks:
        rank = len(self.filling.fit.H) if self.filling.fit else 0
        tracks: Tracks = {
            "Original": lambda: self.original.samples,
            "Gapped": lambda: self.filling.damage.samples,
            "Gaps with noise": self.covered,
            "Restored": lambda: self.filling.samples,
        } | {f"Factor {k + 1}": Part(self.factor, k) for k in range(rank)}
        return self.settings.labelled(tracks, "Original", after="")

    def arrays(self) -> dict[str, Array]:
        fit, damage = self.filling.fit, self.filling.damage
        factors = {"W": fit.W, "H": fit.H, "costs": fit.costs} if fit else {}
        return factors | {"restored": self.filling.samples, "missing": damage.missing}


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result an iteration."""
    original = settings.excerpt()
    if original.duration < 0.1:
        raise ValueError("The sound is shorter than one window (0.1 s). Use a longer one.")
    damage, options = damaged(settings, original), {}
    if settings.method == "nmf2d":
        options = {name: getattr(settings, name) for name in ("missing", "sparsity")}
        options["divergence"] = divergence_named(settings.divergence)
        options["pattern_smoothness"] = settings.smoothness
        options["shape"] = settings.rank, settings.time_shifts, settings.pitch_shifts
    frame = partial(
        Result,
        settings=settings,
        original=original,
        truth=damage.gabor.magnitudes(original.samples),
    )
    total = 1 if settings.method == "prediction" else settings.n_iter
    solver = fillings(damage, settings.method, settings.seed, n_iter=settings.n_iter, **options)
    for step, filling in enumerate(solver, 1):
        yield frame(filling=filling, step=step, total=total)


def run(settings: Settings) -> Result:
    """Fill the gaps."""
    return last(steps(settings))


EXPERIMENT = declare("inpaint", Settings, Result, steps)
