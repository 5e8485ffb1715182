"""What a page knows of a stored panel before it loads a result: its controls and its words."""

from typing import Any

from lab.experiments.base.settings import MORE, Control
from lab.experiments.sweeps.grid import is_numeric
from lab.panels.inputs.controls import invitation
from lab.panels.stored.choices import Choices, word_for
from lab.panels.stored.plan import Plan
from lab.plots.spec.offer import VisibleParts

#: The buttons that work with stored steps. The others need a kernel.
TOOLS = ("run", "step", "reset")


def offer_of(plan: Plan, choices: Choices) -> VisibleParts:
    """The plots, controls and values that the page has."""
    hidden = [name for name in plan.settings.controls() if name not in choices.controls]
    limits = {name: choices.values(name) for name in choices.controls}
    return VisibleParts(plan.selection.plots, hidden, limits)


def _distinct(texts: list[str]) -> list[str]:
    """Files in different folders can have one name, so a repeated text gets a number."""
    counts = (texts[: place + 1].count(text) for place, text in enumerate(texts))
    return [text if n == 1 else f"{text} ({n})" for text, n in zip(texts, counts, strict=True)]


def _control(name: str, control: Control, values: list[Any]) -> dict[str, Any]:
    words = [word_for(value) for value in values]
    labels = [word.replace("-", "−") for word in words]
    if control.kind == "menu":
        labels = [control.offered(None)[value] for value in values]
    return {
        "name": name,
        "kind": "slider" if is_numeric(control) else control.kind,
        "label": control.label_without_limit,
        "tip": control.tip,
        "group": "Settings" if control.group == MORE else control.group,
        "words": _distinct(words),
        "labels": _distinct(labels),
    }


def outline(plan: Plan, choices: Choices) -> dict[str, Any]:
    """A result's place has an index into each control's values, or None if that is unused."""
    values = {name: choices.values(name) for name in choices.controls}
    opening = [control for name, control in choices.controls.items() if name in choices.results[0]]
    toolbar = plan.selection.toolbar
    return {
        "classes": plan.classes,
        "title": plan.selection.title,
        "guide": plan.guide,
        "hint": invitation(opening) if plan.hint is None else plan.hint,
        "isOwnHint": plan.hint is not None and not plan.settings.experiment.is_own,
        "toolbar": [tool for tool in TOOLS if toolbar is None or tool in toolbar],
        "controls": [_control(name, each, values[name]) for name, each in choices.controls.items()],
        "places": [
            [values[name].index(choice[name]) if name in choice else None for name in values]
            for choice in choices.results
        ],
    }
