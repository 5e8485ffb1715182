"""A mixture, ready to be masked: what the separation experiments share."""

import io
import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lab.audio import sources
from lab.audio.corrupt import NOISES, corrupt
from lab.audio.noises import KINDS
from lab.audio.scenes import in_stereo
from lab.audio.sound import Sound, downmix
from lab.audio.writing import wav_bytes
from lab.core import checks
from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.separation.blind_masks import bin_cues
from lab.core.separation.bss_eval import Scores, bss_eval
from lab.core.separation.directions import Directions, find_directions
from lab.core.source_names import is_scene
from lab.core.stft import istft, stft
from lab.core.wiener import widen
from lab.experiments.base.frames import Frame, Pairs
from lab.experiments.base.settings import menu, setting
from lab.experiments.parameters.sound import RATES, WithNoise, WithStft

_NOISE = WithNoise.controls()


@dataclass(frozen=True, eq=False)
class Mixture:
    """A sound at its own rate, whose channels share one mask. Models see up to `top` Hz."""

    sound: Sound
    sizes: tuple[int, int]
    top: float
    clean_peak: float | None = None  # the largest of `X` before noise was added, on its scale

    def __post_init__(self) -> None:
        if not self.X.any():
            raise ValueError(
                f"{self.sound.name} is silent up to {self.top:g} Hz. Try another sound."
            )

    @cached_property
    def _level(self) -> float:
        return rms(self.sound.samples) or 1.0

    @cached_property
    def samples(self) -> Array:
        """The mixture, (C, N)."""
        return np.atleast_2d(self.sound.samples)

    @cached_property
    def references(self) -> dict[str, Array]:
        """The true stems (C, N), if there are at least two."""
        known = self.sound.stems if len(self.sound.stems) > 1 else {}
        return {name: np.atleast_2d(stem) for name, stem in known.items()}

    def analyse(self, samples: Array) -> Array:
        """The STFT (C, F, T), in single precision and relative to the mixture's RMS."""
        return stft((np.atleast_2d(samples) / self._level).astype(np.float32), *self.sizes)

    def synthesise(self, spectra: Array) -> Array:
        """The samples (C, N) that `analyse` turns into these spectra."""
        return self._level * istft(spectra, self.samples.shape[1], *self.sizes).astype(float)

    def band(self, spectra: Array) -> Array:
        """The bins that models see."""
        return spectra[..., : int(self.top * self.sizes[0] / self.sound.sr) + 1, :]

    def magnitudes(self, spectra: Array) -> Array:
        """Those bins' magnitudes, averaged over the channels, which therefore cannot cancel."""
        return np.ascontiguousarray(np.abs(self.band(spectra)).mean(axis=-3))

    @cached_property
    def Z(self) -> Array:
        """The mixture's STFT."""
        return self.analyse(self.samples)

    @cached_property
    def X(self) -> Array:
        """The magnitudes to model, (F, T)."""
        return self.magnitudes(self.Z)

    @property
    def peak(self) -> float:
        """The magnitude at the top of the pictures' colours, which added noise does not move."""
        return self.clean_peak or float(self.X.max())

    @cached_property
    def cues(self) -> list[Array]:
        """What blind separation knows of each bin before any fit."""
        return bin_cues(self.X, self.sound.sr / self.sizes[0], self.sizes[1] / self.sound.sr)

    @cached_property
    def stem_spectra(self) -> Array:
        """The STFTs of the true stems, (J, C, F, T)."""
        return np.array([self.analyse(stem) for stem in self.references.values()])

    def filtered(self, mask: Array) -> Array:
        """The samples (C, N) that a mask lets through."""
        mask, length = widen(mask.astype(np.float32), self.Z.shape[1]), self.samples.shape[1]
        return self._level * np.array([istft(Z * mask, length, *self.sizes) for Z in self.Z], float)

    @cached_property
    def directions(self) -> Directions | None:
        """Where the sources lie, if there are two channels."""
        return find_directions(self.band(self.Z)) if len(self.Z) == 2 else None

    @cached_property
    def _direction_masks(self) -> dict[Directions, list[Array]]:
        return {}

    def direction_masks(self, directions: Directions) -> list[Array]:
        """How much of `X` the source in each direction keeps. Every frame of a fit shares them."""
        if directions not in self._direction_masks:
            images, whole = directions.images(self.band(self.Z)), np.maximum(self.X, 1e-20)
            self._direction_masks[directions] = [self.magnitudes(Z) / whole for Z in images]
        return self._direction_masks[directions]

    def split(self, masks: list[Array]) -> list[Array]:
        """Stems that sum to the mixture exactly: the last is what the others leave."""
        parts = [self.filtered(mask) for mask in masks[:-1]]
        return [*parts, self.samples - sum(parts)]


def scored(references: list[Array], estimates: list[Array]) -> Scores:
    """BSS Eval of the mono mixes."""
    return bss_eval([downmix(each) for each in references], [downmix(each) for each in estimates])


@dataclass(frozen=True, kw_only=True)
class WithStems(WithStft):
    """A mixture, with or without its true stems."""

    stems: tuple[str, ...] = setting(
        ("scene:trumpet-piano",),
        "sounds",
        "Sound or stems",
        "A scene, one mixed file, or several files or a folder that hold its stems",
        group="Sound",
    )
    stereo: bool = setting(
        False,
        "switch",
        "Stereo scene",
        "Pan the scene's instruments evenly from left to right",
        group="Sound",
        when=lambda settings: all(is_scene(stem) for stem in settings.stems),
    )
    sr: int = menu(
        16000,
        "Analysis rate",
        "Models see up to half this rate; a file's stems keep its own",
        RATES,
    )

    @property
    def is_scene(self) -> bool:
        """Whether the mixture is a built-in scene."""
        return len(self.stems) == 1 and is_scene(self.stems[0])

    def why_unscored(self) -> str:
        if self.is_scene or sources.are_several(self.stems):
            return ""
        return "A single mixed file has no score. Give its stems, or choose a scene."

    def mixture(self) -> Mixture:
        """The chosen excerpt."""
        sound = sources.mixture(self.stems, self.sr, self.offset, self.duration)
        return self.analysed(in_stereo(sound) if self.stereo and self.is_scene else sound)

    def analysed(self, sound: Sound) -> Mixture:
        """Any sound, under these settings."""
        return Mixture(sound, self.sizes(sound.sr), min(self.sr, sound.sr) / 2)


@dataclass(frozen=True, kw_only=True)
class WithNoisyStems(WithStems):
    """A mixture to which noise can be added. Its true stems stay clean."""

    noise: str = menu(
        "none",
        "Noise",
        "What is added to the mixture; the scores are against the clean stems. SαS is noise with "
        "rare huge values, added to the spectrogram's bins (the STFT) or to the samples",
        {name: NOISES[name] for name in ("none", "stft", "waveform", "gaussian")},
        group="Noise",
    )
    noise_alpha: float = field(default=1.2, metadata={"control": _NOISE["noise_alpha"]})
    noise_level: float = field(default=-25.0, metadata={"control": _NOISE["noise_level"]})

    def mixture(self) -> Mixture:
        clean = super().mixture()
        if self.noise == "none":
            return clean
        options = {key: getattr(self, name) for key, name in KINDS[self.noise].settings.items()}
        n_fft, rng = WithStft().sizes(clean.sound.sr)[0], checks.generator(self.seed)
        noisy = [corrupt(x, self.noise, n_fft=n_fft, seed=rng, **options) for x in clean.samples]
        samples = np.reshape([each.samples for each in noisy], clean.sound.samples.shape)
        peak = clean.peak * rms(clean.samples) / rms(samples)
        return replace(clean, sound=replace(clean.sound, samples=samples), clean_peak=peak)


def zipped(named: Mapping[str, Array], sr: int) -> bytes:
    """Floating-point WAV files in a ZIP archive."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for number, (name, samples) in enumerate(named.items(), 1):
            safe = re.sub(r"\W+", "-", name).strip("-")[:80]
            archive.writestr(f"{number}-{safe}.wav", wav_bytes(samples, sr))
    return buffer.getvalue()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Separation(Frame):
    """A frame that holds stems."""

    mixture: Mixture

    @property
    def sr(self) -> int:
        return self.mixture.sound.sr

    @property
    def stems(self) -> dict[str, Array]:
        """The estimated stems (C, N), at the sound's own rate. They sum to the mixture."""
        raise NotImplementedError

    @property
    def has_reference(self) -> bool:
        return bool(self.mixture.references)

    def comparisons(self, main: str) -> tuple[Pairs, Pairs]:
        from scipy.optimize import linear_sum_assignment  # which every command would wait for

        truths, stems = list(self.mixture.references.values()), list(self.stems.values())
        errors = [[rms(truth - stem) ** 2 for stem in stems] for truth in truths]
        order = zip(*linear_sum_assignment(errors), strict=True)
        matched = [(truths[i], stems[j]) for i, j in order]
        return matched, [(truth, self.mixture.samples) for truth, _ in matched]

    def files(self) -> dict[str, Callable[[], bytes]]:
        return {"stems.zip": lambda: zipped(self.stems, self.sr)}
