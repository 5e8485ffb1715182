"""Decides what the text that names a sound or a matrix is: a scene, an example or a path.

The panels confine paths to the served folder, and the readers open them. Both ask here, so that
no text can pass as a built-in name with the one and be opened as a path by the other.
"""

import re
from pathlib import Path

# Windows takes either slash, and reaches other computers through \\?\, \\.\ and \??\ too.
_NETWORK = re.compile(r"\s*[\\/]([\\/]|\?\?[\\/])")


def is_scene(source: str) -> bool:
    """Whether `source` is "scene:NAME", whether or not there is such a scene."""
    return source.startswith("scene:")


def scene_name(source: str) -> str:
    """The NAME of "scene:NAME"; any other source as it is."""
    return source.removeprefix("scene:")


def is_example(source: str) -> bool:
    """Whether `source` is "example:NAME", whether or not there is such an example."""
    return source.startswith("example:")


def is_file(source: str) -> bool:
    """Whether `source` is a path."""
    return not (is_scene(source) or is_example(source))


def is_network(path: str) -> bool:
    """Whether Windows would look for `path` on another computer, judged by the text alone."""
    return _NETWORK.match(path) is not None


def as_path(source: str) -> Path:
    """The path that a reader may open. Whatever is not confined as a path is refused."""
    if not source:  # Path would take it for the current folder
        raise ValueError("No file is named. Choose one from the menu, or give its path.")
    if not is_file(source):
        raise ValueError(
            f"{source} is read as a built-in name, and a file is needed here. "
            "If a file is called so, put ./ in front of its name."
        )
    return Path(source).expanduser()
