import io
import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import lab
from lab.core.readable import FOLDER_VARIABLE
from lab.panels.app import settings_json
from lab.panels.app.dashboard import TABS
from lab.panels.live.rendered_frame import RenderedFrame
from lab.panels.live.stage import encode

KNOWN = {name: tab[2] for name, tab in TABS.items()}
#: Format version 1. Whatever changes, this must keep opening.
STORED = """{"format": "stable-lab-settings", "version": 1, "panel": "explorer",
 "settings": {"sound": "scene:song", "divergence": "cauchy", "update": "naive", "rank": 7}}"""


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    lab.save(tmp_path / "été.wav", lab.scene("piano", 8000))
    made = lab.panels.dashboard(n_iter=5)
    yield made
    made.close()


def test_panels_are_built_when_opened_and_only_a_chosen_sound_follows(board):
    assert list(board.panels) == ["explorer"]
    assert board.show("inpaint").settings.sound == "scene:trumpet-piano"
    board.current.set(sound="été.wav", offset=1)
    assert board.show("wiener").settings.stems == ("scene:song",)  # one file has no stems
    assert board.show("separate").settings.stems == ("été.wav",)
    assert board.show("explorer").wait(30).clean.name.startswith("été.wav, 1–")


@pytest.mark.long
def test_a_panel_that_is_left_stops_and_later_carries_on(board):
    left = board.show("denoise", n_iter=1000)
    board.show("explorer")
    step = left.wait(30).step
    assert step < 1000
    board.show("denoise")
    board.show("explorer")
    assert step <= left.wait(30).step < 1000
    assert board.show("denoise", n_iter=10).wait(30).step == 10


@pytest.mark.parametrize("name", TABS)
def test_every_panels_settings_survive_the_file(name):
    assert settings_json.read(settings_json.write(name, KNOWN[name]()), KNOWN) == (
        name,
        KNOWN[name](),
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_stored_settings_open(board, encoding):
    settings = board.restore(STORED.encode(encoding)).wait(30).settings
    assert (settings.sound, settings.update, settings.rank) == ("scene:song", "naive", 7)
    board.current.set(sound="été.wav")
    assert json.loads(board.export())["settings"]["sound"] == "été.wav"
    assert board.restore(board.export().encode(encoding)).wait(30).clean.name.startswith("été")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("scene:song", "../other.wav", "outside the folder"),
        ("scene:song", "/etc/other.wav", "outside the folder"),
        ('"version": 1', '"version": 2', "newer"),
        ("explorer", "shell", "panel"),
        ('"rank": 7', '"rank": 7000', "rank"),
        ('"rank": 7', '"rank": {"a": 1}', "rank"),
        ('"rank": 7', '"synchronous": true', "setting"),
        ("}}", "", "cut off"),
        ("stable-lab-settings", "other", "not Stable Lab"),
    ],
)
def test_bad_settings_change_nothing(board, old, new, words):
    before = board.current.settings
    with pytest.raises(ValueError, match=words):
        board.restore(STORED.replace(old, new))
    assert board.current.settings == before


def look_and_listen(name, settings):
    """The second frame must be drawable, finite and audible, or else there is a sentence why."""
    experiment = getattr(lab.experiments, name)
    try:
        with np.errstate(all="ignore"):
            *_, frame = islice(experiment.steps(settings()), 2)
            rendered = RenderedFrame(frame, getattr(lab.plots, name).view(frame))
            encoded = [encode(plot) for row in rendered.view.rows for plot in row]
            heard = [rendered.heard(track) for track in list(frame.tracks())[:6]]
    except ValueError as error:
        return str(error)
    json.dumps([encoded, rendered.view.scores], allow_nan=False, default=lambda _: None)
    assert "nan" not in str(rendered.view.scores) and all(np.isfinite(each).all() for each in heard)
    assert np.load(io.BytesIO(rendered.npz()))["format_version"] == 1
    return ""


EXPECTED = ("shorter than one window", "Start earlier", "to leave some", "Nothing is observed")


@pytest.mark.parametrize("name", TABS)
@pytest.mark.long
def test_every_control_at_both_extremes(name):
    controls = KNOWN[name].controls()
    base = KNOWN[name](**{"duration": 1.0} if "duration" in controls else {})
    menus = [
        {key: option}
        for key, c in controls.items()
        if c.kind == "menu"
        for option in c.offered(base)
    ]
    contexts = [base, *(replace(base, **change) for change in menus)]
    for key, control in controls.items():
        context = next((each for each in contexts if control.when(each)), base)
        numbers = (control.low, control.high) if control.kind in ("slider", "box") else ()
        options = list(control.offered(context)) if control.kind == "menu" else []
        options = options[:: len(options) - 1] if key in ("sr", "window_ms") else options
        for value in [*numbers, *options, *([False, True] if control.kind == "switch" else [])]:
            problem = look_and_listen(name, lambda c=context, k=key, v=value: replace(c, **{k: v}))
            assert not problem or any(words in problem for words in EXPECTED), (key, value, problem)


@pytest.mark.parametrize("name", sorted(set(TABS) - {"laws", "robustness", "matrix"}))
@pytest.mark.long
def test_every_format_in_every_panel(name, audio):
    for file in (audio / "formats").iterdir():
        chosen = {"sound": file} if "sound" in KNOWN[name].controls() else {"stems": (file,)}
        if name == "wiener":
            chosen["stems"] += (audio / "formats/pluck-pcm8.wav",)
        long = file.name.lower().startswith("guitar")
        length = 2 if "silence" in file.name else 0.5
        problem = look_and_listen(name, lambda c=chosen, s=length: KNOWN[name](duration=s, **c))
        assert not problem or (not long and "shorter than one window" in problem), (file, problem)
