"""`interact` makes a panel of any function, and `listen` one of sounds that are at hand."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets
from IPython import get_ipython
from IPython.display import display

from lab.audio.sound import Sound
from lab.core import checks
from lab.core.decorators import public
from lab.core.nmf.fit import Fit
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.experiments.functions import run, values
from lab.experiments.functions.parameters import Fixed, Parameter, parameter, parameters_of
from lab.experiments.functions.result import PATIENCE, PAUSE_EVERY
from lab.experiments.functions.settings import FunctionSettings, input_kind, is_source, settings_of
from lab.panels.app.panel import Panel
from lab.panels.inputs.selection import OPTIONS
from lab.panels.live.sweeper import Sweeper
from lab.plots.function import route_figures, view

_PANEL_OPTIONS = (*OPTIONS, "hint", "hide", "slow", "synchronous")


def _abbreviation(name: str, given: Any) -> Any:
    """What one of ipywidgets' objects stands for. Any other value is an abbreviation already."""
    if isinstance(given, widgets.fixed):
        return Fixed(given.value)
    if not isinstance(given, widgets.ValueWidget):
        return given
    made: Parameter | Fixed | None
    if isinstance(given, widgets.FloatLogSlider):
        made = parameter(name, (given.base**given.min, given.base**given.max), given.value)
    elif isinstance(given.value, int | float) and hasattr(given, "max"):
        made = parameter(name, (given.min, given.max, given.step or 1), given.value)
    elif hasattr(given, "options") and not isinstance(given.index, tuple):
        options = given.options
        made = parameter(name, options if isinstance(options, Mapping) else [*options], given.value)
    else:
        made = parameter(name, given.value) if isinstance(given.value, str | int | float) else None
    if not isinstance(made, Parameter):
        raise ValueError(f"{name} is a {type(given).__name__}. Give a slider, a menu or a value.")
    return replace(made, control=replace(made.control, label=given.description or name))


def _toggled(settings: Any, result: Any, edit: dict[str, Any]) -> dict[str, Any]:
    return dict(settings.edited(edit))


class FunctionPanel(Panel):
    """The panel of a function. As a decorator's result it takes its place, so it can be called."""

    def __init__(self, settings: FunctionSettings, /, **options: Any) -> None:
        self.__wrapped__, kind = settings.function, type(settings)
        self._kind = kind
        for option in ("show", "hide", "limits"):  # which name parameters as the function does
            given = options.get(option)
            given = [given] if isinstance(given, str) else given
            if isinstance(given, Mapping):
                options[option] = {kind.setting_names.get(k, k): v for k, v in given.items()}
            elif given is not None:
                options[option] = [kind.setting_names.get(name, name) for name in given]
        hint = (inspect.getdoc(self.__wrapped__) or "").partition("\n\n")[0].replace("\n", " ")
        hint = "" if isinstance(self.__wrapped__, partial) else hint[:300]
        super().__init__(kind.subject, kind, run.steps, view, hint, _toggled, **options)
        self.add_class("sl-function")
        if not kind.is_generator:
            self.add_class("sl-one-step")
        if not kind.has_controls():
            self.add_class("sl-no-controls")

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    def set(self, /, **changes: Any) -> None:
        """Move controls, which are named as the function names its parameters."""
        self._set(self._kind.translated(changes))

    def sweep(self, grid: dict[str, Any], seeds: int = 3) -> Sweeper:
        """As `Panel.sweep`, with controls that are named as the function names its parameters."""
        return super().sweep(self._kind.translated_axes(grid), seeds)

    def _run(
        self, steps: Callable[[BaseSettings], Iterator[Frame]], settings: BaseSettings
    ) -> Iterator[Frame]:
        for frame in super()._run(steps, settings):
            if frame.total > 1 and not self._kind.is_generator:
                self._kind.is_generator = True
                self.remove_class("sl-one-step")
            is_free = frame.unfinished_step and not (self.runner.paused or self._stop)
            if is_free and (frame.step + 1) % PAUSE_EVERY == 0:
                self.runner.command("step")  # unlike a pause, this does not hold up the next run
            yield frame

    def _finish(self) -> None:
        self.runner.slow = False
        if not self.runner.wait(PATIENCE) and self._kind.is_generator:
            self.runner.command("step")
        super()._finish()


def _show_after_cell(panel: Panel) -> None:
    """Show a panel that its cell has not shown, such as one that took a function's place."""
    shell = get_ipython()

    def after_cell(result: Any) -> None:
        shell.events.unregister("post_run_cell", after_cell)
        if panel.comm and not panel.is_displayed:
            display(panel)

    if shell:
        shell.events.register("post_run_cell", after_cell)


def interact(function: Callable[..., Any] | None = None, /, **keywords: Any) -> Any:
    """Make a live panel of any function, with a control for each parameter.

    The function returns, or yields at each step, one thing or a dict of named things: a Sound, a
    Fit, a number, text, a curve, a matrix or a Matplotlib figure. `.wait().value` is that. A Fit
    beside its Sound gets the large figure, whose components can be heard. A sweep shows the first
    number. What the function prints, plots or displays is shown too.

    If the first parameter is `sound`, the panel adds controls that choose a Sound for it. If it is
    `noisy`, the function is a method as `lab.compare` takes them: the panel adds controls for the
    sound and the noise, and `.wait().sdr` scores the estimate.

    Parameters
    ----------
    function : function or generator function
        Leave it out to use `interact` as a decorator.
    **keywords
        For each parameter, as in `ipywidgets.interact`: (lowest, highest) or (lowest, highest,
        step) gives a slider, a list or a dict a menu, True or False a switch, and a string a text
        box. A Sound, a long array or `ipywidgets.fixed(value)` is passed as it is. Other keywords
        preset the sound and the noise, or are those of every panel, such as `title` and `show`.

    Returns
    -------
    Panel
        It shows itself in the cell that makes it.

    Examples
    --------
    >>> from scipy.signal import medfilt
    >>> panel = interact(lambda noisy, k: medfilt(noisy.samples, k), k=(1, 9, 2), duration=1)
    >>> panel.wait().sdr > panel.result.baseline
    True
    >>> panel.close()
    """
    if function is None:
        return partial(interact, **keywords)
    function = function.__wrapped__ if isinstance(function, FunctionPanel) else function
    declared = parameters_of(function) if callable(function) else {}
    # A sound that is named, and not given as samples, can be changed in the panel.
    if list(declared)[:1] == ["sound"] and is_source(keywords.get("sound")):
        del declared["sound"]
    own = {name: each for name, each in keywords.items() if name in declared}
    presets = (*_PANEL_OPTIONS, *input_kind(function, own).controls())
    own |= {name: each for name, each in keywords.items() if name not in presets}
    settings = settings_of(function, **{k: _abbreviation(k, each) for k, each in own.items()})
    route_figures()
    panel = FunctionPanel(settings, **{k: each for k, each in keywords.items() if k not in own})
    _show_after_cell(panel)
    return panel


@public
def listen(tracks: Any, sr: Any = None) -> Panel:
    """Play and draw sounds by label, all at the gain and on the colour scale of the first.

    Parameters
    ----------
    tracks : dict, Sound or Fit
        Sounds or arrays by label, or a single Sound. The first six are drawn. A Fit among them gets
        the large figure, whose components can be heard.
    sr : int or Sound, optional
        The sample rate in Hz, needed if no track is a Sound. All the rates must agree. After a
        single Fit, give the Sound that it describes.

    Returns
    -------
    Panel
        A player with spectrograms, which shows itself as the value of a cell.

    Examples
    --------
    >>> import numpy as np
    >>> tone = Sound(np.sin(np.arange(4000) / 3), 8000)
    >>> panel = listen({"Tone": tone, "Clipped": tone.samples.clip(-0.5, 0.5)})
    >>> panel.close()
    """
    if isinstance(sr, Sound | Fit):
        tracks, sr = (tracks, sr), None
    if isinstance(tracks, Sound | Fit):
        tracks = (tracks,)
    if isinstance(tracks, tuple | list) and all(isinstance(each, Sound | Fit) for each in tracks):
        tracks = {getattr(each, "name", "") or type(each).__name__: each for each in tracks}
    if not isinstance(tracks, Mapping) or not tracks:
        raise ValueError('tracks must map labels to samples, as in {"Clean": x, "Noisy": y}.')
    things = {str(label): each for label, each in tracks.items()}
    given = {label: each for label, each in things.items() if not isinstance(each, Fit)}
    if given:
        named = {f"tracks[{label!r}]": each for label, each in given.items()}
        sr = checks.rate(named, sr, values.LEAST_RATE, values.MOST_RATE)
        for label, (name, each) in zip(given, named.items(), strict=True):
            things[label] = Sound(checks.samples(name, each), sr)
    settings = settings_of(lambda: things)
    type(settings).subject = "listen"  # which begins the names of its files
    panel = FunctionPanel(settings, synchronous=True)
    panel.add_class("sl-plain")
    return panel
