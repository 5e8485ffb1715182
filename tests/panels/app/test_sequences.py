"""Drives a dashboard at random, and checks after each step that nothing is lost or untrue."""

import copy
import io
import json
import random
from collections import defaultdict
from contextlib import closing

import numpy as np
import pytest

import lab
from lab.audio.writing import wav_bytes
from lab.core.readable import FOLDER_VARIABLE
from lab.experiments.parameters.regions import listed, parse_box
from lab.panels.app import settings_json
from lab.panels.app.dashboard import KINDS
from lab.panels.inputs import files
from lab.plots.spec.view import decibels
from tests.panels.saved import unscaled

QUICK = {"duration": 1, "rank": 3, "n_iter": 3, "sr": 8000, "synchronous": True}
TABS = {
    "explorer": QUICK,
    "separate": QUICK,
    "inpaint": QUICK | {"method": "prediction", "gaps": "none"},
}
MARKS = {"separate": "strokes", "inpaint": "holes"}


class Visitor:
    """Acts as a page does, and keeps its own account of what it has done."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.board = lab.panels.dashboard("explorer", **QUICK)
        for name, presets in reversed(TABS.items()):
            self.board.show(name, **({} if name == "explorer" else presets))
        self.history, self.at = [{}], 0
        self.seeds = dict.fromkeys(TABS, 0)  # the latest that each tab was given
        self.marks = defaultdict(list)  # (tab, sound) → where each begins, in seconds of the file
        self.pins = defaultdict(list)  # (tab, sound) → their seeds and steps
        self.files = []  # saved settings, each with its tab, seed and pins
        self.board._places._send = self.store
        self.ask("arrive", entry="first", text=None, others=[])

    def store(self, message):
        if message["push"]:
            self.at += 1
        place = {key: message[key] for key in ("entry", "text", "others", "versions")}
        self.history[self.at : None if message["push"] else self.at + 1] = [place]

    def ask(self, kind, **details):
        self.board._receive(None, {"kind": kind} | details, [])

    def tell(self, kind, **details):
        self.panel._receive(None, {"kind": kind} | details, [])

    @property
    def panel(self):
        return self.board.current

    @property
    def picker(self):
        return self.panel.controls[KINDS[self.panel.name].main_input()]

    @property
    def owner(self):
        return self.panel.name, self.picker.value

    def change(self):
        self.seeds[self.panel.name] = self.random.randrange(1, 1000)
        self.panel.controls["seed"].value = self.seeds[self.panel.name]

    def move_excerpt(self):
        self.panel.controls["offset"].value = self.random.choice([0, 0.5, 1.25, 2])

    def open_tab(self):
        self.ask("open", name=self.random.choice(list(TABS)))

    def go_back_or_forward(self):
        self.at = int(np.clip(self.at + self.random.choice([-1, -1, 1]), 0, len(self.history) - 1))
        self.ask("arrive", **self.history[self.at])

    def choose_scene(self):
        self.picker.value = self.random.choice(["scene:song", "scene:clarinet-drum"])

    def upload(self):
        name = self.random.choice(["guitar", "piano"])
        content = wav_bytes(lab.scene(name, 8000).samples[:32000], 8000)
        about = {"name": f"{name}.wav", "size": len(content), "index": 0, "offset": 0}
        self.picker.upload._receive(None, about | {"id": 1, "last": True}, [content])

    def mark(self):
        if self.panel.name in MARKS:
            start = self.random.randrange(1, 8) / 10
            self.marks[self.owner].append(start + self.panel.settings.offset)
            self.tell("edit", action="paint", brush="A", box=[start, start + 0.02, 300, 900])

    def pin(self):
        pins, frame = self.pins[self.owner], self.panel.result
        if (pin := (frame.settings.seed, frame.step)) not in pins and len(pins) < 4:
            pins.append(pin)
            self.tell("pin", toggle=True)

    def pin_a_running_fit(self):
        screen = self.panel.screen
        usual = screen.on_change

        def pin_once():
            if screen.stage.status["state"] == "running" and screen.shown.frame.step:
                screen.on_change = usual
                self.pin()

        screen.on_change = pin_once
        self.change()
        screen.on_change = usual

    def drag_the_timeline(self):
        self.ask("open", name="explorer")
        self.tell("edit", action="drag", x=(step := self.random.choice([1, 2, 3])))
        assert self.panel.result.step == step

    def save(self):
        if not files.is_upload(self.panel.settings.sounds()[0]):
            account = copy.deepcopy((self.pins[self.owner], self.marks[self.owner]))
            self.files.append((self.board.export(), self.panel.result, *account))

    def load_and_go_back(self):
        if self.files:
            text, result, *account = self.random.choice(self.files)
            own = copy.deepcopy((self.seeds, self.pins, self.marks))
            self.ask("restore", text=text)
            self.seeds[self.panel.name] = result.settings.seed
            self.pins[self.owner], self.marks[self.owner] = account
            self.check()
            np.testing.assert_equal(self.panel.result.arrays(), result.arrays())
            self.seeds, self.pins, self.marks = own
            self.at -= 1
            self.ask("arrive", **self.history[self.at])
            del self.history[self.at + 1 :]  # Forward would bring the file's state again

    def make_a_mistake(self):
        self.tell("sweep", action="start", axes=[{"name": "n_iter", "low": 1, "high": 2}], seeds=0)
        assert "seeds" in self.panel.error
        self.change()

    def sweep(self):
        """Borrow settings, as a ready-made sweep does, visit a point, and leave by another tab."""
        sweeper, name, before = self.panel.sweeper, self.panel.name, self.panel.settings
        if before.why_unscored():
            with pytest.raises(ValueError, match="nothing to sweep"):
                sweeper.start({"n_iter": [1, 2]}, 1)
            return
        sweeper._override({"n_iter": 2})
        sweeper.start({"n_iter": [1, 2]}, 1)
        sweeper.go((0,))
        self.ask("open", name=name)
        sweeper.hide()
        assert self.panel.settings == before

    def check(self):
        panel, settings = self.panel, self.panel.settings
        result = panel.wait()
        assert not panel.error and not self.board._header.error
        assert result.settings == settings
        assert settings.seed == self.seeds[panel.name]
        texts = listed(getattr(settings, MARKS[panel.name])) if panel.name in MARKS else []
        starts = [parse_box(text.removeprefix("A "))[0] + settings.offset for text in texts]
        assert starts == pytest.approx(self.marks[self.owner])
        results = panel.screen.pins.results
        pinned = [rendered.frame.settings for rendered in results]
        assert [(t.frame.settings.seed, t.frame.step) for t in results] == self.pins[self.owner]
        for rendered in results if panel.name == "explorer" else ():
            assert next(iter(rendered.view.scores.values())) == decibels(rendered.frame.sdr)
        assert all(each.sounds() == settings.sounds() for each in pinned)
        address = self.history[self.at]["text"]
        if files.is_upload(settings.sounds()[0]):
            assert json.loads(address)["left_out"]
        else:
            stored = settings_json.read_setup(address, KINDS)
            assert (stored.settings, stored.step) == (settings, result.unfinished_step)
            assert [pin.settings for pin in stored.pins] == pinned
            if stored.step:
                names = {}
                exec(panel.python(), names)
                data = np.load(io.BytesIO(panel.downloads.file("data")[1]))
                assert json.loads(str(data["settings"]))["n_iter"] == stored.step
                np.testing.assert_equal(names["result"].estimate, data["estimate"])
                np.testing.assert_equal(result.estimate, data["estimate"])
        track = panel.stage.audio["main"]
        saved = unscaled(*panel.downloads.file("wav", track)).samples
        np.testing.assert_allclose(saved, np.ravel(result.tracks()[track]()), 1e-6, 1e-7)


ACTIONS = "change move_excerpt open_tab go_back_or_forward choose_scene upload mark pin".split()
ACTIONS += ["make_a_mistake", "sweep", "mark", "open_tab"]
ACTIONS += ["pin_a_running_fit", "drag_the_timeline", "save", "load_and_go_back"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2, 3))])
def test_no_sequence_loses_work_or_shows_what_is_not_so(seed, tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    visitor = Visitor(seed)
    with closing(visitor.board):
        for action in visitor.random.choices(ACTIONS, k=60):
            print(action)  # a failure shows the way to it
            getattr(visitor, action)()
            visitor.check()
