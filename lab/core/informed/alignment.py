"""Finds a recording's tuning, and where in it the notes of a score are played.

The recording and the score both become a spectrum in semitones for each frame, with the rise of
that spectrum beside it, and dynamic time warping (DTW) pairs their frames. A coarse pass tries
several transpositions and tempos, and finds the passage. A fine pass then places the notes.

Müller (2021), Fundamentals of Music Processing, sections 3.2 and 7.2.3.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from lab.core.checks import Array
from lab.core.informed.notes import Note, Notes
from lab.core.informed.templates import hertz, pitch_templates

PITCHES = np.arange(30, 112)  # chosen: the bands, from 46 Hz to 5 kHz
SHIFTS = (0, -1, 1, -2, 2)  # chosen: the transpositions that are tried; −1 is A at 415 Hz
TEMPOS = (1, 0.7, 1.4, 0.5, 2, 0.35, 2.8)  # chosen: the ratios of durations that are tried
COARSE_SECONDS = 0.13  # chosen: the shortest frame of the coarse pass,
COARSE_CELLS = 2e6  # and the size of its matrix, which longer frames keep to
CHUNK, MARGIN = 1200, 200  # chosen: the frames of a fine pass, and those added on each side
# The next five were set by hand, and checked on three quartets and a piano piece.
OFF_TEMPO = 0.06  # the cost of a step that departs from the tempo
RISE_WEIGHT = 0.5  # the weight of the rises, beside 1 for the spectra
QUIET = 0.15  # a frame whose features are this share of the usual is half silence
ENVELOPE_BANDS = 9  # the bands over which the spectral envelope is taken
COMPRESSION = 0.5  # the power of the magnitudes
STROKE_FRAMES = 3  # chosen: the length of a drum's stroke
#: Measured on right and wrong scores: the match that a right one reaches, and
#: that it reaches in every passage of so many seconds.
LEAST_MATCH, LEAST_LOCAL_MATCH, PASSAGE_SECONDS = 0.65, 0.48, 4.0


class Alignment(NamedTuple):
    """The notes that are played, at their times in the recording, and how well they match it."""

    notes: Notes
    tuning: float  # the frequency in Hz at which the score's A4 is played
    match: float  # the mean cosine between the frames that are paired, where there is sound
    doubts: tuple[str, ...]


def tuning_of(X: Array, spacing: float) -> float:
    """The A4 within a quarter tone of 440 Hz that suits the peaks of magnitudes X (F, T)."""
    some = X[:, :: X.shape[1] // 1000 + 1]
    logs = np.log(some + 1e-6 * some.max(initial=1e-30))
    bins, frames = np.nonzero((logs[1:-1] > logs[:-2]) & (logs[1:-1] > logs[2:]))
    below, peak, above = (logs[bins + step, frames] for step in range(3))
    frequency = spacing * (bins + 1 + 0.5 * (below - above) / (below - 2 * peak + above))
    turns = np.exp(2j * np.pi * 12 * np.log2(frequency / 440))
    return float(hertz(69 + np.angle(some[bins + 1, frames] @ turns) / (2 * np.pi)))


def _bands(bins: int, spacing: float, tuning: float) -> Array:
    """(bands, F): a triangle around each semitone, at least a bin wide."""
    centres = hertz(PITCHES, tuning)[:, None]
    widths = np.maximum(centres * (2 ** (1 / 12) - 1), spacing)
    return np.maximum(1 - np.abs(spacing * np.arange(bins) - centres) / widths, 0)


def _unit(features: Array) -> Array:
    """Columns of length 1, with a further row that is large where the others are near zero."""
    lengths = np.linalg.norm(features, axis=0)
    usual = np.quantile(lengths[lengths > 0], 0.75) if lengths.any() else 1
    features = np.vstack([features, np.full(len(lengths), QUIET * usual)])
    return np.asarray(features / np.linalg.norm(features, axis=0))


def _peaks(S: Array) -> Array:
    """Magnitudes in bands, compressed and less their envelope, so that noise is near zero."""
    S = S**COMPRESSION
    return np.asarray(S - uniform_filter1d(S, ENVELOPE_BANDS, axis=0))


def _slopes(S: Array) -> Array:
    return np.asarray(np.maximum(np.gradient(S**COMPRESSION, axis=1), 0))


def _rises(S: Array) -> Array:
    """The rise of each band, over the greatest rise within a second or so."""
    rise = _slopes(S)
    rise = np.maximum(rise - uniform_filter1d(rise, ENVELOPE_BANDS, axis=0), 0)
    return np.asarray(rise / maximum_filter1d(np.linalg.norm(rise, axis=0), 31).clip(1e-30))


def _path(cost: Array) -> tuple[Array, float]:
    """The column for each row on the cheapest path through any of the columns, and its mean cost.

    Each step takes one row, so no path gains by being short, and up to three columns.
    """
    from librosa.sequence import dtw  # slow to import

    rows, columns = cost.shape
    # librosa swaps the axes of the path if there are more rows than columns.
    wide = np.pad(cost.astype(float), [(0, 0), (0, max(rows - columns, 0))], "edge")
    total, path = dtw(
        C=wide,
        step_sizes_sigma=np.array([[1, 1], [1, 0], [1, 2], [1, 3]]),
        weights_add=OFF_TEMPO * np.array([0.0, 1, 1, 3]),
        weights_mul=np.ones(4),
        subseq=True,
    )
    return np.minimum(path[::-1, 1], columns - 1), float(total[-1].min() / rows)


def _strokes(S: Array) -> Array:
    """(1, T): the rise of all the bands together, for a score that has only drums."""
    return np.asarray(gaussian_filter1d(_slopes(S).sum(axis=0, keepdims=True), 1))


@dataclass(frozen=True)
class _Score:
    """Notes as arrays, with their starts and ends (N, 2) counted in frames."""

    spans: Array
    pitches: Array  # the columns of the templates
    templates: Array  # (bands, 129), of which the last is for any drum
    describe: Callable[[Array], Array]  # gives the features of magnitudes in bands

    def played(self, spans: Array, count: int) -> Array:
        """The magnitudes (bands, count) of the notes at these spans."""
        steps = np.zeros((self.templates.shape[1], count + 2), np.float32)
        for edge, sign in zip(np.clip(spans + 0.5, 0, count).T, (1, -1), strict=True):
            whole = edge.astype(int)
            np.add.at(steps, (self.pitches, whole), sign * (1 - edge + whole))
            np.add.at(steps, (self.pitches, whole + 1), sign * (edge - whole))
        roll = steps.cumsum(axis=1)[:, :count]
        return np.asarray(self.templates @ np.where(roll > 1e-3, roll, 0))

    def features(self, S: Array) -> Array:
        return _unit(self.describe(S))


def _inverse(path: Array, places: Array) -> Array:
    """The row at which a path reaches each of `places`. Beyond its ends it goes on diagonally."""
    rising = np.maximum.accumulate(path) + 1e-6 * np.arange(len(path))
    inside = np.clip(places, rising[0], rising[-1])
    return np.asarray(np.interp(inside, rising, np.arange(len(path))) + places - inside)


def _coarse(S: Array, versions: dict[int, _Score], least_pool: int) -> tuple[int, Array]:
    """The transposition that suits S best, and the notes' spans in its frames."""
    spans, frames = versions[0].spans - versions[0].spans.min(), S.shape[1]
    pool = max(least_pool, int(np.sqrt(frames * max(frames, spans.max()) / COARSE_CELLS)) + 1)
    pool = min(pool, frames // 4)
    heard = versions[0].features(uniform_filter1d(S, pool, axis=1)[:, ::pool].clip(0))
    rows = np.arange(heard.shape[1])

    def attempt(shift: int, tempo: float) -> tuple[float, Array]:
        score, lead = versions[shift], len(rows) / 2  # of silence, for a score that is the shorter
        scaled = spans * tempo / pool + lead
        written = score.played(scaled, int(scaled.max() + lead) + 2)
        path, cost = _path(1 - heard.T @ score.features(written))
        return cost, pool * _inverse(rows + gaussian_filter1d(1.0 * path - rows, 2), scaled)

    whole = float(np.clip(frames / spans.max(), 0.1, 10))
    shift = min(versions, key=lambda each: min(attempt(each, tempo)[0] for tempo in (whole, 1)))
    return shift, min((attempt(shift, tempo) for tempo in (whole, *TEMPOS)), key=lambda x: x[0])[1]


def _fine(S: Array, score: _Score, spans: Array) -> Array:
    """Better spans, from spans that are right to within MARGIN frames."""
    frames = S.shape[1]
    written = gaussian_filter1d(score.played(spans + MARGIN, frames + 2 * MARGIN), 0.7)
    heard, expected = score.features(S), score.features(written)
    rises, onsets = _rises(S), _rises(written)
    path = np.empty(frames)
    for start in range(0, frames, CHUNK):
        first, last = max(start - MARGIN, 0), min(start + CHUNK + MARGIN, frames)
        rows, columns = slice(first, last), slice(first, last + 2 * MARGIN)
        cost = 1 - heard[:, rows].T @ expected[:, columns]
        cost -= RISE_WEIGHT * rises[:, rows].T @ onsets[:, columns]
        path[start : start + CHUNK] = first + _path(cost)[0][start - first :][:CHUNK]
    return _inverse(path, spans + MARGIN)


def _matches(S: Array, score: _Score, spans: Array) -> tuple[Array, Array]:
    """For each frame, the cosine of the sound and the score, and its weight: 0 in silence."""
    heard, written = score.features(S), score.features(score.played(spans, S.shape[1]))
    return (heard * written).sum(axis=0), (1 - heard[-1] ** 2).clip(1e-9)


def _doubts(cosines: Array, weights: Array, frame: float) -> tuple[str, ...]:
    if (match := np.average(cosines, weights=weights)) < LEAST_MATCH:
        return (
            f"The score does not match this sound well (the match is {match:.2f}, and a right "
            f"score usually reaches {LEAST_MATCH}), so the stems may be wrong. Check that it is "
            "the same piece, in the same key and with all its parts.",
        )
    # A silent frame counts as one that matches.
    local = 1 - uniform_filter1d(weights * (1 - cosines), round(PASSAGE_SECONDS / frame))
    if len(poor := np.flatnonzero(local < LEAST_LOCAL_MATCH)):
        return (
            f"The score does not match the sound in places between {poor[0] * frame:.0f} s and "
            f"{poor[-1] * frame + 1:.0f} s, so the stems may be wrong there. Check for a repeat, a "
            "cut, or a sound that is not in the score.",
        )
    return ()


def aligned(X: Array, notes: Notes, sr: int, n_fft: int, hop: int, warp: bool = True) -> Alignment:
    """Align notes with the magnitudes X (F, T), which may lack their highest bins.

    Without `warp` the times stay as they are, and only the tuning and the match are found.
    """
    frame, is_drum = hop / sr, np.array([note.part in notes.drums for note in notes])
    tuning = 440.0 if is_drum.all() else tuning_of(X, sr / n_fft)
    bands = _bands(len(X), sr / n_fft, tuning)
    S = bands.astype(np.float32) @ X

    def templates(shift: int) -> Array:
        W = pitch_templates(range(128), sr, n_fft, float(hertz(69 + shift, tuning)))[: len(X)]
        return np.c_[bands @ W, np.full(len(bands), 1 / len(bands))].astype(np.float32)

    spans = np.array([note[:2] for note in notes]) / frame
    spans[is_drum, 1] = spans[is_drum, 0] + STROKE_FRAMES
    pitches = np.where(is_drum, 128, [note.pitch for note in notes])
    written = _Score(spans, pitches, templates(0), _strokes if is_drum.all() else _peaks)
    shifts = SHIFTS[:1] if is_drum.all() else SHIFTS
    versions = {shift: replace(written, templates=templates(shift)) for shift in shifts}
    if warp:
        shift, spans = _coarse(S, versions, 1 if is_drum.all() else round(COARSE_SECONDS / frame))
        spans = _fine(S, versions[shift], spans)
    else:
        shift = max(shifts, key=lambda each: np.dot(*_matches(S, versions[each], spans)))
    length = (X.shape[1] - 1) * frame
    if warp:
        played = [
            Note(max(start, 0), min(max(end, start + frame), length), note.pitch, note.part)
            for note, (start, end) in zip(notes, spans * frame, strict=True)
            if end > 0 and start < length
        ]
    else:
        played = [note for note in notes if note.start < length]
    if not played:
        raise ValueError(
            "None of the score's notes falls within this sound, so they do not match. Check that "
            "it is the same piece" + ("." if warp else ", or let it be aligned.")
        )
    cosines, weights = _matches(S, versions[shift], spans)
    match, doubts = float(np.average(cosines, weights=weights)), _doubts(cosines, weights, frame)
    return Alignment(Notes(played, notes.programs), float(hertz(69 + shift, tuning)), match, doubts)
