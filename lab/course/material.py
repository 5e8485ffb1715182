"""The sound that a lesson works on, and the look of its figures."""

import os
import warnings
from dataclasses import replace

import matplotlib

from lab.audio import scenes, sources
from lab.audio.reading import load
from lab.audio.sound import Sound
from lab.core.source_names import is_file
from lab.plots.spec import colours

#: The authors and licences of librosa's examples. A published lesson has to name them.
CREDITS = {
    "trumpet": "a trumpet loop by Mihai Sorohan (CC BY 3.0)",
    "brahms": "Brahms's Hungarian Dance No. 5, by the US Army Strings (public domain)",
    "vibeace": "Vibe Ace, by Kevin MacLeod (CC BY 3.0)",
    "fishin": "Let's Go Fishin', by Karissa Hobbs (CC BY 3.0)",
    "libri1": "speech from LibriSpeech, read by Garth Comira (CC BY 4.0)",
}


def recording(
    source: str | os.PathLike[str] | None,
    scene: str,
    sr: int,
    duration: float | None = None,
    *,
    offset: float = 0.0,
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
        The most seconds to take.
    offset : float
        The second of the source at which to begin. A scene is always taken from its start.

    Examples
    --------
    >>> recording(None, "guitar", 8000, 2).duration
    Using Guitar (synthetic), 0–2.0 s of 8.0.
    2.0
    """
    name, credit = os.fspath(source or ""), ""
    example = name.removeprefix("example:")
    if example in sources.EXAMPLES and not is_file(name):
        try:
            name, credit = str(sources.locate(name)), CREDITS[example]
        except ValueError:
            print("The example could not be downloaded, so the scene stands in for it.")
            name = ""
    if name:
        sound = load(sources.locate(name), sr, offset=offset, duration=duration)
    else:
        whole = scenes.scene(scene, sr).duration
        sound = sources.excerpt(f"scene:{scene}", sr, 0, duration or whole)
    if credit:
        sound = replace(sound, name=sources.built_in()[f"example:{example}"])
    print(f"Using {credit or sound.name}.", *sound.notes)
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
