"""What is wrong with a recording, and how does it sound once only that is treated?"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lab.audio import sources
from lab.audio.damage import DAMAGES, damaged
from lab.audio.noises import add_noise
from lab.audio.sound import Sound
from lab.core import checks, metrics
from lab.core.checks import Array
from lab.core.restoration.chain import SHORTEST_SECONDS, TREATMENTS, Chain
from lab.core.restoration.restore import Restored, chain_steps, noise_seconds
from lab.core.source_names import is_file
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Restoration, Tracks, last
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.sound import RATES, WithSound

__all__ = ["Result", "Settings", "run", "steps"]
MODES = {"auto": None, "on": True, "off": False}
#: The kinds of damage that come as single events, with the name of one.
EVENTS = {"clicks": "Click", "dropouts": "Dropout", "clipping": "Clipped peak"}
_NOISES = {name: label for name, (label, _) in DAMAGES.items()}
_NOISES |= {"waveform": "SαS on the waveform", "none": "None: take it as it is"}
_COUNTED = ("clipping", "dropouts")  # their amount is a fraction of the samples, not a level
_GROUP = "Treatments and strengths"
_SPAN = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:-|–|,|to)\s*(\d+\.?\d*|\.\d+)\s*s?\s*")


def _mode(label: str, what: str) -> Any:
    tip = f"Treat {what}. Auto does so only if that is found"
    return menu("auto", label, tip, {mode: mode.capitalize() for mode in MODES}, group=_GROUP)


def _strength(name: str) -> Any:
    return slider(
        1.0,
        f"{name.capitalize()} strength",
        f"How hard to treat {name}: 0 does nothing, and 1 is usual",
        (0, 2, 0.1),
        group=_GROUP,
        when=lambda settings: getattr(settings, name) != "off",
    )


def _keeps_rate(settings: Any) -> bool:
    return bool(settings.own_rate) and is_file(settings.sound)


@dataclass(frozen=True, kw_only=True)
class Settings(WithSound):
    """A sound, its damage, and the treatments."""

    essentials: ClassVar = ("sound", "noise", "noise_level", "noise_alpha", "fraction")
    undamaged: ClassVar = {"noise": "none"}

    sound: str = "scene:trumpet-piano"
    duration: float = 5.0
    sr: int = menu(
        44100,
        "Sample rate",
        "The sound is treated at this rate",
        RATES,
        when=lambda settings: not _keeps_rate(settings),
    )
    own_rate: bool = setting(
        True,
        "switch",
        "Keep the file's sample rate",
        "Resampling smears clicks and clipped peaks, so a file is best treated at its own rate",
        when=lambda settings: is_file(settings.sound),
    )
    noise: str = menu(
        "record",
        "Damage",
        "Damage a clean sound, or restore a recording as it is",
        _NOISES,
        group="Noise",
    )
    noise_level: float = slider(
        -12.0,
        "Level / RMS (dB)",
        "The RMS of what is added, or the scale of SαS noise, relative to the sound's RMS",
        (-60, 10, 1.0),
        group="Noise",
        when=lambda settings: settings.noise not in ("none", *_COUNTED),
    )
    noise_alpha: float = slider(
        1.3,
        "Noise α",
        "The lower, the more the noise comes in rare, huge impulses; 2 is ordinary Gaussian hiss",
        (0.4, 2, 0.05),
        group="Noise",
        when=lambda settings: settings.noise == "waveform",
    )
    fraction: float = slider(
        0.03,
        "Fraction hit",
        "The fraction of the samples that are clipped or lost",
        (0, 0.3, 0.01),
        group="Noise",
        when=lambda settings: settings.noise in _COUNTED,
    )
    clicks: str = _mode("Clicks", "clicks and crackle")
    clicks_strength: float = _strength("clicks")
    hiss: str = _mode("Hiss", "steady noise of any colour")
    hiss_strength: float = _strength("hiss")
    hum: str = _mode("Hum", "mains hum at 50 or 60 Hz")
    hum_strength: float = _strength("hum")
    clipping: str = _mode("Clipping", "flattened peaks")
    clipping_strength: float = _strength("clipping")
    dropouts: str = _mode("Dropouts", "short runs of lost samples")
    dropouts_strength: float = _strength("dropouts")
    impulses: str = _mode("Impulses", "dense impulsive noise")
    impulses_strength: float = _strength("impulses")
    noise_span: str = setting(
        "",
        "text",
        "Noise alone (s)",
        "Optional: a passage of noise alone, in seconds of the whole file, such as 0-1.5",
        group=_GROUP,
    )
    event: int = slider(
        0,
        "Close-up of",
        "Which click, dropout or clipped peak to show, counted from the start; 0 is the largest",
        (0, 10**6, 1),
        kind="box",
        refit=False,
    )
    follow: bool = setting(
        False, "switch", "Zoom to the close-up", "Zoom every plot to that event", refit=False
    )

    def __post_init__(self) -> None:
        # The forms that `lab.restore` takes are welcome too.
        for name in TREATMENTS:
            for mode, value in MODES.items():
                if getattr(self, name) is value:
                    object.__setattr__(self, name, mode)
        given: Any = self.noise_span
        if not isinstance(given, str):
            text = ""
            if given is not None:
                noise_seconds(given)
                text = "-".join(np.format_float_positional(float(end), trim="-") for end in given)
            object.__setattr__(self, "noise_span", text)
        super().__post_init__()

    def span(self) -> tuple[float, float] | None:
        """The start and stop of the noise-only span, in seconds of the whole file."""
        if not self.noise_span.strip():
            return None
        found = _SPAN.fullmatch(self.noise_span)
        if not found or float(found[2]) - float(found[1]) < SHORTEST_SECONDS - 1e-9:
            raise ValueError(
                f"“{self.noise_span:.40}” is not a span of at least {SHORTEST_SECONDS} s. "
                "Give the start and stop of the noise in seconds, such as 0-1.5, "
                "or leave the box empty."
            )
        return float(found[1]), float(found[2])

    def chain(self, sr: int) -> Chain:
        """The chosen treatments, as `lab.restore` sets them up."""
        modes = {name: MODES[getattr(self, name)] for name in TREATMENTS}
        strengths = {name: getattr(self, f"{name}_strength") for name in TREATMENTS}
        return Chain(sr, modes, strengths, int(checks.generator(self.seed).integers(2**31)))

    def part(self, offset: float, duration: float) -> Sound:
        """Some seconds of the sound, with all its channels."""
        rate = None if _keeps_rate(self) else self.sr
        return sources.excerpt(self.sound, rate, offset, duration, mono=False)

    def unmarked(self) -> dict[str, Any]:
        return {"noise_span": "", "event": 0, "follow": False}

    def idle(self) -> set[str]:
        return {"follow"}


class Event(NamedTuple):
    """One mended event: its kind, its place among all of them from 1, and its seconds."""

    kind: str
    number: int
    start: float
    stop: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Restoration):
    """The sound before any damage was added, and its restoration so far."""

    settings: Settings
    sound: Sound
    restored: Restored

    @property
    def sr(self) -> int:
        return self.sound.sr

    def sdr(self, samples: Array) -> float:
        """The SDR of some samples; NaN for a recording taken as it is."""
        return self.settings.scored(metrics.sdr, self.sound.samples.ravel(), samples.ravel())

    score_label = "Restored SDR (dB)"

    @property
    def score(self) -> float:
        return self.sdr(self.restored.samples)

    @property
    def baseline(self) -> float:
        return self.sdr(self.restored.input)

    @cached_property
    def events(self) -> list[Event]:
        """The clicks, dropouts and clipped peaks that were mended, in order of time."""
        spans = {kind: self.restored.report[kind].spans for kind in EVENTS}
        found = sorted(
            (start, stop, kind)
            for kind, each in spans.items()
            if each is not None
            for start, stop in each.tolist()
        )
        return [Event(kind, n, start, stop) for n, (start, stop, kind) in enumerate(found, 1)]

    @cached_property
    def chosen(self) -> Event | None:
        """The event of the close-up, if there is any."""
        if not self.events:
            return None
        if self.settings.event:
            return self.events[min(self.settings.event, len(self.events)) - 1]
        change = np.abs(np.atleast_2d(self.restored.removed)).max(axis=0)
        return max(
            self.events,
            key=lambda e: change[round(e.start * self.sr) : round(e.stop * self.sr)].max(initial=0),
        )

    def before_and_after(self) -> tuple[Array, Array]:
        return self.sound.samples, self.restored.input

    def tracks(self) -> Tracks:
        tracks: Tracks = {
            "Clean": self.sound.samples.copy,
            "Damaged": lambda: self.restored.input,
            "Restored": lambda: self.restored.samples,
            "Removed": lambda: self.restored.removed,
        }
        return self.settings.labelled(tracks, after="Damaged")

    def arrays(self) -> dict[str, Array]:
        restored = self.restored
        spans = {f"{kind}_spans": restored.report[kind].spans for kind in EVENTS}
        return {"input": restored.input, "restored": restored.samples} | {
            name: np.empty((0, 2)) if each is None else each for name, each in spans.items()
        }


def _damaged(settings: Settings, sound: Sound) -> Array:
    x, kind, level, seed = sound.samples, settings.noise, settings.noise_level, settings.seed
    if kind == "waveform":
        return add_noise(x.ravel(), kind, settings.noise_alpha, level, seed).reshape(x.shape)
    return x if kind == "none" else damaged(x, sound.sr, kind, level, settings.fraction, seed)


def _noise(settings: Settings, x: Array, sr: int) -> Array | None:
    """The samples of the noise-only span, which may lie outside the excerpt `x`."""
    if (span := settings.span()) is None:
        return None
    start, length = noise_seconds(span)
    first, stop = (round((time - settings.offset) * sr) for time in (start, start + length))
    if first >= 0 and stop <= x.shape[-1]:
        return np.atleast_2d(x)[:, first:stop].astype(float)
    if settings.adds_damage:
        raise ValueError(
            "The noise-only span lies outside the excerpt, where no damage was added. "
            f"Choose one from {settings.offset:g} to {settings.offset + x.shape[-1] / sr:.4g} s."
        )
    try:
        noise = settings.part(start, length)
    except ValueError as error:
        raise ValueError(f"The noise-only span cannot be used. {error}") from None
    if noise.duration < SHORTEST_SECONDS - 1 / sr:
        raise ValueError("The noise-only span starts at the very end of the sound. Start earlier.")
    return np.atleast_2d(noise.samples).astype(float)


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result after each treatment, or beyond 30 s after each segment."""
    sound = settings.part(settings.offset, settings.duration)
    if sound.duration < SHORTEST_SECONDS:
        raise ValueError(
            f"The sound is shorter than one window ({SHORTEST_SECONDS} s). Use a longer one."
        )
    x = _damaged(settings, sound)
    for restored in chain_steps(x, settings.chain(sound.sr), _noise(settings, x, sound.sr)):
        step, total = restored.done, restored.total
        if total == x.shape[-1]:  # a long sound advances by samples; count its seconds
            step, total = step * (total // sound.sr) // total, total // sound.sr
        yield Result(settings=settings, sound=sound, restored=restored, step=step, total=total)


def run(settings: Settings) -> Result:
    """Apply every treatment."""
    return last(steps(settings))


EXPERIMENT = declare("restore", Settings, Result, steps)
