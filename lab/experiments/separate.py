"""Which components make which source?"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.audio import sources
from lab.audio.sound import Sound
from lab.core.checks import Array
from lab.core.metrics import rms, sdr
from lab.core.nmf.fit import Fit
from lab.core.separation import grouping
from lab.core.separation.blind_masks import Division, divide
from lab.core.separation.bss_eval import Scores
from lab.core.separation.directions import Directions
from lab.core.wiener import component_mask
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Part, Tracks, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.mixer import WithMixer
from lab.experiments.parameters.model import PARAMETERS, WithEmphasis
from lab.experiments.parameters.sound import MAX_SECONDS
from lab.experiments.results.assignment import Assignment
from lab.experiments.results.separation import Mixture, Separation, WithStems, scored
from lab.experiments.results.strokes import Stroke, parse_strokes, steerable, strokes_setting

__all__ = ["Result", "Settings", "run", "steps"]
LETTERS = "ABCDEFGH"
_MIXER: dict[str, Any] = {"group": "Mixer", "refit": False}


def is_blind(settings: Any) -> bool:
    """Whether a blind method shares out the bins, apart from components that were moved."""
    is_corrected = settings.grouping == "hand" and settings.soft_masks
    return not settings.example and (settings.grouping == "auto" or is_corrected)


def sources_in_use(settings: Any) -> int:
    """How many sources the groups need, if they were made by hand; otherwise 0."""
    letters = re.sub(r"[\s,]", "", settings.groups.upper())[: settings.rank]
    return max(map(LETTERS.find, letters), default=0) + 1 if settings.grouping == "hand" else 0


@dataclass(frozen=True, kw_only=True)
class Settings(WithMixer, WithEmphasis, WithStems):
    """A mixture, a model, and how its components are grouped and heard."""

    essentials: ClassVar = ("stems", "divergence", *PARAMETERS, "emphasis", "rank", "sources")
    timed_marks: ClassVar = ("strokes",)

    stems: tuple[str, ...] = ("scene:clarinet-drum",)
    divergence: str = "kl"
    rank: int = 10
    grouping: str = menu(
        "auto",
        "Grouping",
        "How components become sources; an oracle looks at the true stems",
        {"auto": "Automatic (blind)", "hand": "By hand", "oracle": "Oracle"},
        **_MIXER,
    )
    sources: int = slider(
        2,
        "Sources",
        "How many sources to split the mixture into",
        (2, len(LETTERS), 1),
        when=lambda settings: settings.grouping != "oracle",
        least=sources_in_use,
        **_MIXER,
    )
    use_directions: bool = setting(
        True,
        "switch",
        "Use directions",
        "Separate by direction when a stereo sound has one for each source",
        when=is_blind,
        refit=False,
    )
    groups: str = setting(
        "",
        "text",
        "Groups",
        "A letter for each component, such as AABAB; those left over go to A",
        when=lambda settings: settings.grouping == "hand",
        **_MIXER,
    )
    soft_masks: bool = setting(
        True,
        "switch",
        "Keep the blind masks",
        "Only a component whose letter you change goes whole to its source. Untick it for all to",
        when=lambda settings: settings.grouping == "hand" and not settings.example,
        **_MIXER,
    )
    filter_alpha: float = slider(
        1.0,
        "Filter α",
        "The higher, the more of each bin goes to its loudest source",
        (0.1, 2, 0.05),
        **_MIXER,
    )
    strokes: str = strokes_setting(LETTERS, "Mixer")
    example: str = setting(
        "",
        "sound",
        "Example clip",
        "One source alone. Its templates are learnt first, held fixed, and become source A",
        options={"": "None"},
    )
    templates: int = slider(
        5,
        "Templates",
        "How many of the components the example provides",
        (1, 100, 1),
        when=lambda settings: bool(settings.example),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_strokes(self.strokes, LETTERS)
        if not re.fullmatch(rf"[{LETTERS}\s,]*", self.groups.upper()):
            raise ValueError("groups takes a letter from A to H for each component, as in AABAB.")
        if self.example and self.templates >= self.rank:
            raise ValueError("templates must be fewer than the rank, to leave some for the rest.")

    @property
    def painted(self) -> list[Stroke]:
        """The strokes, in the order in which they were made."""
        return parse_strokes(self.strokes, LETTERS)

    def unmarked(self) -> dict[str, Any]:
        return {"strokes": "", "example": ""} | self.without_choices_of_components(self.values())

    @classmethod
    def without_choices_of_components(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        blind = {"grouping": "auto"} if values["grouping"] == "hand" else {}
        return super().without_choices_of_components(values) | {"groups": ""} | blind


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Separation):
    """A fit to the mixture. The true stems serve the scores, and the oracle grouping alone."""

    settings: Settings
    fit: Fit
    example_notes: tuple[str, ...] = ()  # what was odd about the example clip

    @property
    def directions(self) -> Directions | None:
        """The directions, if they make the sources."""
        settings = self.settings
        if not (is_blind(settings) and settings.use_directions):
            return None
        found = self.mixture.directions
        return found.choices.get(settings.sources) if found else None

    @cached_property
    def division(self) -> Division | None:
        """The blind cuts, if nothing else tells the sources apart."""
        settings, mixture = self.settings, self.mixture
        if not is_blind(settings) or self.directions:
            return None
        return divide(mixture.X, self.fit, mixture.cues, settings.sources)

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for the user, if the blind masks were softened."""
        kept = int(100 * self.division.trust) if self.division else 100
        if kept == 100 or self.settings.painted:
            return ()
        return (
            "The sources are hard to tell apart, so the masks are softened towards equal shares "
            f"({kept}% of their contrast is kept).",
        )

    @cached_property
    def automatic_groups(self) -> Array:
        """The source that takes most of each component, before any is moved by hand."""
        settings, fit = self.settings, self.fit
        if self.directions:
            masks = self.mixture.direction_masks(self.directions)
            return np.argmax([((fit.W.T @ mask) * fit.H).sum(axis=1) for mask in masks], 0)
        if self.division:
            return self.division.groups
        held = settings.templates if settings.example else 0
        free = replace(fit, W=fit.W[:, held:], H=fit.H[held:])
        return np.r_[
            np.zeros(held, int),
            bool(held) + grouping.by_timbre(free, settings.sources - bool(held)),
        ]

    @cached_property
    def groups(self) -> Array:
        """The source of each component, counted from 0."""
        settings, mixture, fit = self.settings, self.mixture, self.fit
        if settings.grouping == "oracle":
            if not mixture.references:
                raise ValueError(
                    "Oracle grouping needs true stems. Group automatically or by hand."
                )
            return grouping.by_oracle(
                fit, mixture.band(mixture.Z), mixture.band(mixture.stem_spectra)
            )
        if settings.grouping == "hand":
            letters = re.sub(r"[\s,]", "", settings.groups.upper()).ljust(len(fit.H), "A")
            return np.array([LETTERS.index(letter) for letter in letters[: len(fit.H)]])
        return self.automatic_groups

    @cached_property
    def names(self) -> list[str]:
        """The sources' names."""
        oracle = self.settings.grouping == "oracle"
        count = len(self.mixture.references) if oracle else self.settings.sources
        return [f"Source {letter}" for letter in LETTERS[: max(count, self.groups.max() + 1)]]

    def mask(self, members: Any) -> Array:
        """The α-Wiener mask of some components."""
        return component_mask(self.fit, members, self.settings.filter_alpha)

    @cached_property
    def assignment(self) -> Assignment:
        """How the mixture is shared among the sources."""
        blind, groups = self.directions or self.division, self.groups
        placed = groups != self.automatic_groups if blind else np.ones(len(groups), bool)
        return Assignment(len(self.names), groups, placed, blind, self.settings.filter_alpha)

    @cached_property
    def masks(self) -> list[Array]:
        """The mask of each source."""
        return self.assignment.masks(self.mixture, self.fit)

    @cached_property
    @steerable
    def stems(self) -> dict[str, Array]:
        return dict(zip(self.names, self.assignment.stems(self.mixture, self.fit), strict=True))

    @property
    def audible(self) -> list[int]:
        """The components that solo and mute leave in the mix."""
        return self.settings.audible(len(self.fit.H))

    @cached_property
    def matches(self) -> dict[str, tuple[str, Array]]:
        """For each true stem, the name and samples of the source that matches it."""
        from scipy.optimize import linear_sum_assignment

        truths, sources = self.mixture.references, list(self.stems.items())
        sources += [("none", 0 * self.mixture.samples)] * (len(truths) - len(sources))
        if truths and self.settings.grouping != "oracle":
            errors = [
                [rms(truth - each) ** 2 - rms(each) ** 2 for _, each in sources]
                for truth in truths.values()
            ]
            sources = [sources[j] for j in linear_sum_assignment(errors)[1]]
        return dict(zip(truths, sources, strict=False))

    @cached_property
    def scores(self) -> tuple[list[str], Scores] | None:
        """For each true stem, the source that matches it and their BSS Eval scores."""
        if not self.matches:
            return None
        names, estimates = map(list, zip(*self.matches.values(), strict=True))
        return names, scored(list(self.mixture.references.values()), estimates)

    def _heard(self, members: Any) -> Array:
        return self.mixture.filtered(self.mask(members))

    score_label = "Mean SDR (dB)"

    def _mean_sdr(self, estimates: list[Array]) -> float:
        pairs = zip(self.mixture.references.values(), estimates, strict=True)
        known = [sdr(truth, estimate) for truth, estimate in pairs if truth.any()]
        return float(np.mean(known)) if known else np.nan

    @property
    def score(self) -> float:
        return self._mean_sdr([samples for _, samples in self.matches.values()])

    @property
    def baseline(self) -> float:
        """Not separating is to give each source an equal share of the mixture."""
        count = len(self.mixture.references)
        return self._mean_sdr([self.mixture.samples / count for _ in range(count)])

    def tracks(self) -> Tracks:
        tracks: Tracks = {"Mixture": lambda: self.mixture.samples}
        for name in self.names:
            tracks[name] = partial(lambda name: self.stems[name], name)
        tracks["Mix"] = partial(self.settings.mixed, self._heard, len(self.fit.H))
        return tracks | {
            f"Component {k + 1}": Part(self._heard, [k]) for k in range(len(self.fit.H))
        }

    def outputs(self) -> list[str]:
        return [*self.names, "Mix"]

    def arrays(self) -> dict[str, Array]:
        return {"W": self.fit.W, "H": self.fit.H, "costs": self.fit.costs, "groups": self.groups}


def _held_templates(settings: Settings, mixture: Mixture, clip: Sound) -> dict[str, Any]:
    """The solver's options that start W with the example's templates and hold them."""
    if settings.estimate_alpha and settings.divergence in ("stable", "positive"):
        raise ValueError(
            "Templates belong to one α. With an example clip, set the model's α by hand."
        )
    learner = replace(settings, rank=settings.templates, example="")
    learnt = last(learner.fits(settings.analysed(clip).X)).W
    W = last(replace(settings, n_iter=1).fits(mixture.X)).W
    W[:, : settings.templates] = learnt * (W.mean() / learnt.mean(axis=0))
    return {"W": W, "freeze_W": list(range(settings.templates))}


def factorise(settings: Settings, mixture: Mixture) -> Iterator[Result]:
    """Yield a Result an iteration, for any mixture."""
    options: dict[str, Any] = {}
    notes: tuple[str, ...] = ()
    if settings.example:
        clip = sources.excerpt(settings.example, mixture.sound.sr, 0, MAX_SECONDS)
        options = _held_templates(settings, mixture, clip)
        notes = tuple(f"Example clip: {note}" for note in clip.notes)
    for fit in settings.fits(mixture.X, **options):
        yield Result(
            settings=settings,
            mixture=mixture,
            fit=fit,
            step=fit.n_iter,
            total=settings.n_iter,
            example_notes=notes,
        )


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result an iteration."""
    yield from factorise(settings, settings.mixture())


def run(settings: Settings) -> Result:
    """Fit to the end."""
    return last(steps(settings))


EXPERIMENT = declare("separate", Settings, Result, steps)
