"""What the lessons' small live figures have in common."""

from collections.abc import Callable, Iterator
from typing import Any

from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.panels.app.panel import Edit, Panel
from lab.plots.spec.view import View

HEIGHT = 250


def small_figure(
    name: str, settings: BaseSettings, view: Callable[[Any], View], edit: Edit, kind: type[Frame]
) -> Panel:
    """A compact panel that shows one frame of this `kind` for each choice of settings."""

    def steps(chosen: BaseSettings) -> Iterator[Frame]:
        yield kind(settings=chosen, step=1, total=1)

    panel = Panel(name, type(settings), steps, view, "", edit, **settings.values())
    panel.add_class("sl-figure")
    return panel
