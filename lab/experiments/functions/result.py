"""What a user's function has given, as a frame that can be heard, scored and saved."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from types import UnionType
from typing import Any

import numpy as np

from lab.audio.corrupt import Corrupted
from lab.audio.sound import Sound, downmix
from lab.core import metrics
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.noisy.fit import NoisyFit
from lab.core.stft import istft, phase, stft
from lab.core.wiener import component_mask
from lab.experiments.base.frames import Frame, Pairs, Part, Tracks
from lab.experiments.functions import values
from lab.experiments.functions.values import ESTIMATE, Thing

#: Chosen, as twice the most iterations of our own panels: a generator may be endless, so its panel
#: pauses after so many steps.
PAUSE_EVERY = 10_000
#: Chosen: the seconds for which a program that runs a notebook waits for a generator to end.
PATIENCE = 30.0


@dataclass(frozen=True, eq=False)
class HeardFit:
    """A fit with the sound that it describes, whose components can therefore be heard."""

    fit: Fit
    sound: Sound
    sizes: tuple[int, int]

    @cached_property
    def spectrum(self) -> Array:
        """The sound's STFT."""
        return stft(downmix(self.sound.samples), *self.sizes)

    @cached_property
    def _padded(self) -> Fit:
        frames = self.spectrum.shape[1]
        return replace(self.fit, H=np.pad(self.fit.H, [(0, 0), (0, 3)], "edge")[:, :frames])

    def _samples(self, spectrum: Array) -> Array:
        return istft(spectrum, self.sound.samples.shape[-1], *self.sizes)

    def model(self) -> Array:
        """The model alone, with the sound's phase."""
        return self._samples(self.fit.divergence.estimate(self._padded.V) * phase(self.spectrum))

    def mix(self, members: list[int]) -> Array:
        """The share of the sound that some components have."""
        alpha = 2 if isinstance(self.fit, NoisyFit) else 1
        return self._samples(component_mask(self._padded, members, alpha) * self.spectrum)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frame):
    """What a function has returned or yielded: the `value` itself, and the `things` in it."""

    value: Any
    things: dict[str, Thing]
    #: Each number that a generator has yielded, as (step, number). Later steps add to the lists.
    histories: dict[str, list[tuple[int, float]]] = field(default_factory=dict)

    def of_kind(self, kind: type | UnionType) -> dict[str, Any]:
        """The things of one type, by name."""
        return {name: each for name, each in self.things.items() if isinstance(each, kind)}

    @cached_property
    def sounds(self) -> dict[str, Sound]:
        """The sounds, all at the highest of their rates."""
        found = self.of_kind(Sound)
        rate = max((sound.sr for sound in found.values()), default=0)
        return {name: sound.resampled(rate) for name, sound in found.items()}

    @property
    def sr(self) -> int:
        return next(iter(self.sounds.values())).sr

    @property
    def main(self) -> str:
        """The sound that is heard first and pinned: the last, if any control can change it."""
        if ESTIMATE in self.sounds and self.settings.has_controls():
            return ESTIMATE
        names = reversed(self.sounds) if self.settings.has_controls() else iter(self.sounds)
        return next(names, "")

    @property
    def playback_gain(self) -> float | None:
        """A lone sound keeps its level, so that a parameter that changes the level can be heard."""
        peaks = [np.abs(sound.samples).max() for sound in self.sounds.values()]
        return 0.5 if self.settings.arguments and len(peaks) == 1 and peaks[0] <= 1 else None

    @cached_property
    def heard_fit(self) -> HeardFit | None:
        """The first fit, if it has the shape of a sound's spectrogram."""
        fit = next(iter(self.of_kind(Fit).values()), None)
        sounds = self.of_kind(Sound)
        for name in sorted(sounds, key=lambda name: name != ESTIMATE) if fit else ():
            if fit and (sizes := values.analysis(fit, sounds[name])):
                return HeardFit(fit, sounds[name], sizes) if sounds[name].sr == self.sr else None
        return None

    def tracks(self) -> Tracks:
        tracks: Tracks = {name: sound.samples.copy for name, sound in self.sounds.items()}
        if heard := self.heard_fit:
            rank = len(heard.fit.H)
            tracks.setdefault("Model", heard.model)
            tracks.setdefault("Mix", Part(self.settings.mixed, heard.mix, rank))
            tracks |= {f"Component {k + 1}": Part(heard.mix, [k]) for k in range(rank)}
        return tracks

    def outputs(self) -> list[str]:
        return list(self.sounds) if len(self.sounds) > 1 else []

    @property
    def score_name(self) -> str:
        """A sweep shows the first number."""
        return self.score_label or next(iter(self.of_kind(float)), "")

    @property
    def score(self) -> float:
        return float(next(iter(self.of_kind(float).values()), np.nan))

    def arrays(self) -> dict[str, Array]:
        arrays = {name: np.asarray(x) for name, x in self.of_kind(float | np.ndarray).items()}
        arrays |= {name: sound.samples for name, sound in self.sounds.items()}
        for name, curve in self.of_kind(values.Series).items():
            arrays[name] = curve.y if curve.x is None else np.array([curve.x, curve.y])
        for fit in list(self.of_kind(Fit).values())[:1]:
            arrays |= {"W": fit.W, "H": fit.H, "costs": fit.costs}
        return {name.replace("/", "-").replace("\\", "-"): each for name, each in arrays.items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MethodResult(Result):
    """What a method has made of a noisy sound. The clean sound serves the scores alone."""

    clean: Sound
    noisy: Corrupted

    score_label = "SDR (dB)"

    @property
    def estimate(self) -> Array:
        """The estimate's samples."""
        return self.sounds[ESTIMATE].samples

    @cached_property
    def sdr(self) -> float:
        """The estimate's SDR in dB."""
        return float(self.settings.scored(metrics.sdr, self.clean.samples, self.estimate))

    @property
    def score(self) -> float:
        return self.sdr

    @property
    def baseline(self) -> float:
        return float(self.settings.scored(metrics.sdr, self.clean.samples, self.noisy.samples))

    @property
    def has_reference(self) -> bool:
        return not self.settings.as_it_is

    def comparisons(self, main: str) -> tuple[Pairs, Pairs]:
        return [(self.clean.samples, self.estimate)], [(self.clean.samples, self.noisy.samples)]

    def outputs(self) -> list[str]:
        return []

    def tracks(self) -> Tracks:
        tracks = super().tracks()
        tracks.setdefault("Residual", lambda: self.noisy.samples - self.estimate)
        return tracks
