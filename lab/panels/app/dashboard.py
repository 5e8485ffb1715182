"""The dashboard: every panel behind a row of tabs, each built when it is first opened."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from lab import experiments
from lab.audio.scenes import scores
from lab.core import caches, checks
from lab.core.readable import SOUND_VARIABLE
from lab.core.source_names import is_file, scene_name
from lab.experiments import PURPOSES, SUBJECTS
from lab.experiments.base.settings import BaseSettings
from lab.panels import subjects
from lab.panels.app import reload, settings_json
from lab.panels.app.panel import Panel
from lab.panels.app.places import Places
from lab.panels.app.settings_json import Setup
from lab.panels.app.try_menu import HEADLINES, OPENING
from lab.panels.assets import static
from lab.panels.inputs import files, quota
from lab.panels.inputs.selection import TOOLS, WHOLE
from lab.panels.inputs.sound_picker import SoundPicker
from lab.panels.live.runner import explain
from lab.panels.snapshots import still
from lab.panels.snapshots.autosave import Autosave

TABS: dict[str, tuple[str, Callable[..., Panel], type[BaseSettings]]] = {
    name: (title, getattr(subjects, name), getattr(experiments, name).Settings)
    for name, title in SUBJECTS.items()
}
KINDS = {name: tab[2] for name, tab in TABS.items()}


class Header(anywidget.AnyWidget):
    """The tabs, and the buttons that share settings."""

    _esm = static(
        "modules/address.js",
        "modules/theme.js",
        "modules/menu_keys.js",
        "modules/handout.js",
        "dom.js",
        "header.js",
    )
    tabs = traitlets.Dict(PURPOSES).tag(sync=True)
    headlines = traitlets.List([headline.title for headline in HEADLINES]).tag(sync=True)
    current = traitlets.Unicode().tag(sync=True)
    error = traitlets.Unicode().tag(sync=True)
    reduced = traitlets.Bool().tag(sync=True)  # the page is one panel, as a teacher chose it


def _pickers(panel: Panel) -> list[SoundPicker]:
    """The control of the panel's main sound, if it has one."""
    return [panel.controls[name] for name in ("sound", "stems") if name in panel.controls]


def _sources(panel: Panel) -> tuple[str, ...]:
    if "stems" in panel.controls:
        return tuple(panel.controls["stems"].value)
    return (panel.controls["sound"].value,) if "sound" in panel.controls else ()


def _is_demonstration(panel: Panel) -> bool:
    """Whether the panel has a sound with which it opens by itself, and which nobody chose."""
    own = KINDS[panel.name]().sounds() + ([OPENING["sound"]] if panel.name == "explorer" else [])
    return all(source in own for source in _sources(panel))


def _carried(chosen: tuple[str, ...], name: str) -> dict[str, Any]:
    """The setting that gives a panel the chosen sound, if it can use it."""
    controls, first = TABS[name][2].controls(), chosen[0]
    try:
        path = files.permitted(first)
    except ValueError:  # a path that was refused stays in its control, and must not be looked at
        return {}
    several = len(chosen) > 1 or (is_file(path) and Path(path).is_dir())
    parts = scores().get(scene_name(first), {}).get("parts", ())
    if "stems" in controls and (name != "wiener" or several or len(parts) > 1):
        return {"stems": chosen}
    return {"sound": first} if "sound" in controls and not several else {}


def _choices(panel: Panel) -> dict[str, list[tuple[str, str, bool]]]:
    """What a teacher can keep on a page: each name, its label, and whether it is kept at first."""
    settings = panel.settings
    return {
        "show": [
            (name, control.label, name in settings.essentials)
            for name, control in settings.controls().items()
            if control.when(settings)
        ],
        "plots": [(*each, True) for each in settings_json.plots_of(panel.name).items()],
        "toolbar": [
            (name, label, name in ("run", "step", "reset")) for name, label in TOOLS.items()
        ],
    }


class Dashboard(widgets.VBox):
    """`panels` holds those that have been opened, by name."""

    def __init__(self, start: str, presets: dict[str, Any]) -> None:
        self._header = Header()
        super().__init__([self._header])
        self.add_class("sl-dashboard")
        self.panels: dict[str, Panel] = {}
        self._chosen: tuple[tuple[str, ...], float] | None = None  # the user's sound and its start
        self._on_arrival: tuple[str, ...] = ()
        self._stored: dict[str, Setup] = {}  # what other tabs take up when they are next shown
        self._places = Places(self._header.send)
        self._moving = False
        self._recording = threading.RLock()  # a run that pauses reports from its own thread
        self.autosave = Autosave(self._stills, self._finish)
        self._header.on_msg(self._receive)
        quota.holders.add(self)
        self.show(start, **presets)

    @property
    def current(self) -> Panel:
        """The panel on show."""
        return self.panels[self._header.current]

    def show(self, name: str, **settings: Any) -> Panel:
        """Show a panel. The one that is left stops working and playing, and passes on its sound."""
        checks.choice("The panel's name", name, TABS)
        asked, left = settings, self.panels.get(self._header.current)
        if left and (sound := _sources(left)):
            # A panel's own default is no choice, and does not follow.
            if sound != self._on_arrival or (self._chosen and sound == self._chosen[0]):
                self._chosen = sound, left.controls["offset"].value
        if self._chosen and (carried := _carried(self._chosen[0], name)):
            settings = carried | {"offset": self._chosen[1]} | settings
        if name in self._stored:
            self._take_up(self._stored.pop(name))
        self._prepare(name, settings)
        for key, panel in self.panels.items():
            panel.layout.display = None if key == name else "none"
            panel.rest(key != name)
        if left and left.name != name:
            caches.release()
        self._header.current = name
        self._header.reduced = self.current.selection != WHOLE
        self.autosave.schedule_save()
        is_asked = {"sound", "stems"} & set(asked) and not _is_demonstration(self.current)
        self._on_arrival = () if is_asked else _sources(self.current)
        self._record()
        return self.current

    def _build(self, name: str, keywords: dict[str, Any]) -> None:
        with reload.not_needed():  # the address keeps the settings
            self.panels[name] = panel = TABS[name][1](**keywords)
        panel.autosave.outer = self.autosave
        panel.on_change = self._follow_change
        for picker in _pickers(panel):
            picker.upload.on_done = partial(self._follow_upload, panel)
        self.children = [self._header, *self.panels.values()]

    def _prepare(self, name: str, settings: dict[str, Any]) -> Panel:
        """A panel with these settings, built if need be."""
        if name not in self.panels:
            self._build(name, settings)
        elif any(self.panels[name].controls[key].value != value for key, value in settings.items()):
            self.panels[name].set(**settings)
        return self.panels[name]

    def _take_up(self, setup: Setup) -> None:
        settings, old = setup.settings.values(), self.panels.get(setup.panel)
        if old is None or old.selection != setup.selection:  # its controls are built only once
            self._build(setup.panel, settings | setup.selection.options())
            if old:
                old.close()
        self._prepare(setup.panel, settings).take_up(setup)

    def _open(self, setup: Setup) -> Panel:
        """Show a panel just as it was stored, whatever sound was chosen before."""
        self._places.begin_version(setup.panel)
        self._stored[setup.panel] = setup
        return self._return_to(setup.panel)

    def _return_to(self, name: str) -> Panel:
        """Show a panel with the sound that it has."""
        self._chosen = None
        self._on_arrival = _sources(self.current)
        panel = self.show(name)
        if not _is_demonstration(panel):
            self._on_arrival = ()  # someone chose this sound, so it follows
        return panel

    def _try(self, index: int) -> None:
        """Set up a paper's headline, on the sound that it is told for."""
        headline = HEADLINES[checks.whole("The headline", index, 0, len(HEADLINES) - 1)]
        name = headline.panel
        pins = self.panels[name].pinboard.every if name in self.panels else ()  # these stay
        panel = self._open(Setup(name, KINDS[name](**headline.settings), other_pins=pins))
        panel.notice.show(f"{headline.title}. {headline.notice}")

    def export(self, **page: Any) -> str:
        """The open panel's settings, as JSON. `show`, `plots` and the like reduce its page."""
        setup = self.current.setup()
        chosen = settings_json.selection_of(setup.panel, KINDS[setup.panel], page)
        parts = setup.sweep, setup.own, setup.pins, chosen if page else setup.selection, setup.step
        return settings_json.write(setup.panel, setup.settings, *parts)

    def restore(self, content: str | bytes) -> Panel:
        """Open the panel and settings of `export`. Sounds must lie in the served folder."""
        return self._open(settings_json.read_setup(content, KINDS))

    def _follow_change(self) -> None:
        self._header.error = ""
        self._record()

    def _follow_upload(self, panel: Panel) -> None:
        """A take or an upload that ends after its tab was left is still the chosen sound."""
        if panel is not self.current:
            self._chosen = _sources(panel), panel.controls["offset"].value
            for other in _pickers(self.current):
                other.offer(self._chosen[0])

    def _record(self, new_entry: bool = False) -> None:
        """Let the address follow."""
        with self._recording:
            if self._moving or not self._places.entry:
                return
            tabs: dict[str, Setup] = {}
            for name, panel in list(self.panels.items()):
                with suppress(ValueError):  # the panel says what is wrong with its settings
                    tabs[name] = panel.setup()
            tabs |= self._stored
            if shown := tabs.pop(self._header.current, None):
                self._places.record([shown, *tabs.values()], new_entry)

    @contextmanager
    def _move(self, new_entry: bool) -> Iterator[None]:
        """Record only where some changes end, so that the entry that is left stays as it was."""
        with self._recording:
            self._moving = True
        try:
            yield
        except BaseException:
            self._moving = False
            raise
        with self._recording:
            self._moving = False
            self._record(new_entry)

    def _arrive(self, entry: str, texts: list[str], versions: list[str]) -> None:
        """The page has loaded, or has moved to another entry of its history."""
        read = partial(settings_json.read_setup, known=KINDS)
        name, changed = self._places.arrive(entry, texts[: len(TABS)], versions, read)
        self._stored |= {setup.panel: setup for setup in changed}
        if name:
            self._return_to(name)

    def close(self) -> None:
        """Stop every panel and remove the widgets."""
        for panel in self.panels.values():
            panel.close()
        self._header.close()
        super().close()

    def _ipython_display_(self) -> None:
        self.autosave.display(self)

    def _finish(self) -> None:
        for panel in self.panels.values():
            panel.autosave.finish()

    def _stills(self, checkpoint: still.Checkpoint) -> list[str]:
        panels = sorted(self.panels.values(), key=lambda panel: panel is not self.current)
        return [result for panel in panels for result in panel.autosave.stills(checkpoint)]

    def in_use(self) -> tuple[str, ...]:
        return ()

    def forget(self, source: str) -> None:
        self._places.forget(source)
        self._stored = {
            name: setup
            for name, setup in self._stored.items()
            if source not in setup.settings.sounds()
        }
        if self._chosen and source in self._chosen[0]:
            self._chosen = None

    def _receive(self, _: Any, message: dict[str, Any], buffers: list[bytes]) -> None:
        self._header.error = ""
        try:
            if message["kind"] == "open":
                with self._move(new_entry=message["name"] != self._header.current):
                    self.show(message["name"])
            elif message["kind"] == "try":
                with self._move(new_entry=True):
                    self._try(message["index"])
            elif message["kind"] == "restore":
                with self._move(new_entry=True):
                    self.restore(bytes(buffers[0]) if buffers else message["text"])
            elif message["kind"] == "arrive":
                with self._move(new_entry=False):
                    texts = [] if message["text"] is None else [message["text"], *message["others"]]
                    self._arrive(message["entry"], texts, message.get("versions", []))
            else:
                text = self.export(**message.get("page", {}))
                self._header.send(message | {"text": text, "choices": _choices(self.current)})
        except Exception as error:
            self._header.error = explain(error)
            if "page" in message:  # the dialog of a link is waiting for an answer
                self._header.send(message | {"kind": "refused"})


def dashboard(start: str = "explorer", **presets: Any) -> Dashboard:
    """Every panel in one widget, behind tabs.

    Parameters
    ----------
    start
        The name of the panel to open first, such as "denoise".
    **presets
        The keywords of that panel's own function. With none, the NMF tab opens on stable noise.

    Examples
    --------
    >>> board = dashboard("explorer", rank=10, duration=1)
    >>> board.current.wait().fit.W.shape[1]
    10
    >>> board.close()
    """
    if start == "explorer":
        served = os.environ.get(SOUND_VARIABLE)
        presets = ({} if presets else OPENING) | ({"sound": served} if served else {}) | presets
    return Dashboard(start, presets)
