"""The files that a panel may read: its uploads, and under the dashboard only the served folder."""

import itertools
import ntpath
import numbers
import os
import re
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

from lab.audio import sources
from lab.audio.sound import Sound
from lab.audio.writing import save
from lab.core import checks
from lab.resources import SCRATCH_VARIABLE
from lab.source_names import is_network

#: `stable-lab` sets these to the folder that it serves and the sound to open with.
FOLDER_VARIABLE, SOUND_VARIABLE = "STABLE_LAB_FOLDER", "STABLE_LAB_SOUND"
MAX_UPLOAD = 200_000_000
_numbers = itertools.count(1)
_kept_notes: dict[str, tuple[str, ...]] = {}


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A new folder for a visitor's files. Our servers remove it however the kernel ends."""
    return tempfile.TemporaryDirectory(
        prefix="stable-lab-", dir=os.environ.get(SCRATCH_VARIABLE), ignore_cleanup_errors=True
    )


@cache
def _store() -> tempfile.TemporaryDirectory[str]:
    return scratch_folder()


def new_upload(name: str) -> Path:
    """A fresh path, gone with the kernel, whose last part is as close to `name` as is safe."""
    safe = re.sub(
        r"[\x00-\x1f/\\\ud800-\udfff]" if os.name != "nt" else r'[\x00-\x1f/\\<>:"|?*]', "_", name
    )
    safe = safe.encode(errors="ignore")[-200:].decode(errors="ignore").strip(". ") or "sound"
    folder = Path(_store().name, str(next(_numbers)))
    folder.mkdir()
    return folder / safe


def is_upload(source: str) -> bool:
    """Whether `source` lies among this kernel's uploads."""
    return Path(os.path.normpath(source)).is_relative_to(_store().name)


def keep(sound: Sound) -> str:
    """Store a sound from memory as an upload, and return its path."""
    name = re.sub(r", [\d.]+–[\d.]+ s( of [\d.]+)?$", "", sound.name)  # the caption adds its own
    path = new_upload(f"{Path(name).stem or 'sound'}.wav")
    save(path, replace(sound, tags={}))
    _kept_notes[str(path)] = sound.notes
    return str(path)


def as_sources(given: Any) -> Any:
    """What a user has in hand, with each Sound or (samples, sr) in it replaced by a path."""
    if isinstance(given, list | tuple) and len(given) == 2 and isinstance(given[1], numbers.Real):
        rate = round(float(given[1])) if float(given[1]).is_integer() else given[1]
        given = Sound(checks.samples("samples", given[0]), checks.whole("sr", rate))
    if isinstance(given, list | tuple):
        return tuple(map(as_sources, given))
    if isinstance(given, Sound):
        return keep(given)
    if hasattr(given, "samples") and hasattr(given, "sr"):  # a result, such as that of restore
        return keep(Sound(given.samples, given.sr))
    if hasattr(given, "shape") or hasattr(given, "samples"):
        kind = "An array" if hasattr(given, "shape") else "This result"
        raise ValueError(f"{kind} has no sample rate. Pass (samples, sr), or a lab.Sound.")
    return given


def kept_notes(source: str) -> tuple[str, ...]:
    """The notes of a sound that `keep` stored, which its file cannot hold."""
    return _kept_notes.get(source, ())


def served_folder() -> Path | None:
    """The folder that the dashboard serves; None in a notebook, where any path may be read."""
    folder = os.environ.get(FOLDER_VARIABLE)
    return Path(folder).resolve() if folder else None


def _refuse_network(source: str, folder: Path) -> None:
    """Judge by the text alone: Windows sends the user's credentials to any host that it looks at.

    The owner's own `folder` may lie on a share.
    """
    if not is_network(source):
        return
    own = is_network(str(folder))
    if not (own and PureWindowsPath(ntpath.normpath(source)).is_relative_to(folder)):
        raise ValueError(
            f"{source} is a network path, which a panel does not open. "
            "Upload the file, or copy it to this computer."
        )


def _inside(source: str, folder: Path) -> str:
    _refuse_network(source, folder)
    path = Path(os.path.realpath(folder / os.path.expanduser(source)))
    if not path.is_relative_to(folder):
        raise ValueError(
            f"{source} is outside the folder being served. "
            "Upload the file, or start stable-lab on its folder."
        )
    return str(path)


def confined(source: str, folder: Path) -> str:
    """The real path of a file or a folder of stems, which may not leave `folder` even by a link."""
    path = _inside(source, folder)
    for member in sources.sound_files(Path(path)) if os.path.isdir(path) else []:
        _inside(str(member), folder)
    return path


def permitted(source: str) -> str:
    """`source` as the experiments should see it, if this kernel may read it."""
    if not source or not sources.is_file(source):
        return source
    if is_upload(source):
        return os.path.normpath(source)  # as it was judged: after a link, .. leads elsewhere
    if (folder := served_folder()) is None:
        _refuse_network(source, Path.cwd())
        return source
    return confined(source, folder)


def on_offer(folders: bool = False) -> dict[str, str]:
    """The sounds for a menu: the served files (or `folders`), the scenes and the examples."""
    folder = served_folder()
    files = sources.sound_files(folder)[:500] if folder and folder.is_dir() else []
    offered = {str(path): path.name for path in files}
    if folders and len(files) > 1:
        offered[str(folder)] = "All served files, as stems"
    return offered | sources.built_in()


def portable(source: str) -> str:
    """`source` as it would be written in a program: an upload goes by its own name."""
    return Path(source).name if is_upload(source) else source
