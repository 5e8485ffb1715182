"""The steady noise of a recording: a spectrum, times a level that may change slowly.

`floor` gives the level, and `cues` five spectra that could be the noise: white, pink and brown
noise, the whole floor, and the pauses. In each third of an octave, a small network blends their
logarithms and says what share of the result is noise. It was fitted by fitting/noise.py, for which
harm to a clean sound costs more than a missed gain. `noisy_nmf` and `restore` both measure here.
"""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import scipy.fft
from scipy.special import expit, softmax

from lab.core.checks import Array
from lab.core.noisy import cues, floor
from lab.core.noisy.floor import Floor
from lab.core.noisy.tonal import without_tones

WEIGHTS = Path(__file__).with_name("noise_network.json")
COLOURS = ("auto", "white", "coloured")
#: The weights that each forces.
FORCED_WEIGHTS = {"white": np.eye(5)[:, [0]], "coloured": np.eye(5)[:, [4]]}
MARGIN = 4.5  # tuned: the over-subtraction for each unit of excess variance in the log power
OVERSUBTRACTION_POWER = 1.3  # tuned: the power to which the filters raise that margin
SILENT = 1e-12  # chosen: the least power, relative to the typical one
FAINT_DB = -37.0  # tuned: noise so far under the recording is left alone, as most rooms have it
CERTAIN_DB = -27.0  # tuned: fainter noise than this may be the room or the instrument
ALL_NOISE_DB = -1.0  # tuned: noise that holds so much of the energy may be the sound, as rain is
WHITE_SHARE = 0.8  # tuned: noise is called white if a white spectrum holds so much of its energy
#: Tuned: noise is absent where the power is under this share of its own, and there is none if it is
#: absent for that share of the time. At most so many frames are tried.
ABSENT, MOST_ABSENCE, TRIED_FRAMES = 1e-3, 0.15, 100
DOUBTFUL_SHARE = 0.3  # tuned: of the energy. If so much might be noise, the user is told.


@dataclass(frozen=True, eq=False)
class Noise:
    """Gaussian noise of power spectrum[f]·level[t], in the units of the spectrogram."""

    spectrum: Array  # (F,)
    level: Array  # (T,), at most 1
    margin: Array  # (F,): how far above the spectrum a filter should expect noise that wavers
    floor: Floor
    floor_power: Array  # (F,): the spectrum if all of the floor were noise
    pause_power: Array  # (F,): and if all that is heard in the pauses were
    share: float  # of the recording's energy
    is_white: bool
    is_doubtful: bool  # much of the recording is as steady as noise, and may or may not be noise

    @property
    def decibels(self) -> float:
        """Its energy relative to that of the whole recording."""
        return float(10 * np.log10(self.share + 1e-20))

    @property
    def found(self) -> bool:
        """Whether there is enough of it to remove."""
        return self.decibels > FAINT_DB

    def power(self, shape: tuple[int, ...]) -> Array:
        """The power that a filter should expect, on any grid (F, T) over the same sound."""
        spectrum, level = (
            np.interp(np.linspace(0, 1, size), np.linspace(0, 1, len(values)), values)
            for values, size in zip((self.margin * self.spectrum, self.level), shape, strict=True)
        )
        return np.outer(spectrum.astype(np.float32), level.astype(np.float32)) + SILENT

    def level_in(self, X: Array) -> Array:
        """The level (T,) in magnitudes X (F, T) from any part of the same recording."""
        bands = floor.band_means(floor.log_power(floor.inner(X)))
        return in_every_frame(self.floor.steadied(self.floor.level_under(bands)), X)


def decibels_to_sound(share: float) -> float:
    """The level of noise that holds this share of the energy, against the sound; at most +10 dB."""
    return float(10 * np.log10((share + 1e-20) / max(1 - share, 0.1)))


def in_every_frame(log_level: Array, X: Array) -> Array:
    """The level in every frame of X, given its logarithm in the inner ones."""
    return np.exp(np.pad(log_level, (X.shape[1] - len(log_level)) // 2, "edge"), dtype=np.float32)


@cache
def _layers() -> list[Array]:
    return [np.array(layer) for layer in json.loads(WEIGHTS.read_text("utf-8"))]


def outputs(values: Array) -> tuple[Array, Array]:
    """The network's last values (G, 6), as the share that is noise and each spectrum's weight."""
    return expit(values[:, 0]), softmax(values[:, 1:], axis=1)


def margin(evidence: cues.Evidence) -> Array:
    """How far above its mean (F,) a filter should expect noise that wavers as the pauses do."""
    return np.asarray(1 + MARGIN * evidence.excess_variance)


def _judged(evidence: cues.Evidence) -> tuple[Array, Array]:
    """For each bin, the share (F,) that is believed to be noise, and each spectrum's weight."""
    first, first_bias, second, second_bias = _layers()
    share, blend = outputs(np.tanh(evidence.cues @ first + first_bias) @ second + second_bias)
    bins = np.arange(evidence.spectra.shape[1])
    centres = evidence.starts + np.diff(evidence.starts, append=len(bins)) / 2
    share, *weights = (np.interp(bins, centres, each) for each in (share, *blend.T))
    return share, np.array(weights)


def unless_absent(noise: Noise, Z: Array) -> Noise:
    """The noise that was measured in an STFT (F, T), or none if the sound often falls far under it.

    The rests between quick notes are shorter than a frame, so the floor does not show them. The
    middle of each frame is therefore turned back into samples.
    """
    if not noise.found or len(Z) < TRIED_FRAMES:
        return noise
    tried = np.s_[:: 1 + Z.shape[1] // TRIED_FRAMES]
    frames, level = scipy.fft.irfft(Z[:, tried], axis=0), noise.level[tried]
    size = len(frames)
    middle = np.square(frames[7 * size // 16 : 9 * size // 16]).mean(axis=0)
    absent = middle < ABSENT * level * noise.spectrum.mean() / size
    if np.average(absent, weights=level) <= MOST_ABSENCE:
        return noise
    return replace(noise, spectrum=0 * noise.spectrum + SILENT, share=0.0)


def measure(X: Array, colour: str = "auto") -> Noise:
    """The noise in magnitudes X (F, T) that hold no outliers, and whose typical size is about 1.

    The `colour` "white" or "coloured" is believed without evidence. The noise is then all of the
    white spectrum under the floor, or all that is heard in the pauses.
    """
    evidence = cues.gather(floor.inner(X))
    white, *_, whole, pauses = evidence.spectra
    believed, weights = _judged(evidence) if colour == "auto" else (1.0, FORCED_WEIGHTS[colour])
    spectrum = believed * np.exp((weights * np.log(evidence.spectra)).sum(axis=0))
    if colour == "auto":
        spectrum = without_tones(spectrum, white, evidence.power)
    measured = weights[len(cues.SLOPES) :].sum(axis=0)  # a power law does not waver
    to_share = np.exp(evidence.floor.level).mean() / (evidence.power + SILENT).sum()
    in_doubt = np.sum(evidence.has_no_partials * (whole - spectrum)) * to_share
    allowed = margin(evidence) ** (OVERSUBTRACTION_POWER * measured)
    # The pauses are the quietest moments of noise that wavers. Its mean is half way to the margin.
    share = np.sum(spectrum * np.sqrt(allowed)) * to_share
    return Noise(
        spectrum=spectrum,
        level=in_every_frame(evidence.floor.level, X),
        margin=allowed,
        floor=evidence.floor,
        floor_power=whole,
        pause_power=pauses,
        share=min(float(share), 1.0),
        is_white=bool(np.minimum(white, spectrum).sum() >= WHITE_SHARE * spectrum.sum()),
        is_doubtful=bool(colour == "auto" and in_doubt > DOUBTFUL_SHARE),
    )
