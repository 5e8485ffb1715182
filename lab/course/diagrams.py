"""The course's diagrams. Each one is computed from a small example, so that it is exact."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lab.core import checks
from lab.core.checks import Array
from lab.core.stable.density import cdf, pdf
from lab.core.stft import hann, stft
from lab.plots.figure import CellFigure
from lab.plots.spec.colours import BLUE, GREEN, GREY, INDIGO, ORANGE, RED

PARTS = (BLUE, ORANGE, GREEN)


def _bump(x: Array, centre: float, width: float) -> Array:
    return np.exp(-(((x - centre) / width) ** 2))


def _tinted(ax: Axes, layers: list[Array], title: str, colours: tuple[str, ...] = PARTS) -> None:
    """Draw matrices with entries from 0 to 1 over one another, each in a colour of its own."""
    ink = sum(
        each[..., None] * (1 - np.array(to_rgb(colour)))
        for each, colour in zip(layers, colours, strict=True)
    )
    ax.imshow(np.clip(1 - ink, 0, 1), origin="lower", aspect="auto", interpolation="nearest")
    ax.set(title=title, xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color=GREY)


def _sign(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, size=22, ha="center", va="center")
    ax.axis("off")


def _stft(figure: Figure) -> None:
    """Two notes, their overlapping windows, one frame, and the column that it becomes."""
    length, hop, frame = 128, 32, 5
    n = np.arange(640)
    pitch = np.where(n < 320, 0.06, 0.1)  # cycles a sample
    phase = 2 * np.pi * np.cumsum(pitch)
    x = np.sin(phase) + 0.5 * np.sin(2 * phase)
    window = hann(length)
    inside = np.arange(length) + frame * hop - length // 2
    X = np.abs(stft(x, length, hop))[: length // 3]
    axes = figure.subplot_mosaic("AAA;BCD", height_ratios=[1, 1.3])

    axes["A"].plot(n, x, color=BLUE, linewidth=0.9)
    for shift in (-2, -1, 1, 2):
        axes["A"].plot(inside + shift * hop, 1.5 * window, color=GREY, linewidth=0.9)
    axes["A"].fill_between(inside, 1.5 * window, color=RED, alpha=0.3)
    axes["A"].annotate(
        "", (inside[0], -1.6), (inside[-1], -1.6), arrowprops={"arrowstyle": "<->", "color": RED}
    )
    axes["A"].text(frame * hop, -1.75, "one frame of L samples", ha="center", va="top", color=RED)
    axes["A"].text((frame + 0.5) * hop, 1.6, "windows are R samples apart", ha="center")
    axes["A"].set(title="1. A window slides along the sound", xlabel="Time", ylim=(-2.5, 2.3))
    axes["B"].plot(x[inside] * window, color=RED)
    axes["B"].set(title="2. Multiply by the window", xlabel="Sample n")
    axes["C"].barh(np.arange(len(X)), X[:, frame], height=1, color=RED)
    axes["C"].set(title="3. Take the Fourier transform", xlabel="Magnitude", ylabel="Bin f")
    axes["C"].margins(y=0)
    shades = LinearSegmentedColormap.from_list("", ["white", BLUE])
    axes["D"].imshow(X, origin="lower", aspect="auto", cmap=shades, interpolation="nearest")
    axes["D"].add_patch(Rectangle((frame - 0.5, -0.5), 1, len(X), fill=False, color=RED, lw=2))
    axes["D"].set(title="4. That is one column", xlabel="Frame t", ylabel="Bin f")
    for ax in axes.values():
        ax.set(xticks=[], yticks=[])


def _nmf(figure: Figure) -> None:
    """Three notes, as a product of their spectra and their activations."""
    bins, frames = np.arange(48.0), np.arange(48.0)
    W = np.array(
        [sum(_bump(bins, k * first, 0.7) / k**0.5 for k in (1, 2, 3)) for first in (7, 11, 15)]
    )
    H = np.array(
        [
            sum((frames >= onset) * _bump(frames, onset, 7) for onset in onsets)
            for onsets in ((1, 34), (12, 34), (23,))
        ]
    )
    alone = np.eye(3)
    axes = figure.subplot_mosaic("XaWb.;XaWbH;XaWb.", width_ratios=[4, 0.8, 1.1, 0.8, 4])
    _tinted(axes["X"], [np.outer(w, h) for w, h in zip(W, H, strict=True)], "Magnitudes X")
    _tinted(axes["W"], [np.outer(w, k) for w, k in zip(W, alone, strict=True)], "Templates W")
    _tinted(axes["H"], [np.outer(k, h) for h, k in zip(H, alone, strict=True)], "Activations H")
    axes["X"].set(xlabel="T frames", ylabel="F bins")
    axes["W"].set(xlabel="K components", ylabel="F bins")
    axes["H"].set(xlabel="T frames", ylabel="K components")
    axes["H"].invert_yaxis()
    _sign(axes["a"], "≈")
    _sign(axes["b"], "×")


def _mixture(figure: Figure) -> None:
    """Cauchy's distribution, from a Gaussian whose variance is 1/G² for a standard Gaussian G."""
    edges = np.geomspace(0.04, 2500, 9)
    weights = np.diff(cdf(edges, 0.5, 1.0))  # that variance follows Lévy's distribution
    levels = np.sqrt(edges[1:] * edges[:-1])
    e = np.linspace(-25, 25, 1001)
    bells = [
        weight * _bump(e, 0, np.sqrt(2 * level)) / np.sqrt(2 * np.pi * level)
        for weight, level in zip(weights, levels, strict=True)
    ]
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(levels)))
    first, second, third = figure.subplots(1, 3)
    first.bar(edges[:-1], weights, 0.9 * np.diff(edges), align="edge", color=colours)
    first.set(title="1. Draw a variance", xscale="log", xlabel="Variance", ylabel="Probability")
    for bell, colour in zip(bells, colours, strict=True):
        second.semilogy(e, bell, color=colour)
    second.set(title="2. Draw from that Gaussian", ylabel="Probability × density")
    third.semilogy(e, sum(bells), color=INDIGO, linewidth=3, label="Their sum")
    third.semilogy(e, pdf(e, 1.0), "--", color=ORANGE, label="Cauchy's distribution")
    third.set(title="3. The result is heavy-tailed", ylabel="Density")
    third.legend(loc="lower center")
    for ax in (second, third):
        ax.set(xlabel="Noise", ylim=(2e-5, 0.5))


def _shifts(figure: Figure) -> None:
    """One picture of a note, stamped at three places in time and pitch."""
    bins, lags = np.arange(20.0)[:, None], np.arange(10.0)
    note = sum(_bump(bins, place, 0.7) for place in (1, 13, 19)) * np.exp(-lags / 6)
    starts = [(0, 2), (7, 14), (4, 26)]  # (pitch shift, frame)
    spikes, stamps = np.zeros((3, 10, 38)), np.zeros((3, 30, 38))
    for spike, stamp, (pitch, frame) in zip(spikes, stamps, starts, strict=True):
        spike[pitch, frame] = 1
        stamp[pitch : pitch + len(bins), frame : frame + len(lags)] = note
    axes = figure.subplot_mosaic(".a.bV;WaHbV;Wa.bV", width_ratios=[1.05, 0.7, 4, 0.7, 4])
    _tinted(axes["W"], [note], "One note, W", ("black",))
    _tinted(axes["H"], list(spikes), "Where notes begin, H")
    _tinted(axes["V"], list(stamps), "The model V")
    axes["V"].axvspan(17.5, 20.5, color=GREY, alpha=0.3, linewidth=0)
    axes["V"].text(19, 1, "a gap", ha="center")
    axes["W"].set(xlabel="Lag τ", ylabel="Log frequency")
    axes["H"].set(xlabel="Frame t", ylabel="Pitch shift φ")
    axes["V"].set(xlabel="Frame t", ylabel="Log frequency")
    _sign(axes["a"], "∗")
    _sign(axes["b"], "=")


def _sampler(figure: Figure) -> None:
    """What each unknown of the denoiser's model depends on."""
    boxes = {
        "chains": (0.9, 3, "Chances of\nswitching", BLUE),
        "switches": (3.1, 3, "Switches g\non or off", BLUE),
        "gains": (0.9, 2, "Gains η", BLUE),
        "variances": (3.1, 2, "Variances v", BLUE),
        "coefficients": (5.4, 2.5, "Coefficients s\nof tones and\nof transients", BLUE),
        "music": (7.7, 2.5, "Music y\ninverse MDCT", BLUE),
        "tail": (3.1, 1, "Tail α", RED),
        "factors": (5.4, 1, "A factor ρ for\neach sample", RED),
        "scale": (5.4, 0.1, "Scale γ", RED),
        "noise": (7.7, 0.7, "Noise e\nvariance ργ²", RED),
        "recording": (9.9, 1.6, "Recording\nx = y + e", GREY),
    }
    paths = [
        ["chains", "switches", "coefficients", "music", "recording"],
        ["gains", "variances", "coefficients"],
        ["tail", "factors", "noise", "recording"],
        ["scale", "noise"],
    ]
    ax, drawn = figure.subplots(), {}
    for name, (x, y, text, colour) in boxes.items():
        fill = (*to_rgb(colour), 0.5 if name == "recording" else 0.12)
        box = {"boxstyle": "round,pad=0.5", "facecolor": fill, "edgecolor": colour}
        drawn[name] = ax.text(x, y, text, ha="center", va="center", bbox=box)
    for path in paths:
        for cause, effect in pairwise(path):
            ends = {"patchA": drawn[cause].get_bbox_patch()}
            ends["patchB"] = drawn[effect].get_bbox_patch()
            arrow = {"arrowstyle": "-|>", "color": "black", **ends}
            ax.annotate("", boxes[effect][:2], boxes[cause][:2], arrowprops=arrow)
    ax.set(xlim=(0, 10.8), ylim=(-0.3, 3.5))
    ax.axis("off")


#: What draws each diagram, and its height in inches.
DIAGRAMS: dict[str, tuple[Callable[[Figure], None], float]] = {
    "stft": (_stft, 4.2),
    "nmf": (_nmf, 3),
    "scale mixture": (_mixture, 3),
    "nmf2d": (_shifts, 3),
    "sampler": (_sampler, 3.2),
}


def diagram(name: str) -> Figure:
    """One of the course's diagrams, which shows itself as the value of a cell.

    Parameters
    ----------
    name : str
        "stft", "nmf", "scale mixture", "nmf2d" or "sampler".

    Examples
    --------
    >>> diagram("nmf").axes[0].get_title()
    'Magnitudes X'
    """
    checks.choice("name", name, DIAGRAMS)
    draw, height = DIAGRAMS[name]
    figure = CellFigure((8.5, height), layout="constrained")
    draw(figure)
    return figure
