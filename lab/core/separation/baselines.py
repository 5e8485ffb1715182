"""librosa's ways to take out a voice, to compare ours with. librosa is imported on first use."""

from collections.abc import Callable

import numpy as np

from lab.core.checks import Array
from lab.core.metrics import rms
from lab.core.separation.harmonic_trackers import analyse, masked

# REPET-SIM has the constants of librosa's "Vocal separation" example.
WINDOW_SECONDS = 2048 / 22050  # seconds; frames are a quarter of that apart
APART_SECONDS = 2.0  # seconds between frames that may count as repeats, if the sound is long enough
MARGIN = 10  # by which the voice must exceed what repeats
# HPSS has librosa's defaults, in two passes.
#: Seconds; a voice moves within the first and is steady in the second.
LONG_SECONDS, SHORT_SECONDS = 0.256, 0.032
SHORTEST_SECONDS = 1.0  # seconds; a shorter sound is padded to this


def _repet_sim(x: Array, sr: int) -> Array:
    """What does not recur in similar frames (Rafii and Pardo 2012)."""
    import librosa

    Z, X, _ = analyse(x, sr, WINDOW_SECONDS)
    width = min(round(4 * APART_SECONDS / WINDOW_SECONDS), X.shape[1] // 4)
    repeats = librosa.decompose.nn_filter(X, aggregate=np.median, metric="cosine", width=width)
    repeats = np.minimum(repeats, X)
    return masked(Z, librosa.util.softmask(X - repeats, MARGIN * repeats, power=2), x.shape[1])


def _hpss(x: Array, sr: int) -> Array:
    """What is percussive in a long window and harmonic in a short one (Tachibana et al. 2014)."""
    import librosa

    for window, part in [(LONG_SECONDS, 1), (SHORT_SECONDS, 0)]:
        Z, X, _ = analyse(x, sr, window)
        x = masked(Z, librosa.decompose.hpss(X, mask=True)[part], x.shape[1])
    return x


PEERS: dict[str, tuple[str, Callable[[Array, int], Array]]] = {
    "repet-sim": ("REPET-SIM", _repet_sim),
    "hpss": ("HPSS", _hpss),
}


def peer_voice(name: str, samples: Array, sr: int) -> Array:
    """The voice in samples (C, N), by one of PEERS."""
    level, length = rms(samples) or 1.0, samples.shape[1]
    x = np.pad(samples / level, [(0, 0), (0, max(0, round(SHORTEST_SECONDS * sr) - length))])
    return level * PEERS[name][1](x.astype(np.float32), sr)[:, :length].astype(float)
