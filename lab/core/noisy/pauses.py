"""The spectrum of a recording's quietest frames, and whether they hold steady noise alone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from lab.core.checks import Array

QUIET = 0.3  # the share of the frames that count as pauses
SMOOTH = 13  # bins. Noise has a spectrum that is smooth over so many, and a note has not.
#: The limits within which the pauses are taken to hold noise. The misfit of real noise is up to
#: 1.1, and that of music from 1 up, but music that noise-like has a large share.
LEAST_SHARE, MOST_SHARE, MOST_MISFIT, MOST_RISK = 0.003, 0.35, 1.3, 0.23


class Pauses(NamedTuple):
    """What is heard in the pauses. Spectra are means of log power, (F,)."""

    spectrum: Array
    excess: float  # how much more the log power varies than that of steady noise would
    misfit: float  # how far they depart from steady noise, where their energy lies
    are_noise: bool

    @property
    def floor(self) -> Array:
        """Noise that wavers is often above its typical level, so its floor is that much higher."""
        return self.spectrum + 2 * self.excess


def pauses(logs: Array, alpha: float) -> Pauses | None:
    """The pauses in a log power spectrogram (F, T), in which NaN is digital silence.

    There are none if too few frames are heard. The noise is taken to be SαS.
    """
    heard = logs[:, np.isnan(logs).mean(axis=0) < 0.5][:, 2:-2]  # the outer frames are half empty
    if heard.shape[1] < 4:
        return None
    heard = np.fmax(heard, np.nanmin(heard))
    octaves = 1 / (np.arange(len(heard)) + SMOOTH)
    loudness = octaves @ heard
    quiet = heard[:, loudness <= np.quantile(loudness, QUIET)].astype(float)
    spectrum = quiet.mean(axis=1)
    smooth = median_filter(spectrum, SMOOTH, mode="nearest")
    smooth[: SMOOTH // 2] = spectrum[: SMOOTH // 2]  # no note is this low, and rumble is steep here

    # How far the log power's variance departs from that of steady noise, in frequency and in time.
    peaky = (spectrum - smooth) ** 2
    wavering = quiet.var(axis=1) - math.pi**2 / 6 * 4 / alpha**2
    wavering = median_filter(wavering, SMOOTH, mode="nearest")
    weights = octaves * (smooth > smooth.max() - 12)  # a band 50 dB under the rest says nothing
    excess = float(np.clip(np.average(peaky + wavering, weights=weights), 0, 0.85))
    misfits = peaky + np.abs(wavering)

    # The more of the recording the pauses' spectrum would take, the more like noise it must be.
    misfit, share = np.average(misfits, weights=weights), _share(smooth, heard)
    are_noise = LEAST_SHARE < share < MOST_SHARE and misfit < min(MOST_MISFIT, MOST_RISK / share)
    # Faint hiss makes most octaves of a soft passage look like noise, but not its loudest ones.
    loudest = float(np.average(misfits, weights=np.exp(smooth - smooth.max())))
    return Pauses(smooth, excess, loudest, bool(are_noise and loudest < MOST_MISFIT))


def _share(spectrum: Array, logs: Array) -> float:
    """The energy of a log spectrum (F,) over that of a mean frame. Outliers hardly count."""
    fours = logs[:, : logs.shape[1] // 4 * 4].reshape(len(logs), -1, 4).mean(axis=2)
    top = fours.max()
    return float(np.exp(spectrum - top).sum() / np.exp(fours - top).sum(axis=0).mean())
