"""Finds out what is wrong with a recording, and treats only that."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lab.core import budget, checks
from lab.core.checks import Array, Samples, Seed
from lab.core.decorators import public, share_arguments
from lab.core.display import Shown, fraction_bar
from lab.core.restoration.chain import SEGMENT_SECONDS, SHORTEST_SECONDS, TREATMENTS, Chain
from lab.core.restoration.treatments.base import Report

LONGEST_NOISE_SECONDS = 10.0  # chosen: so much of a noise-only span is used


@dataclass(frozen=True, eq=False, repr=False)
class Restored(Shown):
    """The restored sound, after `done` of the `total` steps of the work."""

    samples: Array
    input: Array
    sr: int
    report: Report = field(default_factory=Report)
    done: int = 0
    total: int = 0

    @property
    def removed(self) -> Array:
        """The input less the result."""
        return self.input - self.samples

    def __repr__(self) -> str:
        return f"Restored(samples={self.samples.shape}, treated={self.report.treated})"


def noise_seconds(span: Any, duration: float = np.inf) -> tuple[float, float]:
    """Check a noise-only span. Returns its start and the length to use, in seconds."""
    if not (isinstance(span, tuple | list | np.ndarray) and len(span) == 2):
        raise ValueError(f"noise_span must be (start, stop) in seconds; got {span!r}.")
    start = checks.number("The start of noise_span", span[0], 0, duration)
    stop = checks.number(
        "The stop of noise_span", span[1], start + SHORTEST_SECONDS - 1e-9, duration
    )
    return start, min(stop - start, LONGEST_NOISE_SECONDS)


def chain_steps(x: Array, chain: Chain, noise: Array | None) -> Iterator[Restored]:
    """Run a chain over checked samples. `noise` holds those of a noise-only span."""
    channels, sr = np.atleast_2d(x), chain.sr
    if x.shape[-1] <= 1.5 * SEGMENT_SECONDS * sr:
        for done, y in enumerate(chain.whole(channels.astype(float), noise), 1):
            yield Restored(y.reshape(x.shape), x, sr, chain.report(), done, len(TREATMENTS))
        return
    blocks = [channels[:, start : start + sr] for start in range(0, x.shape[-1], sr)]
    chain.examine(blocks, noise)
    y, done = channels.astype(float), 0
    for piece in chain.stream(blocks):
        y[:, done : done + piece.shape[1]] = piece
        done += piece.shape[1]
        yield Restored(y.reshape(x.shape), x, sr, chain.report(), done, x.shape[-1])


@public
def restore_steps(
    samples: Samples,
    sr: int | None = None,
    *,
    clicks: bool | None = None,
    hiss: bool | None = None,
    hum: bool | None = None,
    clipping: bool | None = None,
    dropouts: bool | None = None,
    impulses: bool | None = None,
    strength: float | Mapping[str, float] = 1.0,
    noise_span: tuple[float, float] | None = None,
    seed: Seed = 0,
) -> Iterator[Restored]:
    """Yield the sound after each treatment, or beyond 30 s after each segment.

    The arguments are those of `restore`. The steps of a long sound share one array.

    Examples
    --------
    >>> [step.done for step in restore_steps(np.sin(np.arange(8000) / 5), 8000)]
    [1, 2, 3, 4, 5, 6]
    """
    sr = checks.rate({"samples": samples}, sr, 1000)
    size = 16 * checks.numeric("samples", samples).size
    budget.require(size, "Restoring this sound", "Use the command `stable-lab restore`")
    x = checks.samples("samples", samples)
    if x.shape[-1] < SHORTEST_SECONDS * sr:
        raise ValueError(
            f"samples is shorter than one window ({x.shape[-1] / sr:.3g} s against "
            f"{SHORTEST_SECONDS} s). Use a longer sound."
        )
    modes = {"clicks": clicks, "hiss": hiss, "hum": hum, "clipping": clipping}
    modes |= {"dropouts": dropouts, "impulses": impulses}
    chain = Chain(sr, modes, strength, int(checks.generator(seed).integers(2**31)))
    if noise_span is None:
        return chain_steps(x, chain, None)
    start, length = noise_seconds(noise_span, x.shape[-1] / sr)
    noise = np.atleast_2d(x)[:, round(start * sr) : round((start + length) * sr)]
    return chain_steps(x, chain, noise.astype(float))


@public
def restore(
    samples: Samples,
    sr: int | None = None,
    *,
    clicks: bool | None = None,
    hiss: bool | None = None,
    hum: bool | None = None,
    clipping: bool | None = None,
    dropouts: bool | None = None,
    impulses: bool | None = None,
    strength: float | Mapping[str, float] = 1.0,
    noise_span: tuple[float, float] | None = None,
    seed: Seed = 0,
    progress: bool = False,
) -> Restored:
    """Find out what is wrong with a recording, and treat only that.

    It looks for dropouts, clipping, impulses, clicks, hum and hiss, in that order. Each has a model
    of its own, which docs/methods.md describes.

    Parameters
    ----------
    samples : Sound or array (N,) or (channels, N)
        The recording. Integers are scaled by their type.
    sr : int, optional
        The sample rate in Hz. An array needs it. A Sound has its own, and the two must agree.
    clicks, hiss, hum, clipping, dropouts, impulses : bool, optional
        True forces a treatment on and False turns it off. By default it is applied only where its
        damage is found. "impulses" is dense impulsive noise, which goes to `noisy_nmf`.
    strength : float or dict
        From 0 to 2: for all treatments, or by name, as in {"hiss": 1.5}.
    noise_span : (float, float), optional
        The start and stop, in seconds, of a passage of noise alone. It helps with hiss and hum.
    seed : int, Generator or None
        The same seed repeats the result. None gives a new one each time.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Restored
        With `.samples`, `.removed`, and `.report`, which says what was found and done.

    References
    ----------
    Janssen, Veldhuis and Vries (1986), for dropouts. Siedenburg, Kowalski and Dörfler (2014), Audio
    declipping with social sparsity, for clipping.

    Examples
    --------
    >>> tone = np.sin(np.arange(16000) / 5)
    >>> restore(tone.clip(-0.9, 0.9), 16000).report.treated
    ['clipping']
    """
    steps = restore_steps(
        samples,
        sr,
        clicks=clicks,
        hiss=hiss,
        hum=hum,
        clipping=clipping,
        dropouts=dropouts,
        impulses=impulses,
        strength=strength,
        noise_span=noise_span,
        seed=seed,
    )
    if not progress:
        return deque(steps, 1)[0]
    with fraction_bar("Restoring") as show:
        for step in steps:
            show(step.done / step.total)
    return step


share_arguments(restore, restore_steps)
