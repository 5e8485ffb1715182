"""Reads the sounds and the noises of `compare`, and makes the noisy sound of each run."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lab.audio import sources
from lab.audio.corrupt import NoisySound, corrupt
from lab.audio.reading import load
from lab.audio.scenes import scene
from lab.audio.sound import Sound, downmix
from lab.core import checks
from lab.core.checks import Array, is_number
from lab.core.metrics import rms
from lab.core.source_names import is_file, is_scene, scene_name
from lab.core.stft import stft
from lab.experiments.sweeps.parallel import Row

SIZES = ("n_fft", "hop_length")
ARGUMENTS = ("alpha", "level", "fraction", "spread", *SIZES)  # of `corrupt`
N_FFT, LEVEL = 1000, -20.0  # its defaults


class Case(NamedTuple):
    """A clean sound, with the samples of its noisy recording if it has one."""

    clean: Sound
    recorded: Array | None = None


def _is_samples_and_rate(given: Any) -> bool:
    return isinstance(given, tuple) and len(given) == 2 and is_number(given[1])


def _is_pair(given: Any) -> bool:
    return isinstance(given, tuple | list) and len(given) == 2 and not is_number(given[1])


def _is_recording(noise: Any) -> bool:
    """Text is a kind of noise, unless it is written as a file, a scene or an example is."""
    if isinstance(noise, str):
        return not is_file(noise) or bool(os.path.splitext(noise)[1] or os.path.dirname(noise))
    return isinstance(noise, Sound | os.PathLike) or _is_samples_and_rate(noise)


def _name(given: Any) -> str:
    source = os.fspath(given) if isinstance(given, str | os.PathLike) else None
    return sources.short_name(source or getattr(given, "name", "")) or "sound"


class Reader:
    """Reads sounds in mono, and keeps the names of those that had several channels."""

    def __init__(self) -> None:
        self.mixed: list[str] = []

    def sound(self, given: Any, sr: int | None, duration: float | None = None) -> Sound:
        """One sound, in one channel."""
        name = _name(given)
        if _is_samples_and_rate(given):
            given = Sound(checks.samples("sounds", given[0]), checks.whole("sr", given[1]))
        elif isinstance(given, str | os.PathLike):
            source = os.fspath(given)
            if not is_scene(source):
                path = sources.locate(source)
                if load(path, mono=False, duration=0.1, allow_silence=True).samples.ndim > 1:
                    self.mixed.append(name)
                return load(path, sr, duration=duration)
            given = scene(scene_name(source), sr) if sr else scene(scene_name(source))
        if not isinstance(given, Sound):
            raise ValueError(
                "sounds must hold paths, Sounds or (samples, sr), since an array alone has no "
                f"sample rate; got {type(given).__name__}."
            )
        if len(np.atleast_2d(given.samples)) > 1:
            self.mixed.append(name)
        whole = given.resampled(sr or given.sr)
        count = None if duration is None else round(duration * whole.sr)
        return Sound(downmix(whole.samples)[:count], whole.sr, whole.name)

    def _case(self, name: str, given: Any, sr: int | None, duration: float | None) -> Case:
        if not _is_pair(given):
            return Case(self.sound(given, sr, duration))
        clean = self.sound(given[0], sr, duration)
        x, y = clean.samples, self.sound(given[1], clean.sr, duration).samples
        if abs(len(x) - len(y)) > 1:  # resampling may round the length either way
            raise ValueError(
                f"The clean recording of {name} has {len(x):,} samples, and the noisy one "
                f"{len(y):,}. Align them and cut them to one length, or pass a shorter duration."
            )
        return Case(Sound(x[: len(y)], clean.sr, clean.name), y[: len(x)])

    def cases(self, sounds: Any, sr: int | None, duration: float | None) -> dict[str, Case]:
        """The clean sounds and the pairs, each under a name of its own."""
        is_one = _is_samples_and_rate(sounds) or isinstance(sounds, str | np.ndarray)
        if isinstance(sounds, str | os.PathLike) and os.path.isdir(sounds):
            sounds = sources.sound_files(sources.locate(os.fspath(sounds)))
        elif is_one or not isinstance(sounds, Iterable):
            sounds = [sounds]
        if isinstance(sounds, Mapping):
            named = {str(name): each for name, each in sounds.items()}
        else:
            named = {}
            for each in sounds:
                name = _name(each[0] if _is_pair(each) else each)
                named[f"{name} ({len(named) + 1})" if name in named else name] = each
        if not named:
            raise ValueError("sounds is empty. Give at least one.")
        return {name: self._case(name, each, sr, duration) for name, each in named.items()}

    def noise(self, given: Any, sr: int) -> Row:
        """A noise as keywords of `corrupt`. Their "noise" may also be a function or a Sound."""
        keywords = dict(given) if isinstance(given, Mapping) else {"noise": given}
        if _is_recording(keywords.get("noise")):
            keywords["noise"] = self.sound(keywords["noise"], sr)
        return keywords


def arguments_of(noise: Row) -> tuple[str, ...]:
    """The arguments of `corrupt` that a grid may vary under this noise."""
    return ("level", *SIZES) if isinstance(noise.get("noise"), Sound) else ARGUMENTS


def _with_recording(x: Array, noise: Sound, level: float, seed: int) -> Array:
    """Add a stretch of the noise, whose RMS is `level` dB above that of x. A short noise loops."""
    spare = len(noise.samples) - len(x)
    start = checks.generator(seed).integers(spare + 1 if spare >= 0 else len(noise.samples))
    part = noise.samples.take(start + np.arange(len(x)), mode="wrap")
    if not part.any():
        raise ValueError(
            f"The noise is silent from {start / noise.sr:.2f} s, where seed {seed} starts it, so "
            "it cannot be brought to a level. Cut its long silences out."
        )
    return np.asarray(x + part * (10 ** (level / 20) * rms(x) / rms(part)))


def noisy_sound(case: Case, given: Row, point: Row, seed: int) -> NoisySound:
    """The input of one run, under a noise as `Reader.noise` gives it, at a point of the grid."""
    keywords = given | {name: point[name] for name in arguments_of(given) if name in point}
    x, sr, noise = case.clean.samples, case.clean.sr, keywords.get("noise")
    if case.recorded is not None:
        samples = case.recorded
    elif isinstance(noise, Sound):
        level = checks.number("level", keywords.get("level", LEVEL), -400, 400)
        samples = _with_recording(x, noise, level, seed)
    elif callable(noise):
        samples = noise(x.copy(), seed)
    else:
        return corrupt(x, **keywords, seed=seed, sr=sr)
    samples = checks.samples("The noisy sound", samples)
    sizes = {"n_fft": keywords.get("n_fft", N_FFT), "hop_length": keywords.get("hop_length")}
    return NoisySound(samples, stft(samples, **sizes), sr=sr, **sizes)
