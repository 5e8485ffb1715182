"""The recordings and the noises on which the model of sound plus noise is studied."""

from typing import NamedTuple

import numpy as np

from lab.audio import sources
from lab.audio.corrupt import Corrupted, corrupt
from lab.core.checks import Array
from lab.experiments.sweeps.parallel import Row
from lab.reproduce.study import Options, distinct, middle_part, values

SR, SECONDS, N_FFT, RANK, SEEDS, CAP = 22050, 5, 2756, 20, 3, 60
#: The recordings to which nothing in the model was fitted, by kind.
HELD_OUT = {
    "music": [
        "solo/piano.mp3",
        "stems/war-of-freedom/guitar.flac",
        "music/fishin.ogg",
        "stems/war-of-freedom/backing.flac",
        "voice/vocadito.wav",
    ],
    "speech": ["more/speech-male.ogg", "more/pdx-voice.wav"],
    "drums": ["drums/industrial.flac", "drums/percussion-2.flac"],
}


class NoiseCase(NamedTuple):
    """The arguments of `corrupt`, and whether a method gets the STFT or only the samples."""

    noise: str
    alpha: float | None = None
    level: float | None = None
    as_stft: bool = True

    def applied(self, clean: Array, seed: int) -> Corrupted:
        """Samples at SR with this damage."""
        return corrupt(
            clean, self.noise, alpha=self.alpha, level=self.level, n_fft=N_FFT, seed=seed
        )


DAMAGES = {
    "SαS on the STFT, α 1.1, −25 dB": NoiseCase("stft", 1.1, -25),
    "SαS on the STFT, α 1.6, −15 dB": NoiseCase("stft", 1.6, -15),
    "The Lévy paper's impulses": NoiseCase("impulses"),
    "The first row, after the inverse STFT": NoiseCase("stft", 1.1, -25, as_stft=False),
    "SαS on the waveform, α 1.2, −25 dB": NoiseCase("waveform", 1.2, -25, as_stft=False),
    "Gaussian, −10 dB": NoiseCase("gaussian", None, -10, as_stft=False),
    "None": NoiseCase("none", as_stft=False),
}


def middle(source: str) -> Array:
    """The middle seconds of a sound."""
    return middle_part(sources.excerpt(source, SR, 0, 150).samples, SECONDS * SR)


def held_out(options: Options) -> list[tuple[str, str]]:
    """Each held-out recording with its kind, or without them two scenes."""
    return [
        (str(options.audio / name), kind)
        for kind, names in HELD_OUT.items()
        for name in names
        if options.audio and (options.audio / name).is_file()
    ] or [("scene:guitar", "music"), ("scene:clarinet-drum", "music")]


def mean_of_kinds(rows: list[Row], measure: str) -> float:
    """The mean of the kinds' means, so that music, speech and drums count alike."""
    means = [np.mean(values(rows, measure, kind=kind) or np.nan) for kind in distinct(rows, "kind")]
    return float(np.mean(means))
