"""The settings that a ready-made sweep has overridden for a while."""

from dataclasses import replace
from typing import Any

from lab.experiments.base.settings import BaseSettings


def own_settings(now: BaseSettings, own: BaseSettings, overridden: BaseSettings) -> BaseSettings:
    """The user's `own` settings, which a sweep moved to `overridden`, with later changes."""
    changed: dict[str, Any] = {
        name: value for name, value in now.values().items() if value != getattr(overridden, name)
    }
    if now.main_input() in changed:
        changed = {name: getattr(now, name) for name in (*now.unmarked(), *now.per_input)} | changed
    try:
        return replace(own, **changed)
    except ValueError:  # the old update rule may not suit the new divergence
        following = [name for name, control in now.controls().items() if control.optional]
        return replace(own, **changed | dict.fromkeys(following))
