"""Builds the controls of a Settings class, once, and keeps them in step with each other."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import Any

import ipywidgets as widgets
import traitlets

from lab.core import checks
from lab.core.nmf.divergences import Divergence
from lab.experiments.base.custom_divergence import CustomDivergence
from lab.experiments.base.settings import MORE, BaseSettings, Control
from lab.panels.inputs import files, matrix_picker, recording_defaults
from lab.panels.inputs.excerpt_picker import Overview
from lab.panels.inputs.marks import Marks
from lab.panels.inputs.matrix_picker import MatrixPicker, SheetPicker
from lab.panels.inputs.selection import WHOLE, Selection
from lab.panels.inputs.sound_picker import SoundPicker

#: The page's sliders keep this many decimals.
_DECIMALS = 7
MOST_NAMED = 4  # controls in a hint


class _Exact(widgets.ValueWidget):
    """A slider that keeps a value given in Python, even one between its steps.

    The page moves every value to the nearest step, so the steps are made finer for such a value,
    until the user moves the slider.
    """

    def __init__(self, **traits: Any) -> None:
        self._low, self._usual = traits["min"], traits["step"]
        super().__init__(**traits | self._steps(traits["value"]))

    def _steps(self, value: float) -> dict[str, Any]:
        """The coarsest step that reaches `value`, and a readout that shows it."""
        finer = [10**-power for power in range(_DECIMALS + 1) if 10**-power < self._usual]
        for step in [self._usual, *finer]:
            if abs(math.remainder(value - self._low, step)) < 1e-9:
                break
        if isinstance(self._usual, int):
            return {"step": step}
        digits = max(len(f"{each:f}".rstrip("0").partition(".")[2]) for each in (step, self._usual))
        return {"step": step, "readout_format": f".{digits if step >= 1e-4 else 4}f"}

    def _use(self, steps: dict[str, Any]) -> None:
        for name, value in steps.items():
            setattr(self, name, value)

    def notify_change(self, change: traitlets.Bunch) -> None:
        """Send finer steps to the page before the value that needs them."""
        if change["name"] == "value" and (steps := self._steps(change["new"]))["step"] < self.step:
            self._use(steps)
        super().notify_change(change)

    def set_state(self, sync_data: dict[str, Any]) -> None:
        """Take what the page sends; after a move, go back to the usual steps."""
        before = self.value
        super().set_state(sync_data)
        if abs(self.value - before) > 0.6 * 10**-_DECIMALS:
            self._use(self._steps(self._low))


class _IntSlider(_Exact, widgets.IntSlider):
    pass


class _FloatSlider(_Exact, widgets.FloatSlider):
    pass


def _widget(control: Control, value: Any, settings: Any, fail: Callable[[str], None]) -> Any:
    common = {"description": control.label, "tooltip": control.tip, "value": value}
    span = {"min": control.low, "max": control.high, "step": control.step}
    whole = isinstance(control.step, int)
    if control.kind == "slider":
        slider = (_IntSlider if whole else _FloatSlider)(**common, **span)
        return slider.add_class("sl-logarithmic") if control.logarithmic else slider
    if control.kind == "box":
        if whole:
            return widgets.BoundedIntText(**common, **span)
        return widgets.BoundedFloatText(**common, **span | {"step": None})
    if control.kind == "menu":
        options = [(label, option) for option, label in control.offered(settings).items()]
        options += [(str(value), value)] if isinstance(value, CustomDivergence) else []
        chosen = options[0][1] if value is None else value
        return widgets.Dropdown(**common | {"value": chosen}, options=options)
    if control.kind == "switch":
        return widgets.Checkbox(**common, indent=False)
    if control.kind == "sheet":
        return SheetPicker(control, value)
    if control.kind == "text":
        return widgets.Text(**common, continuous_update=False)
    return (MatrixPicker if control.kind == "matrix" else SoundPicker)(control, value, fail)


def _rounded(value: Any) -> Any:
    """A slider's steps add up to 0.30000000000000004, which it sends as soon as it is drawn."""
    return round(value, 9) if isinstance(value, float) else value


def invitation(controls: Iterable[Control]) -> str:
    """A sentence that asks the user to try some controls, which it names if they are few."""
    labels = [control.label.partition(" (")[0] for control in controls]
    named = " or ".join(filter(None, [", ".join(labels[:-1]), *labels[-1:]]))
    what = named if len(labels) <= MOST_NAMED else "one setting at a time"
    return f"Change {what}, and see what happens." if labels else ""


class Controls(widgets.VBox):
    """One widget a setting, under headings. `changed(afresh)` is called once for each action.

    With `afresh`, the work must be done again even if the settings are the same.
    """

    def __init__(
        self,
        title: str,
        kind: type[BaseSettings],
        presets: dict[str, Any],
        hidden: Collection[str],
        changed: Callable[[bool], None],
        fail: Callable[[str], None],
        selection: Selection = WHOLE,
    ) -> None:
        """`title` names the panel in errors, and `fail` is told why an upload was refused."""
        self._title = title
        self._type = kind
        self._selection = selection
        self._controls = selection.controls(kind)
        self._hidden = hidden
        self._changed = changed
        self._quiet = False
        self._input_defaults = recording_defaults.InputDefaults()
        for name in hidden:
            checks.choice("A name in hide", name, self._controls)
        self.marks = Marks(kind)
        values = self._as_values(selection.within(kind, presets))
        selection.require_within(settings := kind(**kind.opening).changed(values))
        settings = self._received(settings, presets)
        self.by_name = {
            name: _widget(control, getattr(settings, name), settings, fail)
            for name, control in self._controls.items()
        }
        self.sheets = next((w for w in self.by_name.values() if isinstance(w, SheetPicker)), None)
        groups: dict[str, list[Any]] = {
            title: [] for title in ("Sound", "Score", "Matrix", "Noise", "Gaps", "Model")
        }
        self._essentials: set[Any] = set()
        for name, widget in self.by_name.items():
            group = self._controls[name].group
            if name in (kind.essentials if selection.show is None else selection.show):
                self._essentials.add(widget)
                if group == MORE:  # a folded panel does not show the fold
                    group = "Model"
            members = groups.setdefault(group, [])
            members.insert(0 if isinstance(widget, SoundPicker) else len(members), widget)
            if mark := self._controls[name].mark:  # sharing the layout, it hides with its slider
                members.append(widgets.Label(mark, layout=widget.layout).add_class("sl-mark"))
                self._essentials.update(members[-1:] if widget in self._essentials else [])
            widget.observe(self._on_change, "value")
            if isinstance(widget, SoundPicker):
                widget.on_repeat = lambda: changed(True)
        self.overview = self.damage = None
        if kind.excerpt_names:
            self.overview = Overview(self._choose_excerpt)
            groups["Sound"].insert(1, self.overview)
        self.first_cells = None
        if self.sheets and not set(matrix_picker.MOVED[:2]) & set(hidden):
            self.first_cells = matrix_picker.ColumnPicker(self.move)
            self._essentials.add(self.first_cells)
            groups["Matrix"].insert(groups["Matrix"].index(self.sheets) + 1, self.first_cells)
        if undamaged := settings.undamaged:
            tip = "Damage the recording on purpose, and score the result against it"
            self.damage = widgets.Checkbox(
                description=recording_defaults.DAMAGE, tooltip=tip, indent=False
            )
            self._essentials.add(self.damage)  # it stands in for the damage's own controls
            self.damage.observe(self._ask_for_damage, "value")
            groups[self._controls[next(iter(undamaged))].group].insert(0, self.damage)
        for widget in self._essentials:
            widget.add_class("sl-essential")
        more = groups.pop(MORE, [])
        self._groups = {
            widgets.VBox([widgets.Label(heading).add_class("sl-heading"), *members]): members
            for heading, members in groups.items()
        }
        children = list(self._groups)
        for heading, box in zip(groups, children, strict=True):
            box.add_class(f"sl-group-{heading.split()[0].lower()}")
        if any(name not in hidden for name, widget in self.by_name.items() if widget in more):
            children.append(widgets.Accordion([widgets.VBox(more)], titles=["More settings"]))
        super().__init__(children)
        self.add_class("sl-controls")
        if kind.essentials and not hidden:  # a lesson has chosen its controls already
            self.add_class("sl-folding")
        with self._quietly():
            pass

    def values(self) -> dict[str, Any]:
        """What the controls say."""
        return {name: _rounded(widget.value) for name, widget in self.by_name.items()}

    def invitation(self) -> str:
        """A sentence that asks the user to try the controls in view."""
        shown = [name for name, each in self.by_name.items() if each.layout.display != "none"]
        return invitation(self._controls[name] for name in shown)

    def unfolded(self) -> dict[str, tuple[float, float] | None]:
        """The controls that need no More, or that have limits, with the ends of each slider."""
        folds = self._type.essentials and not self._hidden
        names = {widget: name for name, widget in self.by_name.items()}
        grouped = [widget for members in self._groups.values() for widget in members]
        shown = [names[w] for w in grouped if w in names and (w in self._essentials or not folds)]
        ends = {n: (w.min, w.max) for n, w in self.by_name.items() if isinstance(w, _Exact)}
        every = (*shown, *self._selection.limits)
        return {name: ends.get(name) for name in every if name not in self._hidden}

    def settings(self) -> BaseSettings:
        """What the controls say, checked."""
        return self._type(**self.values())

    def set(self, changes: dict[str, Any]) -> None:
        """Move some controls, as one change. Nothing moves if the settings would be refused."""
        before = self.values()
        given = self._as_values(changes)
        values = self.marks.follow(before, before | given, changes, in_page=False)
        self._selection.require_within(settings := self._keeping_choices(values, changes))
        if self.marks.is_new_input(before, values):
            settings = self._received(settings, changes)
        with self._quietly():
            self._move(settings.values())
        # An object may have been changed in place since it was fitted.
        self._changed(any(isinstance(value, Divergence) for value in changes.values()))

    def _keeping_choices(self, values: dict[str, Any], asked: Collection[str]) -> BaseSettings:
        """Settings in which a menu that depends on others, as the update rule does, follows them.

        Its first choice becomes the new first choice, and any other stays if it is still offered.
        """
        loose = [name for name, each in self._controls.items() if each.optional]
        loose = [name for name in loose if name not in asked]
        settings = self._type(**values | dict.fromkeys(loose))
        kept = {
            name: values[name]
            for name in loose
            if self.by_name[name].index and values[name] in self._controls[name].offered(settings)
        }
        return settings.changed(kept)

    def move(self, changes: dict[str, Any]) -> None:
        """Move some controls as a user would, even while another holds a mistake."""
        before = self.values()
        with self._quietly():
            self._move(self.marks.follow(before, before | changes, changes, in_page=True))
        if self.values() != before:
            self._changed(False)

    def _received(self, settings: BaseSettings, asked: Mapping[str, Any]) -> BaseSettings:
        """Settings as the panel takes a new input, unless that would break a teacher's limits."""
        received = self._input_defaults.applied(settings, asked)
        try:
            self._selection.require_within(received)
        except ValueError:
            return settings
        return received

    def _as_values(self, given: dict[str, Any]) -> dict[str, Any]:
        """What a caller gives, in the form that the controls hold. The rest is checked later."""
        values = dict(given)
        for name, value in given.items():
            checks.choice(f"A setting of the {self._title} panel", name, self._controls)
            control = self._controls[name]
            value = files.as_sources(value) if control.kind.startswith("sound") else value
            if control.kind not in ("menu", "text"):
                where = "On this page, " if name in self._selection.limits else ""
                values[name] = control.check(where + name, value, None)
        return values

    def _move(self, values: Mapping[str, Any]) -> None:
        for name, widget in self.by_name.items():
            if isinstance(widget, widgets.Dropdown):
                self._offer(name, SimpleNamespace(**values), values[name])
                continue
            if self._controls[name].least:
                widget.min = min(widget.min, values[name])
            widget.value = values[name]

    def _choose_excerpt(self, *span: float) -> None:
        self.move(dict(zip(self._type.excerpt_names, span, strict=True)))

    def _ask_for_damage(self, change: Any) -> None:
        if not self._quiet:
            kind = self._type
            self.move(kind.damage_for(self.values()) if change["new"] else kind.undamaged)

    def _show_own_input(self) -> None:
        """Bring what is shown of a user's own sound or table into step with the settings."""
        values, names = self.values(), self._type.excerpt_names
        file = self._type.own_input(values)
        if file:
            self.add_class("sl-own-input")  # so that a folded panel also shows how to save
        else:
            self.remove_class("sl-own-input")
        if self.sheets:
            self.sheets.show(file)
        if self.first_cells:
            self.first_cells.show(file, values)
        if self.overview:
            shown = None if set(names) & set(self._hidden) else file
            self.overview.show(shown, *(values[name] for name in names))
        if self.damage:
            kind: Any = self._type
            offered = file and next(iter(kind.undamaged)) not in self._hidden
            self.damage.layout.display = None if offered else "none"
            with suppress(ValueError):  # the panel says what is wrong with the settings
                self.damage.value = kind(**values).adds_damage

    def _offer(self, name: str, settings: Any, wanted: Any) -> None:
        widget, offered = self.by_name[name], self._controls[name].offered(settings)
        mine = (*(option for _, option in widget.options), wanted)
        offered = dict(offered) | {
            own: str(own) for own in mine if isinstance(own, CustomDivergence)
        }
        options = tuple((label, option) for option, label in offered.items())
        with widget.hold_sync():
            if options != tuple(widget.options):
                widget.options = options
            widget.value = wanted if wanted in offered else options[0][1]

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Change controls without being told of it; then show those that apply."""
        self._quiet = True
        try:
            yield
            for name, control in self._controls.items():
                widget, now = self.by_name[name], SimpleNamespace(**self.values())
                if control.kind == "menu":
                    self._offer(name, now, widget.value)
                if control.least:
                    widget.min = min(max(control.low, control.least(now)), widget.value)
                applies = control.when(now) and name not in self._hidden
                widget.layout.display = None if applies else "none"
            self._show_own_input()
            for box, members in self._groups.items():
                shown = [member for member in members if member.layout.display != "none"]
                box.layout.display = None if shown else "none"
                if self._essentials.intersection(shown):
                    box.add_class("sl-has-essentials")  # a folded panel shows only such groups
                else:
                    box.remove_class("sl-has-essentials")
        finally:
            self._quiet = False

    def _on_change(self, change: Any) -> None:
        if self._quiet or _rounded(change["old"]) == _rounded(change["new"]):
            return
        moved = next(name for name, widget in self.by_name.items() if widget is change["owner"])
        before = self.values() | {moved: _rounded(change["old"])}
        with self._quietly():
            self._follow_first_choices(moved)
            values = self.marks.follow(before, self.values(), [moved], in_page=True)
            if self.marks.is_new_input(before, values):
                with suppress(ValueError):  # the panel says what is wrong with the settings
                    values = self._received(self._type(**values), {}).values()
            self._move(values)
        self._changed(False)

    def _follow_first_choices(self, moved: str) -> None:
        """A menu left at its first choice, such as the update rule, takes its new first choice."""
        for name, choice in self._type.successors(self.values()).items():
            if name != moved and name not in self._hidden:
                self._offer(name, SimpleNamespace(**self.values()), choice)
        for name, control in self._controls.items():
            if control.optional and name != moved and self.by_name[name].index == 0:
                self._offer(name, SimpleNamespace(**self.values()), None)
