"""Collects what a user's function prints, plots and displays, so that its panel can show it.

`sys.stdout` and pyplot's list of figures belong to the whole process, and a panel's function runs
beside the notebook's cells and other panels. So both are routed by thread.
"""

import base64
import re
import sys
import threading
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO, TypeVar

from lab.audio.reading import load
from lab.experiments.functions.values import OwnFigure, Thing

T = TypeVar("T")
MOST_CHARACTERS = 20_000  # chosen: of what is printed, only the end is kept
PRINTED = "Printed"
_AUDIO = re.compile(r'src="data:audio/[\w.+-]+;base64,([^"]+)"')  # as IPython's Audio writes it


class _Thread(threading.local):
    output: "Output | None" = None  # that of the function which this thread is running


_thread = _Thread()


class _RoutedStream:
    """Stands in for stdout or stderr. Threads that run no function write to it as before."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if (output := _thread.output) is None:
            return self._stream.write(text)
        output.text = (output.text + text)[-MOST_CHARACTERS:]
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class RoutedFigures:
    """Stands in for pyplot's open figures, so that a function and a cell never share one.

    `plots.function` puts it in place, since an experiment does not import Matplotlib.
    """

    def __init__(self, figures: OrderedDict[int, Any]) -> None:
        self._figures = figures

    def __get__(self, instance: object, owner: type) -> OrderedDict[int, Any]:
        return _thread.output.open_figures if _thread.output else self._figures


class Output:
    """The text of a whole run, and the figures and sounds of its latest step."""

    def __init__(self) -> None:
        self.text = ""
        self.open_figures: OrderedDict[int, Any] = OrderedDict()
        self._displayed: list[Thing] = []

    def during(self, steps: Iterator[T]) -> Iterator[T]:
        """Pass on some steps, none of which is None, and collect the output of each."""
        while True:
            with self._collecting():
                step = next(steps, None)
            if step is None:
                return
            yield step

    def printed(self) -> dict[str, Thing]:
        """The text, if there is any. A progress bar's line is as it was written last."""
        lines = [line.rstrip("\r").rpartition("\r")[2] for line in self.text.rstrip().split("\n")]
        return {PRINTED: "\n".join(lines)} if any(lines) else {}

    def beside(self, returned: Mapping[str, Thing]) -> list[tuple[str, Thing]]:
        """The output, with its names. A function that returns figures shows only those."""
        found = self._displayed + [OwnFigure(m.canvas.figure) for m in self.open_figures.values()]
        if any(isinstance(each, OwnFigure) for each in returned.values()):
            found = [each for each in found if not isinstance(each, OwnFigure)]
        return [*(("", each) for each in found), *self.printed().items()]

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        for name in ("stdout", "stderr"):  # they stay, since other threads may be writing to them
            if not isinstance(stream := getattr(sys, name), _RoutedStream | None):
                setattr(sys, name, _RoutedStream(stream))
        self.open_figures, self._displayed = OrderedDict(), []
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        with ExitStack() as stack:
            if shell and hasattr(shell.display_pub, "register_hook"):  # a kernel's, by thread
                shell.display_pub.register_hook(self._take)
                stack.callback(shell.display_pub.unregister_hook, self._take)
            stack.callback(setattr, _thread, "output", _thread.output)
            _thread.output = self
            yield

    def _take(self, message: dict[str, Any]) -> None:
        """Keep what `display` or `plt.show` would have sent to a cell."""
        data = message["content"].get("data", {})
        if message["header"]["msg_type"] == "clear_output":
            self.text, self._displayed = "", []
        elif png := data.get("image/png"):
            self._displayed.append(
                OwnFigure(base64.b64decode(png) if isinstance(png, str) else png)
            )
        elif audio := _AUDIO.search(data.get("text/html", "")):
            sound = load(base64.b64decode(audio[1]), mono=False, allow_silence=True)
            self._displayed.append(sound)
        elif text := data.get("text/markdown") or data.get("text/plain"):
            print(text)
