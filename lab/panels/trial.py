"""The last cell of a served notebook's trial run, which tells the server about its panels."""

import json
from pathlib import Path

from lab.panels.app.panel import Panel
from lab.panels.inputs import files, quota


def _error(panel: Panel) -> str:
    """What the panel shows in place of its first frame, if anything."""
    while not (panel.result or panel.error or panel.runner.wait(0.05)):
        pass
    return panel.error and f"The {panel.name} panel shows an error: {panel.error}"


def report(target: str) -> None:
    """Write the panels' errors, and the files that the notebook gave them, as JSON."""
    panels = [each for each in list(quota.holders) if isinstance(each, Panel) and each.comm]
    errors = sorted(filter(None, map(_error, panels)))
    given = sorted(str(path) for path in files.given_by_notebook)
    Path(target).write_text(json.dumps({"errors": errors, "files": given}), "utf-8")
    for panel in panels:
        panel.close()
