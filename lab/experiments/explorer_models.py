"""The NMF tab's models that are told something: starts from notes, and components with a length.

A start from notes gives each pitch a harmonic template in W. A score also says when each row of H
may sound. Components that last several frames make the model NMFD. That is NMF too, with a column
of W for each frame of each pattern, and with that component's row of H delayed to match. The tab
keeps NMFD in this form, so that its filters, plots and timeline need only one kind of fit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from lab.audio import sources
from lab.audio.corrupt import Corrupted
from lab.audio.scenes import load_notes
from lab.core import budget
from lab.core.caches import recent
from lab.core.checks import Array
from lab.core.informed.alignment import aligned, tuning_of
from lab.core.informed.notes import Note, Notes, pitch_name
from lab.core.informed.templates import hertz, piano_roll, pitch_templates
from lab.core.nmf.deconvolution import nmf2d_steps
from lab.core.nmf.divergences import Beta, Divergence
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf, nmf_steps
from lab.core.noisy import channel, sound
from lab.core.noisy.solver import LEAST_SIDE
from lab.core.rpca import Decomposition
from lab.core.source_names import is_scene
from lab.experiments.parameters.model import MAX_RANK, OnPower, method_of

TEMPLATES, SCORE = "templates", "score"  # the values of `init` that start from notes
MOST_FRAMES, MOST_COLUMNS = 32, 1200  # chosen: of one pattern, and of all, which a page must draw
KEYS = np.arange(28, 101)  # chosen: the pitches that are looked for, from E1 to E7
MOST_NOTES = 36  # chosen: the rows of H that a laptop's screen can name
SEARCH_HZ, SEARCH_FRAMES = 4000, 400  # chosen: the band and the frames in which notes are sought
#: Tuned on two scenes, two quartets and a piano piece, as is the next: the share of the loudest
#: note under which a pitch is dropped, in each round of the search.
FAINTEST = (0.03, 0.06, 0.1)
FLOOR = 1e-4  # a template between its harmonics, over its peak, so that it can fill in
BEFORE, AFTER = 0.1, 0.3  # chosen: the seconds around a note of the score in which it may sound
STROKE, RINGING = 0.05, 0.01  # chosen: a drum's H is 1 so many seconds around a stroke, then this
#: Tuned on two kits and the drum scene: what “Sound + noise” fits NMFD to the power with. It weighs
#: loud and quiet bins as KL does on magnitudes. With KL on the power, no pattern finds the hi-hat.
NOISY_NMFD = Beta(0.5)
ANALYSIS_BYTES = 100  # for each bin, as `lab.noisy_nmf` allows
NO_SCORE = (
    "This sound has no score, so the fit starts from pitch templates. Drop its MIDI file here."
)


@dataclass(frozen=True, eq=False)
class Start:
    """The notes from which a fit starts: drums first, and then from low to high."""

    rows: tuple[tuple[str, int], ...]  # for each component, its drum part or "", and its pitch
    tuning: float = 440.0
    notes: Notes | None = None  # those of the score, in the parts of `rows`
    remark: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        """Such as "C4". A drum has the name of its part, and its number if that has several."""
        parts = [part for part, _ in self.rows]
        return tuple(
            (f"{key} {part}" if parts.count(part) > 1 else part) if part else pitch_name(key)
            for part, key in self.rows
        )

    @property
    def is_pitched(self) -> bool:
        """Whether any component is a note, and not a drum."""
        return any(not part for part, _ in self.rows)

    def factors(self, shape: tuple[int, ...], sr: int, hop: int, power: float) -> dict[str, Array]:
        """W and H for a model of this power of magnitudes (F, T), up to a common factor."""
        W = pitch_templates([key for _, key in self.rows], sr, 2 * shape[0] - 2, self.tuning)
        is_drum = np.array([bool(part) for part, _ in self.rows])
        W[:, is_drum] = 1  # a drum may have any spectrum
        W = (W / W.max(axis=0).clip(1e-30) + FLOOR) ** power
        H = np.ones((len(self.rows), shape[1]))
        if self.notes:
            times = np.arange(shape[1]) * hop / sr
            H *= piano_roll(self.notes, self.rows, times, BEFORE, AFTER)
            strokes = Notes(note._replace(end=note.start + STROKE) for note in self.notes)
            H[is_drum] *= piano_roll(strokes, self.rows, times, STROKE)[is_drum] + RINGING**power
        return {"W": W / W.sum(axis=0), "H": H}


def _heard_pitches(X: Array, sr: int) -> Start:
    """The pitches that magnitudes X (F, T) hold. Fixed templates compete, and faint ones drop out.

    A few smooth spectra compete too, and take what has no pitch.
    """
    n_fft = 2 * len(X) - 2
    tuning, pool = tuning_of(X, sr / n_fft), X.shape[1] // SEARCH_FRAMES + 1
    X = uniform_filter1d(X[: SEARCH_HZ * n_fft // sr + 1], pool, axis=1)[:, ::pool].clip(0)
    keys = KEYS[hertz(KEYS, tuning) < min(SEARCH_HZ, sr / 2)]
    smooth = np.exp(-np.linspace(0, 1, len(X))[:, None] * [0, 5, 25])
    for faintest in FAINTEST:
        W = np.hstack([pitch_templates(keys, sr, n_fft, tuning)[: len(X)], smooth])
        fit = nmf(X, W.shape[1], "kl", 20, W=W, freeze_W=True, update="accelerated")
        levels = np.linalg.norm(W, axis=0) * uniform_filter1d(fit.H, 3, axis=1).max(axis=1)
        levels = levels[: len(keys)]
        is_heard = levels >= faintest * levels.max()
        keys, levels = keys[is_heard], levels[is_heard]
    loudest = np.sort(keys[np.argsort(-levels)[:MOST_NOTES]])
    return Start(tuple(("", int(key)) for key in loudest), tuning)


def _of_score(notes: Notes, tuning: float = 440.0, remark: str = "") -> Start:
    """One component for each pitch, whichever part plays it, and one for each drum."""
    drums = notes.drums
    merged = Notes(note if note.part in drums else note._replace(part="") for note in notes)
    rows = sorted({(note.part, note.pitch) for note in merged}, key=lambda r: (not r[0], r[1], r))
    if not 1 <= len(rows) <= MAX_RANK:
        raise ValueError(
            f"The score has {len(rows)} different notes in this excerpt, and a fit takes 1 to "
            f"{MAX_RANK}. Choose another excerpt, or start from pitch templates."
        )
    return Start(tuple(rows), tuning, merged, remark)


@recent(2)
def _analysed(
    noisy: Corrupted, sr: int, hop: int, alpha: float | None = None, domain: str = "auto"
) -> tuple[channel.Channel, int, int | None]:
    """The sound without its outliers, its hop, and its length if they lay in the samples."""
    if len(noisy.samples) < max(channel.window_size(sr), LEAST_SIDE * hop):
        raise ValueError("This excerpt is too short to tell its sound from noise. Lengthen it.")
    budget.require(ANALYSIS_BYTES * noisy.stft.size, "This analysis", "Use a shorter excerpt")
    if domain == "auto":
        domain = channel.likelier_domain(noisy.stft, noisy.samples, hop)
    if domain == "bins":
        return channel.of_stft(noisy.stft, alpha, "auto"), hop, None
    analysis = channel.of_samples(noisy.samples, sr, alpha, domain, "auto")
    return analysis, channel.window_size(sr) // 4, len(noisy.samples)


@recent(2)
def _start(noisy: Corrupted, sr: int, hop: int, score: str, offset: float, stamp: object) -> Start:
    """`score` names the notes, if there are any. `stamp` changes when its file does."""
    if is_scene(score):  # its notes are exactly where they are written
        notes, end = load_notes(score), offset + (noisy.stft.shape[1] - 1) * hop / sr
        moved = (
            Note(max(note.start - offset, 0), note.end - offset, note.pitch, note.part)
            for note in notes
            if offset < note.end and note.start < end
        )
        return _of_score(Notes(moved, notes.programs))
    analysis, hop, _ = _analysed(noisy, sr, hop)
    X = np.abs(analysis.Z)
    if not score:
        return _heard_pitches(X, sr)
    found = aligned(X, load_notes(score), sr, 2 * len(X) - 2, hop)
    return _of_score(found.notes, found.tuning, " ".join(found.doubts))


def start_of(settings: Any, noisy: Corrupted) -> Start | None:
    """The notes from which the chosen fit starts, if it does. The clean sound is not used."""
    if not starts_from_notes(settings):
        return None
    own = settings.sound if is_scene(settings.sound) else ""
    score = (settings.midi or own) if settings.init == SCORE else ""
    version = score and sources.stamp(score)
    start = _start(noisy, settings.sr, settings.sizes()[1], score, settings.offset, version)
    return replace(start, remark=NO_SCORE) if settings.init == SCORE and not score else start


def starts_from_notes(settings: Any) -> bool:
    """Whether the fit starts from pitch templates or from a score, which then set the rank."""
    return settings.init in (TEMPLATES, SCORE) and method_of(settings).factorises


def _as_nmf(fit: Fit) -> Fit:
    """NMFD, with W (F, K, length) and H (K, 1, T), as an NMF of rank K·length."""
    (bins, rank, length), frames = fit.W.shape, fit.H.shape[-1]
    H = np.zeros((rank, length, frames))
    for delay in range(length):
        H[:, delay, delay:] = fit.H[:, 0, : frames - delay]
    W = fit.W.reshape(bins, -1)
    return Fit(W, H.reshape(-1, frames), fit.costs, fit.divergence, emphasis=fit.emphasis)


def solver(
    X: Array,
    rank: int,
    divergence: Divergence,
    n_iter: int,
    length: int = 1,
    start: Any = None,
    **options: Any,
) -> Iterator[Fit]:
    """NMF or NMFD of X. `start` gives W and H, from the shape of X and the power that WH models."""
    model = OnPower(0) if divergence == Beta(0) else divergence  # IS is given the power
    if start:
        options |= start(X.shape, power=model.power)
        level = model.model(float(np.median(X.mean(axis=1)) or 1))
        options["H"] = options["H"] * level * len(X) / options["H"].sum(axis=0).mean()
    if length == 1:
        return nmf_steps(X, rank, model, n_iter, **options)
    if length > X.shape[1] or rank * length > MOST_COLUMNS:
        most = min(X.shape[1], MOST_COLUMNS // rank)
        raise ValueError(
            f"At rank {rank}, a component of this excerpt can last at most {most} frames. "
            "Lower the frames per component."
        )
    if start:  # each pattern begins as its template, dying away
        fading = np.exp(-3 * model.power * np.arange(length) / length)
        options |= {"W": options["W"][..., None] * fading, "H": options["H"][:, None]}
        if not options["H"].all():  # NMFD's smoothness is of ratios, which zeros do not have
            options["smoothness"] = 0.0
    options.pop("init", None)
    options["update"] = "accelerated" if options.get("update") == "hals" else options.get("update")
    return map(_as_nmf, nmf2d_steps(X, rank, length, 1, model, n_iter=n_iter, **options))


def _noisy_fits(settings: Any, noisy: Corrupted, rank: int, start: Start | None) -> Iterator[Fit]:
    """The steps of `lab.noisy_nmf`, with `solver` for its model of the sound's power."""
    alpha = None if settings.estimate_alpha else settings.noisy_model_alpha
    analysis, hop, samples = _analysed(
        noisy, settings.sr, settings.sizes()[1], alpha, settings.domain
    )

    def factors(shape: tuple[int, ...], power: float) -> dict[str, Array]:
        return start.factors(shape, settings.sr, hop, 2 * power) if start else {}

    def solve(power: Array, **options: Any) -> Iterator[Fit]:
        if settings.frames > 1:
            options["divergence"] = NOISY_NMFD
        return solver(power, length=settings.frames, start=start and factors, **options)

    options = {"rank": rank, "n_iter": settings.n_iter, "seed": settings.seed}
    return sound.steps([analysis], samples, lambda parts: parts[0], solve=solve, **options)


def fits(settings: Any, noisy: Corrupted, start: Start | None) -> Iterator[Fit | Decomposition]:
    """The fits of the chosen method to a noisy sound, an iteration at a time."""
    method = settings.method()
    if not method.factorises or not (start or settings.frames > 1):
        return method.fits(settings, noisy)
    rank = len(start.rows) if start else settings.rank
    if method.models_noise:
        return _noisy_fits(settings, noisy, rank, start)
    factors = start and partial(start.factors, sr=settings.sr, hop=settings.sizes()[1])
    plain = replace(settings, rank=rank, init="random")
    return plain.fits(noisy.magnitudes, length=settings.frames, start=factors)


def first_fit(settings: Any, X: Array, start: Start | None) -> Fit:
    """One iteration of KL on magnitudes X, with the chosen start and length, as a draft."""
    rank = len(start.rows) if start else settings.rank
    factors = start and partial(start.factors, sr=settings.sr, hop=settings.sizes()[1])
    return next(solver(X, rank, Beta(1), 1, settings.frames, factors, seed=settings.seed))
