"""A panel's settings as a versioned JSON document, for files and links. Nothing in one is run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lab import plots
from lab.core import checks
from lab.core.source_names import is_file
from lab.experiments.base.custom_divergence import CustomDivergence
from lab.experiments.base.settings import BaseSettings
from lab.experiments.sweeps.grid import Grid
from lab.panels.inputs import files
from lab.panels.inputs.marks import LostUpload, upload_digest
from lab.panels.inputs.selection import WHOLE, Selection
from lab.panels.live import sweeper
from lab.panels.live.pins import MOST, StoredPin
from lab.tables.in_memory import MatrixInMemory

FORMAT, VERSION, MAX_BYTES = "stable-lab-settings", 1, 100_000


@dataclass(frozen=True)
class Setup:
    """All that a document says."""

    panel: str
    settings: BaseSettings
    sweep: Grid | None = None
    own: BaseSettings | None = None  # what closing a ready-made sweep brings back
    left_out: tuple[str, ...] = ()  # the names of the files that an address could not keep
    pins: tuple[StoredPin, ...] = ()
    selection: Selection = WHOLE  # of a page that a teacher has reduced
    step: int | None = None  # where the run is paused; None: it goes to its end
    lost: LostUpload | None = None  # what returns when a file that was left out is uploaded again
    other_pins: tuple[StoredPin, ...] = ()  # of the inputs not on show, which no document holds


def _folder() -> Path:
    return files.served_folder() or Path.cwd().resolve()


def _shareable(source: str) -> str:
    if not source or not is_file(source):
        return source
    if files.is_upload(source):
        raise ValueError(
            f"{Path(source).name} was uploaded, so a link or a file cannot refer to it. "
            "Choose a built-in one, or put the file into the folder being served."
        )
    return Path(files.confined(source, _folder())).relative_to(_folder()).as_posix()


def _readable(source: str) -> str:
    return files.confined(source, _folder()) if source and is_file(source) else source


def _differences(settings: BaseSettings, values: dict[str, Any]) -> dict[str, Any]:
    shared = settings.with_sounds(_shareable).values()
    return {name: value for name, value in shared.items() if value != values[name]}


def write(
    panel: str,
    settings: BaseSettings,
    sweep: Grid | None = None,
    own: BaseSettings | None = None,
    pins: Sequence[StoredPin] = (),
    selection: Selection = WHOLE,
    step: int | None = None,
) -> str:
    """The document. Sounds are named relative to the served folder.

    A sweep, the pins, a reduced page and the step of a paused run are entries of their own.
    """
    values = settings.with_sounds(_shareable).values()
    document = {"format": FORMAT, "version": VERSION, "panel": panel, "settings": values}
    named = list(values.values())
    if sweep:
        around = _differences(sweep.settings, values)
        entry = {"grid": sweep.axes, "seeds": sweep.seeds, "settings": around}
        if own:
            entry["own"] = before = _differences(own, values)
            named += before.values()
        document["sweep"] = entry
        named += [*around.values(), *(value for axis in sweep.axes.values() for value in axis)]
    if step is not None:
        document["step"] = step
    if selection != WHOLE:
        document["page"] = selection.options()
    if pins:
        differences = [_differences(pin.settings, values) for pin in pins]
        document["pins"] = [
            {"settings": each, "track": pin.track, "step": pin.step}
            for each, pin in zip(differences, pins, strict=True)
        ]
        named += [value for each in differences for value in each.values()]
    if any(isinstance(value, MatrixInMemory) for value in named):
        raise ValueError(
            "The matrix is an object in this notebook, so a link or a file cannot refer to it. "
            "Save it as CSV or .npy in the folder being served, and give its path."
        )
    for custom in (value for value in named if isinstance(value, CustomDivergence)):
        raise ValueError(
            f"{custom} is an object in this notebook, so a link or a file cannot refer to it. "
            "Share the notebook, or choose a divergence from the menu."
        )
    return json.dumps(document, indent=2, ensure_ascii=False)


def _is_shareable(source: str) -> bool:
    try:
        _shareable(source)
    except ValueError:
        return False
    return True


def _without(settings: BaseSettings, lost: list[str]) -> BaseSettings:
    """`settings` with the defaults in place of some sounds, and of what was marked on them."""
    usual, changes = type(settings)().values(), {}
    for name, control in settings.controls().items():
        value = getattr(settings, name)
        members = value if control.kind == "sounds" else [value]
        if control.kind.startswith(("sound", "matrix")) and any(each in lost for each in members):
            changes[name] = usual[name]
            if name == settings.main_input() or control.kind == "matrix":
                changes |= settings.unmarked() | {key: usual[key] for key in settings.per_input}
    return replace(settings, **changes)


def input_names(settings: BaseSettings) -> list[str]:
    """The settings that name a sound or a matrix."""
    controls = settings.controls()
    return [name for name in controls if controls[name].kind.startswith(("sound", "matrix"))]


def _lost_upload(settings: BaseSettings) -> LostUpload | None:
    """What is marked on the main input, if that is an upload."""
    if not (digest := upload_digest(settings.values().get(settings.main_input()))):
        return None
    usual, inputs = type(settings)(), input_names(settings)
    return LostUpload(digest, replace(settings, **{name: getattr(usual, name) for name in inputs}))


def for_address(setup: Setup) -> str:
    """A short document. It leaves out the defaults, and names the files that it cannot keep."""
    if setup.sweep and not all(map(_is_shareable, setup.sweep.settings.sounds())):
        setup = replace(setup, settings=setup.own or setup.settings, sweep=None, own=None)
    if gone := [source for source in setup.settings.sounds() if not _is_shareable(source)]:
        settings = setup.own or setup.settings
        setup = Setup(
            setup.panel,
            _without(settings, gone),
            left_out=tuple(Path(source).name for source in gone),
            selection=setup.selection,
            lost=_lost_upload(settings),
        )
    pins = [pin for pin in setup.pins if all(map(_is_shareable, pin.settings.sounds()))]
    parts = setup.sweep, setup.own, pins, setup.selection, setup.step
    document = json.loads(write(setup.panel, setup.settings, *parts))
    values = document["settings"]
    document["settings"] = _differences(setup.settings, type(setup.settings)().values())
    if setup.left_out:
        document["left_out"] = setup.left_out
    if setup.lost:
        marked = _differences(setup.lost.settings, values)
        document["upload"] = {"digest": setup.lost.digest, "settings": marked}
    return json.dumps(document, ensure_ascii=False, separators=(",", ":"))


def plots_of(panel: str) -> Mapping[str, str]:
    """The names of a panel's plots, with their labels."""
    return getattr(getattr(plots, panel, None), "PLOTS", {})


def selection_of(panel: str, kind: type[BaseSettings], page: Any) -> Selection:
    """The selection that a document or the page describes."""
    return Selection.checked(kind, plots_of(panel), page) if page != {} else WHOLE


def read(content: str | bytes, known: Mapping[str, type[BaseSettings]]) -> tuple[str, BaseSettings]:
    """The panel and settings of a document, checked as if they had been typed."""
    return read_whole(content, known)[:2]


def read_whole(
    content: str | bytes, known: Mapping[str, type[BaseSettings]]
) -> tuple[str, BaseSettings, Grid | None]:
    """The same, and the document's sweep if it has one."""
    setup = read_setup(content, known)
    return setup.panel, setup.settings, setup.sweep


def read_setup(content: str | bytes, known: Mapping[str, type[BaseSettings]]) -> Setup:
    """All of a document."""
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
    kind, sweep = known[str(panel)], document.get("sweep")

    def checked(values: Any, usual: dict[str, Any]) -> BaseSettings:
        if not isinstance(values, dict):
            raise ValueError('The entry "settings" must hold names with their values.')
        for name in values:
            checks.choice(f"A setting of the {panel} panel", name, kind.controls())
        return kind(**usual | values).with_sounds(_readable)

    settings = checked(values, {})
    left_out = document.get("left_out", [])
    if not isinstance(left_out, list) or not all(isinstance(name, str) for name in left_out):
        raise ValueError('The entry "left_out" must list the names of files.')
    entries = document.get("pins", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError('The entry "pins" must list the "settings" of each pinned result.')
    pins = tuple(
        StoredPin(
            checked(entry.get("settings"), document["settings"]),
            str(entry.get("track", "")),
            None if entry.get("step") is None else checks.whole("A pin's step", entry["step"], 0),
        )
        for entry in entries[-MOST:]
    )
    selection = selection_of(str(panel), kind, document.get("page", {}))
    step, upload, lost = document.get("step"), document.get("upload"), None
    step = None if step is None else checks.whole("The settings' step", step, 0)
    if upload is not None:
        if not isinstance(upload, dict) or not upload.get("digest"):
            raise ValueError('The entry "upload" must hold the "digest" of a file.')
        marked = checked(upload.get("settings"), document["settings"])
        lost = LostUpload(str(upload["digest"]), marked)
    setup = Setup(str(panel), settings, pins=pins, selection=selection, step=step, lost=lost)
    if sweep is None:
        return replace(setup, left_out=tuple(name[:200] for name in left_out[:8]))
    if not isinstance(sweep, dict):
        raise ValueError('The entry "sweep" must hold a "grid" and its "seeds".')
    around = checked(sweep.get("settings", {}), document["settings"])
    own = checked(sweep["own"], document["settings"]) if "own" in sweep else None
    grid = sweeper.checked(around, sweep.get("grid"), sweep.get("seeds", 1))
    return replace(setup, sweep=grid, own=own)
