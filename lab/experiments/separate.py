"""Which components make which source?"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from lab.audio import sources
from lab.audio.scenes import load_notes
from lab.audio.sound import Sound
from lab.core import checks
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.informed.notes import Notes, pitch_name
from lab.core.informed.solver import Informed, Progress, informed_nmf_steps
from lab.core.metrics import rms, sdr
from lab.core.nmf.fit import Fit
from lab.core.separation import grouping
from lab.core.separation.blind_masks import Division, divide
from lab.core.separation.bss_eval import Scores
from lab.core.separation.directions import Directions
from lab.core.wiener import component_mask
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Part, Tracks, last
from lab.experiments.base.settings import BaseSettings, Control, menu, setting, slider
from lab.experiments.parameters.mixer import WithMixer
from lab.experiments.parameters.model import MAX_RANK, PARAMETERS, WithEmphasis, divergence_of
from lab.experiments.parameters.sound import MAX_SECONDS
from lab.experiments.results.assignment import Assignment, ByScore
from lab.experiments.results.separation import Mixture, Separation, WithNoisyStems, scored
from lab.experiments.results.strokes import Stroke, parse_strokes, steerable, strokes_setting

__all__ = ["Result", "Settings", "run", "steps"]
LETTERS = "ABCDEFGH"
OWN_NOTES = "scene:own"  # as a score: the notes of whichever scene is chosen
#: The settings that a score takes the place of, or that `lab.informed_nmf` chooses itself.
_WITHOUT_SCORE = (
    *("rank", "n_iter", "emphasis", "update", "init", "sparsity", "smoothness"),
    *("window_ms", "overlap", "filter_alpha", "strokes"),
    *("example", "templates", "examples", "templates_each"),
    *("grouping", "sources", "use_directions", "groups", "soft_masks"),
)
_MIXER: dict[str, Any] = {"group": "Mixer", "refit": False}


def clips(settings: Any) -> tuple[str, ...]:
    """The example clips, of source A, source B and so on."""
    return tuple(settings.examples) or ((settings.example,) if settings.example else ())


@recent(2)
def _notes_in(source: str, version: object) -> Notes:
    return load_notes(source)


def _has_score(settings: Any) -> bool:
    return bool(settings.midi)


def _only_without_score(control: Control) -> Control:
    return replace(control, when=lambda settings: not settings.midi and control.when(settings))


def is_blind(settings: Any) -> bool:
    """Whether a blind method shares out the bins, apart from components that were moved."""
    is_corrected = settings.grouping == "hand" and settings.soft_masks
    is_told = clips(settings) or settings.midi
    return not is_told and (settings.grouping == "auto" or is_corrected)


def sources_in_use(settings: Any) -> int:
    """How many sources the groups need, if they were made by hand, or the example clips."""
    letters = re.sub(r"[\s,]", "", settings.groups.upper())
    letters = letters if settings.examples else letters[: settings.rank]
    by_hand = max(map(LETTERS.find, letters), default=0) + 1 if settings.grouping == "hand" else 0
    return max(by_hand, len(settings.examples))


@dataclass(frozen=True, kw_only=True)
class Settings(WithMixer, WithEmphasis, WithNoisyStems):
    """A mixture, a model, and how its components are grouped and heard."""

    essentials: ClassVar = (
        *("stems", "midi", "split_at", "noise", "noise_alpha", "noise_level", "denoise"),
        *("divergence", *PARAMETERS, "emphasis", "rank", "sources"),
    )
    timed_marks: ClassVar = ("strokes",)

    stems: tuple[str, ...] = ("scene:clarinet-drum",)
    divergence: str = "kl"
    rank: int = 10
    midi: str = setting(
        "",
        "sound",
        "Score",
        "The notes that are played. Each part of the score becomes a source. Drop a MIDI file on "
        "the panel, as you would a sound",
        options={"": "No score", OWN_NOTES: "The scene's own notes"},
        group="Score",
        is_score=True,
    )
    split_at: int = menu(
        0,
        "Split at",
        "Divide each part of the score in two, as into two hands: from this pitch up, and below it",
        {0: "No split"} | {pitch: pitch_name(pitch) for pitch in range(21, 109)},
        group="Score",
        when=_has_score,
    )
    denoise: bool = setting(
        True,
        "switch",
        "Remove noise first",
        "Look for outliers and loud noise with the model of sound plus noise, and leave them out "
        "of the parts. A clean sound is not changed",
        group="Model",
        when=_has_score,
    )
    score_iter: int = slider(
        20,
        "Iterations",
        "How many steps the fit takes. It starts from the score, and so needs few",
        (1, 500, 1),
        group="Model",
        when=_has_score,
    )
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
        when=lambda settings: settings.grouping == "hand" and not clips(settings),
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
    examples: tuple[str, ...] = setting(
        (),
        "sounds",
        "Example clips",
        "A clip of each source alone, for A, B and so on. Their templates are learnt first, and "
        "held fixed",
        options={"": "None"},
        when=lambda settings: bool(settings.examples),
    )
    templates_each: int = slider(
        30,  # tuned on duets of a quartet's parts: about one for each pitch that is played
        "Templates a clip",
        "How many components each example clip provides. Sources without a clip share the rank",
        (1, 100, 1),
        when=lambda settings: bool(settings.examples),
    )
    example: str = setting(
        "",
        "sound",
        "Example clip",
        "One source alone. Its templates are learnt first, held fixed, and become source A",
        options={"": "None"},
        when=lambda settings: not settings.examples,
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
        if self.example and self.examples:
            raise ValueError("Give either example or examples, not both.")
        checks.whole("The number of examples", len(self.examples), 0, len(LETTERS))
        if self.components > MAX_RANK:
            raise ValueError(
                f"The example clips and the rank make {self.components} components, over the "
                f"limit of {MAX_RANK}. Lower templates_each."
            )
        if self.example and self.templates >= self.rank:
            raise ValueError("templates must be fewer than the rank, to leave some for the rest.")

    @classmethod
    def controls(cls) -> dict[str, Control]:
        usual = super().controls()
        noise = replace(usual["noise"], when=lambda now: _has_score(now) or now.noise != "none")
        blind = {name: _only_without_score(usual[name]) for name in _WITHOUT_SCORE}
        return usual | blind | {"noise": noise}

    def suited_to_input(self, asked: Collection[str], before: Mapping[str, Any]) -> dict[str, Any]:
        """A scene brings its own notes in place of a file's, and no other sound has any."""
        if self.is_scene:
            return {"midi": OWN_NOTES} if before["midi"] else {}
        return {"midi": ""} if before["midi"] == OWN_NOTES else {}

    def idle(self) -> set[str]:
        return {"split_at"}  # it has more choices than a sweep takes, and makes other sources

    def notes(self) -> Notes:
        """The score, with its own times."""
        if self.midi == OWN_NOTES and not self.is_scene:
            raise ValueError(
                "Only a built-in scene has notes of its own. Drop this recording's MIDI file on "
                "the panel, or choose No score."
            )
        source = self.stems[0] if self.midi == OWN_NOTES else self.midi
        notes = _notes_in(source, sources.stamp(source))
        return notes.split_at(self.split_at) if self.split_at else notes

    def informed(self, sound: Sound, progress: Progress | None = None) -> Iterator[Informed]:
        """Align the score with a sound, and fit that an iteration at a time."""
        if self.estimate_alpha and self.divergence in ("stable", "positive"):
            raise ValueError("With a score, α is not estimated. Set the model's α by hand.")
        model, notes = divergence_of(self), self.notes()
        return informed_nmf_steps(
            sound, notes, None, model, self.score_iter, denoise=self.denoise, progress=progress
        )

    @property
    def per_clip(self) -> int:
        """How many components an example clip provides."""
        return self.templates_each if self.examples else self.templates

    @property
    def components(self) -> int:
        """How many components are fitted. The rank includes those of `example`, not `examples`."""
        return self.held + self.rank * bool(self.unknown_sources) if self.examples else self.rank

    @property
    def held(self) -> int:
        """How many components the example clips provide. They come first."""
        return self.per_clip * len(clips(self))

    @property
    def unknown_sources(self) -> int:
        """How many sources have no example clip."""
        return max(self.sources - len(clips(self)), 0)

    def needs_refit(self, other: BaseSettings) -> bool:
        is_full = [each.values()["sources"] <= len(self.examples) for each in (self, other)]
        return super().needs_refit(other) or is_full[0] != is_full[1]

    @property
    def painted(self) -> list[Stroke]:
        """The strokes, in the order in which they were made."""
        return [] if self.midi else parse_strokes(self.strokes, LETTERS)

    def unmarked(self) -> dict[str, Any]:
        marks = {"strokes": "", "example": "", "examples": ()}
        return marks | self.without_choices_of_components(self.values())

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
        held = settings.held
        known = np.arange(held) // settings.per_clip
        if not settings.unknown_sources:
            return known
        free = replace(fit, W=fit.W[:, held:], H=fit.H[held:])
        others = grouping.by_timbre(free, settings.unknown_sources)
        return np.r_[known, len(clips(settings)) + others]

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
    def assignment(self) -> Assignment | ByScore:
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
        if truths and (self.settings.midi or self.settings.grouping != "oracle"):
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PartsResult(Result):
    """A fit that a score informs. Its sources are the parts, and so are the mixer's numbers."""

    informed: Informed

    @property
    def notes(self) -> Notes:
        """The notes that are played in the excerpt, at their times in it."""
        return self.informed.notes

    @property
    def doubts(self) -> tuple[str, ...]:
        """Sentences for the user, if the score may not be this sound's."""
        return self.informed.doubts

    @cached_property
    def assignment(self) -> ByScore:
        return ByScore(self.informed)

    @cached_property
    def automatic_groups(self) -> Array:
        return self.assignment.groups

    @cached_property
    def groups(self) -> Array:
        return self.assignment.groups

    @cached_property
    def names(self) -> list[str]:
        """The parts' names. One that the player has another use for is marked."""
        taken = r"Mix(ture)?|Removed|Pinned( \d+)?|(Component|Factor) \d+"
        return [part + " [part]" * bool(re.fullmatch(taken, part)) for part in self.notes.parts]

    @property
    def audible(self) -> list[int]:
        """The parts that solo and mute leave in the mix."""
        return self.settings.audible(len(self.names))

    def _together(self, members: list[int]) -> Array:
        return sum((self.stems[self.names[j]] for j in members), 0 * self.mixture.samples)

    def tracks(self) -> Tracks:
        tracks: Tracks = {"Mixture": lambda: self.mixture.samples}
        tracks |= {name: partial(self._together, [j]) for j, name in enumerate(self.names)}
        if self.informed.is_denoised:
            tracks["Removed"] = lambda: self.informed.residual
        return tracks | {"Mix": partial(self.settings.mixed, self._together, len(self.names))}

    def arrays(self) -> dict[str, Array]:
        """Also each component's pitch, and a row (start, end, pitch, part's number) a note."""
        parts = self.notes.parts
        notes = [(*note[:3], parts.index(note.part)) for note in self.notes]
        pitches = [pitch for _, pitch in self.informed.components]
        more = {"parts": parts, "pitches": pitches, "notes": notes}
        return super().arrays() | {name: np.array(values) for name, values in more.items()}


def _held_templates(settings: Settings, mixture: Mixture, sounds: list[Sound]) -> dict[str, Any]:
    """The solver's options that start W with the examples' templates and hold them."""
    if settings.estimate_alpha and settings.divergence in ("stable", "positive"):
        raise ValueError(
            "Templates belong to one α. With an example clip, set the model's α by hand."
        )
    learner = replace(settings, rank=settings.per_clip, example="", examples=())
    learnt = np.hstack([last(learner.fits(settings.analysed(clip).X)).W for clip in sounds])
    W = last(replace(learner, rank=settings.components, n_iter=1).fits(mixture.X)).W
    W[:, : settings.held] = learnt * (W.mean() / learnt.mean(axis=0))
    return {"W": W, "freeze_W": list(range(settings.held))}


def factorise(settings: Settings, mixture: Mixture) -> Iterator[Result]:
    """Yield a Result an iteration, for any mixture."""
    if settings.midi:
        for each in settings.informed(mixture.sound):
            yield PartsResult(
                settings=settings,
                mixture=mixture,
                fit=each.fit,
                informed=each,
                step=each.fit.n_iter,
                total=settings.score_iter,
            )
        return
    options: dict[str, Any] = {}
    notes: tuple[str, ...] = ()
    if settings.held:
        sr = mixture.sound.sr
        sounds = [sources.excerpt(clip, sr, 0, MAX_SECONDS) for clip in clips(settings)]
        options = _held_templates(settings, mixture, sounds)
        notes = tuple(f"Example clip: {note}" for clip in sounds for note in clip.notes)
    for fit in replace(settings, rank=settings.components, examples=()).fits(mixture.X, **options):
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
