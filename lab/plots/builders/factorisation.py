"""The large figure of a factorisation: the model's spectrogram, with W beside it and H above it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lab.audio.sound import Sound
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.nmf.fit import Fit
from lab.core.pitch import pitch
from lab.experiments.parameters.mixer import WithMixer
from lab.plots.builders.pictures import RANGE, db_levels, seconds, shrink_columns
from lab.plots.spec.colours import COMPONENTS
from lab.plots.spec.detail import resampler
from lab.plots.spec.view import Axis, Component, Factorisation, Factors, Span

ROWS = 320  # of W and of the model
SPAN = Factorisation.SPAN
MOST_STAGES, MOST_BYTES = 20, 300_000  # of the earlier iterations that a page is sent to replay
ABOUT = (
    "The model WH, coloured by component. Each column of W is the spectrum of one component, and "
    "each row of H says when it sounds. The rank is their number. Point at one to light it up, and "
    "click to hear it."
)
ABOUT_PATTERNS = (
    "The model, coloured by component. Each pattern in W is a short spectrogram, and its row of H "
    "says when it begins. The rank is their number. Point at one to light it up, and click to hear "
    "it."
)
ABOUT_ROLL = " The rows of H are notes, from low to high, so that it reads as a piano roll."


def band(magnitudes: Array, sr: int) -> Axis:
    """A frequency axis that ends where a sound does, so that its notes get the room."""
    above = np.cumsum(np.square(magnitudes).sum(axis=1)[::-1])[::-1]
    highest = sr / 2 * np.mean(above > 1e-4 * above[0])
    top = next((hertz for hertz in (2000, 4000, 8000, 16000) if hertz >= highest), sr / 2)
    return Axis(0, min(top, sr / 2), "Frequency (Hz)", "sqrt")


@recent(2)
def arranged(fit: Fit, sr: int, length: int = 1) -> list[tuple[int, str]]:
    """The components' indices and any note names: those without a pitch, then from low to high."""
    W = fit.W.reshape(len(fit.W), -1, length).sum(axis=2)
    spectra = fit.divergence.scale(W / np.maximum(W.max(axis=0), 1e-300)) ** 2
    pitches = [pitch(power, sr / 2 / (len(fit.W) - 1)) for power in spectra.T]
    order = sorted(range(len(pitches)), key=lambda k: (pitches[k].is_clear, pitches[k].hertz))
    return [(k, pitches[k].name) for k in order]


def _shrunk(fit: Fit, height: float) -> tuple[Array, Array]:
    """W (ROWS, K) up to `height` of the frequency axis, and H (K, columns)."""
    return resampler(len(fit.W), Span(0, height, ROWS), 2) @ fit.W, shrink_columns(fit.H)


def _stage(fit: Fit, height: float, peak: float, length: int) -> Factors:
    """Each spectrum at full height, and each activation with the loudness that this leaves over."""
    W, H = _shrunk(fit, height)
    peaks = np.maximum(W.max(axis=0).reshape(-1, length).max(axis=1), 1e-300)
    spectra, activations = (
        fit.divergence.scale(W / peaks.repeat(length)),
        fit.divergence.estimate(H[::length] * peaks[:, None]),
    )
    headroom = peak * 10 ** (Factorisation.HEADROOM / 20)
    return Factors(fit.n_iter, db_levels(spectra.T, SPAN), db_levels(activations, SPAN, headroom))


@recent(1)
def _replay(fits: tuple[Fit, ...], height: float, peak: float, length: int) -> list[Factors]:
    """Stages at iterations that grow geometrically, since most happens in the first."""
    first = _stage(fits[0], height, peak, length)
    room = MOST_BYTES // (first.spectra.size + first.activations.size)
    chosen = np.geomspace(1, len(fits), min(MOST_STAGES, max(room, 2)), endpoint=False).round()
    later = [fits[index - 1] for index in np.unique(chosen)[1:].astype(int)]
    return [first, *(_stage(fit, height, peak, length) for fit in later)]


def factorisation(
    fit: Fit,
    sound: Sound,
    y: Axis,
    peak: float,
    mixer: WithMixer,
    outcome: Fit | None = None,
    earlier: Sequence[Fit] = (),
    length: int = 1,
    notes: Sequence[str] = (),
    is_roll: bool = False,
    **more: Any,
) -> Factorisation:
    """The figure of a fit, in dB under `peak`.

    The components take their order and their names from `outcome`, the run's last fit, so that
    these stay put along the way. Until it is known, they stand in the order of their numbers. A
    page can replay the `earlier` fits of the run.

    For NMFD, each component is `length` columns of W in a row, with H delayed by one more frame for
    each. Components that began as `notes` have those names, and are in order already.
    """
    rank, height = len(fit.H) // length, (2 * y.high / sound.sr) ** 0.5
    order, names = list(enumerate(notes or [""] * rank)), None
    if outcome and not notes and len(outcome.H) == len(fit.H):
        order = arranged(outcome, sound.sr, length)
        if outcome.n_iter != fit.n_iter:  # a component is a note only once it has formed
            names = dict(arranged(fit, sound.sr, length))
    solo, mute, gains = mixer.numbers("solo"), mixer.numbers("mute"), mixer.decibels()
    components = [
        Component(
            column=k,
            name=name if names is None or names[k] == name else "",
            colour=COMPONENTS[place % len(COMPONENTS)],
            solo=k in solo,
            mute=k in mute,
            gain=gains.get(k, 0.0),
        )
        for place, (k, name) in enumerate(order)
    ]
    W, H = _shrunk(fit, height)
    return Factorisation(
        "Model = W × H" if length == 1 else "Model = W ∗ H (NMFD)",
        seconds(sound),
        y,
        db_levels(fit.divergence.estimate(W[::2] @ H), peak=peak),
        Axis(-RANGE, 0, "dB"),
        bar=False,
        about=(ABOUT if length == 1 else ABOUT_PATTERNS) + (ABOUT_ROLL if is_roll else ""),
        components=components,
        stages=[
            *(_replay(tuple(earlier), height, peak, length) if earlier else ()),
            _stage(fit, height, peak, length),
        ],
        power=fit.divergence.power,
        extent=(sound.duration, y.high),
        length=length,
        stride=H.shape[1] / fit.H.shape[1],
        is_roll=is_roll,
        **more,
    )
