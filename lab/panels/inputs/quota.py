"""Keeps a visitor's uploads within a quota. Each visitor has a kernel, and so this module."""

import filecmp
import math
import os
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

from lab.panels.inputs import files

VARIABLE, DEFAULT_MB = "STABLE_LAB_UPLOAD_QUOTA", 1000


class Holder(Protocol):
    """Something that may need uploads."""

    def in_use(self) -> Iterable[str]:
        """The sources that must stay."""

    def forget(self, source: str) -> None:
        """Stop offering an upload that has been deleted."""


holders: "weakref.WeakSet[Holder]" = weakref.WeakSet()
_uploads: list[Path] = []  # the oldest first


def allowance() -> float:
    """The quota in bytes."""
    text = os.environ.get(VARIABLE) or DEFAULT_MB
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = math.nan
    if not megabytes >= 0:
        raise ValueError(f"{VARIABLE} must be a number of megabytes, such as 500; got {text!r}.")
    return megabytes * 1e6


def begin(name: str) -> Path:
    """A new, empty file that counts against the quota."""
    path = files.new_upload(name)
    path.touch()
    _uploads.append(path)
    return path


def delete(path: Path) -> None:
    """Remove an upload from the disk and from the menus."""
    path.unlink(missing_ok=True)
    if path in _uploads:
        _uploads.remove(path)
    for holder in list(holders):
        holder.forget(str(path))


def first_copy(path: Path) -> Path:
    """An earlier upload of the same name and content, which then replaces `path`; or else `path`.

    So a sound that is dropped again is the same sound, with all that was marked on it.
    """
    for earlier in _uploads[: _uploads.index(path)]:
        if earlier.name == path.name and earlier.exists() and filecmp.cmp(earlier, path, False):
            delete(path)
            return earlier
    return path


def make_room(size: int, name: str) -> None:
    """Fit `size` more bytes by deleting the oldest uploads not in use, or raise and delete none."""
    quota, sizes = allowance(), {path: path.stat().st_size for path in _uploads if path.exists()}
    excess = sum(sizes.values()) + size - quota
    if excess <= 0:
        return
    used = {source for holder in list(holders) for source in holder.in_use()}
    held = sum(taken for path, taken in sizes.items() if str(path) in used)
    if held + size > quota:
        remedy = "Compress or shorten it" + ", or choose a scene where an upload is open" * (
            held > 0
        )
        raise ValueError(
            f"{name} does not fit your upload quota of {quota / 1e6:g} MB: it needs "
            f"{size / 1e6:.1f} MB, and {held / 1e6:.1f} MB are in use. {remedy}."
        )
    for path, taken in sizes.items():
        if excess > 0 and str(path) not in used:
            delete(path)
            excess -= taken
