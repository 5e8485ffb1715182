"""The sound that a lesson works on, and the look of its figures."""

import os
import warnings

import matplotlib

from lab.audio import scenes, sources
from lab.audio.reading import load
from lab.audio.sound import Sound
from lab.plots.spec import colours


def recording(
    source: str | os.PathLike[str] | None, scene: str, sr: int, duration: float | None = None
) -> Sound:
    """Your recording or one of librosa's, or else a scene. It prints which it is.

    Parameters
    ----------
    source : path, str or None
        A file, or "example:NAME" for one of librosa's recordings, which is downloaded once:
        trumpet, brahms, vibeace, fishin or libri1. None gives the scene.
    scene : str
        The built-in scene to use without a source, or when the example cannot be downloaded.
    sr : int
        The sample rate in Hz.
    duration : float, optional
        The most seconds to take, from the start.

    Examples
    --------
    >>> recording(None, "guitar", 8000, 2).duration
    Using Guitar (synthetic), 0–2.0 s of 8.0.
    2.0
    """
    name = os.fspath(source or "")
    if name.removeprefix("example:") in sources.EXAMPLES and not sources.is_file(name):
        try:
            name = str(sources.locate(name))
        except ValueError:
            print("The example could not be downloaded, so the scene stands in for it.")
            name = ""
    if name:
        sound = load(sources.locate(name), sr, duration=duration)
    else:
        whole = scenes.scene(scene, sr).duration
        sound = sources.excerpt(f"scene:{scene}", sr, 0, duration or whole)
    print(f"Using {sound.name}.", *sound.notes)
    return sound


def style() -> None:
    """Give Matplotlib's figures the lab's colours, and a size that suits a notebook.

    Examples
    --------
    >>> with matplotlib.rc_context():
    ...     style()
    """
    matplotlib.rcParams.update(
        {
            "figure.figsize": (8, 3),
            "figure.constrained_layout.use": True,
            "axes.prop_cycle": matplotlib.rcsetup.cycler(color=colours.SERIES),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": "medium",
            "legend.frameon": False,
        }
    )
    # librosa imports modules that Python is about to drop. A student can do nothing about that.
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="audioread")
