"""Groups of settings that several experiments share, and what follows from them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

from lab.audio import sources
from lab.audio.corrupt import NOISES, Corrupted, corrupt
from lab.audio.noises import KINDS
from lab.audio.sound import Sound
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.source_names import is_file
from lab.core.stft import istft
from lab.experiments.base.frames import Tracks
from lab.experiments.base.settings import BaseSettings, menu, setting, slider

MAX_SECONDS = 60.0
INPUT = "Input"
LEAST_RATE = 22050  # chosen: a recording sounds dull below it
RATES = {rate: f"{rate / 1000:g} kHz" for rate in (8000, 11025, 16000, 22050, 32000, 44100, 48000)}


class _Relabelled(Tracks):
    """Tracks that a program can still look up by the labels that a scene has."""

    def __init__(self, tracks: Tracks, usual: Tracks) -> None:
        super().__init__(tracks)
        self._usual = usual

    def __missing__(self, label: str) -> Callable[[], Array]:
        return self._usual[label]


@dataclass(frozen=True, kw_only=True)
class Seeded(BaseSettings):
    """The seed of everything random."""

    seed: int = slider(
        0,
        "Seed",
        "The same seed gives the same noise and the same starting point",
        (0, 2**31 - 1, 1),
        kind="box",
    )


@dataclass(frozen=True, kw_only=True)
class Excerpted(Seeded):
    """Which seconds of a sound, and at what rate."""

    offset: float = slider(
        0.0,
        "Start (s)",
        "How many seconds into the sound the excerpt begins",
        (0, 1e6, 0.5),
        kind="box",
        group="Sound",
    )
    duration: float = slider(
        8.0,
        f"Length (≤ {MAX_SECONDS:g} s)",
        "How much of the sound to use",
        (0.1, MAX_SECONDS, 0.5),
        kind="box",
        group="Sound",
    )
    sr: int = menu(
        8000,
        "Sample rate",
        "The sound is analysed at this rate. A higher one keeps more treble, and is slower",
        RATES,
    )

    per_input: ClassVar[tuple[str, ...]] = ("offset",)  # the next sound may be shorter
    excerpt_names: ClassVar[tuple[str, ...]] = ("offset", "duration")


@dataclass(frozen=True, kw_only=True)
class WithSound(Excerpted):
    """One sound."""

    sound: str = setting(
        "scene:guitar",
        "sound",
        "Sound",
        "The sound to work on: a built-in synthetic scene, one of librosa's recordings, or a file",
        group="Sound",
    )

    @property
    def is_recording(self) -> bool:
        """Whether the sound is a user's, and so not known to be clean."""
        return is_file(self.sound)

    @property
    def adds_damage(self) -> bool:
        """Whether the experiment damages the sound before it works on it."""
        return self.values().get("noise", "none") != "none"

    @property
    def as_it_is(self) -> bool:
        return self.is_recording and not self.adds_damage

    def suited_to_input(self, asked: Collection[str], before: Mapping[str, Any]) -> dict[str, Any]:
        """A recording is heard at a good rate, and gets no damage unless a keyword implies some."""
        if not self.is_recording:
            return {}
        controls, spared = self.controls(), SimpleNamespace(**self.values() | self.undamaged)
        groups = {controls[name].group for name in self.undamaged}
        given = [controls[name] for name in asked]
        wants_damage = any(each.group in groups and not each.when(spared) for each in given)
        return {"sr": max(self.sr, LEAST_RATE)} | ({} if wants_damage else self.undamaged)

    def called(self, usual: str) -> str:
        """The label of the sound before any damage: `usual`, but "Input" for a recording."""
        return INPUT if self.is_recording else usual

    def scored(self, measure: Callable[..., float], reference: Array, estimate: Array) -> float:
        """`measure(reference, estimate)`, or NaN for a recording taken as it is."""
        return float("nan") if self.as_it_is else measure(reference, estimate)

    def labelled(self, tracks: Tracks, before: str = "Clean", after: str = "Noisy") -> Tracks:
        """`tracks`, in which a recording is Input. With no damage, it is the track `after` too."""
        if not self.is_recording:
            return tracks
        same = [name for name in (before, after)[: 1 + self.as_it_is] if name in tracks]
        rest = {name: track for name, track in tracks.items() if name not in same}
        return _Relabelled({INPUT: tracks[same[0]]} | rest, tracks)

    def excerpt(self, own_rate: bool = False) -> Sound:
        """The chosen excerpt, in mono."""
        return sources.excerpt(
            self.sound, None if own_rate else self.sr, self.offset, self.duration
        )


@dataclass(frozen=True, kw_only=True)
class WithStft(Excerpted):
    """The analysis window."""

    window_ms: int = menu(
        125,
        "STFT window",
        "The length of each slice of the spectrogram. Longer ones resolve pitch, and shorter "
        "ones time",
        {ms: f"{ms} ms" for ms in (16, 32, 64, 80, 93, 125, 186, 250)},
    )
    overlap: float = menu(
        0.75,
        "STFT overlap",
        "How much each slice of the spectrogram shares with the next. More is smoother, and slower",
        {0.5: "50%", 0.75: "75%", 0.8: "80%", 0.875: "87.5%"},
    )

    def sizes(self, sr: int | None = None) -> tuple[int, int]:
        """(n_fft, hop_length) in samples."""
        n_fft = 2 * round(self.window_ms * (sr or self.sr) / 2000)
        return n_fft, round(n_fft * (1 - self.overlap))


def _if_read(name: str) -> dict[str, Any]:
    """For a setting that applies when the chosen kind of noise reads it."""
    return {"group": "Noise", "when": lambda chosen: name in KINDS[chosen.noise].settings.values()}


@dataclass(frozen=True, kw_only=True)
class WithNoise(WithSound, WithStft):
    """A sound and the damage done to it."""

    essentials: ClassVar[tuple[str, ...]] = (
        "sound",
        "noise",
        "noise_alpha",
        "positive_alpha",
        "fraction",
        "noise_level",
        "height",
    )

    noise: str = menu(
        "impulses",
        "Noise",
        "How the sound is damaged. SαS is noise with rare huge values, added to the "
        "spectrogram's bins (the STFT) or to the samples (the waveform)",
        NOISES,
        group="Noise",
    )
    noise_alpha: float = slider(
        1.2,
        "Noise α",
        "The lower, the more the noise comes in rare, huge impulses; 2 is ordinary Gaussian hiss",
        (0.2, 2, 0.05),
        **_if_read("noise_alpha"),
    )
    positive_alpha: float = slider(
        0.5,
        "Noise α",
        "The lower, the more the noise comes in rare, huge impulses; ½ is the Lévy distribution",
        (0.1, 0.95, 0.05),
        **_if_read("positive_alpha"),
    )
    noise_level: float = slider(
        -25.0,
        "Level / RMS (dB)",
        "How loud the noise is: its scale relative to the sound's average level (RMS), since "
        "stable noise has no variance",
        (-80, 20, 1.0),
        **_if_read("noise_level"),
    )
    fraction: float = slider(
        0.1,
        "Fraction of bins",
        "The fraction of the spectrogram's bins that impulses hit",
        (0, 0.5, 0.01),
        **_if_read("fraction"),
    )
    height: float = slider(
        0.0,
        "Level / peak (dB)",
        "The level of the impulses relative to the loudest bin of the clean sound",
        (-60, 20, 1.0),
        **_if_read("height"),
    )

    spread: float = slider(
        0.0,
        "Spread (dB)",
        "How far under that level an impulse may fall",
        (0, 80, 1.0),
        **_if_read("spread"),
    )
    coverage: float = slider(
        1.0,
        "Fraction of bins",
        "The fraction of the bins that get noise",
        (0, 1, 0.01),
        **_if_read("coverage"),
    )

    def corrupted(self, sound: Sound) -> Corrupted:
        """`sound` with the chosen noise."""
        options = {key: getattr(self, name) for key, name in KINDS[self.noise].settings.items()}
        return _corrupted(sound, self.noise, self.sizes(), seed=self.seed, **options)

    def inverse(self, spectrum: Array, sound: Sound) -> Array:
        """The samples of a spectrum shaped like that of `sound`."""
        return istft(spectrum, len(sound.samples), *self.sizes())


@recent(2)
def _corrupted(sound: Sound, noise: str, sizes: tuple[int, int], **options: Any) -> Corrupted:
    return corrupt(sound, noise, n_fft=sizes[0], hop_length=sizes[1], **options)
