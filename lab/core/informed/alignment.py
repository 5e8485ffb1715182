"""Finds a recording's tuning, and where in it the notes of a score are played.

The recording and the score both become a spectrum in semitones for each frame, with the rise of
that spectrum beside it, and dynamic time warping (DTW) pairs their frames. A coarse pass tries
several transpositions and tempos, and finds the passage. A fine pass then places the notes.

Müller (2021), Fundamentals of Music Processing, sections 3.2 and 7.2.3.
"""

from collections.abc import Callable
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
#: Tuned on three quartets and a piano piece, as are the next four: the cost of a step off the tempo.
OFF_TEMPO = 0.06
RISE_WEIGHT = 0.5  # the weight of the rises, beside 1 for the spectra
QUIET = 0.15  # a frame whose features are this share of the usual is half silence
ENVELOPE_BANDS = 9  # the bands over which the spectral envelope is taken
COMPRESSION = 0.5  # the power of the magnitudes


class Alignment(NamedTuple):
    """The notes that are played, at their times in the recording, and how well they match it."""

    notes: Notes
    tuning: float  # the frequency in Hz at which the score's A4 is played
    similarity: float  # the mean cosine between the frames that are paired
    chance: float  # that of the score played backwards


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


def _rises(S: Array) -> Array:
    """The rise of each band, over the greatest rise within a second or so."""
    rise = np.maximum(np.gradient(S**COMPRESSION, axis=1), 0)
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


def _played(spans: Array, pitches: Array, templates: Array, count: int) -> Array:
    """The magnitudes (bands, count) of notes whose starts and ends (N, 2) are counted in frames."""
    steps = np.zeros((128, count + 2), np.float32)
    edges = np.clip(spans + 0.5, 0, count)
    for edge, sign in zip(edges.T, (1, -1), strict=True):
        whole = edge.astype(int)
        np.add.at(steps, (pitches, whole), sign * (1 - edge + whole))
        np.add.at(steps, (pitches, whole + 1), sign * (edge - whole))
    roll = steps.cumsum(axis=1)[:, :count]
    return np.asarray(templates @ np.where(roll > 1e-3, roll, 0))


def _inverse(path: Array, places: Array) -> Array:
    """The row at which a path reaches each of `places`. Beyond its ends it goes on diagonally."""
    rising = np.maximum.accumulate(path) + 1e-6 * np.arange(len(path))
    inside = np.clip(places, rising[0], rising[-1])
    return np.asarray(np.interp(inside, rising, np.arange(len(path))) + places - inside)


def _coarse(
    S: Array, spans: Array, pitches: Array, templates: Callable[[int], Array], least: int
) -> tuple[Array, int, float, float]:
    """The spans in frames of S, the transposition, and the similarity forwards and backwards."""
    frames, extent = S.shape[1], spans.max() - spans.min()
    pool = max(least, int(np.sqrt(frames * max(frames, extent) / COARSE_CELLS)) + 1)
    heard = _unit(_peaks(uniform_filter1d(S, pool, axis=1)[:, ::pool].clip(0)))

    def attempt(shift: int, tempo: float, direction: int = 1) -> tuple[float, Array]:
        lead = heard.shape[1] / 2  # of silence on each side, for a score that is the shorter
        scaled = (spans - spans.min()) * tempo / pool + lead
        written = _played(scaled, pitches, templates(shift), int(scaled.max() + lead) + 2)
        path, cost = _path(1 - heard.T @ _unit(_peaks(written[:, ::direction])))
        return cost, pool * _inverse(
            gaussian_filter1d(path - np.arange(len(path)), 2.0, output=float)
            + np.arange(len(path)),
            scaled,
        )

    whole = float(np.clip(frames / extent, 0.1, 10))
    guesses = [(shift, tempo) for shift in SHIFTS for tempo in (whole, 1)]
    shift = min(guesses, key=lambda guess: attempt(*guess)[0])[0]
    found = {tempo: attempt(shift, tempo) for tempo in (whole, *TEMPOS)}
    tempo = min(found, key=lambda tempo: found[tempo][0])
    return found[tempo][1], shift, 1 - found[tempo][0], 1 - attempt(shift, tempo, -1)[0]


def _fine(S: Array, spans: Array, pitches: Array, templates: Array) -> Array:
    """Better spans, from spans that are right to within MARGIN frames."""
    frames = S.shape[1]
    written = _played(spans + MARGIN, pitches, templates, frames + 2 * MARGIN)
    written = gaussian_filter1d(written, 0.7, axis=1)
    heard, expected = _unit(_peaks(S)), _unit(_peaks(written))
    rises, onsets = _rises(S), _rises(written)
    path = np.empty(frames)
    for start in range(0, frames, CHUNK):
        first, last = max(start - MARGIN, 0), min(start + CHUNK + MARGIN, frames)
        rows, columns = slice(first, last), slice(first, last + 2 * MARGIN)
        cost = 1 - heard[:, rows].T @ expected[:, columns]
        cost -= RISE_WEIGHT * rises[:, rows].T @ onsets[:, columns]
        path[start : start + CHUNK] = first + _path(cost)[0][start - first :][:CHUNK]
    return _inverse(path, spans + MARGIN)


def aligned(X: Array, notes: Notes, sr: int, n_fft: int, hop: int, warp: bool = True) -> Alignment:
    """Align notes with the magnitudes X (F, T), which may lack their highest bins."""
    tuning, frame = tuning_of(X, sr / n_fft), hop / sr
    bands = _bands(len(X), sr / n_fft, tuning)
    S = bands.astype(np.float32) @ X
    by_shift = {
        shift: (
            bands
            @ pitch_templates(range(128), sr, n_fft, float(hertz(69 + shift, tuning)))[: len(X)]
        ).astype(np.float32)
        for shift in SHIFTS
    }
    spans = np.array([note[:2] for note in notes]) / frame
    pitches = np.array([note.pitch for note in notes])
    moved, shift, similarity, chance = _coarse(
        S, spans, pitches, by_shift.__getitem__, round(COARSE_SECONDS / frame)
    )
    if warp:
        spans = _fine(S, moved, pitches, by_shift[shift])
    length = (X.shape[1] - 1) * frame
    played = [
        Note(max(start, 0), min(max(end, start + frame), length), note.pitch, note.part)
        for note, (start, end) in zip(notes, spans * frame, strict=True)
        if end > 0 and start < length
    ]
    return Alignment(
        Notes(played, notes.programs), float(hertz(69 + shift, tuning)), similarity, chance
    )
