"""What a change of settings does to a run that is paused."""

import pytest

from lab.experiments import explorer
from lab.panels.live.runner import Runner


@pytest.mark.parametrize(
    ("commands", "last"),
    [
        (["reset"], (5, "done")),
        (["reset", "step"], (5, "done")),
        (["reset", "pause"], (1, "paused")),
    ],
)
def test_a_change_runs_after_reset_or_step_but_not_after_pause(commands, last):
    shown = []
    runner = Runner(explorer.steps, lambda f, state: shown.append((f.step, state)), print, True)
    settings = explorer.Settings(duration=0.5, rank=2, n_iter=5)
    runner.submit(settings)
    for command in commands:
        runner.command(command)
    runner.submit(settings.changed({"rank": 3}))
    assert shown[-1] == last
