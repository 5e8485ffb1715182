"""The files that a panel may read: on a served page, only uploads and what the teacher named."""

import itertools
import ntpath
import numbers
import os
import re
import tempfile
import threading
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

from IPython import get_ipython

from lab.audio import midi, sources
from lab.audio.sound import Sound
from lab.audio.writing import save
from lab.core import checks, readable
from lab.core.resources import SCRATCH_VARIABLE
from lab.core.source_names import as_path, is_file, is_network

MOST_LISTED = 500  # a choice: files in a menu
MAX_UPLOAD = 200_000_000
_numbers = itertools.count(1)
_kept_notes: dict[str, tuple[str, ...]] = {}
#: The real paths that a served notebook's cells have given to panels.
given_by_notebook: set[Path] = set()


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
    if hasattr(given, "samples") and getattr(given, "sr", None):  # a result, such as restore's
        return keep(Sound(given.samples, given.sr))
    if hasattr(given, "shape") or hasattr(given, "samples"):
        kind = "An array" if hasattr(given, "shape") else "This result"
        raise ValueError(f"{kind} has no sample rate. Pass (samples, sr), or a lab.Sound.")
    return given


def kept_notes(source: str) -> tuple[str, ...]:
    """The notes of a sound that `keep` stored, which its file cannot hold."""
    return _kept_notes.get(source, ())


def served_folder() -> Path | None:
    """Where a served page's relative paths start; None in one's own notebook."""
    rule = readable.in_force()
    return rule.folder if rule else None


def _real(source: str, folder: Path) -> Path:
    return Path(os.path.realpath(folder / os.path.expanduser(source)))


def _is_in_a_cell() -> bool:
    """Whether a notebook's cell is calling. All that a visitor does comes as a widget's message."""
    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None or threading.current_thread() is not threading.main_thread():
        return False
    return bool(kernel.get_parent().get("msg_type") == "execute_request")


def admit(given: Iterable[object]) -> None:
    """Let panels read the sources that one of them is being given, if a served cell gives them.

    A folder stands for its stems alone. A file that the code reads for itself never comes here.
    """
    rule = readable.in_force()
    if rule is None or rule.files is None or not _is_in_a_cell():
        return
    for source in given:
        if isinstance(source, str) and source and is_file(source) and not is_upload(source):
            _refuse_network(source, rule.folder)
            path = _real(source, rule.folder)
            stems = sources.sound_files(path) if os.path.isdir(path) else []
            given_by_notebook.update([path, *(stem.resolve() for stem in stems)])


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
    """A refusal is the same whether or not there is such a file."""
    _refuse_network(source, folder)
    path, rule = _real(source, folder), readable.in_force() or readable.Readable(folder)
    if path in rule or path in given_by_notebook:
        return str(path)
    if rule.files is None:
        raise ValueError(
            f"{source} is outside the folder being served. "
            "Upload the file, or start stable-lab on its folder."
        )
    raise ValueError(
        f"{source} is not among the files that this page offers. "
        "Upload the file, or choose one from the menu."
    )


def confined(source: str, folder: Path) -> str:
    """The real path of a file or a folder of stems, if a visitor or a link may name it.

    A relative path starts at `folder`. Where nothing is served, it may not leave that folder.
    """
    path = _inside(source, folder)
    for member in sources.sound_files(Path(path)) if os.path.isdir(path) else []:
        _inside(os.path.join(source, member.name), folder)
    return path


def permitted(source: str) -> str:
    """`source` as the experiments should see it, if this kernel may read it."""
    if not source or not is_file(source):
        return source
    if is_upload(source):
        return os.path.normpath(source)  # as it was judged: after a link, .. leads elsewhere
    if (folder := served_folder()) is None:
        _refuse_network(source, Path.cwd())
        return source
    return confined(source, folder)


def is_midi(source: str) -> bool:
    """Whether `source` begins as a MIDI file does, or is named as one. Only a file that this kernel
    may read is looked at."""
    with suppress(ValueError, OSError):  # the panel says what is wrong with the file
        path = as_path(permitted(source))
        if path.is_file():
            with path.open("rb") as file:
                if file.read(4) == b"MThd":
                    return True
    return Path(source).suffix.lower() in midi.ENDINGS


def listed(endings: Collection[str]) -> dict[str, str]:
    """The served files of one kind for a menu, with their labels."""
    if (rule := readable.in_force()) is None:
        return {}
    paths = sorted(rule.folder.glob("[!.]*") if rule.files is None else rule.files)
    paths = [path for path in paths if path.suffix.lower() in endings and path.is_file()]
    paths = [path for path in paths if path.resolve() in rule]
    return {str(path): path.name for path in paths[:MOST_LISTED]}


def on_offer(folders: bool = False) -> dict[str, str]:
    """The sounds for a menu: the served files (or `folders`), the scenes and the examples."""
    offered, rule = listed(sources.ENDINGS), readable.in_force()
    if folders and len(offered) > 1 and rule and rule.files is None:
        offered[str(rule.folder)] = "All served files, as stems"
    return offered | sources.built_in()


def portable(source: str) -> str:
    """`source` as it would be written in a program, without the server's own folders.

    A served file goes by its path in the served folder, and any other on a server by its name.
    """
    folder, path = served_folder(), Path(source)
    if is_upload(source):
        return path.name
    if folder is None or not path.is_absolute():
        return source
    name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name
    return name if is_file(name) else f"./{name}"
