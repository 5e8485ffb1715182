"""The rule for which of the server's files a visitor may read: those that the teacher named."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

#: `stable-lab` hands the rule to its kernels in these. The files are a JSON list.
FOLDER_VARIABLE, FILES_VARIABLE = "STABLE_LAB_FOLDER", "STABLE_LAB_FILES"
#: The sound that the dashboard opens with.
SOUND_VARIABLE = "STABLE_LAB_SOUND"


@dataclass(frozen=True)
class Readable:
    """Only `files`, or if that is None, all in and below `folder`. No path has a symbolic link.

    Relative paths, as in links and settings files, start at `folder` in either case.
    """

    folder: Path
    files: tuple[Path, ...] | None = None

    def __contains__(self, path: Path) -> bool:
        return path.is_relative_to(self.folder) if self.files is None else path in self.files

    def variables(self) -> dict[str, str]:
        """The environment from which `in_force` reads this rule."""
        files = "" if self.files is None else json.dumps([str(path) for path in self.files])
        return {FOLDER_VARIABLE: str(self.folder), FILES_VARIABLE: files}


def in_force() -> Readable | None:
    """The rule of this kernel's server; None in one's own notebook, where any path may be read."""
    folder, files = os.environ.get(FOLDER_VARIABLE), os.environ.get(FILES_VARIABLE)
    if not folder:
        return None
    return Readable(Path(folder).resolve(), tuple(map(Path, json.loads(files))) if files else None)


def named(target: Path | None, is_private: bool) -> Readable:
    """The rule for a FILE, a FOLDER or neither. Only this computer can reach a private server."""
    if target is None:
        return Readable(Path.cwd().resolve(), None if is_private else ())
    path = target.expanduser().resolve()
    if not path.exists():
        raise ValueError(
            f"{target} does not exist. Give a sound file, a folder of them, or a notebook."
        )
    return Readable(path) if path.is_dir() else Readable(path.parent, (path,))
