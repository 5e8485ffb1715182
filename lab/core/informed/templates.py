"""What a score says of W and H: a harmonic template for each pitch, and when it may sound."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from lab.core import budget, checks, threads
from lab.core.checks import Array
from lab.core.decorators import public
from lab.core.informed.notes import Notes

#: The part and the pitch of a column of W.
Component = tuple[str, int]
LOBE_BINS = 0.85  # derived: the standard deviation of the bell that fits a Hann window's main lobe
REACH = 3.5  # chosen: a template is zero beyond so many standard deviations

# These were tuned on three quartets, for `ScoreModel`.
SPREAD = 0.013  # the standard deviation of a partial's frequency, as a share of it
RELEASE, BLUR = 0.03, 0.03  # the seconds added to a note, and the standard deviation of its edges
ENVELOPE_OCTAVES = 0.08  # the standard deviation of the bells that make up a spectral envelope
TIMBRE_PULL, LEVEL_PULL = 0.6, 0.4  # how far W and H are moved towards the prior in an iteration
LEVEL_SECONDS = 1.0  # the standard deviation of the window in which a part's level is taken
#: Chosen: the seconds in which a drum's stroke falls to 1/e, and after which it has ended.
STROKE_DECAY, STROKE_SECONDS = 0.08, 0.5


def hertz(pitch: ArrayLike, tuning: float = 440.0) -> Array:
    """The frequency of a MIDI pitch, if A4 is at `tuning` Hz."""
    return np.asarray(tuning * 2 ** ((np.asarray(pitch) - 69) / 12))


@public
def pitch_templates(
    pitches: ArrayLike, sr: int, n_fft: int, tuning: float = 440.0, spread: float = 0.008
) -> Array:
    """A dictionary W with one harmonic template for each MIDI pitch.

    Harmonic m is a bell around m times the fundamental, with an area of 1/m. It is as wide as the
    window's main lobe, and wider high up, to allow for vibrato. Between the bells the template is
    zero, and stays so in `nmf`.

    Parameters
    ----------
    pitches : sequence of numbers
        MIDI pitches from 0 to 127, such as `range(21, 109)` for a piano. 60 is middle C.
    sr : int
        The sample rate in Hz.
    n_fft : int
        The length of the STFT's window, in samples.
    tuning : float
        The frequency of A4 in Hz.
    spread : float
        The standard deviation of a partial's frequency, as a share of it.

    Returns
    -------
    array (n_fft // 2 + 1, len(pitches))
        Each column sums to 1, or is zero if its pitch lies above half the sample rate.

    References
    ----------
    Ewert and Müller (2012), Using score-informed constraints for NMF-based source separation.

    Examples
    --------
    >>> W = pitch_templates([57, 69], 8000, 800)
    >>> W.shape, (10 * W.argmax(axis=0)).tolist()
    ((401, 2), [220, 440])
    """
    keys = checks.finite("pitches", np.atleast_1d(pitches), (1,))
    if keys.min() < 0 or keys.max() > 127:
        raise ValueError(
            f"pitches must be MIDI pitches from 0 to 127, and not Hz; got {keys.min():g} to "
            f"{keys.max():g}."
        )
    sr, n_fft = checks.whole("sr", sr), checks.whole("n_fft", n_fft, 4)
    tuning = checks.number("tuning", tuning, 110, 1760)
    spread = checks.number("spread", spread, 0, 1)
    budget.require(40 * n_fft * len(keys), "This dictionary", "Use fewer pitches or a lower n_fft")
    bins, fundamental = np.arange(n_fft // 2 + 1)[:, None], hertz(keys, tuning) * n_fft / sr
    harmonic = np.maximum(np.round(bins / fundamental), 1)
    width = np.hypot(LOBE_BINS, spread * harmonic * fundamental)
    distance = np.abs(bins - harmonic * fundamental) / width
    W = np.exp(-0.5 * np.minimum(distance, REACH) ** 2) / (width * harmonic)
    W *= (distance < REACH) & (fundamental < n_fft / 2)
    return _summing_to_one(W)


def components_of(notes: Notes) -> tuple[Component, ...]:
    """Each pitch of each part, in the order of the parts, and within a part from low to high."""
    order = {part: place for place, part in enumerate(notes.parts)}
    found = {(note.part, note.pitch) for note in notes}
    return tuple(sorted(found, key=lambda component: (order[component[0]], component[1])))


def piano_roll(
    notes: Notes,
    components: Sequence[Component],
    times: Array,
    before: float = 0.0,
    after: float = 0.0,
) -> Array:
    """(K, T): 1 at the `times` from `before` seconds ahead of a note to `after` seconds past it."""
    rows = {component: row for row, component in enumerate(components)}
    roll = np.zeros((len(rows), len(times)), np.float32)
    for note in notes:
        first, last = np.searchsorted(times, [note.start - before, note.end + after])
        roll[rows[note.part, note.pitch], first : max(last, first + 1)] = 1
    return roll


class ScoreModel:
    """The start of an NMF of magnitudes with this `shape`, and its prior, as a `constrain=`.

    Left free, a note takes over the partials that it shares with other parts. So after each
    iteration its template is moved towards a comb under its part's spectral envelope, and its
    activation towards its part's level at that time. Each drum has an envelope and a level of its
    own, and no comb.
    """

    def __init__(
        self, notes: Notes, tuning: float, shape: tuple[int, ...], sr: int, n_fft: int
    ) -> None:
        (bins, frames), frame = shape, n_fft / 4 / sr
        self.components = components_of(notes)
        size = 80 * len(self.components) * (bins + frames)
        budget.require(size, f"A score of {len(self.components)} components", "Use a shorter sound")
        is_drum = np.array([part in notes.drums for part, _ in self.components])
        frequencies, times = np.arange(bins) * sr / n_fft, np.arange(frames) * frame

        pitches = [pitch for _, pitch in self.components]
        self._combs = pitch_templates(pitches, sr, n_fft, tuning, SPREAD)[:bins]
        self._combs[:, is_drum | ~self._combs.any(axis=0)] = 1 / bins

        roll = piano_roll(notes, self.components, times, after=RELEASE).astype(float)
        roll[is_drum] = 0
        rows = {component: row for row, component in enumerate(self.components)}
        for note in notes:
            if is_drum[row := rows[note.part, note.pitch]]:
                stroke = slice(
                    *np.searchsorted(times, [note.start - frame, note.start + STROKE_SECONDS])
                )
                roll[row, stroke] += np.exp((note.start - times[stroke]) / STROKE_DECAY)
        self._roll = gaussian_filter1d(roll, BLUR / frame, truncate=3)
        self._level_frames = LEVEL_SECONDS / frame

        sources = [
            each if drum else each[0] for each, drum in zip(self.components, is_drum, strict=True)
        ]
        self._members = np.array([[a == b for a in sources] for b in dict.fromkeys(sources)], float)
        octaves = np.log2(np.maximum(frequencies, 50))
        centres = np.arange(octaves[0], octaves[-1] + ENVELOPE_OCTAVES, ENVELOPE_OCTAVES / 2)
        bells = np.exp(
            -0.5 * np.minimum(np.abs(octaves[:, None] - centres) / ENVELOPE_OCTAVES, 9) ** 2
        )
        self._bells = bells / bells.sum(axis=1, keepdims=True)

    def start(self, level: float, power: float) -> tuple[Array, Array]:
        """W and H for a model of this power of the magnitudes, with `level` as the mean of WH."""
        self._combs = _summing_to_one(self._combs**power)
        return self._combs, self._roll * (level * len(self._combs) / self._roll.sum(axis=0).mean())

    def __call__(self, W: Array, H: Array) -> tuple[Array, Array]:
        W, H, members, bells = (
            _summing_to_one(W),
            H * W.sum(axis=0)[:, None],
            self._members,
            self._bells,
        )
        with threads.serial_blas():
            use = members.T * H.sum(axis=1)[:, None]
            gains = _ratio(bells.T @ (W @ use), bells.T @ (self._combs @ use), 1)
            self._combs = _summing_to_one(self._combs * (bells @ gains @ members))
            played, written = gaussian_filter1d(
                [members @ H, members @ self._roll], self._level_frames
            )
            steady = self._roll * (members.T @ _ratio(played, written, 0))
        return W + TIMBRE_PULL * (self._combs - W), H + LEVEL_PULL * (steady - H)


def _ratio(above: Array, below: Array, otherwise: float) -> Array:
    return np.asarray(np.divide(above, below, out=np.full_like(above, otherwise), where=below > 0))


def _summing_to_one(W: Array) -> Array:
    return _ratio(W, W.sum(axis=0), 0)
