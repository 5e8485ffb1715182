"""A still: a panel's result as plain HTML, with its picture, scores, settings and main sounds.

A still has no script, and reads well without its style, which Jupyter removes from a notebook
that it does not trust.
"""

import io
import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from html import escape
from typing import Any

from lab.audio.preview import data_url, mp3_bytes
from lab.experiments import SUBJECTS
from lab.experiments.base.frames import UNKNOWN_TOTAL, Part
from lab.experiments.base.settings import MORE, BaseSettings
from lab.panels.assets import static
from lab.panels.inputs import files
from lab.panels.live.pins import Pins
from lab.panels.live.rendered_frame import RenderedFrame
from lab.panels.live.screen import Screen
from lab.plots.spec.view import TextTable, View

MOST_TRACKS = 10
MOST_SECONDS = 20
KBPS = 48  # for each channel
#: Called between small pieces of work. It raises an exception to abandon the still.
Checkpoint = Callable[[], None]


def framed(results: Iterable[str]) -> str:
    """The output that a notebook keeps for one panel, or for the panels of a dashboard."""
    body = "".join(results)
    about = "This is a saved result. To use the controls,"
    about = about if body else "No result is saved yet. If the panel does not appear,"
    return (
        f'<div class="sl-still tex2jax_ignore mathjax_ignore"><style>{static("still.css")}</style>'
        f'<p class="sl-still-again">{about} <b>run this cell again</b>.</p>{body}</div>'
    )


class Stills:
    """Makes the still of a screen, and keeps it for as long as the screen shows the same."""

    def __init__(self, name: str, screen: Screen) -> None:
        self._name = name
        self._screen = screen
        self._source: object = None
        self._html = ""

    def __call__(self, checkpoint: Checkpoint) -> list[str]:
        screen = self._screen
        with screen.lock:
            source = screen.shown, screen.pins, screen.stage.error
            running = screen.stage.status["state"] == "running"
        if not running and source != self._source:
            self._source, self._html = (
                source,
                result(self._name, *source, checkpoint, screen.stage.title),
            )
        return [self._html]


def result(
    name: str,
    rendered: RenderedFrame | None,
    pinned: Pins,
    error: str,
    checkpoint: Checkpoint,
    heading: str = "",
) -> str:
    """One panel's part of a still."""
    heading = heading or SUBJECTS.get(name, "")
    title = heading and f"<b>{escape(heading)}</b>"
    alert = _tag("p", "error", escape(error))
    if rendered is None:
        return _tag("div", "result", _tag("p", "title", title) + alert)
    frame, view = rendered.frame, pinned.over(rendered)
    if frame.step < frame.total:
        title += f" stopped at step {frame.step}"
        title += f" of {frame.total}" if frame.total < UNKNOWN_TOTAL else ""
    scores = (
        f"<div><span>{escape(label)}</span> <b>{escape(value)}</b></div>"
        for label, value in view.scores.items()
    )
    parts = [
        _tag("p", "title", title),
        alert,
        _tag("div", "scores", "".join(scores)),
        _tag("p", "caption", escape(view.caption)),
        _picture(view, checkpoint),
        *(_table(plot) for row in view.rows for plot in row if isinstance(plot, TextTable)),
        _tag("div", "sounds", "".join(_sounds(rendered, pinned, checkpoint))),
        _tag("p", "settings", _settings(frame.settings)),
    ]
    # A page can rebuild the lessons' small figures from their names and settings.
    about = "" if name in SUBJECTS else json.dumps([name, frame.settings.values()], default=str)
    mark = about and f' data-panel="{escape(about)}"'
    return f'<div class="sl-still-result"{mark}>{"".join(parts)}</div>'


def _tag(tag: str, role: str, content: str) -> str:
    return content and f'<{tag} class="sl-still-{role}">{content}</{tag}>'


def _picture(view: View, checkpoint: Checkpoint) -> str:
    from lab.plots.figure import drawing, figure  # Matplotlib's drawing is slow to import

    rows = [[plot for plot in row if not isinstance(plot, TextTable)] for row in view.rows]
    heights = [height for row, height in zip(rows, view.heights, strict=True) if row]
    if not heights:
        return ""
    plots = replace(view, rows=list(filter(None, rows)), heights=heights, scores={}, caption="")
    buffer = io.BytesIO()
    with drawing:
        checkpoint()
        drawn = figure(plots)
        drawn.set_size_inches(11, (drawn.get_figheight() - 0.5) * 75 / 85)
        for axes in drawn.axes:
            axes.draw = _after(checkpoint, axes.draw)  # type: ignore[method-assign]
            axes.get_tightbbox = _after(checkpoint, axes.get_tightbbox)  # type: ignore[method-assign]
        drawn.savefig(buffer, format="webp", dpi=140, pil_kwargs={"quality": 80, "method": 2})
    titles = escape("; ".join(plot.title for row in rows for plot in row))
    return f'<img src="{data_url("image/webp", buffer.getvalue())}" alt="{titles}">'


def _after(checkpoint: Checkpoint, work: Callable[..., Any]) -> Callable[..., Any]:
    def checked(*arguments: Any, **keywords: Any) -> Any:
        checkpoint()
        return work(*arguments, **keywords)

    return checked


def _table(table: TextTable) -> str:
    rows = [[f"<th>{escape(text)}</th>" for text in table.header]]
    rows += [[f"<td>{escape(text)}</td>" for text in row] for row in table.rows]
    for row, texts, colour in zip(rows[1:], table.rows, table.colours, strict=False):
        row[0] = f'<td><span style="color: {escape(colour)}">●</span> {escape(texts[0])}</td>'
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return _tag("div", "table", f"<table><caption>{escape(table.title)}</caption>{body}</table>")


def _sounds(rendered: RenderedFrame, pinned: Pins, checkpoint: Checkpoint) -> Iterable[str]:
    names = rendered.frame.tracks()
    wholes = [name for name, track in names.items() if not isinstance(track, Part)]
    kept = sorted(wholes, key=lambda name: name != rendered.view.main)[:MOST_TRACKS]
    tracks = [(name, rendered, name) for name in names if name in kept]
    tracks += [(label, old, old.view.main) for label, old in pinned.tracks().items()]
    for label, source, name in tracks:
        checkpoint()
        samples, sr = source.heard(name), source.frame.sr
        if samples.shape[1] > MOST_SECONDS * sr:
            label += f" (the first {MOST_SECONDS} s)"
        checkpoint()
        sound = mp3_bytes(samples[:, : MOST_SECONDS * sr], sr, KBPS * len(samples))
        yield (
            f"<div><div>{escape(label)}</div>"
            f'<audio controls src="{data_url("audio/mpeg", sound)}"></audio></div>'
        )
    if left := [name for name in wholes if name not in kept]:
        yield f"<div>Not saved: {escape(', '.join(left))}</div>"


def _settings(settings: BaseSettings) -> str:
    settings, items = settings.with_sounds(files.portable), []
    for name, control in sorted(settings.controls().items(), key=lambda c: c[1].group == MORE):
        value = getattr(settings, name)
        if not control.when(settings) or value in ("", ()):
            continue
        if control.kind == "menu":
            offered = control.offered(settings)
            value = next(iter(offered.values())) if value is None else offered.get(value, value)
        elif control.kind == "switch":
            value = "on" if value else "off"
        elif control.kind == "sounds":
            value = ", ".join(value)
        text = f"{value:g}" if isinstance(value, float) else str(value)
        text = text if len(text) <= 200 else text[:200] + "…"
        items.append(f"<span>{escape(control.label_without_limit)}: <b>{escape(text)}</b></span>")
    return " · ".join(items)
