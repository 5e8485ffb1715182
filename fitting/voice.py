"""Fits the voice network: python -m fitting.voice AUDIO_FOLDER

The folder is laid out as docs/recordings.md describes. No held-out recording is read. With so few
voices at hand, each is replayed at many speeds, lest the network learn one singer's notes.

The fit is by least squares, from one seed, to 240 mixtures of 5 s: a singer, a speaker or the song
scene's voice, at 0 or −7 dB over a band, or absent.
"""

import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly
from sklearn.neural_network import MLPRegressor

from lab.audio.reading import load
from lab.audio.scenes import scene
from lab.core.metrics import rms
from lab.core.separation import voice_network
from lab.core.separation.harmonic_trackers import TRACKERS, analyse, follow

MIXTURES, SECONDS, BINS = 240, 5, 2000  # BINS are drawn from each mixture, by their power
LEVELS = None, -7, 0, -7, 0  # dB of the voice over the band, in turn; None is no voice
HIDDEN, EPOCHS, DECAY = (32, 16), 8, 0.02  # the network's units, passes and weight decay
JITTER = 0.5  # deviations of noise on a frame's cues, which are few enough to be learnt by heart
#: Each voice, with its slowest and fastest speed.
VOICES = [("voice/singing.wav", 0.4, 1.2), ("voice/speech.ogg", 0.55, 1.3)] * 2 + [("", 0.5, 1.2)]
BANDS = ["music/vibeace.ogg", "music/brahms.ogg"] * 3 + ["solo/guitar.wav", ""]
BANDS += [
    f"stems/{song}/{part}"
    for song in ("feelings", "metal-madness")
    for part in ("", "backing.flac")
]


@cache
def recording(folder: Path, name: str, sr: int, voice: bool) -> np.ndarray:
    """A file, the sum of a folder's stems, or with no name a part of the song scene."""
    if not name:
        song = scene("song", sr)
        return song.stems["voice"] if voice else song.samples - song.stems["voice"]
    path = folder / name
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return np.sum([load(file, sr).samples for file in files], axis=0)


def excerpt(x: np.ndarray, sr: int, speeds: list[float], rng: np.random.Generator) -> np.ndarray:
    """A random part at a random speed, with an RMS of 1."""
    speed = np.exp(rng.uniform(*np.log(speeds)))
    length = round(SECONDS * sr * speed)
    start = rng.integers(max(1, len(x) - length))
    part = np.resize(
        resample_poly(x[start : start + length], 100, round(100 * speed)), SECONDS * sr
    )
    return part / rms(part)


def examples(folder: Path, number: int) -> np.ndarray:
    """Rows of cues from one mixture, each ending with the mask that leaves the least error."""
    rng = np.random.default_rng(number)
    sr, level = int(rng.choice([8000, 8000, 16000])), LEVELS[number % len(LEVELS)]
    name, *speeds = VOICES[rng.integers(len(VOICES))]
    voice = excerpt(recording(folder, name, sr, True), sr, speeds, rng)
    voice *= 0 if level is None else 10 ** (level / 20)
    band = excerpt(recording(folder, str(rng.choice(BANDS)), sr, False), sr, [0.8, 1.25], rng)
    x, voice = (np.array([part / rms(voice + band)], np.float32) for part in (voice + band, voice))
    bins, shared = voice_network.cues(x, sr, [follow(x, sr, tracker, 0) for tracker in TRACKERS])
    Z, V = (
        analyse(part, sr, voice_network.WINDOW_SECONDS)[0][0, : len(bins)] for part in (x, voice)
    )
    power = np.abs(Z).astype(float).ravel() ** 2
    f, t = np.unravel_index(rng.choice(Z.size, BINS, p=power / power.sum()), Z.shape)
    return np.column_stack([bins[f, t], shared[t], (V[f, t] / Z[f, t]).real.clip(0, 1)])


def fit(rows: np.ndarray, own: int = 13) -> list:
    """Each layer's matrix and bias. The first `own` cues are a bin's own."""
    mean, deviation = rows[:, :-1].mean(axis=0), rows[:, :-1].std(axis=0)
    network = MLPRegressor(hidden_layer_sizes=HIDDEN, alpha=DECAY, batch_size=512, random_state=0)
    rng = np.random.default_rng(0)
    for _ in range(EPOCHS):
        x = (rows[:, :-1] - mean) / deviation
        x[:, own:] += JITTER * rng.standard_normal(x[:, own:].shape, np.float32)
        network.partial_fit(x, rows[:, -1])
    (first, *matrices), (bias, *biases) = network.coefs_, network.intercepts_
    layers = [(first / deviation[:, None], bias - mean / deviation @ first)]
    layers += zip(matrices, biases, strict=True)
    return [[part.astype(float).round(4).tolist() for part in layer] for layer in layers]


if __name__ == "__main__":
    found = np.vstack([examples(Path(sys.argv[1]), number) for number in range(MIXTURES)])
    voice_network.WEIGHTS.write_text(json.dumps(fit(found)) + "\n", "utf-8")
