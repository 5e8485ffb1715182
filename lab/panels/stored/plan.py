"""What it takes to compute a panel's results after the kernel that showed the panel has ended.

While a notebook is run for `stable-lab export --live`, each panel that it shows leaves its plan in
a file, and its still names that file.
"""

import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings
from lab.panels.inputs import files
from lab.panels.inputs.selection import Selection
from lab.panels.live.rendered_frame import RenderedFrame
from lab.plots.spec.view import Drawing, Picture, View

#: In the environment of such a kernel, this names the folder for the plans.
FOLDER_VARIABLE = "STABLE_LAB_PLANS"
MOST_EARLIER = 7  # chosen: the earlier steps of a run that are kept, for its timeline and replay
#: Measured on the course: the stored bytes for a second of a track, and for a picture's pixel.
SECOND_BYTES, PIXEL_BYTES = 3000, 0.15


@dataclass(frozen=True)
class Plan:
    """A panel without its widgets."""

    name: str
    settings: BaseSettings  # those on show
    steps: Callable[[Any], Iterator[Frame]]
    view: Callable[..., View]
    selection: Selection
    #: The controls that a visitor sees before asking for more, with the ends of each slider.
    visible: dict[str, tuple[float, float] | None]
    hint: str | None  # the author's own
    guide: dict[str, Any]
    classes: tuple[str, ...]  # of its element, which choose its layout
    typical_bytes: int  # of a stored result
    #: That of NumPy's global generator, so that a notebook's `np.random.seed` holds.
    random_state: Any = field(default_factory=np.random.get_state)
    notes: tuple[str, ...] = ()  # on a sound from memory, which its file cannot hold


def typical_bytes(rendered: RenderedFrame | None) -> int:
    """About how much a result like this one takes when it is stored."""
    if rendered is None:
        return 0
    tracks = rendered.frame.tracks()
    seconds = np.size(next(iter(tracks.values()))()) / rendered.frame.sr if tracks else 0
    plots = [plot for row in rendered.view.rows for plot in row]
    pixels = sum(plot.levels.size for plot in plots if isinstance(plot, Picture))
    drawings = sum(len(plot.png) for plot in plots if isinstance(plot, Drawing))
    earlier = len(rendered.frame.earlier(MOST_EARLIER))
    sound = SECOND_BYTES * seconds * (len(tracks) + earlier)
    return round(sound + drawings + PIXEL_BYTES * pixels * (1 + earlier / 2))


def left_still(still: str, reason: str) -> str:
    """A panel's still in an element that says why the panel cannot be live."""
    return f'<div data-not-live="{escape(reason[:300])}">{still}</div>'


def marked(still: str, plan: Plan) -> str:
    """Write a plan, and return the panel's still in an element that names the file."""
    folder = Path(os.environ[FOLDER_VARIABLE], uuid.uuid4().hex)
    folder.mkdir()

    def kept(source: str) -> str:
        """A sound from memory lies in a folder that goes with the kernel."""
        if not files.is_upload(source):
            return source
        (own := folder / Path(source).parent.name).mkdir(exist_ok=True)
        return str(shutil.copy(source, own))

    notes = tuple(note for each in plan.settings.sounds() for note in files.kept_notes(each))
    try:
        plan = replace(plan, settings=plan.settings.with_sounds(kept), notes=notes)
        content = cloudpickle.dumps((os.getcwd(), sys.path, cloudpickle.dumps(plan)))
    except Exception as error:  # a user's function can refer to anything, such as a widget
        reason = f"Its function uses something that cannot go to another process: {error}."
        return left_still(still, reason)
    (folder / "plan").write_bytes(content)
    return f'<div data-live="{folder.name}">{still}</div>'


def _unpickled(content: bytes) -> Plan:
    try:
        plan: Plan = cloudpickle.loads(content)
    except Exception as error:  # which may come from any module that a user's function imports
        raise ValueError(f"Its panel cannot be made outside the notebook: {error!r}") from error
    return plan


@contextmanager
def opened(folder: Path) -> Iterator[Plan]:
    """The plan in a folder. Meanwhile, files and modules are found where its kernel found them.

    It is a new copy each time, so a function that changes its variables affects no other result.
    """
    directory, search_path, content = cloudpickle.loads((folder / "plan").read_bytes())
    before = sys.path[:]
    sys.path[:] = dict.fromkeys(os.path.join(directory, each) for each in search_path)
    try:
        with chdir(directory):
            yield _unpickled(content)
    finally:
        sys.path[:] = before
