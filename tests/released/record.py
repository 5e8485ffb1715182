"""Records what users may have stored with a release, and its manual's examples.

tests/test_released.py reads the records. Each folder beside this file was written by the commit
that it is named after, and is never edited. To record a release, run in its checkout

    python -m tests.released.record tests/released/COMMIT

and delete `examples.json` from the release before.
"""

import dataclasses
import json
import re
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from unittest import mock
from urllib.parse import quote

import numpy as np

import lab
from lab.experiments import SUBJECTS
from lab.panels.app import settings_json
from lab.panels.live.rendered_frame import RenderedFrame

QUICK = {"duration": 1.0, "n_iter": 10, "rank": 4, "runs": 1}
KINDS = {name: getattr(lab.experiments, name).Settings for name in SUBJECTS}


def examples(root):
    """The Python examples on each page of the manual that has any."""
    pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
    found = {
        page.name: re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        for page in pages
    }
    return {name: list(map(textwrap.dedent, blocks)) for name, blocks in found.items() if blocks}


def plain(value):
    """A value as it is after a trip through JSON."""
    return json.loads(json.dumps(value, default=lambda v: re.sub(r" at 0x\w+", "", str(v))))


def result(panel, **changes):
    """A quick result of a subject's experiment."""
    kind = KINDS[panel]
    quick = {name: value for name, value in QUICK.items() if name in kind.controls()}
    return getattr(lab.experiments, panel).run(kind(**quick | changes))


def _takes(kind, change):
    with suppress(ValueError):
        return bool(kind(**change))
    return False


def _accepted(kind):
    """Changes that a Settings class takes: every menu value, and both ends of every range."""
    controls, changes = kind.controls(), []
    for name, control in controls.items():
        ends = [control.low, control.high] if control.kind in ("slider", "box") else []
        ends = [False, True] if control.kind == "switch" else ends
        changes += [{name: value} for value in [*ends, *control.offered(kind())]]
    changes = [change for change in changes if _takes(kind, change)]
    for change in list(changes):  # menus that depend on another setting
        for name, control in controls.items():
            if callable(control.options) and name not in change:
                more = set(control.offered(kind(**change))) - set(control.offered(kind()))
                changes += [change | {name: value} for value in sorted(more)]
    return changes


def _moved(kind):
    """Settings with as many fields as possible away from their defaults."""
    settings = kind()
    for change in _accepted(kind):
        if len(change) == 1 and change.items() - kind().values().items():
            with suppress(ValueError):
                settings = dataclasses.replace(settings, **change)
    return settings


def link(document):
    """The end of the address that the Link button gives for a settings document."""
    compact = json.dumps(json.loads(document), separators=(",", ":"), ensure_ascii=False)
    return "#settings=" + quote(compact, safe="!'()*")


def addresses():
    """Addresses, which leave out the defaults, each with the score of what it opens."""
    entries = {}
    for panel in ("explorer", "separate"):
        for divergence in ("levy", "cauchy", "is", "student"):
            made = result(panel, divergence=divergence)
            address = settings_json.for_address(settings_json.Setup(panel, made.settings))
            entries[f"{panel} {divergence}"] = [link(address), made.score]
    return entries


def record(folder):
    documents = {
        name: [settings_json.write(name, each) for each in (kind(), _moved(kind))]
        for name, kind in KINDS.items()
    }
    records = {
        "defaults": {name: kind().values() for name, kind in KINDS.items()},
        "accepted": {name: _accepted(kind) for name, kind in KINDS.items()},
        "arrays": {name: list(result(name).arrays()) for name in KINDS},
        "documents": documents,
        "links": {name: link(texts[-1]) for name, texts in documents.items()},
        "addresses": addresses(),
        "examples": examples(Path(lab.__file__).parent.parent),
    }
    folder.mkdir(exist_ok=True)
    # A small fit in place of the panel's own keeps the file small.
    fit = lab.nmf(np.random.default_rng(0).random((12, 14)), 2, "levy", n_iter=2)
    small = dataclasses.replace(result("explorer"), fit=fit)
    with mock.patch.object(type(small), "estimate", fit.estimate):
        (folder / "explorer.npz").write_bytes(RenderedFrame(small, None).npz())
    for key, entries in records.items():
        lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
        (folder / f"{key}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
