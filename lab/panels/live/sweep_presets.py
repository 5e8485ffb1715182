"""Ready-made sweeps, each a button in its panel, and the way back to the user's own settings."""

from dataclasses import dataclass, replace
from typing import Any

from lab.experiments.base.settings import BaseSettings
from lab.experiments.parameters.model import EMPHASIS


@dataclass(frozen=True)
class SweepPreset:
    """A sweep, and the settings that it moves. The sound and the seed stay the user's."""

    label: str
    tip: str
    settings: dict[str, Any]
    axes: dict[str, list[Any]]


def _ninths(low: float, high: float) -> list[float]:
    return [round(low + (high - low) * index / 8, 9) for index in range(9)]


# A short excerpt and a small model, so that a run takes a few hundredths of a second. The rule, the
# emphasis and the iterations are those of the first screen.
_QUICK = {"noise": "stft", "duration": 2.0, "sr": 8000, "rank": 10, "n_iter": 100}
_QUICK |= {"output": "model", "sparsity": 0.0, "smoothness": 0.0}
_QUICK |= {"update": "accelerated", "init": "random", "frames": 1, "compare": False}
_QUICK |= {"emphasis": EMPHASIS}

SHOWPIECES = {
    "explorer": {
        "winners": SweepPreset(
            "Which wins?",
            "Map the best of five divergences over the noise's α and level",
            _QUICK | {"divergence": "cauchy"},
            {
                "noise_alpha": _ninths(0.8, 2),
                "noise_level": _ninths(-40, 0),
                "divergence": ["euclidean", "kl", "is", "cauchy", "levy"],
            },
        ),
        "alphas": SweepPreset(
            "α vs α",
            "Map the SDR over the noise's α and the model's α",
            _QUICK | {"divergence": "stable", "estimate_alpha": False, "noise_level": -15.0},
            {"noise_alpha": _ninths(0.4, 2), "model_alpha": _ninths(0.4, 2)},
        ),
    }
}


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
