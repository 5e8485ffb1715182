"""Separation by a score: the trivial baseline, the FMP notebooks' method, ours, and an oracle."""

from pathlib import Path

import numpy as np

from lab.audio.corrupt import corrupt
from lab.audio.reading import load
from lab.audio.scenes import load_notes, scene
from lab.core.checks import Array
from lab.core.informed.notes import Notes
from lab.core.informed.solver import Informed, informed_nmf
from lab.core.informed.templates import hertz, piano_roll
from lab.core.metrics import sdr
from lab.core.nmf.solver import nmf
from lab.core.stft import istft, stft
from lab.core.wiener import alpha_wiener
from lab.experiments.sweeps.parallel import Row, sweep
from lab.plots.spec.view import TextTable, View
from lab.reproduce.study import Options, Outputs, distinct, means, values

SR, N_FFT, SEEDS = 16000, 2048, 1
QUARTET = ("violin", "clarinet", "saxophone", "bassoon")  # the order of Bach10's tracks
SCENE = "trumpet-piano"
#: The arguments of `corrupt`. Each noise is made into a sound, as a file would hold it.
NOISES = {
    "clean": ("none", 2.0, 0.0),
    "SαS on the STFT, α = 1.3, −25 dB": ("stft", 1.3, -25.0),
    "SαS on the STFT, α = 1.1, −25 dB": ("stft", 1.1, -25.0),
    "SαS on the samples, α = 1.2, −20 dB": ("waveform", 1.2, -20.0),
}
METHODS = ["equal shares", "FMP", "our model, plain masks", "ours", "oracle Wiener"]
#: Cited from the FMP notebook C8S3_NMFAudioDecomp: the relative width of a harmonic, the seconds
#: before and after a note and around its onset, the level of an onset's template, the iterations.
FMP_WIDTH, FMP_NOTE, FMP_ONSET, FMP_FLAT, FMP_ITERATIONS = 0.05, (0.2, 0.5), (0.3, 0.1), 0.1, 200


def _masked(x: Array, magnitudes: Array, alpha: float, n_fft: int = N_FFT) -> Array:
    return istft(alpha_wiener(stft(x, n_fft), magnitudes, alpha), len(x))


def fmp(x: Array, notes: Notes) -> Array:
    """Our statement of libfmp's score-informed NMF, which needs notes that are aligned already.

    Each pitch has a harmonic template and a flat one for its onsets, and the cost is Euclidean.
    A part gets the activations near its notes. Where parts share a pitch, we divide it equally.
    Müller (2021), Fundamentals of Music Processing, section 8.3.
    """
    X = np.abs(stft(x, N_FFT))
    times, bins = np.arange(X.shape[1]) * N_FFT / 4 / SR, np.arange(len(X))[:, None]
    pitches = sorted({note.pitch for note in notes})
    fundamentals, spectra = hertz(pitches) * N_FFT / SR, np.zeros((len(X), len(pitches)))
    for m in range(1, int(len(X) / ((1 - FMP_WIDTH) * fundamentals[0])) + 1):
        low, high = (np.floor((1 + side * FMP_WIDTH) * m * fundamentals) for side in (-1, 1))
        spectra[(low <= bins) & (bins <= high)] = 1 / m
    rolls = []
    for part in notes.parts:
        own, rows = [note for note in notes if note.part == part], [(part, p) for p in pitches]
        onsets = Notes(note._replace(end=note.start + 1e-3) for note in own)
        held = piano_roll(Notes(own), rows, times, *FMP_NOTE)
        rolls.append(np.vstack([held, piano_roll(onsets, rows, times, *FMP_ONSET)]))
    W, total = np.hstack([spectra, np.full_like(spectra, FMP_FLAT)]), np.sum(rolls, axis=0)
    fit = nmf(X, len(total), "euclidean", FMP_ITERATIONS, W=W, H=np.minimum(total, 1))
    return _masked(x, np.array([fit.W @ (fit.H * roll / total.clip(1)) for roll in rolls]), 1)


def _plain_masks(x: Array, result: Informed) -> Array:
    """The stems that α-Wiener masks make of our fit, with no use of phase and with the noise."""
    owners, fit = np.array([part for part, _ in result.components]), result.fit
    models = [fit.W[:, owners == part] @ fit.H[owners == part] for part in result.notes.parts]
    return _masked(x, np.array(models), 1.3, result.n_fft)


def onsets_found(notes: Notes, table: Path, seconds: float = np.inf) -> float:
    """The share of the onsets in one of Bach10's tables that `notes` has within 0.1 s."""
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    starts = np.array([(note.start, note.pitch, notes.parts.index(note.part)) for note in notes])
    found = [
        (np.abs(starts - (ms / 1000, pitch, part - 1)) <= 0.1).all(axis=1).any()
        for ms, _, pitch, part in rows[rows[:, 0] < 1000 * seconds]
    ]
    return float(np.mean(found))


def scored(piece: str, noise: str, seed: int) -> Row:
    """Every method's mean SDR over the parts of one piece."""
    if piece == SCENE:
        stems, notes = np.array(list(scene(piece, SR).stems.values())), load_notes(f"scene:{piece}")
    else:
        stems = np.array([load(Path(piece, f"{part}.flac"), SR).samples for part in QUARTET])
        notes = load_notes(Path(piece, "score.mid"))
    (kind, alpha, level), clean = NOISES[noise], stems.sum(axis=0)
    x = corrupt(clean, kind, alpha=alpha, level=level, n_fft=N_FFT, seed=seed).samples
    result = informed_nmf(x, notes, SR)
    sources = np.abs([stft(each, N_FFT) for each in (*stems, x - clean)])
    estimates: list[Array | list[Array]] = [
        [x / len(stems)] * len(stems),
        fmp(x, result.notes),
        _plain_masks(x, result),
        list(result.stems.values()),
        _masked(x, sources, 2)[:-1],
    ]
    row: Row = {"piece": Path(piece).name, "noise": noise, "seed": seed, "match": result.match}
    table = Path(piece, "onsets.csv")
    row["onsets"] = onsets_found(result.notes, table) if table.is_file() else np.nan
    for name, parts in zip(METHODS, estimates, strict=True):
        row[name] = float(np.mean([sdr(*pair) for pair in zip(stems, parts, strict=True)]))
    return row


def study(options: Options) -> Outputs:
    """The quartets in scored/ if they are there; otherwise a scene."""
    found = sorted(options.audio.glob(f"scored/*/{QUARTET[0]}.flac")) if options.audio else []
    pieces = [str(path.parent) for path in found] or [SCENE]
    tasks = [
        (piece, noise, seed)
        for noise in NOISES
        for piece in pieces
        for seed in range(1 if noise == "clean" else options.runs or SEEDS)
    ]
    rows = list(sweep(scored, tasks, options.jobs, "informed"))
    clean = [row for row in rows if row["noise"] == "clean"]
    cells = [
        [name, *(f"{min(values(rows, key, noise=name), default=np.nan):.2f}" for key in keys)]
        for keys in [("ours", "onsets", "match")]
        for name in distinct(rows, "noise")
    ]
    tables = [
        means("Mean SDR (dB)", rows, "noise", METHODS),
        means("Mean SDR of each clean piece (dB)", clean, "piece", METHODS),
        TextTable("Our worst run", ["", "SDR (dB)", "onsets within 0.1 s", "match"], cells),
    ]
    caption = "Whole pieces in mono at 16 kHz. FMP is given our alignment."
    yield "parts", View([[table] for table in tables], [200] * 3, caption=caption), rows
