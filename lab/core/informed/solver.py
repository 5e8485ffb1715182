"""`informed_nmf`: separates the parts of a recording with the help of its score."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from lab.core import budget, checks, threads
from lab.core.blocks import stitched
from lab.core.cautions import warn_user
from lab.core.checks import Array, Samples
from lab.core.clamp import without_clumps
from lab.core.decorators import public, share_arguments
from lab.core.display import fraction_bar
from lab.core.informed import filtering
from lab.core.informed.alignment import aligned
from lab.core.informed.notes import Notes
from lab.core.informed.templates import Component, ScoreModel, hertz
from lab.core.metrics import rms
from lab.core.nmf.divergences import Divergence, resolve
from lab.core.nmf.fit import Fit
from lab.core.nmf.solver import nmf_steps
from lab.core.noisy import channel
from lab.core.noisy import sound as noisy_sound
from lab.core.stft import istft, stft
from lab.core.wiener import alpha_masks, widen

HOP_SECONDS = 0.024  # tuned on three quartets; the window is four times as long
MASK_ALPHA = 1.3  # tuned on the same: the power of the magnitudes in a part's share
FITTED_HZ, COHERENT_HZ = 8000, 3500  # chosen: the top of the fit, and of the use of phase
#: Chosen: what no template explains goes to the parts that play within about so many seconds, each
#: of which is given this share of its level in every bin.
LINGER_SECONDS, LINGER_SHARE = 0.3, 1e-3
SEGMENT, OVERLAP = 600, 40  # chosen: the frames that are filtered together, and that are shared
NOISE_RANK, NOISE_ITERATIONS = 30, 15  # chosen: of the `noisy_nmf` that takes noise out
NOISE_SEGMENT = 2**21  # chosen: the samples that it is given at once, which bounds the memory
LOUD_NOISE_DB = -23.0  # chosen: fainter noise, relative to the sound, is left in the stems
SHORTEST = 0.5  # chosen: seconds
#: Measured: the bytes for each sample of all channels, of one channel, and for each entry of X.
SAMPLE_BYTES, CHANNEL_BYTES, ENTRY_BYTES = 30, 50, 130
#: Measured: the shares of the time that have passed when the fit starts, and when it ends.
ANALYSED, FITTED = 0.4, 0.6
Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False, repr=False)
class Informed:
    """The result of `informed_nmf`.

    Attributes
    ----------
    fit : Fit
        The factors of the magnitudes up to 8 kHz.
    notes : Notes
        The notes that are played, at their times in the sound.
    components : tuple of (str, int)
        The part and the pitch of each column of W.
    sr, n_fft, hop_length : int
        The sound's rate, and the window and the hop of the fit in its samples.
    tuning : float
        The frequency in Hz at which the score's A4 is played.
    match : float
        How well the aligned score matches the sound, from about 0 to 1.
    doubts : tuple of str
        Sentences that say so if the score may not be this sound's.
    """

    fit: Fit
    notes: Notes
    components: tuple[Component, ...]
    sr: int
    n_fft: int
    hop_length: int
    tuning: float
    match: float
    doubts: tuple[str, ...]
    _given: Array = field(repr=False)
    _denoised: Array = field(repr=False)

    @property
    def is_denoised(self) -> bool:
        """Whether noise was found, and left out of the stems."""
        return self._denoised is not self._given

    @property
    def residual(self) -> Array:
        """The noise that was left out of the stems. It is zero if none was found."""
        if not self.is_denoised:
            return np.zeros_like(self._given)
        return np.asarray(self._given - sum(self.stems.values()))

    @cached_property
    def stems(self) -> dict[str, Array]:
        """Each part's samples, shaped like the sound. With `residual` they sum to it."""
        return self._stems(lambda done: None)

    def stem_blocks(self) -> Iterator[Array]:
        """The stems in consecutive blocks (parts, channels, n), for a long piece of many parts."""
        x, hop, starts = np.atleast_2d(self._denoised), self.hop_length, count(0, SEGMENT - OVERLAP)
        blocks = _blocks(x, SEGMENT * hop)
        return stitched(
            lambda y: self._split(y, next(starts)), blocks, SEGMENT * hop, OVERLAP * hop
        )

    def _stems(self, progress: Progress) -> dict[str, Array]:
        x, parts, done = self._given, self.notes.parts, 0
        _make_room_for_stems(x, len(parts))
        stems = np.empty((len(parts), *np.atleast_2d(x).shape), x.dtype)
        for block in self.stem_blocks():
            stems[..., done : (done := done + block.shape[-1])] = block
            progress(done / x.shape[-1])
        return dict(zip(parts, stems.reshape(-1, *x.shape), strict=True))

    def _split(self, x: Array, first: int) -> Array:
        """The stems (J, C, n) of a segment (C, n) that starts at the frame `first`."""
        stems, unit = np.zeros((len(self.notes.parts), *x.shape), x.dtype), rms(x)
        if not unit:
            return stems
        Z, model = stft((x / unit).astype(np.float32), self.n_fft), self.fit.divergence
        H = self.fit.H[:, first : first + Z.shape[-1]] / unit**model.power
        W, H = self.fit.W.astype(np.float32), H.astype(np.float32)
        owners = np.array([self.notes.parts.index(part) for part, _ in self.components])
        playing = np.unique(owners[H.any(axis=1)] if H.any() else owners)
        low = slice(round(COHERENT_HZ * self.n_fft / self.sr))
        power, noise = filtering.local_power(Z[:, : len(W)]), None
        with threads.serial_blas():
            members = [owners == j for j in playing]
            shares = self._shares([(W[:, own], H[own]) for own in members])
            steps = self._phase_steps(Z[:, low], shares[:, low], W[low], H, members)
            if self.is_denoised:
                power, noise = filtering.noise_left(Z[:, : len(W)], model.estimate(W @ H))
        variances = shares[:, None, low] * power[:, low]
        if noise is not None:  # it is one more part, which has no pitch
            variances = np.concatenate([variances, noise[None, :, low]])
            steps = np.concatenate([steps, 0 * steps[:1]])
        coherent = filtering.coherent_parts(Z[:, low], variances, steps)
        if noise is not None:
            Z *= np.array([widen(gain, Z.shape[1]) for gain in power / (power + noise)])
        for j, share, lowest in zip(playing, shares, coherent, strict=False):
            part = Z * widen(share, Z.shape[1])
            part[:, low] = lowest
            stems[j] = istft(part, x.shape[1]) * np.float64(unit)
        if noise is None:
            stems[playing[-1]] += x - stems.sum(axis=0)  # the rounding of single precision
        return stems

    def _phase_steps(
        self, Z: Array, shares: Array, W: Array, H: Array, members: list[Array]
    ) -> Array:
        """The `steps` of `coherent_parts`, for parts whose components `members` marks."""
        measured, steps = filtering.measured_advances(Z), np.zeros(shares.shape, Z.dtype)
        pitches = [pitch for _, pitch in self.components]
        fundamentals = (hertz(pitches, self.tuning) * self.n_fft / self.sr).astype(np.float32)
        for step, share, own in zip(steps, shares, members, strict=True):
            if self.components[own.argmax()][0] not in self.notes.drums:
                notes = W[:, own], H[own], fundamentals[own]
                advances = filtering.part_advances(measured, share, *notes)
                step[:] = filtering.MEMORY * np.exp(1j * advances) * (advances > 0)
        return steps

    def _shares(self, factors: list[tuple[Array, Array]]) -> Array:
        """The masks (J, F, T) of parts with these factors."""
        frames, models = LINGER_SECONDS * self.sr / self.hop_length, []
        for W, H in factors:
            models.append(W @ H + LINGER_SHARE * gaussian_filter1d(W.mean(axis=0) @ H, frames))
        masks = alpha_masks(models, MASK_ALPHA / self.fit.divergence.power)
        return masks.astype(np.float32, copy=False)

    def __repr__(self) -> str:
        found = f"{len(self.notes)} notes, tuning={self.tuning:.1f}, match={self.match:.2f}"
        doubts = f", doubts={self.doubts}" if self.doubts else ""
        return f"Informed(parts={self.notes.parts}, {found}{doubts})"


def _make_room_for_stems(x: Array, parts: int) -> None:
    remedy = "Use stem_blocks() of informed_nmf_steps' last result, or stable-lab separate"
    budget.require(x.nbytes * (parts + 2), f"Holding {parts} stems", remedy)


def _is_noisy(samples: Array, found: channel.Channel) -> bool:
    """Whether the outliers or the steady noise are loud enough to spoil the stems."""
    if found.noise.found:  # outliers would raise the mean energy that its level refers to
        energies = np.square(np.abs(found.Z)).sum(axis=0, dtype=float)
        excess = max(energies.mean() / (np.quantile(energies, 0.75) or np.inf), 1)
        if found.noise.decibels + 10 * np.log10(excess) > LOUD_NOISE_DB:
            return True
    if not found.had_outliers:
        return False
    kept = istft(found.Z, len(samples)) * np.float64(found.unit)
    return rms(samples - kept) > 10 ** (LOUD_NOISE_DB / 20) * rms(kept)


def _without_noise(x: Array, sr: int, progress: Progress) -> Array:
    """x with each noisy segment replaced by what `noisy_nmf` leaves of it; or else x itself."""

    def treat(rows: Array) -> Array:
        channels = [channel.of_samples(row, sr, None, "auto", "auto") for row in rows]
        if not any(_is_noisy(*pair) for pair in zip(rows, channels, strict=True)):
            return rows
        fits = noisy_sound.steps(
            channels, rows.shape[1], np.asarray, sr, rank=NOISE_RANK, n_iter=NOISE_ITERATIONS
        )
        return np.asarray(deque(fits, 1)[0].estimate)

    given, done = np.atleast_2d(x), 0
    y = np.empty_like(given)
    for block in stitched(treat, _blocks(given, NOISE_SEGMENT), NOISE_SEGMENT, NOISE_SEGMENT // 64):
        y[:, done : (done := done + block.shape[1])] = block
        progress(done / y.shape[1])
    return x if np.array_equal(y, given) else y.reshape(x.shape)


def _blocks(x: Array, size: int) -> Iterator[Array]:
    return (x[:, start : start + size] for start in range(0, x.shape[1], size))


def _magnitudes(x: Array, n_fft: int, bins: int, unit: float) -> Array:
    """The lowest bins (F, T) of the channels' mean magnitudes, in which phases cannot cancel."""
    rows = np.atleast_2d(x)
    each = (np.abs(stft((row / unit).astype(np.float32), n_fft)[:bins]) for row in rows)
    return np.ascontiguousarray(sum(each) / len(rows))


def _steps(
    sound: Samples,
    notes: Notes,
    sr: int | None,
    divergence: str | Divergence,
    n_iter: int,
    align: bool,
    denoise: bool,
    emphasis: float | None,
    progress: Progress,
) -> Iterator[Informed]:
    if not isinstance(notes, Notes) or not notes:
        raise ValueError(
            "notes must hold at least one note, as from lab.load_notes(path) or "
            f"lab.Notes([(start, end, pitch, part), ...]); got {notes!r:.80}."
        )
    x, sr = checks.samples("sound", sound), checks.rate({"sound": sound}, sr, 4000, 768_000)
    model, n_iter = resolve(divergence), checks.whole("n_iter", n_iter, 1, 10**6)
    if emphasis is None:
        emphasis = 0.0 if model.allows_zero else 1.0
    emphasis = checks.number("emphasis", emphasis, 0, 1)
    if x.shape[-1] < SHORTEST * sr or not x.any():
        problem = f"shorter than {SHORTEST} s" if x.any() else "silent"
        raise ValueError(f"The sound is {problem}, so no score can be found in it. Use another.")
    hop = scipy.fft.next_fast_len(round(HOP_SECONDS * sr), real=True)
    n_fft = 4 * hop
    bins = min(round(FITTED_HZ * n_fft / sr), n_fft // 2) + 1
    size = max(CHANNEL_BYTES, ENTRY_BYTES * bins / hop) * x.shape[-1] + SAMPLE_BYTES * x.size
    budget.require(size, f"A sound of {x.shape[-1] / sr:.0f} s", "Cut it into movements")

    y = _without_noise(x, sr, lambda done: progress(0.9 * ANALYSED * done)) if denoise else x
    unit = rms(y) or 1.0
    X = _magnitudes(y, n_fft, bins, unit)
    if y is not x:  # outliers that an inverse STFT has smeared may be left
        X = without_clumps(X)
    with threads.serial_blas():
        found = aligned(X, notes, sr, n_fft, hop, align)
    warn_user(lambda: " ".join(found.doubts))
    prior = ScoreModel(found.notes, found.tuning, X.shape, sr, n_fft)
    X = X * np.float64(unit)
    W, H = prior.start(float(model.model(X.mean())), model.power)
    fits = nmf_steps(X, len(H), model, n_iter, W=W, H=H, emphasis=emphasis, constrain=prior)
    sizes, rate = (sr, n_fft, hop), round(2 * (bins - 1) * sr / n_fft)
    told = found.tuning, found.match, found.doubts

    def results() -> Iterator[Informed]:
        for fit in fits:
            progress(ANALYSED + (FITTED - ANALYSED) * fit.n_iter / n_iter)
            yield Informed(
                replace(fit, sr=rate), found.notes, prior.components, *sizes, *told, x, y
            )

    return results()


@public
def informed_nmf(
    sound: Samples,
    notes: Notes,
    sr: int | None = None,
    divergence: str | Divergence = "kl",
    n_iter: int = 20,
    *,
    align: bool = True,
    denoise: bool = True,
    emphasis: float | None = None,
    progress: bool | Progress = False,
) -> Informed:
    """Separate the parts of a recording with the help of its score.

    The score is aligned with the sound. Each pitch of each part is then one component of an NMF,
    which is zero between its harmonics and away from its notes. A Wiener filter that follows each
    note's phase makes the stems. If the score does not match the sound, a warning says so.

    Parameters
    ----------
    sound : Sound or array (N,) or (channels, N)
        The recording, or an excerpt of it.
    notes : Notes
        Its score, from `load_notes`. It may have another tempo, and lie up to two semitones higher
        or lower.
    sr : int, optional
        The sample rate in Hz. A Sound has its own.
    divergence : str or Divergence
        As in `nmf`.
    n_iter : int
        The number of iterations.
    align : bool
        False takes the notes' times as they are.
    denoise : bool
        Whether to look for outliers and loud noise first, as `noisy_nmf` does, and leave them out
        of the stems. A clean sound is not changed.
    emphasis : float, optional
        As in `nmf`. It is 1 for Cauchy, Lévy and other costs of ratios alone, and otherwise 0.
    progress : bool or function
        True shows a bar. A function is called with the fraction that is done.

    Returns
    -------
    Informed
        With `.stems`, a dict of samples in the order of the parts, and `.residual`, the noise.
        Together they sum to the sound. Also `.notes` (aligned), `.fit`, `.components`, `.tuning`,
        `.match` and `.doubts`.

    References
    ----------
    Ewert and Müller (2012), Using score-informed constraints for NMF-based source separation.

    Examples
    --------
    >>> import lab
    >>> duet = lab.scene("trumpet-piano", 8000)
    >>> result = informed_nmf(duet, lab.load_notes("scene:trumpet-piano"), align=False)
    >>> lab.sdr(duet.stems["trumpet"], result.stems["trumpet"]) > 10
    True
    """
    with (
        fraction_bar("Informed NMF") if progress is True else nullcontext(_told(progress)) as moved
    ):
        for step in _steps(sound, notes, sr, divergence, n_iter, align, denoise, emphasis, moved):
            result = step
        if progress:  # the stems take much of the time
            vars(result)["stems"] = result._stems(lambda done: moved(FITTED + (1 - FITTED) * done))
    return result


def _told(progress: bool | Progress) -> Progress:
    return progress if callable(progress) else lambda done: None


@public
def informed_nmf_steps(
    sound: Samples,
    notes: Notes,
    sr: int | None = None,
    divergence: str | Divergence = "kl",
    n_iter: int = 20,
    *,
    align: bool = True,
    denoise: bool = True,
    emphasis: float | None = None,
    progress: Progress | None = None,
) -> Iterator[Informed]:
    """Align the score at once, and yield a result after each iteration of `informed_nmf`.

    A result's stems are computed when they are first read.

    Parameters
    ----------
    progress : function, optional
        It is called with the fraction that is done. That reaches 0.6, and the stems are the rest.

    Examples
    --------
    >>> import lab
    >>> sound, notes = lab.scene("trumpet-piano", 8000), lab.load_notes("scene:trumpet-piano")
    >>> [each.fit.n_iter for each in informed_nmf_steps(sound, notes, n_iter=3, align=False)]
    [1, 2, 3]
    """
    moved = _told(progress or False)
    return _steps(sound, notes, sr, divergence, n_iter, align, denoise, emphasis, moved)


share_arguments(informed_nmf, informed_nmf_steps)
