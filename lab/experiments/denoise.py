"""What is gained by expecting impulses? (Bassiou, Kotropoulos and Koliopoulou 2013)"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lab.audio.noises import add_noise
from lab.audio.sound import Sound
from lab.core import metrics
from lab.core.checks import Array
from lab.core.denoising.sampler import Denoised, denoise_steps
from lab.experiments.base.experiment import declare
from lab.experiments.base.frames import Restoration, Tracks, last
from lab.experiments.base.settings import menu, slider
from lab.experiments.parameters.sound import WithSound

__all__ = ["Result", "Settings", "run", "steps"]
MODELS = {"stable": "Stable", "gaussian": "Gaussian"}
_ADDED: dict[str, Any] = {"group": "Noise", "when": lambda settings: settings.noise == "waveform"}


@dataclass(frozen=True, kw_only=True)
class Settings(WithSound):
    """A sound, its noise, and the sampler."""

    essentials: ClassVar = ("sound", "noise_alpha", "noise_level", "n_iter")
    undamaged: ClassVar = {"noise": "none"}

    sound: str = "scene:clarinet-drum"
    duration: float = 3.0
    sr: int = 22050
    noise: str = menu(
        "waveform",
        "Noise",
        "Add noise to a clean sound, or denoise a recording as it is",
        {"waveform": "SαS on the waveform", "none": "None: take it as it is"},
        group="Noise",
    )
    noise_alpha: float = slider(
        1.3,
        "Noise α",
        "The lower, the more the noise comes in rare, huge impulses; 2 is ordinary Gaussian hiss",
        (0.4, 2, 0.05),
        **_ADDED,
    )
    noise_level: float = slider(
        -20.0,
        "Level / RMS (dB)",
        "How loud the noise is: its scale relative to the sound's average level (RMS), since "
        "stable noise has no variance",
        (-60, 10, 1.0),
        **_ADDED,
    )
    n_iter: int = slider(
        200,
        "Sweeps",
        "How many times the sampler guesses every unknown again. More give a steadier result",
        (5, 1000, 5),
        group="Model",
    )
    burn_in: float = slider(
        0.4,
        "Burn-in",
        "The fraction of the sweeps that is left out at the start, while the sampler settles",
        (0, 0.9, 0.05),
        group="Model",
    )
    shown: str = menu(
        "stable",
        "Model shown",
        "The model whose waveform, maps and traces are drawn",
        MODELS,
        group="Model",
        refit=False,
    )
    profile: str = menu(
        "learnt",
        "Variance profile",
        "Whether the model learns how loud each band of frequencies is, or takes the paper's "
        "fixed curve",
        {"learnt": "A gain for each band", "paper": "One gain (paper)"},
    )

    def idle(self) -> set[str]:
        return {"shown"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Restoration):
    """Both models' estimates from the same noisy samples."""

    settings: Settings
    sound: Sound
    noisy: Array
    models: dict[str, Denoised]

    @property
    def sr(self) -> int:
        return self.sound.sr

    def sdr(self, samples: Array) -> float:
        """The SDR of some samples; NaN for a recording taken as it is, whose truth is unknown."""
        return np.nan if self.settings.noise == "none" else metrics.sdr(self.sound.samples, samples)

    score_label = "Stable model SDR (dB)"

    @property
    def score(self) -> float:
        return self.sdr(self.models["stable"].samples)

    @property
    def baseline(self) -> float:
        return self.sdr(self.noisy)

    @property
    def has_reference(self) -> bool:
        return self.settings.adds_damage

    def before_and_after(self) -> tuple[Array, Array]:
        return self.sound.samples, self.noisy

    def tracks(self) -> Tracks:
        stable = self.models["stable"]
        clean: Tracks = {} if self.settings.noise == "none" else {"Clean": self.sound.samples.copy}
        tracks: Tracks = clean | {
            "Noisy": lambda: self.noisy,
            "Denoised": lambda: stable.samples,
            "Tones": lambda: stable.tonal,
            "Transients": lambda: stable.transient,
            "Removed": lambda: self.noisy - stable.samples,
            "Gaussian model": lambda: self.models["gaussian"].samples,
        }
        return self.settings.labelled(tracks)

    def arrays(self) -> dict[str, Array]:
        shown = self.models[self.settings.shown]
        names = ("tonal", "transient", "tonal_map", "transient_map")
        return {name: getattr(shown, name) for name in names} | shown.traces


def steps(settings: Settings) -> Iterator[Result]:
    """Yield a Result after each sweep of both samplers."""
    sound = settings.excerpt()
    noisy = sound.samples
    if settings.noise != "none":
        noisy = add_noise(
            noisy, "waveform", settings.noise_alpha, settings.noise_level, settings.seed
        )
    options: dict[str, Any] = {
        "burn_in": int(settings.burn_in * settings.n_iter),
        "profile": settings.profile,
    }
    chains = [
        denoise_steps(noisy, name, settings.n_iter, settings.seed, **options) for name in MODELS
    ]
    for step, estimates in enumerate(zip(*chains, strict=True), 1):
        models = dict(zip(MODELS, estimates, strict=True))
        yield Result(
            settings=settings,
            sound=sound,
            noisy=noisy,
            models=models,
            step=step,
            total=settings.n_iter,
        )


def run(settings: Settings) -> Result:
    """Sample to the end."""
    return last(steps(settings))


EXPERIMENT = declare("denoise", Settings, Result, steps)
