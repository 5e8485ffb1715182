"""Results as HTML for a notebook's cell. It has no script, and takes its colours from the theme."""

import base64
import html
import io

import numpy as np
from matplotlib.image import imsave

from lab.audio.preview import audible, mp3_bytes
from lab.audio.sound import Sound
from lab.plots.render.result_figures import sound_picture
from lab.plots.render.summaries import Summary, summary
from lab.plots.spec.colours import colormap
from lab.plots.spec.view import Picture, TextTable

LONGEST = 60  # seconds of a sound that its card holds
KBPS = {1: 64, 2: 96}  # by the number of channels; so a card stays near 1 MB or under

_CARD = (
    "box-sizing:border-box;max-width:760px;margin:2px 0;padding:10px 14px;border-radius:8px;"
    "border:1px solid rgba(128,128,128,.3);background:rgba(128,128,128,.06);"
    "font:13px/1.4 var(--jp-ui-font-family,system-ui,sans-serif);overflow-wrap:anywhere;"
)
_SOFT = "opacity:.72;font-size:12px;"
_ROW = "display:flex;flex-wrap:wrap;align-items:baseline;"


def _text(value: object) -> str:
    """Text that stays text: neither markup, nor a formula, nor a file name's stray bytes."""
    escaped = html.escape(str(value).encode(errors="replace").decode())
    return escaped.replace("$", "<span>$</span>")


def _div(style: str, *inner: str) -> str:
    return f'<div style="{style}">{"".join(inner)}</div>'


def _frame(style: str, *inner: str) -> str:
    classes = "sl-card tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}" style="{_CARD}{style}">{"".join(inner)}</div>'


def _title(about: Summary) -> str:
    return _div("font-weight:600;font-size:14px", _text(about.title))


def _address(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _table(table: TextTable) -> str:
    rows = [("th", table.header), *(("td", row) for row in table.rows)]
    style = "padding:3px 12px" + ";text-align:left" * table.prose
    cells = (
        "".join(f'<{tag} style="{style}">{_text(cell)}</{tag}>' for cell in row)
        for tag, row in rows
    )
    head, *body = (f"<tr>{row}</tr>" for row in cells)
    parts = f"<thead>{head}</thead><tbody>{''.join(body)}</tbody>"
    return _div(
        "overflow-x:auto;overflow-wrap:normal", f'<table style="margin:6px 0">{parts}</table>'
    )


def _spectrogram(picture: Picture) -> str:
    """The image, with ticks as text so that they stay sharp and follow the theme."""
    buffer = io.BytesIO()
    imsave(buffer, colormap(picture.cmap)(picture.levels[::-1], bytes=True), format="webp")
    tick = "position:absolute;white-space:nowrap;font-size:11px;line-height:14px;opacity:.72;"
    left, under = "right:100%;margin:0 6px -7px 0;", "top:100%;transform:translate(-50%,3px);"
    ticks = [
        _div(f"{tick}{left}bottom:{at:.1%}", f"{text} Hz".replace("k ", " k"))
        for at, text in picture.y.ticks
    ]
    ticks += [_div(f"{tick}{under}left:{at:.1%}", f"{text} s") for at, text in picture.x.ticks]
    image = (
        f'<img alt="Spectrogram" src="{_address("image/webp", buffer.getvalue())}" '
        'style="display:block;width:100%;height:170px;margin:0;border-radius:4px">'
    )
    return _div("position:relative;margin:12px 6px 26px 42px", image, *ticks)


def _sound(sound: Sound, about: Summary) -> str:
    part = Sound(sound.samples[..., : round(LONGEST * sound.sr)], sound.sr)
    x, notes, media = part.samples, list(sound.notes), []
    if x.size < sound.samples.size:
        notes.append(f"Only the first {LONGEST} s are shown and played here.")
    if lost := np.count_nonzero(~np.isfinite(x)):
        notes.append(f"Samples that are NaN or infinite ({lost:,}) are played as silence.")
    if sound.stems:
        notes.append(f"Stems: {', '.join(map(str, sound.stems))}.")
    if x.size:
        heard = audible(x, sound.sr)
        if not heard.any():
            notes.append("What is shown is silent.")
        if len(heard) < len(np.atleast_2d(x)):
            notes.append("The channels are played as one.")
        source = _address("audio/mpeg", mp3_bytes(heard, sound.sr, KBPS[len(heard)]))
        player = (
            f'<audio controls preload="metadata" src="{source}" '
            'title="A compressed preview, at a safe level" '
            'style="display:block;width:100%;height:34px"></audio>'
        )
        media = [_spectrogram(sound_picture(part)), player]
    facts = _div(_SOFT, _text(" · ".join(about.facts.values())))
    return _frame(
        "",
        _div(_ROW + "gap:0 12px", _title(about), facts),
        *media,
        _div(_SOFT + "margin-top:6px", _text(" ".join(notes))) if notes else "",
    )


def card(result: object) -> str | None:
    """The HTML of a result: its summary, or for a Sound its spectrogram and a player."""
    if (about := summary(result)) is None:
        return None
    if isinstance(result, Sound):
        return _sound(result, about)
    facts = (
        _div("", _div(_SOFT, _text(name)), _div("font-size:16px", _text(value)))
        for name, value in about.facts.items()
    )
    names = (f"<span>.{name}</span>" for name in ["plot()", *about.holds.split()])
    code = "gap:0 14px;font-family:var(--jp-code-font-family,monospace)"
    return _frame(
        "width:fit-content",
        _title(about),
        _div(_ROW + "gap:4px 26px;margin:6px 0", *facts),
        *map(_table, about.tables),
        _div("margin-bottom:6px", _text(about.caption)) if about.caption else "",
        _div(_SOFT + _ROW + code, *names),
    )
