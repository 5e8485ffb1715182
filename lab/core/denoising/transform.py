"""The denoiser's MDCT, for sounds of any length, as a matrix of frequency × time."""

import numpy as np
from numpy.typing import ArrayLike

from lab.core import checks
from lab.core import mdct as periodic
from lab.core.checks import Array, Samples
from lab.core.decorators import public


@public
def mdct(samples: Samples, frame_length: int = 1024) -> Array:
    """The orthonormal modified discrete cosine transform, with a sine window.

    With L = `frame_length`, c[k, t] = √(2/L) Σₙ w[n] x[n + tL − L/2] cos(π/L (n + ½ − L/2)(k + ½)),
    over the 2L samples of the window w[n] = sin(π (n + ½) / 2L). The sound is padded with zeros to
    whole frames, and taken as periodic.

    Parameters
    ----------
    samples : Sound or array (N,)
        The sound, in one channel.
    frame_length : int
        The number of frequencies, which is also the hop between frames. It must be even.

    Returns
    -------
    array (frame_length, frames)
        Real coefficients, with the energy of the samples.

    References
    ----------
    Bassiou, Kotropoulos and Koliopoulou (2013), section IV.

    Examples
    --------
    >>> mdct(np.ones(1000), 128).shape
    (128, 8)
    """
    x = checks.samples("samples", samples, (1,)).astype(float)
    if (size := checks.whole("frame_length", frame_length, 2, 2**24)) % 2:
        raise ValueError(f"frame_length must be even; got {size}.")
    return periodic.mdct(np.pad(x, (0, -len(x) % size)), size).T


@public
def imdct(coefficients: ArrayLike, length: int | None = None) -> Array:
    """The inverse of `mdct`, which is also its transpose.

    Parameters
    ----------
    coefficients : array (frame_length, frames)
        As `mdct` gives them.
    length : int, optional
        How many samples to return; by default all, with the padding.

    References
    ----------
    Bassiou, Kotropoulos and Koliopoulou (2013), Symmetric α-stable sparse linear regression for
    musical audio denoising, section IV.

    Examples
    --------
    >>> x = np.sin(np.arange(1000))
    >>> bool(np.allclose(imdct(mdct(x, 128), 1000), x))
    True
    """
    c = checks.finite("coefficients", coefficients, (2,)).astype(float)
    if len(c) % 2:
        raise ValueError(f"coefficients must have an even number of rows; got {len(c)}.")
    count = c.size if length is None else checks.whole("length", length, 1, c.size)
    return periodic.imdct(np.ascontiguousarray(c.T))[:count]
