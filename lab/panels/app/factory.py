"""Makes a panel's public function, whose signature and help come from its Settings."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from inspect import Parameter
from typing import Any

import numpy as np

from lab import experiments
from lab import plots as all_plots
from lab.audio.sound import Sound
from lab.audio.sources import MAX_STEMS
from lab.core.decorators import suggestion
from lab.core.nmf.divergences import Divergence
from lab.experiments.base.experiment import Experiment
from lab.experiments.base.settings import MORE, BaseSettings, Control
from lab.experiments.parameters.model import WithModel
from lab.panels.app.panel import Edit, Panel
from lab.panels.inputs.selection import OPTIONS, TOOLS, Selection
from lab.panels.live.stage import encode_guide
from lab.plots.spec.offer import VisibleParts

_OPTIONS = {
    "hint": "The sentence that says what to try.",
    "title": "A heading, in place of the line that gives the panel's purpose.",
    "show": "The names of the only controls to show, as for a lesson or a handout.",
    "hide": "The names of controls to leave out.",
    "plots": "The names of the only plots to compute and show.",
    "limits": "Narrower sliders and shorter menus, by the control's name: (lowest, highest) for a "
    "slider, and a list of choices for a menu or a sound. A list for a slider gives its stops on "
    "an exported page.",
    "toolbar": f"The names of the only buttons to show: {', '.join(TOOLS)}.",
    "slow": "Start in slow motion, one step a frame.",
    "synchronous": "Compute in the calling thread, for hosts that drop updates from other threads.",
}
_SOUND = "A path, a Sound, (samples, sr) as librosa.load returns, or 'scene:NAME'"
_RECORDING = " Your own is heard at 22.05 kHz or more, unless you give sr."
_UNDAMAGED = " No damage is added to it, unless a keyword asks for some."


def _described(name: str, control: Control, usual: BaseSettings) -> str:
    if control.is_score:
        return f"{control.tip}. The path of a MIDI file, or 'scene:own' for a scene's own notes."
    if control.kind.startswith("sound"):
        several = ", or a list, dict or folder of stems" * (control.kind == "sounds")
        return f"{control.tip}. {_SOUND}{several}."
    if control.kind == "matrix":
        built_in = " or ".join(map(repr, control.offered(usual)))
        return f"{control.tip}. An array, a data frame, a table file's path, {built_in}."
    if control.kind == "menu":
        own = ", or any lab.Divergence" * control.takes_divergence
        return f"{control.tip}. One of {', '.join(map(repr, control.offered(usual)))}{own}."
    span = f", from {control.low:g} to {control.high:g}" * (control.kind in ("slider", "box"))
    return f"{control.label}{span}. {control.tip}."


def _help(summary: str, entries: dict[str, str], name: str, example: str) -> str:
    indented: dict[str, Any] = {"initial_indent": "    ", "subsequent_indent": "    "}
    listed = (f"{name}\n{textwrap.fill(text, 88, **indented)}" for name, text in entries.items())
    return (
        f"{summary}\n\nThe panel opens already running. Each keyword presets a control.\n\n"
        + "Parameters\n----------\n"
        + "\n".join(listed)
        + "\n\nExamples\n--------\n>>> import lab\n"
        + f">>> panel = lab.panels.{name}({example})\n"
        + ">>> panel.wait()  # doctest: +ELLIPSIS\n"
        + f"<lab.experiments.{name}.Result, step ...>\n>>> panel.close()\n"
    )


def _parts(given: Any) -> Any:
    """A Sound that is the sum of its stems, or a dict of Sounds, as a list of named Sounds."""
    if isinstance(given, Sound) and 1 < len(given.stems) <= MAX_STEMS:
        total: Any = sum(given.stems.values())
        if total.shape == given.samples.shape and np.allclose(total, given.samples, atol=1e-6):
            given = {name: Sound(stem, given.sr) for name, stem in given.stems.items()}
    if not isinstance(given, dict):
        return given
    return [replace(v, name=str(k)) if isinstance(v, Sound) else v for k, v in given.items()]


def panel_function(
    name: str,
    summary: str,
    example: str,
    hint: str,
    edit: Edit | None = None,
    slow: bool = False,
    panel: type[Panel] = Panel,
) -> Callable[..., Panel]:
    """The function that opens subject `name`. `example` holds the arguments of a quick call."""
    experiment: Experiment = getattr(experiments, name).EXPERIMENT
    kind, plots = experiment.settings, getattr(all_plots, name)
    controls, defaults = kind.controls(), {item.name: item.default for item in fields(kind)}
    defaults |= kind.opening
    first = kind.main_input()
    order = sorted(controls, key=lambda key: (key != first, controls[key].group == MORE))
    usual = {key: defaults[key] for key in order}
    usual |= {"hint": None, "hide": (), "slow": None if slow else False, "synchronous": False}
    usual |= dict.fromkeys(OPTIONS)
    entries = {key: _described(key, controls[key], kind()) for key in order} | _OPTIONS
    plot_names = getattr(plots, "PLOTS", {})
    entries["plots"] += f" This panel has {', '.join(plot_names)}." if plot_names else ""
    # Every panel of sound calls its first argument `sound`, also where the setting is `stems`.
    leading = "sound" if first == "stems" else first
    if "sound" in entries:
        entries["sound"] += _RECORDING + _UNDAMAGED * bool(kind.undamaged)
    if first == "stems":
        usual, entries = {"sound": None} | usual, {"sound": "The same as stems."} | entries
    signature = inspect.Signature(
        [
            Parameter(key, Parameter.POSITIONAL_OR_KEYWORD, default=value)
            if key == leading
            else Parameter(key, Parameter.KEYWORD_ONLY, default=value)
            for key, value in usual.items()
        ]
    )

    def function(*arguments: Any, **presets: Any) -> Panel:
        for key in presets:
            if key not in usual:
                raise ValueError(
                    f"The {name} panel has no setting {key!r}.{suggestion(key, usual)}"
                )
        try:
            presets = signature.bind(*arguments, **presets).arguments
        except TypeError as error:
            raise TypeError(f"lab.panels.{name}(): {error}. Give settings by keyword.") from None
        if leading and (given := presets.pop(leading, None)) is not None:
            if first in presets:
                raise ValueError("Give either sound or stems, not both.")
            presets[first] = given
        if "stems" in presets:
            presets["stems"] = _parts(presets["stems"])
        if isinstance(presets.get("hide"), str):
            presets["hide"] = [presets["hide"]]
        if presets.get("slow") is None:
            presets["slow"] = slow and not presets.get("synchronous")
        kind = experiment.settings
        if issubclass(kind, WithModel) and isinstance(presets.get("divergence"), Divergence):
            own = kind(divergence=presets["divergence"]).with_own_sliders()
            numbers = {
                each: getattr(own, each) for _, each in getattr(own.divergence, "sliders", ())
            }
            kind, presets = type(own), numbers | presets | {"divergence": own.divergence}
        chosen = {option: presets.pop(option) for option in OPTIONS if option in presets}
        presets["selection"] = selection = Selection.checked(kind, plot_names, chosen)
        offer = VisibleParts(
            selection.plots, selection.hidden(kind, presets.get("hide", ())), selection.limits
        )
        view = partial(plots.view, offer=offer) if plot_names else plots.view
        for plot, switch in getattr(plots, "SWITCHES", {}).items():
            if selection.plots is not None and plot not in selection.plots:
                presets.setdefault(switch, False)
        opened = panel(name, kind, experiment.live_steps, view, hint, edit, **presets)
        if guide := getattr(plots, "GUIDE", None):
            opened.stage.guide = encode_guide(guide)
        return opened

    function.__name__ = function.__qualname__ = name
    function.__module__ = "lab.panels"
    function.__doc__ = _help(summary, entries, name, example)
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function
