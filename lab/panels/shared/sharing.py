"""A panel's settings as a versioned JSON document, for files and links. Nothing in one is run."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lab.audio import sources
from lab.core import checks
from lab.experiments.shared.grid import Grid
from lab.experiments.shared.own import Own
from lab.experiments.shared.settings import BaseSettings
from lab.experiments.shared.tables.held import Held
from lab.panels.shared import files, sweeping

FORMAT, VERSION, MAX_BYTES = "stable-lab-settings", 1, 100_000


def _folder() -> Path:
    return files.served_folder() or Path.cwd().resolve()


def _shareable(source: str) -> str:
    if not source or not sources.is_file(source):
        return source
    if files.is_upload(source):
        raise ValueError(
            f"{Path(source).name} was uploaded, so a link or a file cannot refer to it. "
            "Choose a built-in one, or put the file into the folder being served."
        )
    return Path(files.confined(source, _folder())).relative_to(_folder()).as_posix()


def _readable(source: str) -> str:
    return files.confined(source, _folder()) if source and sources.is_file(source) else source


def write(panel: str, settings: BaseSettings) -> str:
    """The document. Sounds are named relative to the served folder."""
    values = settings.with_sounds(_shareable).values()
    if any(isinstance(value, Held) for value in values.values()):
        raise ValueError(
            "The matrix is an object in this notebook, so a link or a file cannot refer to it. "
            "Save it as CSV or .npy in the folder being served, and give its path."
        )
    for own in (value for value in values.values() if isinstance(value, Own)):
        raise ValueError(
            f"{own} is an object in this notebook, so a link or a file cannot refer to it. "
            "Share the notebook, or choose a divergence from the menu."
        )
    document = {"format": FORMAT, "version": VERSION, "panel": panel, "settings": values}
    return json.dumps(document, indent=2, ensure_ascii=False)


def read(content: str | bytes, known: Mapping[str, type[BaseSettings]]) -> tuple[str, BaseSettings]:
    """The panel and settings of a document, checked as if they had been typed."""
    if len(content) > MAX_BYTES:
        raise ValueError("This is too large to be a settings file. Choose one saved by the lab.")
    try:
        document: Any = json.loads(
            content.lstrip("\ufeff") if isinstance(content, str) else content
        )
    except UnicodeDecodeError as error:
        raise ValueError("These settings are not UTF-8 text. Save the file as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"These settings are cut off or not JSON ({error}). Ask for a new copy."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError("These are not Stable Lab's settings. Choose a file saved by the lab.")
    if checks.whole("The settings' version", document.get("version")) > VERSION:
        raise ValueError("These settings come from a newer Stable Lab. Update it to open them.")
    panel, values = document.get("panel"), document.get("settings")
    checks.choice("The settings' panel", panel, known)
    if not isinstance(values, dict):
        raise ValueError('The entry "settings" must hold names with their values.')
    kind = known[str(panel)]
    for name in values:
        checks.choice(f"A setting of the {panel} panel", name, kind.controls())
    return str(panel), kind(**values).with_sounds(_readable)
